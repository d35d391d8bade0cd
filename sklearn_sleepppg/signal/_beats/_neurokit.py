"""Beats from NeuroKit2's detectors, made safe for gaps, flat stretches and polarity."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import signal as sp

from .._epochs import long_runs, runs
from .._smoothing import bridged
from ._pulse_wave import pulse_wave

PPG_METHODS = ("elgendi", "bishop", "charlton")
_SHORTEST = 5.0  # seconds


def ppg_peaks(ppg: np.ndarray, fs: float, method: str) -> np.ndarray:
    """Return the systolic peaks in seconds, whichever way up the wave is."""
    import neurokit2 as nk

    def find(piece: np.ndarray, fs: float) -> np.ndarray:
        clean = nk.ppg_clean(sign * piece, sampling_rate=fs)
        return _refine(clean, nk.ppg_findpeaks(clean, sampling_rate=fs, method=method)["PPG_Peaks"])

    if len(ppg) < _SHORTEST * fs:
        return np.empty(0)
    sign = pulse_wave(ppg, fs).sign
    # Bishop's method needs memory that grows with the square of the length.
    return _by_piece(find, ppg, fs, seconds=20 if method == "bishop" else 1800, least_rate=25)


def r_peaks(ecg: np.ndarray, fs: float) -> np.ndarray:
    """Return the R peaks in seconds, whichever way round the lead is."""
    import neurokit2 as nk

    def find(piece: np.ndarray, fs: float) -> np.ndarray:
        clean = nk.ecg_clean(piece, sampling_rate=fs)
        blocks = clean[: len(clean) // int(2 * fs) * int(2 * fs)].reshape(-1, int(2 * fs))
        if np.median(blocks.max(axis=1) + blocks.min(axis=1)) < 0:
            clean = -clean
        peaks = np.asarray(nk.ecg_findpeaks(clean, sampling_rate=fs)["ECG_R_Peaks"], dtype=np.intp)
        return _refine(clean, peaks)

    if fs < 50:
        raise ValueError(f"R peaks need an ECG of 50 Hz, and this one has {fs:g} Hz. Check fs.")
    return _by_piece(find, ecg, fs, seconds=1800, least_rate=100)


def _by_piece(
    find: Callable[[np.ndarray, float], np.ndarray],
    values: np.ndarray,
    fs: float,
    seconds: float,
    least_rate: float,
) -> np.ndarray:
    """Run a detector on overlapping pieces of the stretches that hold signal."""
    missing = np.isnan(values)
    dead = long_runs(missing, 0.05 * fs) | long_runs(np.diff(values, prepend=np.nan) == 0, 2 * fs)
    size, margin, factor = int(seconds * fs), int(3 * fs), int(np.ceil(least_rate / fs))
    beats = [np.empty(0)]
    for start, stop in zip(*runs(~dead), strict=True):
        if stop - start < _SHORTEST * fs:
            continue
        stretch = bridged(values[start:stop].astype(np.float64))
        for first in range(0, len(stretch), size):
            left = max(0, min(first - margin, len(stretch) - 2 * margin))
            piece = stretch[left : first + size + margin]
            piece = sp.resample_poly(piece - piece.mean(), factor, 1)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    found = left + find(piece, round(fs * factor)) / factor
                except IndexError:  # How NeuroKit2 says that it found no beat.
                    continue
            beats.append((start + found[(found >= first) & (found < first + size)]) / fs)
    return np.unique(np.concatenate(beats))


def _refine(wave: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Move each peak to the top of the parabola through its three samples."""
    peaks = np.asarray(peaks, dtype=np.intp)
    left, middle, right = (wave.take(peaks + step, mode="clip") for step in (-1, 0, 1))
    bend = left - 2 * middle + right
    return peaks + np.clip(0.5 * (left - right) / np.where(bend < 0, bend, np.inf), -0.5, 0.5)
