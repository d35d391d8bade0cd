"""What all transformers share."""

import inspect
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._core import (
    Labels,
    Nights,
    Recording,
    check_nights,
    map_nights,
    night_periods,
    transform_spans,
    warn_user,
)
from .._exports import public
from ..stages import per_night


@public("sklearn_sleepppg")
class NightTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """The base of a step that maps each night to a new one. Write `transform_night`.

    The step then works unfitted, in a pipeline and in a search; its errors name the night; and
    after `NightFinder` it gets each night of a long recording by itself. Parameters go into
    ``__init__`` as for any estimator. One named ``n_jobs`` spreads the nights over processes.

    Examples
    --------
    >>> class Age(NightTransformer):
    ...     def transform_night(self, night):
    ...         return night.with_features(age=night.meta["age"])
    >>> night = Recording.from_beats(range(61), meta={"age": 47})
    >>> Age().transform([night])[0]["features"].values
    array([[47.],
           [47.]])
    """

    n_jobs: int | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Or scikit-learn would try to make a table of the nights.
        super().__init_subclass__(**{**kwargs, "auto_wrap_output_keys": None})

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

    def transform_night(self, night: Recording) -> Recording:
        """Return the new night. A subclass writes this.

        Parameters
        ----------
        night : Recording
            One night.

        Returns
        -------
        Recording
            With the same `n_epochs`, as from `Recording.with_features` or `Recording.replace`.
        """
        raise NotImplementedError(f"Give {type(self).__name__} a method transform_night(night).")

    def set_output(self, *, transform: str | None = None) -> Self:
        """Warn if a table is asked for: the output is always nights. See `feature_table`."""
        if transform not in (None, "default"):
            warn_user(
                f"{type(self).__name__} returns nights, and no {transform} table. For a table "
                "with a row per epoch, write feature_table(step.transform(X))."
            )
        return self

    def _check_params(self) -> None:
        """Raise a ValueError for a parameter that cannot work."""

    def _warn_unused(self, names: list[str], reason: str) -> None:
        """Warn of those of the named parameters that are set, though `reason` disables them."""
        known = inspect.signature(type(self)).parameters
        for name in names:
            if name in known and getattr(self, name) not in (known[name].default, None):
                setting = f"{type(self).__name__}'s {name}={getattr(self, name)!r}"
                warn_user(f"{setting} has no effect {reason}")

    def _transform_night(self, night: Recording) -> Recording:
        """Transform a night, or each marked night of a long recording by itself."""
        if periods := night_periods(night):
            return transform_spans(self._checked_night, night, periods)
        return self._checked_night(night)

    def _checked_night(self, night: Recording) -> Recording:
        new, name = self.transform_night(night), type(self).__name__
        if not isinstance(new, Recording):
            raise ValueError(
                f"{name}.transform_night must return a Recording, not {type(new).__name__}. End it "
                "with `return night.with_features(...)` or `return night.replace(...)`."
            )
        if new.n_epochs != night.n_epochs:
            raise ValueError(
                f"{name} turned {night.n_epochs} epochs into {new.n_epochs}, so the labels would "
                "not fit. Crop nights and labels before the pipeline."
            )
        return new

    def __sklearn_is_fitted__(self) -> bool:
        # Our own steps work unfitted, also in a subclass that has a `fit` of its own.
        is_ours = self.transform_night.__module__.startswith("sklearn_sleepppg.")
        has_learned = any(name.endswith("_") and not name.startswith("__") for name in vars(self))
        return is_ours or has_learned or type(self).fit is NightTransformer.fit

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = type(self).fit is not NightTransformer.fit  # It learns.
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        tags.transformer_tags.preserves_dtype = []
        return tags
