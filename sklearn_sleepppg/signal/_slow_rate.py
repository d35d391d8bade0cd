"""One heart rate series for all sensors.

A watch reports a smoothed rate, late; beats give the rate at once and in full detail. A model
carries over from one to the other only if beats are first smoothed and delayed like a watch.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ._epochs import EPOCH, runs
from ._readings import is_per_beat

#: Samples per epoch: one every 5 s.
PER_EPOCH = 6

# In seconds, from the spectra and the response to waking in sleep-accel and slpdb.
_WATCH_DELAY, _WATCH_SIGMA = 15.0, 4.0
_SHARED_SIGMA = 3.0
_GAP = (60.0, 750.0)  # what is bridged: a minute, or more for a device that reports seldom


def slow_rate(times: np.ndarray, bpm: np.ndarray, n_epochs: int, *, instant: bool) -> np.ndarray:
    """Return the log heart rate, of shape (n_epochs * 6,), with NaN in gaps.

    `instant` says that `bpm` follows single beats, and is not a device's average.
    """
    if not len(times):
        return np.full(n_epochs * PER_EPOCH, np.nan)
    delay, sigma = (_WATCH_DELAY, _WATCH_SIGMA) if instant else (0.0, 0.0)
    seconds = np.arange(n_epochs * EPOCH) + 0.5 - delay
    rate = np.interp(seconds, times, np.log(bpm))
    rate = gaussian_filter1d(rate, np.hypot(_SHARED_SIGMA, sigma), mode="nearest")
    fenced = np.r_[min(times[0], 0) - _WATCH_DELAY, times, max(times[-1], seconds[-1])]
    steps = np.diff(fenced)
    longest = np.clip(2.5 * np.median(steps), *_GAP)
    rate[steps[np.searchsorted(times, seconds)] > longest] = np.nan
    step = int(EPOCH) // PER_EPOCH
    return rate[step // 2 :: step]


def is_instant(times: np.ndarray, bpm: np.ndarray) -> bool:
    """Say whether a heart rate follows single beats: it is dense, and changes within seconds."""
    if len(times) < 30 or np.median(np.diff(times)) > 2:
        return False
    now, soon, later = (np.interp(times + ahead, times, bpm) for ahead in (0, 1, 10))
    return bool(np.median(np.abs(soon - now)) > 0.18 * np.median(np.abs(later - now)))


def beats_of_rate(times: np.ndarray, bpm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the stamps and intervals of the beats that an instant heart rate describes."""
    if is_per_beat(times, bpm):
        return times, 60 / bpm
    stamps = [np.empty(0)]
    for start, stop in zip(*runs(np.diff(times) < 3), strict=True):
        span = times[start : stop + 1]
        phase = np.r_[0, np.cumsum(np.diff(span) * bpm[start + 1 : stop + 1] / 60)]
        stamps.append(np.interp(np.arange(phase[-1]), phase, span))
    return np.concatenate([s[1:] for s in stamps]), np.concatenate([np.diff(s) for s in stamps])
