"""What single beat times and heart rates may be. Readers use this, so it needs NumPy alone."""

import numpy as np
from numpy.typing import ArrayLike

#: Seconds. A longer interval is a gap between beats, whether or not anything rejected it.
LONGEST_INTERVAL = 5.0
#: What devices write for no reading, besides 0 and -1: all the bits of 8, 9 or 16.
NO_READING = (255, 511, 65535)
_FASTEST = 250.0  # beats per minute, which is below all of these


def check_beats(times: ArrayLike, name: str) -> np.ndarray:
    """Return a user's beat times in order, each once."""
    given = np.asarray(times, dtype=float)
    if given.ndim != 1 or not np.isfinite(given).all():
        raise ValueError(f"{name} must be a 1-D array of beat times in seconds, without NaN.")
    if (np.diff(given) < 0).sum() > len(given) / 4:
        raise ValueError(f"{name} must be rising beat times. For intervals, pass their np.cumsum.")
    return np.unique(given)


def is_per_beat(times: np.ndarray, bpm: np.ndarray) -> bool:
    """Say whether a heart rate has one value for each beat: 60 over the time since the last."""
    return len(bpm) > 1 and bool(np.median(np.abs(np.diff(times) - 60 / bpm[1:])) < 0.005)


def is_rate(bpm: np.ndarray) -> np.ndarray:
    """Tell heart rates from NaN and from the codes that devices write for no reading."""
    return (bpm >= 60 / LONGEST_INTERVAL) & (bpm <= _FASTEST)
