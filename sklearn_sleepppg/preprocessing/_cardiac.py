"""A night's intervals, heart rate and activity as clean arrays."""

from __future__ import annotations

import numpy as np

from .._core import Recording, Signal, epoch_values, measured_epochs, require
from ..signal import is_instant, slow_rate

#: Seconds. A longer interval is a gap between beats, whether or not anything rejected it.
LONGEST_INTERVAL = 5.0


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
