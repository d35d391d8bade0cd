"""Samples that share a stamp: under a coarse clock, or because they arrived in one packet."""

import numpy as np
import pandas as pd

from .._errors import ReadError
from ._row_order import rough_step

#: A shorter step between two stamps is never a gap.
SHORTEST_GAP_SECONDS = 0.25
# A program that stamps the samples of a packet one by one takes less than this for each.
_WRITING_SECONDS = 0.0025
# A link that has stalled catches up within this many batches.
_CATCH_UP_BATCHES = 16
_DRIFT_WINDOW_SECONDS = 60


def spread_batches(times: np.ndarray) -> np.ndarray:
    """Give each sample a time of its own where several share a stamp, or arrive in a burst."""
    apart = _between_batches(times)
    if apart.all():
        return times
    starts = np.flatnonzero(np.r_[True, apart])
    if len(starts) < 4:
        raise ReadError(
            "Its time column hardly advances; a spreadsheet may have rounded it. Export it again, "
            "or remove the column and pass the rate with fs=."
        )
    sizes, stamps = np.diff(starts, append=len(times)), times[starts]
    if apart.mean() <= 0.5 and len(starts) > 8 and not _is_coarse_clock(stamps, sizes):
        return _by_arrival(stamps, sizes)
    return _by_coarse_clock(stamps, sizes)


def _between_batches(times: np.ndarray) -> np.ndarray:
    """Say of each step whether it leads to another batch."""
    usual, steps = rough_step(times), np.diff(times)
    apart = steps > max(0.1 * usual, min(0.5 * usual, _WRITING_SECONDS))
    if apart.any() and apart.mean() < 0.5:
        # A sensor that sleeps between its measurements also writes bursts, but longer ones.
        bursts = np.sum(steps, where=~apart) / (apart.sum() + 1)
        if np.median(steps[apart]) <= 2 or bursts < SHORTEST_GAP_SECONDS:
            return apart
    return steps > 0


def _is_coarse_clock(stamps: np.ndarray, sizes: np.ndarray) -> bool:
    """Say whether the stamps lie on the ticks of a clock, and no batch was held back."""
    ticks = np.diff(stamps) / np.median(np.diff(stamps))
    are_whole = np.abs(ticks - np.round(ticks)).max() < 0.02
    return bool(are_whole and sizes.max() <= 1.5 * np.median(sizes) + 1)


def _by_coarse_clock(stamps: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Spread each batch over the time to the next stamp."""
    starts, spans, count = np.cumsum(sizes) - sizes, np.diff(stamps), sizes.sum()
    unbroken = spans <= max(1.5 * np.median(spans), SHORTEST_GAP_SECONDS)
    inner = np.flatnonzero(unbroken[1:]) + 1  # The first batch may be a part of one.
    inner = inner if len(inner) else np.flatnonzero(unbroken)
    period = spans[inner].sum() / sizes[inner].sum()
    each = np.append(spans / sizes[:-1], period)
    each[:-1][~unbroken] = np.minimum(each[:-1][~unbroken], period)
    if unbroken[0]:
        each[0] = min(each[0], period)
        stamps = np.r_[stamps[1] - each[0] * sizes[0], stamps[1:]]
    if len(stamps) - 1 > 0.95 * (count - 1):
        knots = np.arange(count)
    else:  # The stamps are coarser than the sensor's clock, so trust them only every few seconds.
        breaks = starts[1:][~unbroken]
        regular = np.arange(0, count, max(1, int(4 / period)))
        knots = np.unique(np.r_[regular, breaks - 1, breaks, count - 1])
    batch = np.searchsorted(starts, knots, "right") - 1
    return _between(knots, stamps[batch] + (knots - starts[batch]) * each[batch])


def _by_arrival(stamps: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Trust the sensor's even clock. A late batch is a gap only if the next ones stay late."""
    ends, span = np.cumsum(sizes), np.median(np.diff(stamps))
    starts = ends - sizes
    period = np.median((stamps[4:] - stamps[:-4]) / (starts[4:] - starts[:-4]))
    # A stamp goes with its batch's first sample or its last: the one that leaves less jitter.
    jitter = [np.abs(np.diff(stamps - place * period)).sum() for place in (starts, ends - 1)]
    places = ends - 1 if jitter[1] < 0.95 * jitter[0] else starts

    delays = pd.Series(stamps - places * period)
    least_before = delays.rolling(_CATCH_UP_BATCHES, min_periods=1).min().to_numpy()
    least_after = delays[::-1].rolling(_CATCH_UP_BATCHES, min_periods=1).min().to_numpy()[::-1]
    rise = np.minimum(np.diff(delays), least_after[1:] - least_before[:-1])
    is_gap = rise > max(0.6 * span, SHORTEST_GAP_SECONDS - span)
    is_gap[-4:] &= rise[-4:] > 3 * span  # The last batches have no time to catch up.
    stretch = np.r_[0, np.cumsum(is_gap)]

    # One rate for all stretches, by least squares, and a whole number of samples in each gap.
    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(stretch, values) / np.bincount(stretch))[stretch]

    period = centred(places) @ centred(stamps) / (centred(places) @ centred(places))
    errors = centred(stamps - places * period)
    zeros = stamps - places * period - errors
    zeros = zeros[0] + np.round((zeros - zeros[0]) / period) * period
    window = max(int(_DRIFT_WINDOW_SECONDS / span), 2 * _CATCH_UP_BATCHES)
    drift = pd.Series(errors).rolling(window, center=True, min_periods=1).mean().to_numpy()
    if np.ptp(drift) > max(span, SHORTEST_GAP_SECONDS):
        zeros = zeros + drift
    # Within a stretch, its first batch's zero lasts until the next batch's takes over.
    last = np.flatnonzero(np.r_[is_gap, True])
    knots, first_use = np.unique(np.r_[starts, ends[last] - 1], return_index=True)
    seconds = np.r_[zeros, zeros[last]][first_use] + knots * period
    return _between(knots, np.maximum.accumulate(seconds))


def _between(knots: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return the time of every sample up to the last knot, without a second array as long."""
    times = np.empty(knots[-1] + 1)
    places = knots.astype(float)
    for first in range(0, len(times), 2**17):
        block = times[first : first + 2**17]
        block[:] = np.interp(np.arange(first, first + len(block)), places, seconds)
    return times
