"""Whether a stretch of heart rates, intervals or a waveform is a heartbeat.

Every limit lies outside what the nights of slpdb, sleep-accel and MMASH reach.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ._beats import MIN_ECG_RATE, MIN_RATE, blurred_r_peaks, is_blurred, r_peaks, rated_beats
from ._epochs import EPOCH, epoch_means, epoch_sums, joined_runs, long_runs, varying_epochs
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
_FEWEST_EPOCHS = 24  # Fewer agree by chance.

# A waveform is first tried in short probes:
_N_PROBES = 120
_PROBE = 20.0  # seconds
_ARTEFACT = 10  # epochs without a pulse that are still staged, and so the most between probes
_LEAST_PULSE = 5.0  # seconds of clean intervals in an epoch that has a pulse
_STRAY = 0.1  # the share of ten minutes that intervals may cover by chance
_COMPANY = 0.3  # the share of the epochs around a lone one that must have a pulse too
_SPIKY = 4.0  # the kurtosis of an ECG's slope; that of noise is 3
_PROBE_RATE = 25.0  # Hz

_IS_IRREGULAR = "The beats are as irregular as in atrial fibrillation, which hides the stages."
_IS_STEADY = (
    "The heart rate hardly varies, as with a pacemaker or a sensor that repeats itself, which "
    "hides the stages."
)
_IS_SELDOM = "There is a new heart rate only every few minutes, too seldom to tell the stages."
_IS_FILLED = "The heart rate only rises or only falls, as in a gap that was filled by a line."
_IS_CONSTANT = "The intervals are all the same, from a pacemaker or a stuck sensor, and not staged."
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
    return Verdict(heartbeat, doubts + _seldom(times, bpm))


def judge_intervals(times: np.ndarray, intervals: np.ndarray) -> Verdict:
    """Judge each interval between two beats, in seconds."""
    heartbeat = (intervals > 0) & (intervals <= LONGEST_INTERVAL) & ~noisy_intervals(intervals)
    times, intervals = times[heartbeat], intervals[heartbeat].astype(float)
    frozen = _frozen(times, intervals)
    heartbeat[heartbeat] = ~frozen
    doubts = _lasting(times, frozen, _IS_CONSTANT) + _rhythm(times[~frozen], intervals[~frozen])
    return Verdict(heartbeat, doubts)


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


def stray_intervals(times: np.ndarray, intervals: np.ndarray, varying: np.ndarray) -> np.ndarray:
    """Mark the few intervals that a detector finds by chance in minutes of noise.

    `varying` says in which epochs the waveform is neither missing nor flat.
    """
    if len(varying) < _ARTEFACT:
        return np.zeros(len(times), dtype=bool)
    covered, searched = ndimage.uniform_filter1d(
        np.array([epoch_sums(times, intervals, len(varying)), EPOCH * varying]), 2 * _ARTEFACT + 1
    )
    return (covered < _STRAY * searched).take((times // EPOCH).astype(np.intp), mode="clip")


def judge_waveform(values: np.ndarray, fs: float, n_epochs: int, *, ecg: bool) -> Verdict:
    """Judge each epoch of a PPG or an ECG. Five minutes of artefact or less count as heartbeat.

    Finding all beats would take as long as a network does. So the rhythm is judged from probes,
    and all beats are looked for only around a probe that shows no pulse.
    """
    varying = varying_epochs(values, fs, n_epochs)
    whole = (np.arange(n_epochs) * EPOCH + _PROBE) * fs <= len(values)
    epochs = np.flatnonzero(varying & whole)  # Gaps are passed over, so that bursts are judged too.
    if fs < MIN_RATE or not len(epochs):
        return Verdict(varying, [])
    spacing = int(np.clip(len(epochs) // _N_PROBES, 1, _ARTEFACT))
    probed = np.arange(0, len(epochs), spacing)
    probe, times, intervals = _probed_intervals(values, fs, EPOCH * epochs[probed], ecg)

    suspect = np.zeros(len(epochs), dtype=bool)
    for place in probed[np.bincount(probe, intervals, len(probed)) < _PROBE / 2]:
        suspect[max(place - spacing, 0) : place + spacing + 1] = True
    pulse = np.ones(len(epochs), dtype=bool)
    for start, stop in joined_runs(suspect, _ARTEFACT):
        first, last = epochs[start], epochs[stop - 1]
        stretch = values[round(first * EPOCH * fs) : round((last + 1) * EPOCH * fs)]
        found = epoch_sums(*_clean_intervals(stretch, fs, ecg), last + 1 - first)
        beating = found >= _LEAST_PULSE
        if ecg and (fs < MIN_ECG_RATE or is_blurred(stretch, fs)):
            beating |= _spiky(stretch, fs, len(beating))  # Its beats are often too unlike to find.
        pulse[start:stop] = beating[epochs[start:stop] - first]
    # Noise has a few like beats now and then, so a lone epoch needs others nearby.
    nearby = ndimage.uniform_filter1d(pulse.astype(float), _ARTEFACT + 1)
    pulse &= long_runs(pulse, 1) | (nearby > _COMPANY)
    heartbeat = varying if pulse.any() else np.zeros_like(varying)
    heartbeat[epochs[long_runs(~pulse, _ARTEFACT)]] = False
    kept = heartbeat[(times // EPOCH).astype(np.intp)]
    return Verdict(heartbeat, _rhythm(times[kept], intervals[kept]))


def _probed_intervals(
    values: np.ndarray, fs: float, starts: np.ndarray, ecg: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the intervals in all probes at once: each one's probe, stamp and length."""
    size = int(_PROBE * fs)
    probes = sliding_window_view(values, size)[(starts * fs).astype(np.intp)].astype(float)
    first, last = np.nan_to_num(probes[:, [0, -1]].T)
    probes -= np.linspace(first, last, size, axis=1)  # They then join without a step.
    times, intervals = _clean_intervals(probes.ravel(), fs, ecg)
    probe, into = np.divmod(times, size / fs)
    clear = (into - intervals > 0.5) & (into < _PROBE - 0.5)  # of the seams
    probe = probe[clear].astype(np.intp)
    return probe, starts[probe] + into[clear], intervals[clear]


