"""What tells beats from noise, for every detector: each beat looks like the next."""

import numpy as np

from .._epochs import runs
from .._smoothing import running_median

#: The least correlation between neighbouring beats.
ALIKE = 0.75
#: The seconds around an upstroke that are compared between pulses.
PULSE_SHAPE = (-0.2, 0.45)

_STRETCH = 15  # beats, of which most must be alike
_DISTURBED = 20.0  # seconds of artefact through which a pulse is followed


def likeness(
    wave: np.ndarray, fs: float, beats: np.ndarray, shape: tuple[float, float], ahead: int = 1
) -> np.ndarray:
    """Correlate the `shape` seconds around each of the samples `beats` with the beat `ahead`."""
    offsets = np.arange(round(shape[0] * fs), round(shape[1] * fs))
    shapes = wave.take(beats[:, None] + offsets, mode="clip")
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + np.finfo(float).tiny
    return np.pad(np.einsum("ij,ij->i", shapes[ahead:], shapes[:-ahead]), (0, ahead), "edge")


def within_pulse(times: np.ndarray, alike: np.ndarray) -> np.ndarray:
    """Say which beats lie in a stretch of like pulses, or in a short disturbance of one."""
    pulse = running_median(alike, _STRETCH) > ALIKE
    for start, stop in zip(*runs(pulse), strict=True):
        if stop - start < 3 * _STRETCH:  # Noise can look alike for a while, but keeps no rhythm.
            steps = np.abs(np.diff(np.log(np.diff(times[start:stop]))))
            steady = len(steps) >= _STRETCH and np.median(steps) < 0.12
            very_alike = len(steps) > 0 and np.median(alike[start:stop]) > 0.9
            pulse[start:stop] = steady or very_alike
    for start, stop in zip(*runs(~pulse), strict=True):
        if start > 1 and stop < len(times):
            usual = np.median(np.diff(times[max(0, start - _STRETCH) : start]))
            span = times[stop] - times[start - 1]
            # Noise has more upstrokes than the rhythm has room for.
            pulse[start:stop] = span < _DISTURBED and stop - start < 1.3 * span / usual
    return pulse
