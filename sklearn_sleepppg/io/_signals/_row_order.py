"""The order of stamped rows: repeats, disorder and stray stamps."""

from collections.abc import Callable

import numpy as np

from .._errors import ReadError, warn_of_file

# A few rows at either end are strays if they lie this far from all the others, and much
# further than those ever lie apart.
_MOST_STRAYS = 3
_STRAY_SECONDS = 3600.0
# A longer step back is a jump of the clock, and a shorter one is jitter.
_JUMP_SECONDS = 60
_HALF_DAY_SECONDS = 12 * 3600


def rough_step(times: np.ndarray) -> float:
    """Return the usual time per row, undisturbed by repeated stamps and by a few gaps."""
    if not _never_fall(times):
        times = times[np.isfinite(times)]
        times.sort()
    if len(times) < 2:
        return 0.0
    lag = int(np.clip(len(times) // 8, 1, 1024))
    step = np.median(thinned(times[lag:]) - thinned(times[:-lag])) / lag
    return float(step or np.ptp(times) / len(times))


def thinned(values: np.ndarray) -> np.ndarray:
    """Return some of a long column's rows, enough for a median."""
    return values[:: len(values) // 2**18 + 1]


def ordered_rows(
    times: np.ndarray,
    values: np.ndarray | None,
    where: Callable[[int], str],
    *,
    longest_gap: float,
    is_dated: bool,
) -> np.ndarray | slice:
    """Return the rows that have a time, in time order, without strays and without copies.

    A copy has the stamp and the `values` of another row; without `values`, there are none. Where
    all rows stay as they are the result is a slice, which takes no memory.
    """
    if len(times) > 1 and _never_fall(times) and not _copies(times, values, False).size:
        return _without_strays(times, where, longest_gap, is_dated)
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2:
        return rows
    steps = np.diff(times[rows])
    if np.mean(steps < 0) > np.mean(steps > 0) * 10:
        rows, steps = rows[::-1], -steps[::-1]
    is_disordered, jumps = bool((steps < 0).any()), np.flatnonzero(steps < -_JUMP_SECONDS)
    in_file = rows
    del steps
    if is_disordered:
        rows = rows[np.argsort(times[rows], kind="stable")]
    if values is not None:
        rows = np.delete(rows, _copies(times[rows], values, is_disordered, rows))
    if len(jumps):
        _check_jumps(times, in_file, jumps, rows, where)
    return rows[_without_strays(times[rows], lambda i: where(rows[i]), longest_gap, is_dated)]


def _check_jumps(
    times: np.ndarray,
    in_file: np.ndarray,
    jumps: np.ndarray,
    in_order: np.ndarray,
    where: Callable[[int], str],
) -> None:
    """Object where time goes back for another reason than that rows are out of order.

    `in_file` are the rows as they were written, and `in_order` the same after sorting. Time goes
    back after each of the places `jumps` of `in_file`.
    """
    rows = in_file[jumps + 1]
    went_back = times[in_file[jumps]] - times[rows]
    # Number the stretches between the jumps. If they are blocks that are out of order, they sort
    # into few pieces. If they have the same times, they mingle.
    stretch = np.zeros(len(times), np.intp)
    stretch[in_file] = np.searchsorted(jumps, np.arange(len(in_file)))
    pieces = np.count_nonzero(np.diff(stretch[in_order]))
    pieces_of_first = np.count_nonzero(np.diff(stretch[in_order] == 0))
    is_half_day = np.abs(went_back - _HALF_DAY_SECONDS) <= 5 * _JUMP_SECONDS

    if len(jumps) < 10 and pieces_of_first > 20 + 2 * len(jumps):
        raise ReadError(
            f"At {where(rows[0])} its time goes back by {went_back[0]:.0f} s and runs again with "
            "other values. If summer time ended, name the zone, as in timezone='Europe/Berlin', "
            "or export it in UTC; if these are two recordings, split the file there."
        )
    if pieces > 20 + 4 * len(jumps):
        warn_of_file(
            f"Its time goes back {len(jumps)} times, first at {where(rows[0])}, and runs again "
            "with other values. Sorting has mixed them, so the signal should not be trusted. If "
            "the column is a counter that starts anew, name another with time=, or remove it and "
            "pass fs=; if these are several recordings, split the file."
        )
    elif len(jumps) < 10 and is_half_day.any():
        warn_of_file(
            f"At {where(rows[is_half_day.argmax()])} its time goes back by 12 hours, and its rows "
            "were sorted. If that is a clock of 12 hours without AM and PM, the night is out of "
            "order: export it with a clock of 24 hours."
        )


def _never_fall(times: np.ndarray) -> bool:
    """Say whether times are in order, with none missing."""
    return bool((times[1:] >= times[:-1]).all() and np.isfinite(times[:1]).all())


def _copies(
    times: np.ndarray,
    values: np.ndarray | None,
    is_disordered: bool,
    rows: np.ndarray | None = None,
) -> np.ndarray:
    """Return the places, in sorted `times`, of the `rows` that were written twice."""
    same_time = times[1:] == times[:-1]
    if values is None or not same_time.any():
        return np.empty(0, np.intp)
    values = (values if rows is None else values[rows]).reshape(len(times), -1)
    missing = np.isnan(values)
    same_value = ((values[1:] == values[:-1]) | (missing[1:] & missing[:-1])).all(axis=1)
    copies = same_time & same_value
    # A slow sensor's value is held for several rows, so there equal neighbours prove nothing.
    is_held = np.sum(same_value & ~same_time) > 0.5 * np.sum(~same_time)
    if copies.sum() > 0.9 * same_time.sum() and not is_held:
        return np.flatnonzero(copies) + 1
    # Under a coarse clock, equal neighbours in the file are chance, and each is a sample.
    if is_disordered and rows is not None:
        return np.flatnonzero(copies & (np.abs(np.diff(rows)) > 2)) + 1
    return np.empty(0, np.intp)


def _without_strays(
    times: np.ndarray, where: Callable[[int], str], longest_gap: float, is_dated: bool
) -> slice:
    """Return the sorted times between the strays, and refuse a gap beyond the limit."""
    steps, first, stop = np.diff(times), 0, len(times)
    if len(times) >= 100:
        limit = max(_STRAY_SECONDS, 3 * float(steps[_MOST_STRAYS:-_MOST_STRAYS].max()))
        early = np.flatnonzero(steps[:_MOST_STRAYS] > limit)
        late = np.flatnonzero(steps[-_MOST_STRAYS:] > limit)
        # On a clock that counts from the start of the recording, second 0 is no stray.
        is_zero = not is_dated and 0 <= times[0] < 60 and steps.max() <= longest_gap
        if len(early) and not is_zero:
            first = int(early[-1]) + 1
            _warn_of_stray(where(0), times[first] - times[0], limit)
        if len(late):
            stop = len(times) - _MOST_STRAYS + int(late[0])
            _warn_of_stray(where(len(times) - 1), times[-1] - times[stop - 1], limit)
    steps = steps[first : stop - 1]
    if len(steps) and steps.max() > longest_gap:
        widest = int(steps.argmax())
        stray = first + (widest if widest < len(steps) / 2 else widest + 1)
        raise ReadError(
            f"The time stamp at {where(stray)} lies {steps[widest] / 86400:.4g} days from its "
            f"neighbour, and the limit for a gap is {longest_gap / 3600:.0f} hours. Remove a "
            "stray stamp, or split the file there."
        )
    return slice(first, stop)


def _warn_of_stray(place: str, seconds: float, limit: float) -> None:
    warn_of_file(
        f"The time stamp at {place} lies {seconds / 3600:.4g} hours from the rest, and the limit "
        f"for a few rows at either end is {limit / 3600:.3g}. They were left out as strays. If "
        "they belong to it, mend their stamps."
    )
