"""Whether a stretch of heart rates or intervals is a heartbeat.

Every limit lies outside what the nights of slpdb, sleep-accel and MMASH reach.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.spatial import KDTree

from ._beats import successive
from ._epochs import EPOCH, epoch_means, joined_runs
from ._readings import LONGEST_INTERVAL, is_per_beat, is_rate

_CODES = (0.255, 0.511)  # seconds; devices' codes for no reading, taken for milliseconds

# In seconds:
#: The longest that a heart holds a value, by the time between a device's new values.
_LONGEST_HOLD = {15.0: 420.0, 30.0: 750.0, 60.0: 1080.0, 150.0: 3600.0}
_FLICKER = 2400.0  # a calm heart in deep sleep can keep to two whole numbers for over 20 min
_ONE_WAY = 2400.0  # the least for which a rate must never turn, to be taken for a filled gap
_SLOW = 20.0  # between new values, from which on `_RUN` of them would miss a stretch of noise
_SELDOM = 150.0  # between readings
_LASTING = 900.0  # a doubt about less than this is not worth a warning

_SLEEPING_RATES = (32.0, 130.0)  # beats per minute, between which a night's median lies
_BURSTS = 8  # of readings in a row that come seldom; fewer are dropouts

# The median change of the logarithm between neighbouring values:
_IRREGULAR = 0.12  # of intervals: fibrillation. Of an averaged heart rate: noise.
_RANDOM = 0.3  # of intervals: noise
_IRREGULAR_SLOW = 0.15  # of a slow heart rate, whose readings fall anywhere in an apnoea's swing
_WILD = 0.22  # of a slow heart rate: noise, even over a short run
_RUN, _SHORT_RUN = 61, 15  # values over which it is judged
_LAGS = range(1, 7)  # Breathing and apnoea swing the rate too, but come round again.

# A rhythm is too steady if the SD of its logarithm over so many seconds stays below a limit:
_PACED = (1800.0, 0.003)  # of the epochs' means
_PACED_ROUNDED = (7200.0, 0.007)  # the same for a device's rate, which flickers by a beat
_LOOPING = (3600.0, 0.006)  # of both the highest and the lowest values in `_LOOP` epochs
_LOOP = 4  # epochs; the longest loop of a sensor's buffer that is noticed
_PHRASE = 6  # values in a row that must come again in a loop,
_SAME_PHRASE = 0.25  # each within so many of the values' SDs
_FEWEST_EPOCHS = 24  # Fewer agree by chance.

_IS_IRREGULAR = "The beats are as irregular as in atrial fibrillation, which hides the stages."
_IS_STEADY = (
    "The heart rate hardly varies, as with a pacemaker or a sensor that repeats itself, which "
    "hides the stages."
)
_IS_SELDOM = "There is a new heart rate only every few minutes, too seldom to tell the stages."
_IS_FILLED = "The heart rate only rises or only falls, as in a gap that was filled by a line."
_IS_CONSTANT = "The intervals are all the same, from a pacemaker or a stuck sensor, and not staged."
_IS_NO_SLEEPER = (
    "The heart rate is too low or too high for a sleeping adult. Check the sampling rate and the "
    "units."
)
_IS_DISJOINT = (
    "The intervals do not fit their stamps. Either most beats were lost, or the stamps are rounded "
    "or shared by batches. Stamp each interval with the beat that ends it."
)
_IS_ERRATIC = (
    "The heart rate jumps at random, from noise or atrial fibrillation, and is not staged."
)


class Doubt(NamedTuple):
    """A stretch, in seconds, whose stages should not be trusted."""

    start: float
    stop: float
    cause: str


class Verdict(NamedTuple):
    """Which values or epochs are a heartbeat, and what speaks against staging them."""

    heartbeat: np.ndarray
    doubts: list[Doubt]


def judge_rates(times: np.ndarray, bpm: np.ndarray) -> Verdict:
    """Judge each value of a device's heart rate."""
    heartbeat = is_rate(bpm)
    times, bpm = times[heartbeat], bpm[heartbeat].astype(float)
    if is_per_beat(times, bpm):
        heartbeat[heartbeat], doubts = judge_intervals(times, 60 / bpm)
        return Verdict(heartbeat, doubts)
    noise = _noisy_rates(times, bpm)
    real = ~noise & ~_frozen(times, bpm)
    heartbeat[heartbeat] = real
    doubts = _lasting(times, noise, _IS_ERRATIC)
    times, bpm = times[real], bpm[real]
    steady = _steady(times, bpm, _PACED, _PACED_ROUNDED) | _flickering(times, bpm)
    doubts += _lasting(times, steady, _IS_STEADY)
    doubts += _lasting(times, _one_way(times, bpm), _IS_FILLED)
    return Verdict(heartbeat, doubts + _seldom(times, bpm) + _no_sleeper(times, bpm))


