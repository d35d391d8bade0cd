"""Features that set each epoch against its neighbours and its night."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.stats import rankdata


def smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    """Average the finite values under a Gaussian along the first axis."""
    known = np.isfinite(values)
    total, weight = (
        ndimage.gaussian_filter1d(part, sigma, axis=0, mode="constant", truncate=3)
        for part in (np.where(known, values, 0.0), known.astype(float))
    )
    return total / np.where(weight > 0.02, weight, np.nan)


def ranks(values: np.ndarray) -> np.ndarray:
    """Rank the finite values within the night, from 0 to 1."""
    known = np.isfinite(values)
    result = np.full(len(values), np.nan)
    result[known] = (rankdata(values[known]) - 0.5) / max(known.sum(), 1)
    return result


def context(base: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Rank each feature, and smooth the ranks at several time scales."""
    columns = {}
    for name, values in base.items():
        columns[f"{name}_rank"] = rank = ranks(values)
        for sigma in (2, 6, 20):
            columns[f"{name}_rank_{sigma}"] = smooth(rank, sigma)
        columns["hours"] = np.arange(len(values)) / 120
    return columns
