"""Whether a stretch of a PPG or an ECG is a heartbeat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ._beats import MIN_ECG_RATE, MIN_RATE, blurred_r_peaks, is_blurred, r_peaks, rated_beats
from ._epochs import EPOCH, epoch_means, epoch_sums, joined_runs, long_runs, varying_epochs
from ._heartbeat import Verdict, judge_rhythm, noisy_intervals
from ._readings import LONGEST_INTERVAL

# A waveform is first tried in short probes:
_N_PROBES = 120
_PROBE = 20.0  # seconds
_ARTEFACT = 10  # epochs without a pulse that are still staged, and so the most between probes
_LEAST_PULSE = 5.0  # seconds of clean intervals in an epoch that has a pulse
_STRAY = 0.1  # the share of ten minutes that intervals may cover by chance
_COMPANY = 0.3  # the share of the epochs around a lone one that must have a pulse too
_SPIKY = 4.0  # the kurtosis of an ECG's slope; that of noise is 3
_PROBE_RATE = 25.0  # Hz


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
    return Verdict(heartbeat, judge_rhythm(times[kept], intervals[kept]))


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