def judge_intervals(times: np.ndarray, intervals: np.ndarray) -> Verdict:
    """Judge each interval between two beats, in seconds."""
    heartbeat = (intervals > 0) & (intervals <= LONGEST_INTERVAL) & ~noisy_intervals(intervals)
    times, intervals = times[heartbeat], intervals[heartbeat].astype(float)
    frozen = _frozen(times, intervals)
    heartbeat[heartbeat] = ~frozen
    doubts = _lasting(times, frozen, _IS_CONSTANT)
    return Verdict(heartbeat, doubts + judge_rhythm(times[~frozen], intervals[~frozen]))


def judge_rhythm(times: np.ndarray, intervals: np.ndarray) -> list[Doubt]:
    """Doubt real beats that are too irregular, too steady, too slow or too fast to be staged."""
    irregular = _lasting(times, _erratic(intervals, _IRREGULAR), _IS_IRREGULAR)
    steady = _lasting(times, _steady(times, intervals, _PACED), _IS_STEADY)
    return irregular + steady + _no_sleeper(times, 60 / intervals)


def judge_stamps(times: np.ndarray, intervals: np.ndarray) -> list[Doubt]:
    """Doubt intervals whose stamps are not the times of their beats."""
    stamps, first = np.unique(times, return_index=True)
    if len(stamps) < 2:
        return []
    is_rounded = _whole_seconds(np.diff(stamps)) and not _whole_seconds(intervals)
    is_disjoint = successive(stamps, intervals[first]).mean() < 0.5
    return _throughout(stamps, _IS_DISJOINT) if is_rounded or is_disjoint else []


def noisy_intervals(intervals: np.ndarray) -> np.ndarray:
    """Mark random intervals and codes. Ask before rejecting any: the rest of noise looks real."""
    known = (intervals > 0) & (intervals <= LONGEST_INTERVAL)
    noisy = known & np.isin(np.round(intervals.astype(float), 6), _CODES)
    known &= ~noisy
    if known.any():
        # A heart that beats fast can have an interval of 511 ms.
        noisy[noisy] = intervals[noisy] < 0.75 * _usual(intervals, known, np.flatnonzero(noisy))
    noisy[known] = _erratic(intervals[known], _RANDOM)
    return noisy


def _whole_seconds(seconds: np.ndarray) -> bool:
    return np.allclose(seconds, np.round(seconds), rtol=0, atol=1e-4)


