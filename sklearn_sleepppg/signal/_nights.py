"""The nights in a recording of days.

Each epoch gives evidence for sleep, from -1 to 1, against the 24 h around it. Neither the clock
nor the device's units play a part. A night is a stretch in which the evidence adds up most.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._epochs import EPOCH, Span, joined_runs, long_runs
from ._smoothing import bridged, running_median

# In epochs:
_HOUR = int(3600 / EPOCH)
_DAY = 24 * _HOUR
_LOST = _HOUR // 2  # without a heartbeat; the device may lie on a table
_BREAK = 3 * _HOUR  # without a heartbeat; no night reaches across
_SHORTEST = 2 * _HOUR
_LONGEST_NAP = 3 * _HOUR
_BRIEF = 4 * _HOUR  # A quiet part of the day often lasts so long, and a night seldom less.
_LONG_IN_BED = 11 * _HOUR
_DEAD = 4 * _HOUR  # without any movement; real sleepers move within 1.5 h
_LONGEST = 14 * _HOUR
_APART = 14 * _HOUR  # between the middles of two days' nights
_NAP_APART = 20 * _HOUR  # the same, for a night as short as a nap

# In log heart rate, so that 0.1 is about 10 %:
_LEAST_DIP = 0.15  # from day to night; a smaller one is not magnified
_LEAST_ROUGHNESS = 0.005
_AWAKE = 0.25  # above the lowest rates; no night's median lies so high
_CLEAR = 0.33  # the `_contrast` above which a night is no quiet part of a day
_DAYLIKE = 0.24  # from the 10th to the 90th percentile; most days span more, and most nights less

_MOVEMENT = 0.02  # of a brisk epoch's count
_NO_SHARE = 1e-9  # A running mean of zeros keeps some rounding error.


class Thresholds(NamedTuple):
    """Where evidence turns from sleep to wake. `benchmarks/night_finding.py` chose them."""

    level: float = 0.5  # of the way from the night's heart rate to the day's
    roughness: float = 0.3  # likewise, for its changes from minute to minute
    moving: float = 0.25  # the share of epochs with movement


class SleepPeriods(NamedTuple):
    """What `sleep_periods` found, each in time order."""

    nights: list[Span]
    faint: list[Span]  # those of the nights that rest on a heart rate alone, and may be wake
    further: list[Span]  # a day's second sleep, too long for a nap


def sleep_periods(
    rate: np.ndarray, activity: np.ndarray, max_hours: float, thresholds: Thresholds | None = None
) -> SleepPeriods:
    """Find the main sleep period of each day.

    `rate` is the log heart rate and `activity` a count in any unit, one per epoch or NaN. A device
    that is worn for no more than `max_hours` of a day is taken to be worn in bed.
    """
    if np.isnan(rate).all():
        return SleepPeriods([], [], [])
    moving = np.where(dead_activity(activity), np.nan, moving_share(activity))
    evidence = _evidence(rate, moving, max_hours * _HOUR, thresholds or Thresholds())
    nights: list[Span] = []
    further: list[Span] = []
    for start, stop in _strongest_stretches(evidence):
        apart = min((abs(start + stop - sum(night)) / 2 for night in nights), default=np.inf)
        if stop - start > _LONGEST_NAP and apart >= _APART:
            nights.append((start, stop))
        elif stop - start > _LONGEST_NAP:
            further.append((start, stop))
        elif stop - start >= _SHORTEST and apart >= _NAP_APART:
            nights.append((start, stop))
    by_heart = [span for span in nights if np.isnan(moving[slice(*span)]).mean() > 0.5]
    faint = [span for span in by_heart if _may_be_wake(rate, *span)]
    return SleepPeriods(sorted(nights), sorted(faint), sorted(further))


def moving_share(activity: np.ndarray) -> np.ndarray:
    """Give the share of epochs with movement in the 10 min around each; NaN without counts."""
    still, brisk = _around(activity, [10, 95])
    # Twice a still wrist's count clears the sensor's noise.
    moved = activity > np.maximum(2 * still, still + _MOVEMENT * (brisk - still))
    known = np.isfinite(activity)
    total, weight = ndimage.uniform_filter1d(np.array([moved, known], dtype=float), 21)
    return total / np.where(known, weight, np.nan)


def dead_activity(activity: np.ndarray) -> np.ndarray:
    """Mark the counts that show no movement for longer than a sleeper lies still."""
    return long_runs(moving_share(activity) < _NO_SHARE, _DEAD)


def _evidence(
    rate: np.ndarray, moving: np.ndarray, in_bed: float, thresholds: Thresholds
) -> np.ndarray:
    lost = long_runs(np.isnan(rate), _LOST)
    level = np.where(lost, np.nan, running_median(bridged(rate), 11))
    roughness = np.full(len(rate), np.nan)
    known = np.flatnonzero(np.isfinite(rate))
    roughness[known] = np.log(running_median(_changes(rate[known]), 31) + _LEAST_ROUGHNESS)
    by_level = _below(level, thresholds.level, _LEAST_DIP)
    by_roughness = _below(roughness, thresholds.roughness, np.log(2))
    by_heart = np.where(np.isnan(by_roughness), by_level, (2 * by_level + by_roughness) / 3)

    by_wrist = np.clip(1 - moving / thresholds.moving, -1, 1)
    evidence = np.where(np.isnan(moving), by_heart, (2 * by_wrist + by_heart) / 3)
    # A still wrist without a pulse says nothing, and a night should not end in it.
    evidence[lost] = np.fmin(by_wrist[lost], -0.05)
    evidence[long_runs(np.isnan(rate), _BREAK)] = -np.inf

    # A device that is worn only in bed sees no day to compare with, so each wearing is a night.
    [lowest] = _around(level, [10], reach=3 * _DAY)
    worn = ~lost | (moving > thresholds.moving)
    for start, stop in joined_runs(np.isfinite(rate), _BREAK):
        middle = (start + stop) // 2
        saw_a_day = np.sum(worn[_window(middle, _DAY, len(rate))]) > in_bed
        if stop - start <= in_bed and not saw_a_day:
            high = np.nanmedian((level - lowest)[start:stop]) > _AWAKE
            busy = np.mean(moving[start:stop] > thresholds.moving) > 0.5
            evidence[start:stop] = -1 if high or busy else 1
    return evidence


def _may_be_wake(rate: np.ndarray, start: int, stop: int) -> bool:
    """Say whether the heart rate leaves it open that a found night is part of a day."""
    if stop - start < _BRIEF:
        return True
    day = _window((start + stop) // 2, _DAY, len(rate))
    inside, outside = rate[start:stop], np.r_[rate[day.start : start], rate[stop : day.stop]]
    inside, outside = inside[np.isfinite(inside)], outside[np.isfinite(outside)]
    if len(outside) >= max(len(inside) / 2, 3):
        return _contrast(inside, outside) < _CLEAR
    # There is nothing to compare with: the device was worn only in bed, or only by day.
    low, high = np.percentile(inside, [10, 90])
    return bool(high - low > _DAYLIKE) or stop - start > _LONG_IN_BED


def _contrast(night: np.ndarray, day: np.ndarray) -> float:
    """Measure how much slower and steadier the heart is in the night than in the day."""
    calm, rough = (np.median(_changes(part)) + _LEAST_ROUGHNESS / 5 for part in (night, day))
    return float(np.median(day) - np.median(night) + 0.3 * np.log(rough / calm))


def _changes(rate: np.ndarray) -> np.ndarray:
    """Give the size of each known rate's change over two epochs."""
    return np.abs(rate - np.roll(rate, 2))


