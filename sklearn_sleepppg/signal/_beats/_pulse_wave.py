"""From a raw PPG at any rate to a clean, upright pulse wave at a working rate."""

from typing import NamedTuple

import numpy as np
from scipy import signal as sp

from .._epochs import long_runs
from .._polarity import VOTE_SECONDS, polarity_votes
from .._smoothing import bridged

WORKING_RATE = 40.0  # Hz, at least
_BAND = (0.5, 7.0)  # Hz
_FLAT = 1.0  # seconds without any change that count as no signal
_HOLE = 0.15  # seconds of missing samples that are bridged


class PulseWave(NamedTuple):
    """A band-passed, upright pulse wave, whose sample i lies at second ``start + i / fs``."""

    values: np.ndarray
    slope: np.ndarray
    sign: int  # -1 if the input was upside down
    fs: float
    start: float
    dead: np.ndarray  # where the input was missing or flat


def pulse_wave(ppg: np.ndarray, fs: float, rate: float = WORKING_RATE) -> PulseWave:
    """Bring at least two seconds of PPG to `rate` Hz or a little more, band-passed and upright."""
    missing = ~np.isfinite(ppg)
    ppg = bridged(ppg)
    factor, start = int(fs // rate), 0.0
    if factor > 1:
        ppg, start = _decimate(ppg, factor), (factor - 0.5) / fs
        missing = missing[factor::factor][: len(ppg)]
        fs /= factor
    values = ppg - np.float64(ppg[0])
    flat = np.abs(np.diff(values, prepend=0)) <= 1e-12 * np.abs(ppg).max()
    dead = long_runs(flat, _FLAT * fs) | long_runs(missing, _HOLE * fs)
    if fs < rate:
        factor = int(np.ceil(rate / fs))
        # High-pass first: the interpolator would turn a baseline into ripple.
        values = sp.sosfiltfilt(sp.butter(1, 0.05, "highpass", fs=fs, output="sos"), values)
        values, dead = sp.resample_poly(values, factor, 1), np.repeat(dead, factor)
        fs *= factor
    sos = sp.butter(2, _BAND, "bandpass", fs=fs, output="sos")
    values = sp.sosfiltfilt(sos, values, padlen=min(len(values) - 1, int(2 * fs)))
    slope, size = np.gradient(values), min(len(values), int(VOTE_SECONDS * fs))
    blocks = np.where(dead, 0, slope)[: len(slope) // size * size].reshape(-1, size)
    sign = -1 if polarity_votes(blocks).sum() < 0 else 1
    return PulseWave(sign * values, sign * slope, sign, fs, start, dead)


def _decimate(ppg: np.ndarray, factor: int) -> np.ndarray:
    """Average under triangles of twice `factor` samples, which keeps mains hum from aliasing."""
    blocks = ppg[: len(ppg) // factor * factor].reshape(-1, factor)
    ramp = (np.arange(factor) + 0.5) / factor**2
    weights = np.column_stack([ramp, ramp[::-1]])
    # In pieces, so that float32 input is widened within the processor's cache.
    parts = np.split(blocks, range(0, len(blocks), 8192))
    halves = np.concatenate([part @ weights for part in parts])
    return halves[:-1, 0] + halves[1:, 1]