def _clean_intervals(values: np.ndarray, fs: float, ecg: bool) -> tuple[np.ndarray, np.ndarray]:
    if ecg:
        beats = r_peaks(values, fs) if fs >= MIN_ECG_RATE else blurred_r_peaks(values, fs)
    else:
        beats = rated_beats(values, fs, "upstroke", _PROBE_RATE)
    times, intervals = beats.intervals()
    real = (intervals < LONGEST_INTERVAL / 2) & ~noisy_intervals(intervals)
    return times[real], intervals[real]


def _spiky(ecg: np.ndarray, fs: float, n_epochs: int) -> np.ndarray:
    """Say in which epochs a few steep slopes stand out from the rest, as in no noise."""
    squares, times = np.diff(ecg.astype(float)) ** 2, np.arange(len(ecg) - 1) / fs
    power, fourth = (epoch_means(times, values, n_epochs) for values in (squares, squares**2))
    return fourth > _SPIKY * power**2


def _usual(intervals: np.ndarray, known: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Give the median of the five known intervals around each place."""
    near = np.searchsorted(np.flatnonzero(known), places)[:, None] + np.arange(-2, 3)
    return np.median(intervals[known].take(near, mode="clip"), axis=1)


def _rhythm(times: np.ndarray, intervals: np.ndarray) -> list[Doubt]:
    irregular = _lasting(times, _erratic(intervals, _IRREGULAR), _IS_IRREGULAR)
    return irregular + _lasting(times, _steady(times, intervals, _PACED), _IS_STEADY)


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
    means = epoch_means(index * EPOCH, logs, len(epochs))
    for seconds, limit in limits:
        steady |= _level(epochs, means, seconds, limit)
    return steady[index]


def _level(epochs: np.ndarray, values: np.ndarray, seconds: float, limit: float) -> np.ndarray:
    """Mark those of the numbered `epochs` that lie in any `seconds` with an SD below `limit`."""
    size = max(round(seconds / EPOCH / np.median(np.diff(epochs))), _FEWEST_EPOCHS)
    if len(epochs) < size:
        return np.zeros(len(epochs), dtype=bool)
    is_level = sliding_window_view(values, size).std(axis=1) < limit
    return np.convolve(is_level, np.ones(size)) > 0


def _seldom(times: np.ndarray, bpm: np.ndarray) -> list[Doubt]:
    """Find the stretches with a reading, or a burst of readings, only every few minutes."""
    if _renewal(times, bpm) > _SELDOM:
        return _lasting(times, np.ones(len(times), dtype=bool), _IS_SELDOM)
    waits = np.flatnonzero(np.diff(times) > _SELDOM)
    seldom = np.zeros(len(times), dtype=bool)
    brief_burst = times[waits[1:]] - times[waits[:-1] + 1] < _SELDOM
    for start, stop in joined_runs(brief_burst):
        if stop - start >= _BURSTS:
            seldom[waits[start] + 1 : waits[stop] + 1] = True
    return _lasting(times, seldom, _IS_SELDOM)


def _lasting(times: np.ndarray, marked: np.ndarray, cause: str) -> list[Doubt]:
    stretches = [(times[start], times[stop - 1]) for start, stop in joined_runs(marked)]
    return [Doubt(float(a), float(b), cause) for a, b in stretches if b - a >= _LASTING]
