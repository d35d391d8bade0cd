"""What all classifiers share: stage names, gaps, rest periods and the score."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .. import stages
from .._core import (
    Labels,
    Nights,
    Recording,
    check_labels,
    check_nights,
    check_number,
    trained_on,
    warn_if_trained_on,
    warn_user,
)
from ..metrics import check_search_scoring, kappa_score
from ._inputs import check_weights, with_weight
from ._staging import stage_night, training_nights


class Stager(ClassifierMixin, BaseEstimator, ABC):
    """A classifier whose samples are nights and whose labels are hypnograms."""

    classes_: np.ndarray
    #: Whether `predict`, and not only `score`, warns of a cohort that pretrained weights have seen.
    _warns_in_predict = False
    #: The cohorts behind any pretrained weights that the fit began with.
    _trained_on: tuple[str, ...] = ()

    @abstractmethod
    def predict_proba(self, X: Nights) -> np.ndarray:
        """Give one array of shape (n_epochs, n_stages) per night, with NaN rows for ``UNS``."""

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
        nights = check_nights(X)
        check_labels(y, nights, 2)
        if not self._warns_in_predict:
            warn_if_trained_on(self, nights)
        return kappa_score(y, predicted, sample_weight=sample_weight)

    def _decide(self, proba: np.ndarray) -> np.ndarray:
        """Turn one night's probabilities into its hypnogram."""
        return np.where(np.isnan(proba[:, 0]), "UNS", self.classes_[proba.argmax(axis=1)])

    def __sklearn_clone__(self) -> Self:
        check_search_scoring()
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


class StageClassifier(Stager):
    """A stager that learns from the nights itself, and stages each by `stage_night`."""

    n_stages: int
    class_weight: str | Mapping[str, float] | None
    max_gap: float

    def fit(self, X: Nights, y: Labels, sample_weight: ArrayLike | None = None) -> Self:
        """Learn from scored nights.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : array-like of shape (n_nights,)
            One array of stage names per night, in a scheme at least as fine as `n_stages`.
            ``UNS`` epochs are left out.
        sample_weight : array-like of shape (n_nights,), optional
            The weight of each night's epochs. A night of weight 0 is left out. If the other
            weights have a mean below 1, they are scaled up to that.

        Returns
        -------
        self
        """
        check_number("max_gap", self.max_gap, least=0)
        self._check_params()
        classes = np.array(sorted(stages.names(self.n_stages)), dtype=stages.DTYPE)
        nights = check_nights(X)
        check_hypnograms(y, nights)
        codes = [
            np.where(labels == "UNS", -1, np.searchsorted(classes, labels))
            for labels in check_labels(y, nights, self.n_stages)
        ]
        # Nights may be left out or cut below, and must still go by their place in X.
        nights = [n if "id" in n.meta else n.replace(meta={"id": k}) for k, n in enumerate(nights)]
        if sample_weight is not None:
            weights = check_weights(sample_weight, len(nights))
            kept = np.flatnonzero(weights)
            # Trees and linear models take small weights for few epochs, and would learn nothing.
            weights = weights / min(weights[kept].mean(), 1)
            nights = [with_weight(nights[k], weights[k]) for k in kept]
            codes = [codes[k] for k in kept]
        if all((night < 0).all() for night in codes):
            raise ValueError("Every epoch in y is 'UNS'. Pass nights with scored stages.")
        nights, codes = training_nights(self, nights, codes)
        before = dict(vars(self))
        self.classes_ = classes
        try:
            if not getattr(self, "warm_start", False):
                self._trained_on = ()
            self._trained_on = trained_on(self)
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
        return stages.per_night(self._stage_nights(X))

    def _stage_nights(self, X: Nights, with_energy: Any = None) -> list[np.ndarray]:
        """Check the model and the nights, and give each night's `stage_night`."""
        check_is_fitted(self)
        nights = check_nights(X)
        if self._warns_in_predict:
            warn_if_trained_on(self, nights)
        return [stage_night(self, night, k, with_energy) for k, night in enumerate(nights)]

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

    def _class_weights(
        self, codes: Sequence[np.ndarray], weights: Sequence[Any] | None = None
    ) -> np.ndarray:
        """Return one weight per class, from `class_weight` and the codes with their weights."""
        weight = self.class_weight
        if weight is None:
            return np.ones(len(self.classes_))
        if isinstance(weight, Mapping) and set(weight) <= set(self.classes_):
            given = np.array([weight.get(name, 1.0) for name in self.classes_], dtype=float)
            if not (np.isfinite(given).all() and given.min() >= 0 and given.any()):
                warn_user(
                    f"class_weight={weight!r} spoils the fit: a negative weight rewards mistakes. "
                    "Give finite weights of 0 or more, and not all 0."
                )
            return given
        if weight not in ("balanced", "sqrt"):
            raise ValueError(
                "class_weight must be None, 'balanced', 'sqrt' or a dict whose keys are among "
                f"{self.classes_.tolist()}; got {weight!r}."
            )
        counts = np.zeros(len(self.classes_))
        for part, part_weight in zip(codes, weights or [1] * len(codes), strict=True):
            each = np.broadcast_to(part_weight, part.shape)
            counts += np.bincount(part[part >= 0], each[part >= 0], len(counts))
        balanced = counts.sum() / (np.count_nonzero(counts) * np.where(counts > 0, counts, 1))
        return balanced if weight == "balanced" else np.sqrt(balanced)


def check_hypnograms(y: Any, nights: Sequence[Recording]) -> None:
    """Refuse one label per night, which is what scikit-learn's tools for tables hand on."""
    labels = list(y) if np.iterable(y) else []
    if len(labels) == len(nights) and all(np.isscalar(label) for label in labels):
        raise ValueError(
            f"y must hold one array of stage names for each of the {len(nights)} nights, but has "
            "one label per night. Voting, stacking and calibration in scikit-learn take a label "
            "per sample. To vote, write VotingStager([('a', first), ('b', second)]); to stack, "
            "EpochClassifier(StackingClassifier(...)); to calibrate, "
            "EpochClassifier(CalibratedClassifierCV(...))."
        )


def final_prefix(model: Any) -> str:
    """Return what goes before a fit parameter that is meant for the end of nested Pipelines."""
    if not isinstance(model, Pipeline):
        return ""
    name, last = model.steps[-1]
    return f"{name}__{final_prefix(last)}"
