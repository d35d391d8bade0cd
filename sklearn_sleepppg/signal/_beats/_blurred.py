"""Beats in an ECG that was filtered or resampled like a PPG, as for a network's input."""

import numpy as np
from scipy import ndimage
from scipy import signal as sp

from .._polarity import clearly_upside_down
from .._smoothing import refined
from ._likeness import PULSE_SHAPE, likeness, within_pulse
from ._ppg import Beats
from ._pulse_wave import pulse_wave

_SHARP = 10.0  # Hz. A QRS complex has much of its power above this.
_APART = 0.36  # seconds; a smaller peak within this is a T wave


def is_blurred(ecg: np.ndarray, fs: float) -> bool:
    """Say whether an ECG has lost the high frequencies of its QRS complexes."""
    size = int(2 * fs)
    blocks = ecg[: len(ecg) // size * size].reshape(-1, size)
    blocks = blocks[np.ptp(blocks, axis=1) > 0]
    if not len(blocks):
        return False
    hz, power = sp.periodogram(blocks[:: len(blocks) // 200 + 1], fs, "hann")
    high, low = (power[:, band].sum(axis=1) for band in (hz > _SHARP, (hz > 2) & (hz <= _SHARP)))
    return bool(np.median(high - 0.01 * low) < 0)


def blurred_r_peaks(ecg: np.ndarray, fs: float) -> Beats:
    """Find the beats as the largest swings of the ECG's curvature."""
    nothing = Beats.all_clean(np.empty(0))
    if len(ecg) < 4 * fs:
        return nothing
    wave = pulse_wave(ecg, fs)
    bend = np.gradient(wave.slope)
    if clearly_upside_down(bend, wave.fs, by_slope=False):
        bend = -bend
    least = 0.4 * ndimage.maximum_filter1d(bend, int(2.2 * wave.fs))
    peaks, _ = sp.find_peaks(bend, height=least, distance=_APART * wave.fs)
    peaks = peaks[~wave.dead[peaks]]
    if len(peaks) < 3:
        return nothing
    peaks = peaks[within_pulse(peaks / wave.fs, likeness(wave.slope, wave.fs, peaks, PULSE_SHAPE))]
    return Beats.all_clean(wave.start + refined(bend, peaks) / wave.fs)
