"""Gradient-boosted trees on heart rate variability."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core import Recording, check_number, draw_seed, warn_user
from .._exports import public
from ..preprocessing import optional_features
from ..signal import smooth
from ._base import StageClassifier
from ._inputs import (
    TransferOptions,
    document_transfer,
    epochs_with_signal,
    feature_layout,
    night_table,
    training_rows,
)

if sys.platform == "darwin":
    # Each brings an OpenMP library there, and PyTorch crashes if XGBoost's is loaded first.
    import torch  # noqa: F401
try:
    import xgboost
except ValueError as error:  # XGBoost's own, when it cannot load its library.
    raise ImportError(
        "XGBoost is installed but cannot be loaded. It needs OpenMP: on a Mac, run "
        "brew install libomp."
    ) from error

_BINS = 32
_LEAST_FEATURES = 10  # that a tree sees
_HIDDEN_SHARE = 0.25  # of the rows lose their beats, and as many their activity


@public("sklearn_sleepppg")
@document_transfer
@dataclass(kw_only=True, repr=False, eq=False)
class HRVXGBoostClassifier(TransferOptions, StageClassifier):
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
        The least weight of a leaf; at most a hundredth of the training epochs.
    subsample, colsample_bytree : float, default=0.5 and 0.25
        The shares of the epochs and of the features that each tree sees; at least ten features.
    smoothing : float, default=1.0
        The SD, in epochs, of a Gaussian that smooths the probabilities over time.
    <transfer parameters>
    n_stages : {2, 3, 4, 5}, default=4
        The scheme to learn and predict.
    class_weight : None, "balanced", "sqrt" or dict, default="sqrt"
        The weight of each stage's epochs. ``"sqrt"`` is the root of ``"balanced"``: it raises
        kappa, and makes rare stages' probabilities too high.
    max_gap : float, default=300.0
        Epochs in a longer stretch without signal, in seconds, are ``UNS``.
    n_jobs : int, optional
        XGBoost's threads; by default all, but one on a Mac, where they can clash with PyTorch's.
    random_state : int, RandomState or None, default=0
        Seeds the sampling.

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    booster_ : xgboost.Booster
        The trees. They know the features' names.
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

    _window = None  # of the features; earlier releases did not keep it

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each feature's share of the trees' total gain, of shape (n_features,)."""
        check_is_fitted(self)
        found = self.booster_.get_score(importance_type="total_gain")
        names = self.booster_.feature_names or [f"f{k}" for k in range(len(self.feature_names_in_))]
        gains = np.array([found.get(name, 0.0) for name in names])
        return gains / (gains.sum() or 1)

    def _check_params(self) -> None:
        super()._check_params()
        for name in ("n_estimators", "max_depth"):
            check_number(name, getattr(self, name), least=1, integer=True)
        for name in ("learning_rate", "subsample", "colsample_bytree"):
            check_number(name, getattr(self, name), above=0, most=1)
        for name in ("min_child_weight", "smoothing"):
            check_number(name, getattr(self, name), least=0)

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        seed = draw_seed(self.random_state)
        layout = feature_layout(self, nights)
        names, self._window = layout["features"], layout["window"]
        rows, targets, weights = training_rows(self, nights, codes, layout, seed)
        threads = self.n_jobs or (1 if sys.platform == "darwin" else 0)
        _hide_optional(rows, names, np.random.default_rng(seed))
        params = {
            "objective": "multi:softprob",
            "num_class": len(self.classes_),
            "max_bin": _BINS,
            "max_depth": self.max_depth,
            "learning_rate": self.learning_rate,
            "subsample": self.subsample,
            **self._within_bounds(*rows.shape),
            "nthread": threads,
            "seed": seed,
        }
        weights *= self._class_weights([targets], [weights])[targets]
        data = xgboost.QuantileDMatrix(
            rows,
            targets,
            weight=weights,
            feature_names=_booster_names(names),
            max_bin=_BINS,
            nthread=threads,
        )
        self.booster_ = xgboost.train(params, data, self.n_estimators)
        self.feature_names_in_ = np.array(names, dtype=object)

    def _within_bounds(self, n_rows: int, n_features: int) -> dict[str, float]:
        """Let a handful of epochs still split, and a tree see enough of a few features."""
        used = {
            "min_child_weight": min(self.min_child_weight, n_rows / 100),
            "colsample_bytree": max(self.colsample_bytree, min(1, _LEAST_FEATURES / n_features)),
        }
        for name, value in used.items():
            if getattr(self, name) not in (value, getattr(type(self), name)):
                warn_user(
                    f"{name}={getattr(self, name):g} is beyond its bound for {n_rows} epochs of "
                    f"{n_features} features, so {value:g} is used. Tune it within that bound."
                )
        return used

    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        night = self._as_seen(night)
        layout = {"features": self.feature_names_in_, "window": self._window}
        table = night_table(night, self.features, layout)
        proba = self.booster_.inplace_predict(table)
        proba = smooth(proba, self.smoothing) if self.smoothing else proba
        return proba, epochs_with_signal(night, table)

    def _get_state(self) -> dict[str, Any]:
        return {
            "trees": bytes(self.booster_.save_raw()),
            "features": list(self.feature_names_in_),
            "window": self._window,
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self.booster_ = xgboost.Booster(model_file=bytearray(state["trees"]))
        self.feature_names_in_ = np.array(state["features"], dtype=object)
        self._window = state.get("window")
        if sys.platform == "darwin":
            self.booster_.set_param("nthread", self.n_jobs or 1)


def _booster_names(names: list[str]) -> list[str] | None:
    """Spell names without the characters that XGBoost refuses; None if two are then the same."""
    spelled = [re.sub(r"[\[\]<]", "_", name) for name in names]
    return spelled if len(set(spelled)) == len(spelled) else None


def _hide_optional(rows: np.ndarray, names: list[str], rng: np.random.Generator) -> None:
    """Blank beats, and activity, in some rows, so that trees learn to do without."""
    for group in optional_features():
        rows[np.ix_(rng.random(len(rows)) < _HIDDEN_SHARE, np.isin(names, group))] = np.nan
