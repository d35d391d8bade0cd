"""From stamped rows to evenly spaced samples: repeats, disorder, jitter and gaps."""

from collections.abc import Callable

import numpy as np

from ..._core import MAX_DURATION
from .._errors import MAX_GAP, ReadError, check_size


def rough_step(times: np.ndarray) -> float:
    """Return the usual time per row, undisturbed by repeated stamps and by a few gaps."""
    times = np.sort(times[np.isfinite(times)])
    if len(times) < 2:
        return 0.0
    lag = int(np.clip(len(times) // 8, 1, 1024))
    return float(np.median(times[lag:] - times[:-lag]) / lag or np.ptp(times) / len(times))


def ordered_rows(
    times: np.ndarray, values: np.ndarray, where: Callable[[int], str], *, waveform: bool
) -> np.ndarray:
    """Return the rows that have a time, in time order, without those that were written twice."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2:
        return rows
    if np.mean(np.diff(times[rows]) < 0) > np.mean(np.diff(times[rows]) > 0) * 10:
        rows = rows[::-1]
    back = -np.diff(times[rows])
    in_file = rows
    if (back > 0).any():
        rows = rows[np.argsort(times[rows], kind="stable")]
    steps = np.diff(times[rows])
    _refuse_strays(steps, rows, where, MAX_GAP if waveform else MAX_DURATION)

    repeats = np.flatnonzero(steps == 0) + 1
    this, last = values[rows[repeats]], values[rows[repeats - 1]]
    copies = (this == last) | (np.isnan(this) & np.isnan(last))
    copies = copies.all(axis=1) if copies.ndim > 1 else copies
    # Under a coarse clock, equal neighbours are chance, and each is a sample.
    if copies.sum() > 0.9 * len(copies) or (back > 0).any():
        rows = np.delete(rows, repeats[copies])

    # Blocks that are out of order sort into few pieces. Two stretches with the same times mingle.
    jumps = np.flatnonzero(back > 60)
    if 0 < len(jumps) < 10:
        later = np.isin(rows, in_file[jumps[0] + 1 :])
        if np.count_nonzero(np.diff(later)) > 20 + 2 * len(jumps):
            raise ReadError(
                f"At {where(in_file[jumps[0] + 1])} its time goes back by {back[jumps[0]]:.0f} s "
                "and runs again with other values. If the clock was changed, export it in UTC; "
                "if these are two recordings, split the file there."
            )
    return rows


def _refuse_strays(
    steps: np.ndarray, rows: np.ndarray, where: Callable[[int], str], limit: float
) -> None:
    widest = int(steps.argmax())
    if steps[widest] > limit:
        stray = rows[widest if widest < len(steps) / 2 else widest + 1]
        raise ReadError(
            f"The time stamp at {where(stray)} lies {steps[widest] / 86400:.4g} days from its "
            f"neighbour, and the limit for a gap is {limit / 3600:.0f} hours. Remove a stray "
            "stamp, or split the file there."
        )


def to_grid(
    times: np.ndarray, values: np.ndarray, fs: float | None = None
) -> tuple[np.ndarray, float, float]:
    """Return evenly spaced samples with NaN in the gaps, their rate and the first one's time.

    `times` must not fall. Samples that fit an even clock keep their values; others are
    interpolated linearly. `fs` is used if it is near the rate of the stamps.
    """
    first = times[0]
    times = spread_batches(times - first)
    first, times = first + times[0], times - times[0]
    steps = np.diff(times)
    usual = float(np.median(steps))
    gaps = steps > max(4 * usual, 0.25)
    period = float(steps[~gaps].mean())
    check_size(times[-1], 1 / period, len(times))
    if fs is not None and not 0.95 < fs * period < 1.05:
        fs = None

    # Either a long step means lost samples, or the stamps jitter round an unbroken clock.
    single = steps[(steps >= 0.5 * usual) & (steps <= 1.5 * usual)]
    ratios = steps / (single.mean() if len(single) else usual)
    counts = np.where(gaps, 1, np.round(ratios))
    if counts.min() < 1 or np.abs(ratios - counts)[~gaps].max() > 0.4:
        counts = np.ones(len(steps))
    rate = fs or _neat(counts[~gaps].sum() / steps[~gaps].sum(), counts.sum())
    places = _places(times * rate, counts, gaps)
    if places is not None:
        grid = np.full((places[-1] + 1, *values.shape[1:]), np.nan)
        grid[places] = values
        return grid, rate, first
    rate = fs or _neat(1 / period, min(len(times), 5000))
    return _interpolate(times, values, rate, gaps), rate, first


def spread_batches(times: np.ndarray) -> np.ndarray:
    """Give each sample a time of its own where several share a stamp, or arrive in a burst."""
    steps = np.diff(times)
    apart = steps > 0.1 * rough_step(times)
    if not (apart.any() and apart.mean() < 0.5 and np.median(steps[apart]) <= 2):
        apart = steps > 0
    if apart.all():
        return times
    starts = np.flatnonzero(np.r_[True, apart])
    if len(starts) < 4:
        raise ReadError(
            "Its time column hardly advances; a spreadsheet may have rounded it. Export it again, "
            "or remove the column and pass the rate with fs=."
        )
    sizes, spans = np.diff(starts, append=len(times)), np.diff(times[starts])
    unbroken = spans <= max(1.5 * np.median(spans), 0.25)
    inner = np.flatnonzero(unbroken[1:]) + 1  # The first batch may be a part of one.
    inner = inner if len(inner) else np.flatnonzero(unbroken)
    period = spans[inner].sum() / sizes[inner].sum()
    each = np.append(spans / sizes[:-1], period)
    each[:-1][~unbroken] = np.minimum(each[:-1][~unbroken], period)
    begins = times[starts]
    if unbroken[0]:
        each[0] = min(each[0], period)
        begins[0] = begins[1] - each[0] * sizes[0]
    within = np.arange(len(times)) - np.repeat(starts, sizes)
    spread = np.repeat(begins, sizes) + within * np.repeat(each, sizes)
    if apart.mean() > 0.95:
        return spread
    # The stamps are coarser than the sensor's clock, so trust them only every few seconds.
    breaks = starts[1:][~unbroken]
    regular = np.arange(0, len(times), max(1, int(4 / period)))
    knots = np.unique(np.r_[regular, breaks - 1, breaks, len(times) - 1])
    return np.interp(np.arange(len(times)), knots, spread[knots])


def _neat(rate: float, samples: float) -> float:
    """Return the roundest rate that drifts from `rate` by less than one sample."""
    for digits in range(7):
        if abs(round(rate, digits) - rate) * samples < 0.9 * rate:
            return float(round(rate, digits))
    return float(rate)


def _places(exact: np.ndarray, counts: np.ndarray, gaps: np.ndarray) -> np.ndarray | None:
    """Return each sample's index on an even grid, or None if one is off by more than a sample."""
    index, stretch = np.r_[0, np.cumsum(counts)], np.r_[0, np.cumsum(gaps)]
    lags = np.bincount(stretch, exact - index) / np.bincount(stretch)
    if np.abs(exact - index - lags[stretch]).max() > 1:
        return None
    places = (index + np.round(lags - lags[0])[stretch]).astype(np.intp)
    return places if (np.diff(places) > 0).all() else None


def _interpolate(times: np.ndarray, values: np.ndarray, fs: float, gaps: np.ndarray) -> np.ndarray:
    grid = np.arange(round(times[-1] * fs) + 1) / fs
    columns = [np.interp(grid, times, column) for column in values.reshape(len(values), -1).T]
    even = np.column_stack(columns).reshape(-1, *values.shape[1:])
    for gap in np.flatnonzero(gaps):
        even[round(times[gap] * fs) + 1 : round(times[gap + 1] * fs)] = np.nan
    return even
