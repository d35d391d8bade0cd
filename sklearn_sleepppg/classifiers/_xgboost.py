"""Gradient-boosted trees on heart rate variability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xgboost
from sklearn.utils import check_random_state

from .._recording import Recording
from ..signal._context import smooth
from ._base import StageClassifier
from ._tables import epochs_with_signal, feature_table, training_rows


class HRVXGBoostClassifier(StageClassifier):
    """Stage nights with XGBoost on `HRVFeatures`."""

    def __init__(
        self,
        *,
        features: str | Sequence[str] = "default",
        n_estimators: int = 100,
        max_depth: int = 4,
        learning_rate: float = 0.1,
        n_stages: int = 4,
        class_weight: str | Mapping[str, float] | None = None,
        max_gap: float = 300.0,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.features = features
        self.n_estimators = n_estimators
        self.max_depth = max_depth
        self.learning_rate = learning_rate
        self.n_stages = n_stages
        self.class_weight = class_weight
        self.max_gap = max_gap
        self.random_state = random_state

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        rows, targets, names = training_rows(nights, codes, self.features)
        params = {
            "objective": "multi:softprob",
            "num_class": len(self.classes_),
            "max_depth": self.max_depth,
            "eta": self.learning_rate,
            "max_bin": 32,
            "seed": check_random_state(self.random_state).randint(2**31),
        }
        data = xgboost.DMatrix(rows, targets, weight=self._class_weights([targets])[targets])
        self.booster_ = xgboost.train(params, data, self.n_estimators)
        self.feature_names_in_ = np.array(names, dtype=object)

    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        table, _ = feature_table(night, self.features, self.feature_names_in_)
        return smooth(self.booster_.inplace_predict(table), 1.5), epochs_with_signal(night, table)

    def _get_state(self) -> dict[str, Any]:
        return {
            "booster": bytes(self.booster_.save_raw()),
            "features": list(self.feature_names_in_),
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self.booster_ = xgboost.Booster(model_file=bytearray(state["booster"]))
        self.feature_names_in_ = np.array(state["features"], dtype=object)
