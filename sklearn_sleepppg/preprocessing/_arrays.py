"""A night's waveforms, intervals, heart rate and activity as clean arrays."""

import numpy as np

from .._core import Recording, Signal, epoch_values, measured_epochs, require
from ..signal import LONGEST_INTERVAL, is_instant, slow_rate

_GAP = 0.5  # seconds without a sample of a waveform that are not bridged


def even_samples(signal: Signal) -> tuple[np.ndarray, float]:
    """Return a waveform's samples and rate. An uneven one is interpolated at its usual rate."""
    signal = signal.load()
    if signal.fs is not None:
        return signal.values, signal.fs
    times, first = np.unique(signal.times, return_index=True)
    values = signal.values[first]
    if len(times) < 2 or times[-1] <= 0:
        return values[:0], 100.0  # Any rate describes no samples.
    steps = np.diff(times)
    fs = float(np.clip(np.round(1 / steps[steps <= 10 * np.median(steps)].mean()), 1, 1000))
    grid = np.arange(int(times[-1] * fs) + 1) / fs
    columns = [np.interp(grid, times, column, np.nan) for column in np.atleast_2d(values.T)]
    even = np.column_stack(columns).reshape(len(grid), *values.shape[1:])
    for gap in np.flatnonzero(steps > max(_GAP, 2 / fs)):
        start, stop = np.searchsorted(grid, times[gap : gap + 2])
        even[start:stop] = np.nan
    return even, fs


def beat_intervals(night: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Return stamps and intervals in seconds; both are empty for a night of heart rate alone."""
    if "ibi" not in night and "heart_rate" in night:
        return np.empty(0), np.empty(0)
    times, intervals = _measured(require(night, "ibi"))
    return times[intervals <= LONGEST_INTERVAL], intervals[intervals <= LONGEST_INTERVAL]


def heart_rate(night: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Return stamps in seconds and beats per minute, from the intervals if there are any."""
    times, intervals = beat_intervals(night)
    if not len(times) and "heart_rate" in night:
        return _measured(night["heart_rate"])
    return times, 60 / intervals


def slow_heart_rate(night: Recording) -> np.ndarray:
    """Return the log heart rate every 5 s, as a watch would report it."""
    times, bpm = heart_rate(night)
    instant = len(beat_intervals(night)[0]) > 0 or is_instant(times, bpm)
    return slow_rate(times, bpm, night.n_epochs, instant=instant)


def epochs_with_heartbeat(night: Recording) -> np.ndarray:
    """Say which epochs hold an interval or a heart rate; the night has one of these channels."""
    names = [name for name in ("ibi", "heart_rate") if name in night]
    return np.any([measured_epochs(night, name) for name in names], axis=0)


def epoch_activity(night: Recording) -> np.ndarray:
    """Return one count per epoch; all NaN for a night without ``activity``."""
    if "activity" not in night:
        return np.full(night.n_epochs, np.nan)
    return epoch_values(night, "activity")


def _measured(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """Leave out NaN, the zeros that devices write for no reading, and repeated stamps."""
    signal = signal.load()
    known = signal.values > 0
    times, values = signal.times[known], signal.values[known].astype(np.float64)
    new = np.diff(times, prepend=-np.inf) > 0
    return times[new], values[new]
