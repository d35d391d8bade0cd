"""What all classifiers share: stage names, gaps, rest periods and the score."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .. import stages
from .._core import Labels, Nights, Recording, check_labels, check_nights, check_number
from ..metrics import kappa_score, median
from ._staging import stage_night


class StageClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A classifier whose samples are nights and whose labels are hypnograms."""

    n_stages: int
    class_weight: str | Mapping[str, float] | None
    max_gap: float
    classes_: np.ndarray

    def fit(self, X: Nights, y: Labels) -> Self:
        """Learn from scored nights.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : array-like of shape (n_nights,)
            One array of stage names per night, in a scheme at least as fine as `n_stages`.
            ``UNS`` epochs are left out.

        Returns
        -------
        self
        """
        check_number("max_gap", self.max_gap, least=0)
        self._check_params()
        classes = np.array(sorted(stages.names(self.n_stages)), dtype=stages.DTYPE)
        nights = check_nights(X)
        codes = [
            np.where(labels == "UNS", -1, np.searchsorted(classes, labels))
            for labels in check_labels(y, nights, self.n_stages)
        ]
        if all((night < 0).all() for night in codes):
            raise ValueError("Every epoch in y is 'UNS'. Pass nights with scored stages.")
        before = dict(vars(self))
        self.classes_ = classes
        try:
            self._fit(nights, codes)
        except BaseException:
            self.__dict__ = before  # A failed fit must not look like a finished one.
            raise
        return self

    def predict_proba(self, X: Nights) -> np.ndarray:
        """Give the probability of each stage in each epoch.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights. Each is staged by itself.

        Returns
        -------
        ndarray of object, of shape (n_nights,)
            One array of shape (n_epochs, n_stages) per night, in the order of `classes_`.
            Rows are NaN in a stretch without signal that is longer than `max_gap` seconds.
        """
        check_is_fitted(self)
        nights = check_nights(X)
        return stages.per_night(
            stage_night(self, night, index) for index, night in enumerate(nights)
        )

    def predict(self, X: Nights) -> np.ndarray:
        """Give each night's hypnogram.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights. Each is staged by itself.

        Returns
        -------
        ndarray of object, of shape (n_nights,)
            One array of n_epochs stage names per night; ``UNS`` where there is no probability.
        """
        return stages.per_night(self._decide(night) for night in self.predict_proba(X))

    def score(self, X: Nights, y: Labels, sample_weight: ArrayLike | None = None) -> float:
        """Give the median over nights of Cohen's kappa.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : array-like of shape (n_nights,)
            One array of stage names per night.
        sample_weight : array-like of shape (n_nights,), optional
            Each night's weight in the median.

        Returns
        -------
        float
        """
        predicted = self.predict(X)
        check_labels(y, check_nights(X), 2)
        return median(kappa_score(y, predicted, None), sample_weight)

    def _check_params(self) -> None:
        """Raise a ValueError for a parameter that cannot work."""

    @abstractmethod
    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        """Learn. `codes` index `classes_`, one per epoch; -1 is unscored."""

    @abstractmethod
    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        """Return probabilities (n_epochs, n_stages), and which epochs held signal."""

    @abstractmethod
    def _get_state(self) -> dict[str, Any]:
        """Return what was learned, `classes_` aside, as a tree that `_archive` can store."""

    @abstractmethod
    def _set_state(self, state: dict[str, Any]) -> None:
        """Restore what `_get_state` returned; the parameters and `classes_` are set."""

    def _decide(self, proba: np.ndarray) -> np.ndarray:
        """Turn one night's probabilities into its hypnogram."""
        return np.where(np.isnan(proba[:, 0]), "UNS", self.classes_[proba.argmax(axis=1)])

    def _class_weights(self, codes: Sequence[np.ndarray]) -> np.ndarray:
        """Return one weight per class, from `class_weight` and the training labels."""
        weight = self.class_weight
        if weight is None:
            return np.ones(len(self.classes_))
        if isinstance(weight, Mapping) and set(weight) <= set(self.classes_):
            return np.array([weight.get(name, 1.0) for name in self.classes_], dtype=float)
        if weight not in ("balanced", "sqrt"):
            raise ValueError(
                "class_weight must be None, 'balanced', 'sqrt' or a dict whose keys are among "
                f"{self.classes_.tolist()}; got {weight!r}."
            )
        counts = np.bincount(np.concatenate(codes) + 1, minlength=len(self.classes_) + 1)[1:]
        balanced = counts.sum() / (np.count_nonzero(counts) * np.maximum(counts, 1))
        return balanced if weight == "balanced" else np.sqrt(balanced)

    def __sklearn_clone__(self) -> Self:
        # `init_from` is a fitted model by design, and a plain clone would reset it.
        params = self.get_params(deep=False)
        kept = {name: params.pop(name) for name in ["init_from"] if name in params}
        twin = type(self)(**clone(params, safe=False), **kept)
        if hasattr(self, "_metadata_request"):
            twin._metadata_request = clone(self._metadata_request, safe=False)
        return twin

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        return tags
