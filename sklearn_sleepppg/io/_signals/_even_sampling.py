"""From stamped samples to evenly spaced ones, through jitter and gaps.

A long recording has tens of millions of samples, so the steps here work in place.
"""

import numpy as np

from .._errors import check_size
from ._batches import SHORTEST_GAP_SECONDS

_BLOCK = 2**17


def to_grid(
    times: np.ndarray, values: np.ndarray, fs: float | None = None
) -> tuple[np.ndarray, float]:
    """Return evenly spaced samples from the first time on, with NaN in the gaps, and their rate.

    `times` must rise. Samples that fit an even clock keep their values; others are interpolated
    linearly. `fs` is used if it is near the rate of the stamps.
    """
    usual = float(np.median(np.diff(times), overwrite_input=True))
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > max(4 * usual, SHORTEST_GAP_SECONDS))
    steps[gaps] = np.nan
    measured, n_steps = float(np.sum(steps, where=steps >= 0)), len(steps) - len(gaps)
    period = measured / n_steps
    check_size(times[-1] - times[0], 1 / period, len(times))
    if fs is not None and not 0.95 < fs * period < 1.05:
        fs = None

    holes, lost = _lost_samples(steps, usual)
    del steps
    rate = fs or _neat((n_steps + lost.sum()) / measured, len(times) - 1 + lost.sum())
    in_gaps = _samples_in_gaps(times, rate, gaps, holes, lost)
    if in_gaps is not None:
        return _with_holes(values, np.r_[holes, gaps], np.r_[lost, in_gaps]), rate
    rate = fs or _neat(1 / period, min(len(times), 5000))
    return _interpolate(times, values, rate, gaps), rate


def _lost_samples(steps: np.ndarray, usual: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps that hold lost samples, and how many each holds.

    Either a long step means lost samples, or the stamps jitter round an unbroken clock.
    """
    is_single = steps >= 0.5 * usual
    is_single &= steps <= 1.5 * usual
    single = np.mean(steps, where=is_single) if is_single.any() else usual
    if not (steps < 0.6 * single).any():
        holes = np.flatnonzero(steps > 1.4 * single)
        ratios = steps[holes] / single
        if (np.abs(ratios - np.round(ratios)) <= 0.4).all():
            return holes, np.round(ratios).astype(np.intp) - 1
    return np.empty(0, np.intp), np.empty(0, np.intp)


def _neat(rate: float, samples: float) -> float:
    """Return the roundest rate that drifts from `rate` by less than one sample."""
    for digits in range(7):
        if abs(round(rate, digits) - rate) * samples < 0.9 * rate:
            return float(round(rate, digits))
    return float(rate)


def _samples_in_gaps(
    times: np.ndarray, rate: float, gaps: np.ndarray, holes: np.ndarray, lost: np.ndarray
) -> np.ndarray | None:
    """Return how many samples each gap lacks, or None if one is off the grid by over a sample."""
    lags = np.ones(len(times))
    lags[holes + 1] += lost
    np.cumsum(lags, out=lags)
    for first in range(0, len(times), _BLOCK):
        block = slice(first, first + _BLOCK)
        lags[block] = (times[block] - times[0]) * rate - lags[block]
    starts = np.r_[0, gaps + 1]
    means = np.add.reduceat(lags, starts) / np.diff(starts, append=len(times))
    highest, lowest = np.maximum.reduceat(lags, starts), np.minimum.reduceat(lags, starts)
    in_gaps = np.diff(np.round(means - means[0])).astype(np.intp)
    fits = max((highest - means).max(), (means - lowest).max()) <= 1 and (in_gaps >= 0).all()
    return in_gaps if fits else None


def _with_holes(values: np.ndarray, after: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the values with `counts` missing samples `after` some of them."""
    if not counts.any():
        return values
    order = np.argsort(after)
    kept = np.diff(np.r_[0, after[order] + 1, len(values)])
    lengths = np.column_stack([kept, np.r_[counts[order], 0]]).ravel()
    is_measured = np.repeat(np.tile([True, False], len(kept)), lengths)
    even = np.full((len(is_measured), *values.shape[1:]), np.nan)
    for target, column in zip(_columns(even), _columns(values), strict=True):
        target[is_measured] = column
    return even


def _interpolate(times: np.ndarray, values: np.ndarray, fs: float, gaps: np.ndarray) -> np.ndarray:
    def place(seconds: float) -> int:
        return round((seconds - times[0]) * fs)

    even = np.empty((place(times[-1]) + 1, *values.shape[1:]))
    for first in range(0, len(even), _BLOCK):
        block = even[first : first + _BLOCK]
        grid = times[0] + np.arange(first, first + len(block)) / fs
        low, high = np.searchsorted(times, grid[[0, -1]])
        near = slice(max(low - 1, 0), high + 2)
        for target, column in zip(_columns(block), _columns(values[near]), strict=True):
            target[:] = np.interp(grid, times[near], column)
    for gap in gaps:
        even[place(times[gap]) + 1 : place(times[gap + 1])] = np.nan
    return even


def _columns(values: np.ndarray) -> list[np.ndarray]:
    return [values] if values.ndim == 1 else list(values.T)