def _below(values: np.ndarray, threshold: float, least_range: float) -> np.ndarray:
    """Say from -1 to 1 how far values lie below a threshold between the night's and the day's."""
    night, day = _around(values, [10, 70])
    place = (values - night) / np.maximum(day - night, least_range)
    return np.clip(1 - place / threshold, -1, 1)


def _around(values: np.ndarray, percents: list[float], reach: int = _DAY) -> np.ndarray:
    """Give percentiles of the known values in the `reach` epochs around each; a row for each."""
    found = np.full((len(percents), len(values)), np.nan)
    for first in range(0, len(values), _HOUR):
        near = values[_window(first + _HOUR // 2, reach, len(values))]
        if np.isfinite(near).any():
            found[:, first : first + _HOUR] = np.nanpercentile(near, percents)[:, None]
    return found


def _window(middle: int, length: int, n_epochs: int) -> slice:
    """Centre a window on an epoch, but keep it inside the recording."""
    first = max(min(middle - length // 2, n_epochs - length), 0)
    return slice(first, first + length)


def _strongest_stretches(evidence: np.ndarray) -> list[Span]:
    """Find the stretch with the largest sum, then the same on either side; strongest first."""
    evidence = np.maximum(evidence, -_LONGEST)  # No night outweighs that.
    found, pending = [], [(0, len(evidence))]
    while pending:
        first, last = pending.pop()
        total = np.r_[0, np.cumsum(evidence[first:last])]
        lowest = ndimage.minimum_filter1d(total, _LONGEST + 1, mode="nearest", origin=_LONGEST // 2)
        stop = int(np.argmax(total - lowest))
        if (gain := total[stop] - lowest[stop]) >= _HOUR / 2:
            start = stop - int(total[stop::-1][: _LONGEST + 1].argmin())
            found.append((gain, (first + start, first + stop)))
            pending += [(first, first + start), (first + stop, last)]
    return [span for _, span in sorted(found, reverse=True)]
