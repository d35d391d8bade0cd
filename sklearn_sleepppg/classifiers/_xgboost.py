"""Gradient-boosted trees on heart rate variability."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xgboost
from sklearn.utils.validation import check_is_fitted

from .._core import Recording, check_number, draw_seed
from .._exports import public
from ..preprocessing import optional_features
from ..signal import smooth
from ._base import StageClassifier
from ._inputs import epochs_with_signal, feature_table, training_rows

_BINS = 32
_LEAST_FEATURES = 10  # that a tree sees
_HIDDEN_SHARE = 0.25  # of the rows lose their beats, and as many their activity


@public("sklearn_sleepppg")
@dataclass(kw_only=True, repr=False, eq=False)
class HRVXGBoostClassifier(StageClassifier):
    """Stage nights with XGBoost on `HRVFeatures`.

    It needs ``ibi``, ``heart_rate`` or ``features``, and uses ``activity`` if it is there. A model
    that was fitted with beats or activity also stages nights without them.

    Parameters
    ----------
    features : str or sequence of str, default="default"
        The `HRVFeatures` families to compute for nights that have no ``features`` channel.
        ``"minimal"`` with ``smoothing=0`` is the baseline of Almeida et al. (2024).
    n_estimators : int, default=150
        The rounds of boosting.
    max_depth : int, default=4
        The depth of each tree.
    learning_rate : float, default=0.08
        The share of each tree that is kept.
    min_child_weight : float, default=20.0
        The least weight of a leaf.
    subsample, colsample_bytree : float, default=0.5 and 0.25
        The shares of the epochs and of the features that each tree sees; at least ten features.
    smoothing : float, default=1.0
        The SD, in epochs, of a Gaussian that smooths the probabilities over time.
    n_stages : {2, 3, 4, 5}, default=4
        The scheme to learn and predict.
    class_weight : None, "balanced", "sqrt" or dict, default="sqrt"
        The weight of each stage's epochs. ``"sqrt"`` is the root of ``"balanced"``: it raises
        kappa, and makes rare stages' probabilities too high.
    max_gap : float, default=300.0
        Epochs in a longer stretch without signal, in seconds, are ``UNS``.
    n_jobs : int, optional
        XGBoost's threads; by default all.
    random_state : int, RandomState or None, default=0
        Seeds the sampling.

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    booster_ : xgboost.Booster
        The trees.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the features.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> X, y = make_nights(3, hours=1, channels=["ibi"], return_X_y=True)
    >>> model = HRVXGBoostClassifier(features="minimal", n_estimators=10).fit(X, y)
    >>> model.feature_names_in_[model.feature_importances_.argsort()[::-1]].tolist()
    ['hr_mean', 'hr_sd', 'activity']
    """

    features: str | Sequence[str] = "default"
    n_estimators: int = 150
    max_depth: int = 4
    learning_rate: float = 0.08
    min_child_weight: float = 20.0
    subsample: float = 0.5
    colsample_bytree: float = 0.25
    smoothing: float = 1.0
    n_stages: int = 4
    class_weight: str | Mapping[str, float] | None = "sqrt"
    max_gap: float = 300.0
    n_jobs: int | None = None
    random_state: int | np.random.RandomState | None = 0

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each feature's share of the trees' total gain, of shape (n_features,)."""
        check_is_fitted(self)
        found = self.booster_.get_score(importance_type="total_gain")
        gains = np.array([found.get(f"f{k}", 0.0) for k in range(len(self.feature_names_in_))])
        return gains / (gains.sum() or 1)

    def _check_params(self) -> None:
        for name in ("n_estimators", "max_depth"):
            check_number(name, getattr(self, name), least=1, integer=True)
        for name in ("learning_rate", "subsample", "colsample_bytree"):
            check_number(name, getattr(self, name), above=0, most=1)
        for name in ("min_child_weight", "smoothing"):
            check_number(name, getattr(self, name), least=0)

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        seed = draw_seed(self.random_state)
        rows, targets, names = training_rows(nights, codes, self.features)
        _hide_optional(rows, names, np.random.default_rng(seed))
        params = {
            "objective": "multi:softprob",
            "num_class": len(self.classes_),
            "max_bin": _BINS,
            "max_depth": self.max_depth,
            "learning_rate": self.learning_rate,
            # A handful of epochs must still be allowed to split.
            "min_child_weight": min(self.min_child_weight, len(rows) / 100),
            "subsample": self.subsample,
            "colsample_bytree": max(self.colsample_bytree, min(1, _LEAST_FEATURES / len(names))),
            "nthread": self.n_jobs or 0,
            "seed": seed,
        }
        weights = self._class_weights([targets])[targets]
        data = xgboost.QuantileDMatrix(rows, targets, weight=weights, max_bin=_BINS)
        self.booster_ = xgboost.train(params, data, self.n_estimators)
        self.feature_names_in_ = np.array(names, dtype=object)

    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        table, _ = feature_table(night, self.features, self.feature_names_in_)
        proba = self.booster_.inplace_predict(table)
        proba = smooth(proba, self.smoothing) if self.smoothing else proba
        return proba, epochs_with_signal(night, table)

    def _get_state(self) -> dict[str, Any]:
        return {"trees": bytes(self.booster_.save_raw()), "features": list(self.feature_names_in_)}

    def _set_state(self, state: dict[str, Any]) -> None:
        self.booster_ = xgboost.Booster(model_file=bytearray(state["trees"]))
        self.feature_names_in_ = np.array(state["features"], dtype=object)


def _hide_optional(rows: np.ndarray, names: list[str], rng: np.random.Generator) -> None:
    """Blank beats, and activity, in some rows, so that trees learn to do without."""
    for group in optional_features():
        rows[np.ix_(rng.random(len(rows)) < _HIDDEN_SHARE, np.isin(names, group))] = np.nan