def _usual(intervals: np.ndarray, known: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Give the median of the five known intervals around each place."""
    near = np.searchsorted(np.flatnonzero(known), places)[:, None] + np.arange(-2, 3)
    return np.median(intervals[known].take(near, mode="clip"), axis=1)


def _no_sleeper(times: np.ndarray, bpm: np.ndarray) -> list[Doubt]:
    """Doubt a level that no night has. Models read rates relative to it, and would not notice."""
    lowest, highest = _SLEEPING_RATES
    if not len(bpm) or lowest <= np.median(bpm) <= highest:
        return []
    return _throughout(times, _IS_NO_SLEEPER)


def _noisy_rates(times: np.ndarray, bpm: np.ndarray) -> np.ndarray:
    """Mark the heart rates that jump at random."""
    is_slow = _renewal(times, bpm) >= _SLOW
    limit = _IRREGULAR_SLOW if is_slow else _IRREGULAR
    noise, new = _erratic(bpm, limit), _is_new(bpm)
    if new.sum() <= len(new) / 2:  # An export that repeats each reading until the next.
        noise |= _erratic(bpm[new], limit)[np.cumsum(new) - 1]
    if is_slow:
        noise |= _erratic(bpm[new], _WILD, _SHORT_RUN)[np.cumsum(new) - 1]
    return noise


def _erratic(values: np.ndarray, limit: float, run: int = _RUN) -> np.ndarray:
    """Mark the stretches in which the median change of the logarithm is above `limit`."""
    erratic = np.zeros(len(values), dtype=bool)
    if len(values) < run:
        return erratic
    logs = np.log(values)
    changes = np.array(
        [np.pad(np.abs(logs[lag:] - logs[:-lag]), (0, lag), "edge") for lag in _LAGS]
    )
    # A lower limit finds each stretch in one piece, which is then judged as a whole.
    large = ndimage.uniform_filter1d((changes > 0.6 * limit).astype(np.float32), run, axis=1)
    margin = max(run // 4, max(_LAGS))
    for start, stop in joined_runs(large.min(axis=0) > 0.5, run / 2):
        if stop - start >= run and np.median(changes[:, start:stop], axis=1).min() > limit:
            erratic[max(start - margin, 0) : stop + margin] = True
    return erratic


def _frozen(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark the values that stay the same for longer than a heart can hold them."""
    return _run_seconds(times, _is_new(values)) > _longest_hold(times, values)


def _flickering(times: np.ndarray, bpm: np.ndarray) -> np.ndarray:
    """Mark where a rate only goes to and fro between two values, for far longer than a heart."""
    begins = _is_new(bpm)
    readings = bpm[begins]
    begins[np.flatnonzero(begins)[2:]] = readings[2:] != readings[:-2]
    return _run_seconds(times, begins) > max(3 * _longest_hold(times, bpm), _FLICKER)


def _one_way(times: np.ndarray, bpm: np.ndarray) -> np.ndarray:
    """Mark where a rate never turns, for far longer than a heart."""
    turns = _is_new(bpm)
    directions = np.sign(np.diff(bpm[turns], prepend=0))
    turns[turns] = _is_new(directions)
    return _run_seconds(times, turns) > max(3 * _longest_hold(times, bpm), _ONE_WAY)


def _is_new(values: np.ndarray) -> np.ndarray:
    """Say which values differ from the one before. The first does."""
    return np.abs(np.diff(values, prepend=np.inf)) > 1e-6


def _run_seconds(times: np.ndarray, begins: np.ndarray) -> np.ndarray:
    """Give each value the length of its run. `begins` marks the first value of each run."""
    if len(times) < 2:
        return np.zeros(len(times))
    steps = np.diff(times, prepend=times[0])
    run = np.cumsum(begins) - 1
    # The time in a gap does not count: two like values around it are chance.
    usual_step = np.median(steps[steps > 0]) if steps.any() else 0
    return np.bincount(run, np.where(begins, 0, np.minimum(steps, 3 * usual_step)))[run]


def _longest_hold(times: np.ndarray, values: np.ndarray) -> float:
    renewal = _renewal(times, values)
    return float(np.interp(renewal, list(_LONGEST_HOLD), list(_LONGEST_HOLD.values())))


def _renewal(times: np.ndarray, values: np.ndarray) -> float:
    """Give the seconds between a device's new values, also if held or joined by straight lines."""
    bends = _is_new(np.diff(values) / np.maximum(np.diff(times), 1e-3))
    return max(_usual_wait(times[_is_new(values)][1:]), _usual_wait(times[:-1][bends][1:]))


def _usual_wait(times: np.ndarray) -> float:
    waits = np.diff(times)
    return float(np.percentile(waits, 25)) if len(waits) >= 5 else 0.0


def _steady(times: np.ndarray, values: np.ndarray, *limits: tuple[float, float]) -> np.ndarray:
    """Mark the values whose mean stays within any of the `limits`, or that come round in a loop."""
    epochs, firsts, index = np.unique(times // EPOCH, return_index=True, return_inverse=True)
    if len(epochs) < _FEWEST_EPOCHS:
        return np.zeros(len(times), dtype=bool)
    logs = np.log(values)
    # The mean of a loop depends on where each epoch cuts it, but its extremes do not.
    highest = ndimage.maximum_filter1d(np.maximum.reduceat(logs, firsts), _LOOP)
    lowest = ndimage.minimum_filter1d(np.minimum.reduceat(logs, firsts), _LOOP)
    steady = _level(epochs, highest, *_LOOPING) & _level(epochs, lowest, *_LOOPING)
    for start, stop in joined_runs(steady):  # Values that are merely bounded have level extremes.
        steady[start:stop] = _repeats(logs[(index >= start) & (index < stop)])
    means = epoch_means(index * EPOCH, logs, len(epochs))
    for seconds, limit in limits:
        steady |= _level(epochs, means, seconds, limit)
    return steady[index]


def _repeats(values: np.ndarray) -> bool:
    """Say whether most runs of a few values come again, judged on the middle thousand values."""
    values = values[max(len(values) // 2 - 500, 0) :][:1000]
    if len(values) <= _PHRASE:
        return False
    phrases = sliding_window_view(values, _PHRASE)
    distances, _ = KDTree(phrases).query(phrases, k=[2], p=np.inf)  # The nearest is itself.
    return bool(np.median(distances) <= _SAME_PHRASE * values.std())


def _level(epochs: np.ndarray, values: np.ndarray, seconds: float, limit: float) -> np.ndarray:
    """Mark those of the numbered `epochs` that lie in any `seconds` with an SD below `limit`."""
    size = max(round(seconds / EPOCH / np.median(np.diff(epochs))), _FEWEST_EPOCHS)
    if len(epochs) < size:
        return np.zeros(len(epochs), dtype=bool)
    is_level = sliding_window_view(values, size).std(axis=1) < limit
    return np.convolve(is_level, np.ones(size)) > 0


def _seldom(times: np.ndarray, bpm: np.ndarray) -> list[Doubt]:
    """Find the stretches with a reading, or a burst of readings, only every few minutes."""
    if _renewal(times, bpm) > _SELDOM or (np.diff(times) > _SELDOM).all():
        return _throughout(times, _IS_SELDOM)
    waits = np.flatnonzero(np.diff(times) > _SELDOM)
    seldom = np.zeros(len(times), dtype=bool)
    brief_burst = times[waits[1:]] - times[waits[:-1] + 1] < _SELDOM
    for start, stop in joined_runs(brief_burst):
        if stop - start >= _BURSTS:
            seldom[waits[start] + 1 : waits[stop] + 1] = True
    return _lasting(times, seldom, _IS_SELDOM)


def _throughout(times: np.ndarray, cause: str) -> list[Doubt]:
    return _lasting(times, np.ones(len(times), dtype=bool), cause)


def _lasting(times: np.ndarray, marked: np.ndarray, cause: str) -> list[Doubt]:
    stretches = [(times[start], times[stop - 1]) for start, stop in joined_runs(marked)]
    return [Doubt(float(a), float(b), cause) for a, b in stretches if b - a >= _LASTING]
