"""Boosted trees on a table of features, some of which a night may lack."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xgboost

from ..preprocessing._features import optional_features


def hide_optional(rows: np.ndarray, names: Sequence[str], rng: np.random.Generator) -> np.ndarray:
    """Blank each optional group in a quarter of the rows, so that trees learn to do without."""
    rows = rows.copy()
    for group in optional_features():
        rows[np.ix_(rng.random(len(rows)) < 0.25, np.isin(names, group))] = np.nan
    return rows


def fit_trees(
    rows: np.ndarray,
    codes: np.ndarray,
    margins: np.ndarray,
    weights: np.ndarray,
    n_estimators: int,
    start: xgboost.Booster | None = None,
    **params: Any,
) -> xgboost.Booster:
    """Boost from the logits `margins`, of shape (n_rows, n_stages), and on top of `start`."""
    data = xgboost.QuantileDMatrix(
        rows, codes, weight=weights, base_margin=margins, max_bin=32, nthread=params.get("n_jobs")
    )
    fixed = {"objective": "multi:softprob", "num_class": margins.shape[1], "max_bin": 32}
    return xgboost.train(fixed | params, data, n_estimators, xgb_model=start)


def tree_proba(booster: xgboost.Booster, rows: np.ndarray, n_stages: int) -> np.ndarray:
    """Return probabilities of shape (n_rows, n_stages)."""
    return booster.inplace_predict(rows, base_margin=np.zeros((len(rows), n_stages)))


def read_trees(content: bytes) -> xgboost.Booster:
    """Open trees in XGBoost's own format."""
    return xgboost.Booster(model_file=bytearray(content))
