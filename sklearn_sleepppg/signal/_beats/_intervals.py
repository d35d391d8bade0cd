"""Interbeat intervals: which to believe, and which follow one another."""

import numpy as np
from numpy.typing import ArrayLike

from .._smoothing import running_median

_NEIGHBOURS = 11


def check_beats(times: ArrayLike, name: str) -> np.ndarray:
    """Return a user's beat times in order, each once."""
    given = np.asarray(times, dtype=float)
    if given.ndim != 1 or not np.isfinite(given).all():
        raise ValueError(f"{name} must be a 1-D array of beat times in seconds, without NaN.")
    if (np.diff(given) < 0).sum() > len(given) / 4:
        raise ValueError(f"{name} must be rising beat times. For intervals, pass their np.cumsum.")
    return np.unique(given)


def plausible(
    intervals: np.ndarray, shortest: float, longest: float, max_change: float | None
) -> np.ndarray:
    """Say which intervals are within the limits, and within `max_change` of those around them."""
    keep = (intervals >= shortest) & (intervals <= longest)
    if max_change is not None and keep.any():
        usual = running_median(intervals[keep], _NEIGHBOURS)
        keep[keep] = np.abs(intervals[keep] - usual) <= max_change * usual
    return keep


def successive(times: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Say which intervals begin at the beat that ended the one before."""
    return np.abs(np.diff(times, prepend=-np.inf) - intervals) < 0.1


def overlaps(times: np.ndarray, intervals: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Say which intervals touch a second that is `marked`."""
    total = np.r_[0, np.cumsum(marked)]
    first, last = np.clip(np.floor([times - intervals, times + 1]), 0, len(marked)).astype(np.intp)
    return total[last] > total[first]
