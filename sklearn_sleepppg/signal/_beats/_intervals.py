"""Interbeat intervals: which to believe, and which follow one another."""

import numpy as np

from .._smoothing import running_median

_NEIGHBOURS = 11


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
