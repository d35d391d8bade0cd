"""Smoothing and ranking of series that have holes."""

from typing import Any

import numpy as np
from scipy import ndimage
from scipy.signal import lfilter
from scipy.stats import rankdata


def smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    """Average the finite values under a Gaussian along the first axis."""
    known = np.isfinite(values)
    total, weight = (
        ndimage.gaussian_filter1d(part, sigma, axis=0, truncate=3)
        for part in (np.where(known, values, 0.0), known.astype(float))
    )
    return total / np.where(weight > 0.02, weight, np.nan)


def running_median(values: np.ndarray, size: int) -> np.ndarray:
    """Return the median of the `size` values around each. An end's own value counts once."""
    return running_percentile(values, 50, size, ends="reflect")


def running_percentile(
    values: np.ndarray, percent: float, size: int, ends: Any = "symmetric"
) -> np.ndarray:
    """Return a percentile of the `size` values around each; `ends` is a mode of `np.pad`."""
    # Not SciPy's rank filter: some of its releases give wrong values or corrupt memory.
    padded = np.pad(values.astype(float), (size // 2, (size - 1) // 2), ends)
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)
    return np.sort(windows, axis=1)[:, int(size * percent / 100)].copy()


def recent(values: np.ndarray, memory: float) -> np.ndarray:
    """Average the past, with weights that fall to 1/e over `memory` samples."""
    total, weight = lfilter([1], [1, -np.exp(-1 / memory)], [values, np.ones(len(values))])
    return total / weight


def ranks(values: np.ndarray) -> np.ndarray:
    """Rank the finite values from 0 to 1."""
    known = np.isfinite(values)
    result = np.full(len(values), np.nan)
    result[known] = (rankdata(values[known]) - 0.5) / max(known.sum(), 1)
    return result


def bridged(values: np.ndarray) -> np.ndarray:
    """Draw straight lines across NaN, in a copy if there is any. All NaN becomes zeros."""
    missing = ~np.isfinite(values)
    if not missing.any():
        return values
    holes = np.flatnonzero(missing)
    rims = np.flatnonzero(~missing & (np.roll(missing, 1) | np.roll(missing, -1)))
    whole = values.copy()
    whole[holes] = np.interp(holes, rims, values[rims]) if len(rims) else 0
    return whole


def shifted(values: np.ndarray, steps: int) -> np.ndarray:
    """Return the value `steps` samples later, or the nearest one at the ends."""
    return values.take(np.arange(len(values)) + steps, mode="clip")


def refined(wave: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Move each peak to the top of the parabola through its three samples."""
    peaks = np.asarray(peaks, dtype=np.intp)
    left, middle, right = (wave.take(peaks + step, mode="clip") for step in (-1, 0, 1))
    bend = left - 2 * middle + right
    return peaks + np.clip(0.5 * (left - right) / np.where(bend < 0, bend, np.inf), -0.5, 0.5)
