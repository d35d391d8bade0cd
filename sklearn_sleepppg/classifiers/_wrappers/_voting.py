"""The average of several stagers."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from ... import stages
from ..._core import Labels, Nights, check_nights
from ..._exports import public
from .._base import Stager, check_hypnograms
from .._inputs import check_weights
from ._members import check_member, fit_member


@public("sklearn_sleepppg")
class VotingStager(Stager):
    """Average the probabilities of whole pipelines.

    Each epoch is staged by the members that have an answer for it, and is ``UNS`` if none has.
    Members with different schemes vote in the coarsest.

    Parameters
    ----------
    estimators : list of (str, estimator)
        Named classifiers or pipelines. `fit` trains a copy of each, except of one that is wrapped
        in `sklearn.frozen.FrozenEstimator`. A search sets their parameters as ``name__parameter``.
    weights : array-like of shape (n_estimators,), optional
        Each member's weight in the average.

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    estimators_ : list
        The fitted members.
    named_estimators_ : Bunch
        The same, by name.

    Examples
    --------
    >>> from sklearn.frozen import FrozenEstimator
    >>> from sklearn_sleepppg import HRVXGBoostClassifier, datasets, load_pretrained
    >>> X, y = datasets.make_nights(3, hours=1, channels=["ibi"], return_X_y=True)
    >>> trees = HRVXGBoostClassifier(n_estimators=5)
    >>> model = VotingStager([("shipped", FrozenEstimator(load_pretrained())), ("ours", trees)])
    >>> model.fit(X[:2], y[:2]).predict_proba(X[2:])[0].shape
    (120, 4)
    """

    def __init__(
        self, estimators: Sequence[tuple[str, Any]], weights: ArrayLike | None = None
    ) -> None:
        self.estimators = estimators
        self.weights = weights

    def fit(
        self, X: Nights, y: Labels | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the members.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : array-like of shape (n_nights,), optional
            One array of stage names per night. Frozen members need none.
        sample_weight : array-like of shape (n_nights,), optional
            Each night's weight, for the members.

        Returns
        -------
        self
        """
        check_hypnograms(y, check_nights(X))
        members = self._members()
        if not members or len(members) != len(self.estimators):
            raise ValueError(
                "estimators must be a list of (name, estimator) with different names, such as "
                f"[('trees', make_stager('hrv-xgboost')), ...]; got {self.estimators!r:.80}."
            )
        for name, model in members.items():
            if "__" in name or name in ("estimators", "weights"):
                raise ValueError(f"The name {name!r} reads as a parameter. Choose another.")
            check_member(f"The estimator {name!r}", model)
        self._weights(len(members))
        self.estimators_ = [fit_member(model, X, y, sample_weight) for model in members.values()]
        self.classes_ = min((model.classes_ for model in self.estimators_), key=len)
        return self

    @property
    def named_estimators_(self) -> Bunch:
        """The fitted members, by name."""
        return Bunch(**dict(zip(self._members(), self.estimators_, strict=True)))

    def predict_proba(self, X: Nights) -> np.ndarray:
        """Give the weighted mean of the members' probabilities.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.

        Returns
        -------
        ndarray of object, of shape (n_nights,)
            One array of shape (n_epochs, n_stages) per night, in the order of `classes_`.
            Rows are NaN where no member has an answer.
        """
        check_is_fitted(self)
        nights = check_nights(X)
        totals = [np.zeros((night.n_epochs, len(self.classes_))) for night in nights]
        weights = self._weights(len(self.estimators_))
        for index in np.flatnonzero(weights):
            model = self.estimators_[index]
            becomes = stages.collapse(model.classes_, len(self.classes_))[:, None] == self.classes_
            for total, proba in zip(totals, model.predict_proba(nights), strict=True):
                total += weights[index] * np.nan_to_num(proba) @ becomes
        with np.errstate(invalid="ignore"):  # Where nobody voted, 0 / 0 is the NaN of UNS.
            return stages.per_night(total / total.sum(axis=1, keepdims=True) for total in totals)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the parameters, and with `deep` the members and theirs."""
        params = super().get_params(deep=False)
        for name, model in self._members().items() if deep else ():
            params[name] = model
            params |= {f"{name}__{key}": value for key, value in model.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A member's name replaces that member."""
        self.estimators = params.pop("estimators", self.estimators)
        members = self._members()
        if members.keys() & params.keys():
            self.estimators = [(name, params.pop(name, model)) for name, model in members.items()]
        return super().set_params(**params)

    def _members(self) -> dict[str, Any]:
        """Return the entries that are well formed; `fit` refuses the others."""
        entries = self.estimators if isinstance(self.estimators, list | tuple) else ()
        pairs = [entry for entry in entries if isinstance(entry, list | tuple) and len(entry) == 2]
        return {
            name: model
            for name, model in pairs
            if isinstance(name, str) and hasattr(model, "get_params")
        }

    def _weights(self, count: int) -> np.ndarray:
        if self.weights is None:
            return np.ones(count)
        return check_weights(self.weights, count, "weights", "estimators")

    def _get_state(self) -> dict[str, Any]:
        return {"estimators": self.estimators_}

    def _set_state(self, state: dict[str, Any]) -> None:
        self.estimators_ = list(state["estimators"])
