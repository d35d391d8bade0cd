"""Beats from NeuroKit2's and SleepECG's detectors, made safe for gaps, noise and polarity."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import signal as sp

from .._epochs import long_runs, runs
from .._smoothing import bridged, refined, running_median, running_percentile
from ._blurred import blurred_r_peaks, is_blurred
from ._likeness import PULSE_SHAPE, likeness, within_pulse
from ._ppg import Beats
from ._pulse_wave import pulse_wave

PPG_METHODS = ("elgendi", "bishop", "charlton")
MIN_ECG_RATE = 50.0  # Hz

# In seconds:
_SHORTEST = 5.0
_MARGIN = 3.0  # by which pieces overlap
_QRS = 0.06  # on either side of a detected beat, within which its R peak lies
_ECG_SHAPE = (-0.15, 0.3)  # around an R peak, compared between beats
_PULSE_PEAK = 0.1  # after the upstroke

_QRS_BAND = (8.0, 25.0)  # Hz, in which beats are found; a T wave is slower, however tall
_ECG_BAND = (3.0, 25.0)  # Hz, in which beats are compared
_SMALLEST = 0.2  # of the size of the beats around
_TOWERING = 4.0  # times the band's median size. Peaks of noise or hum stay below it.

#: Takes a piece of a waveform and its rate, and returns beats in fractional samples.
_Detector = Callable[[np.ndarray, float], np.ndarray]


def ppg_peaks(ppg: np.ndarray, fs: float, method: str) -> Beats:
    """Find the systolic peaks with NeuroKit2, whichever way up the wave is."""
    import neurokit2 as nk

    if len(ppg) < _SHORTEST * fs:
        return Beats.all_clean(np.empty(0))
    wave = pulse_wave(ppg, fs)

    def find(piece: np.ndarray, fs: float) -> np.ndarray:
        clean = nk.ppg_clean(wave.sign * piece, sampling_rate=fs)
        return refined(clean, nk.ppg_findpeaks(clean, sampling_rate=fs, method=method)["PPG_Peaks"])

    # Bishop's method needs memory that grows with the square of the length.
    peaks = _by_piece(find, ppg, fs, seconds=20 if method == "bishop" else 1800, least_rate=25)
    if len(peaks) < 3:
        return Beats.all_clean(np.empty(0))
    upstrokes = np.round((peaks - _PULSE_PEAK - wave.start) * wave.fs).astype(np.intp)
    upstrokes = _highest_near(wave.slope, upstrokes, round(2 * _PULSE_PEAK * wave.fs))
    alike = likeness(wave.slope, wave.fs, upstrokes, PULSE_SHAPE)
    return Beats.all_clean(peaks[within_pulse(peaks, alike)])


def r_peaks(ecg: np.ndarray, fs: float) -> Beats:
    """Find the R peaks with SleepECG, whichever way round the lead is."""
    if fs < MIN_ECG_RATE:
        raise ValueError(f"R peaks need an ECG of 50 Hz, and this one has {fs:g} Hz. Check fs.")
    if is_blurred(ecg, fs):
        return blurred_r_peaks(ecg, fs)
    return Beats.all_clean(_by_piece(_find_r_peaks, ecg, fs, seconds=600, least_rate=100))


def _find_r_peaks(ecg: np.ndarray, fs: float) -> np.ndarray:
    from neurokit2 import ecg_clean

    qrs, band = (
        sp.sosfiltfilt(sp.butter(2, limits, "bandpass", fs=fs, output="sos"), ecg)
        for limits in (_QRS_BAND, _ECG_BAND)
    )
    beats, reach = _find_complexes(qrs, fs), round(_QRS * fs)
    if len(beats) < 4:
        return np.empty(0)
    clean = ecg_clean(ecg, sampling_rate=fs)
    complexes = clean.take(beats[:, None] + np.arange(-reach, reach + 1), mode="clip")
    if np.median(complexes.max(axis=1) + complexes.min(axis=1)) < 0:
        clean = -clean
    peaks = _highest_near(clean, beats, reach)

    # Where every other beat is ectopic, each looks like the next but one.
    alike = np.maximum(*(likeness(band, fs, peaks, _ECG_SHAPE, ahead) for ahead in (1, 2)))
    around = np.abs(band.take(peaks[:, None] + np.arange(-round(fs), round(fs), 3), mode="clip"))
    size = np.abs(band[_highest_near(np.abs(band), peaks, reach)])
    towering = running_median(size - _TOWERING * np.median(around, axis=1), 15) > 0
    return refined(clean, peaks[within_pulse(peaks / fs, np.where(towering, alike, 0))])


def _find_complexes(qrs: np.ndarray, fs: float) -> np.ndarray:
    """Run SleepECG's detector on the band of the QRS complex, and return their middles."""
    from sleepecg import detect_heartbeats

    # It learns its limits as it goes. A loud artefact would raise them for good, so beats get one
    # size throughout. Noise at the start would set a fast rhythm, so three slow beats go first.
    starts = np.arange(0, len(qrs), round(2 * fs))  # Any two seconds hold a beat.
    sizes = running_percentile(np.maximum.reduceat(np.abs(qrs), starts), 30, 11)
    qrs = qrs / np.maximum(np.interp(np.arange(len(qrs)), starts + fs, sizes), 1e-100)
    primer = np.tile(sp.gausspulse(np.arange(-0.7, 0.7, 1 / fs), fc=15, bw=1), 3)
    beats = detect_heartbeats(np.clip(np.r_[primer, qrs], -0.75, 0.75), fs) - len(primer)
    beats = _highest_near(np.abs(qrs), beats[beats >= 0], round(1.5 * _QRS * fs))
    return beats[np.abs(qrs[beats]) > _SMALLEST]  # In a pause it takes any ripple for a beat.


def _by_piece(
    find: _Detector, values: np.ndarray, fs: float, seconds: float, least_rate: float
) -> np.ndarray:
    """Run a detector on overlapping pieces of the stretches that hold signal; return seconds."""
    missing = np.isnan(values)
    dead = long_runs(missing, 0.05 * fs) | long_runs(np.diff(values, prepend=np.nan) == 0, 2 * fs)
    size, margin, factor = int(seconds * fs), int(_MARGIN * fs), int(np.ceil(least_rate / fs))

    def between(stretch: np.ndarray, first: int, stop: int) -> np.ndarray:
        left = max(0, min(first - margin, len(stretch) - 2 * margin))
        piece = stretch[left : stop + margin]
        piece = sp.resample_poly(piece - piece.mean(), factor, 1)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = left + find(piece, round(fs * factor)) / factor
        except (IndexError, ValueError):  # How the libraries meet a few seconds without a beat.
            if stop - first < _SHORTEST * fs:
                return np.empty(0)
            middle = (first + stop) // 2
            return np.r_[between(stretch, first, middle), between(stretch, middle, stop)]
        return found[(found >= first) & (found < stop)]

    beats = [np.empty(0)]
    for start, stop in zip(*runs(~dead), strict=True):
        if stop - start >= _SHORTEST * fs:
            stretch = bridged(values[start:stop].astype(np.float64))
            for first in range(0, len(stretch), size):
                beats.append(start + between(stretch, first, min(first + size, len(stretch))))
    return np.unique(np.concatenate(beats)) / fs


def _highest_near(wave: np.ndarray, places: np.ndarray, reach: int) -> np.ndarray:
    """Move each place to the highest sample within `reach` samples of it."""
    near = np.clip(places[:, None] + np.arange(-reach, reach + 1), 0, len(wave) - 1)
    return near[np.arange(len(places)), wave[near].argmax(axis=1)]
