"""A stager that leaves its least certain epochs unscored."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, GroupShuffleSplit, LeaveOneGroupOut, LeavePGroupsOut
from sklearn.utils.validation import check_is_fitted

from ... import model_selection, stages
from ..._core import (
    Labels,
    Nights,
    check_choice,
    check_labels,
    check_nights,
    check_number,
    final_step,
    is_frozen,
    people,
    run_steps,
    split_pipeline,
    warn_user,
)
from ..._exports import public
from .._base import Stager, check_hypnograms
from .._inputs import check_weights
from ._members import check_member, fit_member

_COVERAGE_TOLERANCE = 0.05  # A larger miss on the epochs that set the threshold gives a warning.
_GROUP_SPLITTERS = (GroupKFold, GroupShuffleSplit, LeaveOneGroupOut, LeavePGroupsOut)
_SCALE_POINTS = 1001  # The quantiles at which two fits' energies are matched.


@public("sklearn_sleepppg")
class RejectingStager(Stager):
    """Answer ``UNS`` for the epochs of which a stager is least certain.

    `fit` learns one threshold, so a hard night loses more epochs than an easy one. `score` counts
    a rejected epoch as wrong. Report a score on the kept epochs only beside their share.

    Parameters
    ----------
    estimator : classifier or Pipeline
        `fit` trains a copy. Of a `sklearn.frozen.FrozenEstimator` it learns only the threshold.
    coverage : float, default=0.8
        The share to keep of the epochs that `estimator` stages.
    criterion : {"confidence", "energy"}, default="confidence"
        An epoch's certainty is its largest probability, or the log-sum-exp of a network's logits,
        which is minus its energy (Nam et al. 2024). On new people, energy holds `coverage` less
        well than confidence does.
    cv : int, splitter or None, default=3
        A model is surer of its training nights than of others, so the threshold is learned from
        out-of-fold answers, at the cost of one more fit per fold. An int means `SubjectKFold`, with
        at most one fold per person; a night without a ``subject`` is a person of its own. None
        uses the training nights, as a frozen estimator does. `save_model` leaves out a splitter.

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    estimator_ : classifier or Pipeline
        The fitted stager.
    threshold_ : float
        Epochs with a lower `certainty` are rejected.

    Examples
    --------
    >>> from sklearn_sleepppg import HRVXGBoostClassifier, datasets
    >>> X, y = datasets.make_nights(4, hours=1, channels=["ibi"], return_X_y=True)
    >>> model = RejectingStager(HRVXGBoostClassifier(n_estimators=5)).fit(X[:3], y[:3])
    >>> rejected = model.predict(X[3:])[0] == "UNS"
    >>> np.array_equal(rejected, model.certainty(X[3:])[0] < model.threshold_)
    True
    """

    def __init__(
        self,
        estimator: Any,
        coverage: float = 0.8,
        criterion: str = "confidence",
        *,
        cv: Any = 3,
    ) -> None:
        self.estimator = estimator
        self.coverage = coverage
        self.criterion = criterion
        self.cv = cv

    def fit(
        self, X: Nights, y: Labels | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the stager, and learn the threshold.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : array-like of shape (n_nights,), optional
            One array of stage names per night. Only scored epochs set the threshold. A frozen
            estimator needs none.
        sample_weight : array-like of shape (n_nights,), optional
            Each night's weight, for the stager and in the coverage.

        Returns
        -------
        self
        """
        self._check_params()
        nights = check_nights(X)
        check_hypnograms(y, nights)
        model = fit_member(self.estimator, nights, y, sample_weight)
        weights = None if sample_weight is None else check_weights(sample_weight, len(nights))
        if folds := self._folds(nights):
            certainty = self._out_of_fold(model, folds, nights, y, weights)
        else:
            certainty = self._answers(model, nights)[1]
        if y is not None:
            labels = check_labels(y, nights, 2)
            certainty = [c[names != "UNS"] for c, names in zip(certainty, labels, strict=True)]
        self.threshold_ = self._learn_threshold(certainty, weights)
        self.estimator_, self.classes_ = model, model.classes_
        return self

    def predict_proba(self, X: Nights) -> np.ndarray:
        """Give the stager's probabilities, with NaN in the rows of rejected epochs.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.

        Returns
        -------
        ndarray of object, of shape (n_nights,)
            One array of shape (n_epochs, n_stages) per night, in the order of `classes_`.
        """
        check_is_fitted(self)
        return stages.per_night(
            np.where(certainty[:, None] < self.threshold_, np.nan, proba)
            for proba, certainty in zip(*self._answers(self.estimator_, X), strict=True)
        )

    def certainty(self, X: Nights) -> np.ndarray:
        """Give what is compared with `threshold_`; higher is more certain.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.

        Returns
        -------
        ndarray of object, of shape (n_nights,)
            One array of n_epochs values per night; NaN where the stager has no answer.
        """
        check_is_fitted(self)
        return stages.per_night(self._answers(self.estimator_, X)[1])

    def _check_params(self) -> None:
        check_number("coverage", self.coverage, above=0, most=1)
        check_choice("criterion", self.criterion, ["confidence", "energy"])
        if not hasattr(self.cv, "split"):
            check_number("cv", self.cv, least=2, integer=True, optional=True)
        check_member("estimator", self.estimator)
        last = final_step(self.estimator)
        if self.criterion == "energy" and not hasattr(last, "_proba_and_negative_energy"):
            raise ValueError(
                f"criterion='energy' needs a network's logits, which {type(last).__name__} does "
                "not have. Use criterion='confidence'."
            )

    def _answers(self, model: Any, X: Nights) -> tuple[Any, list[np.ndarray]]:
        """Return each night's probabilities, and each night's certainty."""
        if self.criterion == "confidence":
            proba = model.predict_proba(X)
            return proba, [night.max(axis=1) for night in proba]
        steps, network = split_pipeline(model)
        return network._proba_and_negative_energy(run_steps(steps, X))

    def _folds(self, nights: list[Any]) -> list[Any]:
        """Return the folds for the threshold; none where the nights themselves set it."""
        if self.cv is None or self.coverage == 1 or is_frozen(self.estimator):
            return []
        persons = people(nights)
        if isinstance(self.cv, _GROUP_SPLITTERS):
            return list(self.cv.split(nights, groups=persons))
        if hasattr(self.cv, "split"):
            folds = list(self.cv.split(nights))
            if any(np.isin(persons[test], persons[train]).any() for train, test in folds):
                warn_user(
                    "cv puts a person on both sides of a fold, so fewer epochs of new people may "
                    "be kept than coverage says. Give cv a number of folds."
                )
            return folds
        n_people = len(np.unique(persons))
        if n_people > 1:
            n_folds = min(self.cv, n_people)
            return model_selection.make_splits(n_folds, stages.per_night(nights), None, None)[1]
        warn_user(
            "All nights are of one person or family, so the threshold is learned on the training "
            "nights, and fewer epochs of others may be kept. Add people, or set cv=None."
        )
        return []

    def _out_of_fold(
        self, final: Any, folds: Any, nights: list[Any], y: Any, weights: Any
    ) -> list[np.ndarray]:
        """Return each night's certainty by a model that has not seen it, or else NaN.

        Each fit has its own scale of energy, since adding a number to all logits changes no
        probability. So a fold's energies are put on the scale of the `final` fit.
        """
        final_energy = self._answers(final, nights)[1] if self.criterion == "energy" else None
        certainty = [np.full(night.n_epochs, np.nan) for night in nights]
        labels = None if y is None else list(y)
        for train, test in folds:
            seen = [nights[k] for k in train]
            model = fit_member(
                self.estimator,
                seen,
                None if labels is None else [labels[k] for k in train],
                None if weights is None else weights[train],
            )
            found = self._answers(model, [nights[k] for k in test])[1]
            if final_energy is not None:
                own_scale = _quantiles(self._answers(model, seen)[1])
                final_scale = _quantiles([final_energy[k] for k in train])
                found = [np.interp(night, own_scale, final_scale) for night in found]
            for k, night in zip(test, found, strict=True):
                certainty[k] = night
        return certainty

    def _learn_threshold(self, certainty: list[np.ndarray], night_weights: Any) -> float:
        values = np.concatenate(certainty)
        weights = np.ones(len(values))
        if night_weights is not None:
            weights = np.repeat(night_weights, list(map(len, certainty)))
        counted = ~np.isnan(values) & (weights > 0)
        if not counted.any():
            raise ValueError("No scored epoch was staged, so no threshold can be learned.")
        if self.coverage == 1:
            return -np.inf
        order = np.argsort(values[counted])[::-1]
        values, weights = values[counted][order], weights[counted][order]
        kept = np.cumsum(weights)
        threshold = values[np.searchsorted(kept, self.coverage * kept[-1])]
        share = np.average(values >= threshold, weights=weights)
        if share > self.coverage + _COVERAGE_TOLERANCE:
            warn_user(
                f"So many epochs are equally certain that {share:.0%} are kept, not "
                f"{self.coverage:.0%}. Use an estimator with finer probabilities."
            )
        return float(threshold)

    def _get_state(self) -> dict[str, Any]:
        threshold = None if self.threshold_ == -np.inf else self.threshold_
        return {"estimator": self.estimator_, "threshold": threshold}

    def _set_state(self, state: dict[str, Any]) -> None:
        self.estimator_ = state["estimator"]
        self.threshold_ = -np.inf if state["threshold"] is None else state["threshold"]


def _quantiles(certainty: list[np.ndarray]) -> np.ndarray:
    levels = np.linspace(0, 1, _SCALE_POINTS)
    return np.nanquantile(np.concatenate(certainty), levels, method="nearest")
