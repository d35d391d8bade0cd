"""Any scikit-learn classifier, applied epoch by epoch."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.base import BaseEstimator, clone
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._core import Recording, check_number, draw_seed, final_step
from .._exports import public
from ..signal import smooth
from ._base import StageClassifier, final_prefix
from ._inputs import (
    TransferOptions,
    document_transfer,
    epochs_with_signal,
    feature_layout,
    night_table,
    training_rows,
)
from ._linear import build_linear, check_linear_state, describe_linear


@public("sklearn_sleepppg")
@document_transfer
@dataclass(repr=False, eq=False)
class EpochClassifier(TransferOptions, StageClassifier):
    """Stage nights with any scikit-learn classifier, one row of features per epoch.

    If the classifier cannot take NaN, missing features get the training set's median. It is
    given a DataFrame with the features' names, or an array if it cannot take one.

    Parameters
    ----------
    estimator : classifier, optional
        Any classifier or pipeline for tables. By default a scaled logistic regression. One
        without `predict_proba` gives its answer the probability 1.
    features : str or sequence of str, default="default"
        The `HRVFeatures` families to compute for nights that have no ``features`` channel.
    smoothing : float, default=0.0
        The SD, in epochs, of a Gaussian that smooths the probabilities over time.
    <transfer parameters>
    n_stages : {2, 3, 4, 5}, default=4
        The scheme to learn and predict.
    class_weight : "balanced", "sqrt" or dict, optional
        Weights by stage name, passed to the classifier as sample weights.
    max_gap : float, default=300.0
        Epochs in a longer stretch without signal, in seconds, are ``UNS``.
    random_state : int or RandomState, optional
        If given, it replaces the classifier's own seeds.

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    estimator_ : classifier
        The fitted classifier. Its targets are indices into the stages that occurred.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the features.

    Examples
    --------
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> X, y = make_nights(3, hours=1, channels=["ibi"], return_X_y=True)
    >>> model = EpochClassifier(DecisionTreeClassifier(max_depth=3)).fit(X[:2], y[:2])
    >>> model.predict_proba(X[2:])[0].shape
    (120, 4)
    """

    estimator: BaseEstimator | None = None
    _: KW_ONLY
    features: str | Sequence[str] = "default"
    smoothing: float = 0.0
    n_stages: int = 4
    class_weight: str | Mapping[str, float] | None = None
    max_gap: float = 300.0
    random_state: int | np.random.RandomState | None = None

    # What a model from an earlier release lacks.
    _window = None
    _takes_frames = False
    _transform_output = "default"

    @property
    def feature_importances_(self) -> np.ndarray:
        """The classifier's importances, if it has them, of shape (n_features,)."""
        check_is_fitted(self)
        return final_step(self.estimator_).feature_importances_

    def _check_params(self) -> None:
        super()._check_params()
        check_number("smoothing", self.smoothing, least=0)

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        layout = feature_layout(self, nights)
        seed = draw_seed(self.random_state) if self.n_variants > 1 else 0
        rows, targets, weights = training_rows(self, nights, codes, layout, seed)
        default = make_pipeline(StandardScaler(), LogisticRegression(C=0.01, max_iter=1000))
        estimator = default if self.estimator is None else clone(self.estimator)
        if self.random_state is not None:
            seeds = [name for name in estimator.get_params() if name.endswith("random_state")]
            estimator.set_params(**dict.fromkeys(seeds, self.random_state))
        prefix, last = final_prefix(estimator), final_step(estimator)
        fit_params = {}
        if self.class_weight is not None or (weights != 1).any():
            if not has_fit_parameter(last, "sample_weight"):
                raise ValueError(
                    f"{last!r} takes no sample weights. Leave class_weight, stage_shares and "
                    "sample_weight at None."
                )
            weights *= self._class_weights([targets], [weights])[targets]
            fit_params[f"{prefix}sample_weight"] = weights
        self.feature_names_in_ = np.array(layout["features"], dtype=object)
        self._window, self._transform_output = layout["window"], get_config()["transform_output"]
        self._fill = (
            SimpleImputer(strategy="median", keep_empty_features=True).fit(rows).statistics_
        )
        if get_tags(estimator).input_tags.allow_nan:
            self._fill = np.where(np.isnan(rows).all(axis=0), 0, np.nan)
        self._seen, targets = np.unique(targets, return_inverse=True)
        with config_context(enable_metadata_routing=False):
            self.estimator_ = self._fit_table(estimator, rows, targets, fit_params)

    def _fit_table(self, estimator: Any, rows: np.ndarray, targets: np.ndarray, params: Any) -> Any:
        """Fit on a DataFrame, or else on an array, which a user's step may need for X[:, 0]."""
        errors = []
        for as_frame in (True, False):
            self._takes_frames = as_frame
            try:
                fitted = clone(estimator).fit(self._filled(rows), targets, **params)
                fitted.predict(self._filled(rows[:2]))
                return fitted
            except Exception as error:
                errors.append(error)
        raise errors[0]

    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        night = self._as_seen(night)
        layout = {"features": self.feature_names_in_, "window": self._window}
        table = night_table(night, self.features, layout)
        proba, rows = np.zeros((len(table), len(self.classes_))), self._filled(table)
        with config_context(transform_output=self._transform_output):
            if hasattr(self.estimator_, "predict_proba"):
                proba[:, self._seen] = self.estimator_.predict_proba(rows)
            else:
                proba[range(len(table)), self._seen[self.estimator_.predict(rows)]] = 1
        if self.smoothing:
            proba = smooth(proba, self.smoothing)
        return proba, epochs_with_signal(night, table)

    def _filled(self, table: np.ndarray) -> Any:
        filled = np.where(np.isnan(table), self._fill, table)
        if self._takes_frames:
            return pd.DataFrame(filled, columns=self.feature_names_in_, copy=False)
        return filled

    def _get_state(self) -> dict[str, Any]:
        return {
            "estimator": describe_linear(self.estimator_, fitted=True),
            "features": self.feature_names_in_.tolist(),
            "fill": self._fill,
            "seen": self._seen,
            "window": self._window,
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        check_linear_state(state, len(self.classes_))
        self.estimator_ = build_linear(state["estimator"])
        self.feature_names_in_ = np.array(state["features"], dtype=object)
        self._fill, self._seen = state["fill"], state["seen"]
        self._window = state.get("window")
