"""What all transformers share."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._core import Labels, Nights, Recording, check_nights, map_nights
from ..stages import per_night


class NightTransformer(TransformerMixin, BaseEstimator, ABC, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step that maps each night to a new one, and works unfitted."""

    n_jobs: int | None

    def fit(self, X: Nights, y: Labels | None = None) -> Self:
        """Check the parameters and the nights; nothing is learned.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : ignored

        Returns
        -------
        self
        """
        self._check_params()
        check_nights(X)
        return self

    def transform(self, X: Nights) -> np.ndarray:
        """Transform each night by itself.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights. They are left as they are.

        Returns
        -------
        ndarray of Recording, of shape (n_nights,)
            New nights with the same `n_epochs`.
        """
        self._check_params()
        return per_night(map_nights(self._transform_night, check_nights(X), self.n_jobs))

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept scikit-learn's choice of table, and ignore it: the output is always nights."""
        return self

    def _check_params(self) -> None:
        """Raise a ValueError for a parameter that cannot work."""

    @abstractmethod
    def _transform_night(self, night: Recording) -> Recording:
        """Return the new night. A ValueError from here gets the night's name."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        tags.transformer_tags.preserves_dtype = []
        return tags
