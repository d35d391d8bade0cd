"""Heartbeats from a pulse wave."""

from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy import signal as sp

from .._smoothing import running_median
from ._likeness import ALIKE, PULSE_SHAPE, likeness, within_pulse
from ._pulse_wave import WORKING_RATE, PulseWave, pulse_wave

FIDUCIALS = ("upstroke", "trough", "peak")
MIN_RATE = 10.0  # Hz

_REFRACTORY = 0.27  # seconds, 222 beats per minute
_STRONG, _WEAK = 0.5, 0.15  # of the slope of the beats around
_EARLY = 0.6  # of the usual interval


class Beats(NamedTuple):
    """What a detector found, in seconds."""

    times: np.ndarray
    clean: np.ndarray  # whose shape is clean enough to trust their timing
    troughs: np.ndarray | None = None  # where the pulses begin, if the detector knows

    @classmethod
    def all_clean(cls, times: np.ndarray) -> Self:
        """Take the beats of a detector that does not rate them one by one."""
        return cls(times, np.ones(len(times), dtype=bool))

    def intervals(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the stamps and lengths of the intervals; NaN unless both beats are clean."""
        both_clean = self.clean[1:] & self.clean[:-1]
        return self.times[1:], np.where(both_clean, np.diff(self.times), np.nan)


def detect_beats(ppg: ArrayLike, fs: float, *, fiducial: str = "upstroke") -> np.ndarray:
    """Find the heartbeats in a pulse wave.

    The wave may point up or down and have any unit and offset. Beats are its steep upstrokes,
    timed between samples. None is reported where the wave is missing or flat, or where it does
    not repeat from beat to beat, as in noise. A pulse is followed through up to 20 s of artefact.

    Parameters
    ----------
    ppg : array-like of shape (n_samples,)
        The photoplethysmogram. NaN marks what was not measured.
    fs : float
        Its sampling rate in Hz, at least 10.
    fiducial : {"upstroke", "trough", "peak"}, default="upstroke"
        The point of each pulse to time. The middle of the upstroke gives the truest intervals.

    Returns
    -------
    ndarray of shape (n_beats,)
        Rising beat times, in seconds from the first sample.

    Examples
    --------
    >>> import numpy as np
    >>> phase = 2 * np.pi * np.arange(0, 20, 1 / 25) / 0.83
    >>> beats = detect_beats(np.sin(phase) + 0.4 * np.sin(2 * phase), fs=25)
    >>> np.diff(beats)[5:8].round(2)
    array([0.83, 0.83, 0.83])
    """
    if fiducial not in FIDUCIALS:
        raise ValueError(f"fiducial must be one of {list(FIDUCIALS)}; got {fiducial!r}.")
    samples = np.asarray(ppg)
    samples = samples if samples.dtype == np.float32 else samples.astype(np.float64, copy=False)
    if samples.ndim != 1:
        raise ValueError(f"ppg must have shape (n_samples,); got {samples.shape}. Pick a column.")
    return rated_beats(samples, fs, fiducial).times


def rated_beats(ppg: np.ndarray, fs: float, fiducial: str, rate: float = WORKING_RATE) -> Beats:
    """Do the work of `detect_beats`, and keep all that was found. `rate` is as in `pulse_wave`."""
    if not (isinstance(fs, Real) and MIN_RATE - 0.01 <= fs <= 1e6):
        raise ValueError(f"fs must be the sampling rate in Hz, at least {MIN_RATE:g}; got {fs!r}.")
    nothing = Beats(np.empty(0), np.empty(0, dtype=bool), np.empty(0))
    if len(ppg) < 2 * fs:
        return nothing
    wave = pulse_wave(ppg, fs, rate)
    if len(upstrokes := _upstrokes(wave)) < 3:
        return nothing
    alike = likeness(wave.slope, wave.fs, upstrokes, PULSE_SHAPE)
    clean = np.maximum(alike, np.r_[alike[0], alike[:-1]]) > ALIKE
    pulse = within_pulse(upstrokes / wave.fs, alike)
    times, first = np.unique(_locate(wave, upstrokes[pulse], fiducial), return_index=True)
    troughs = np.unique(_locate(wave, upstrokes[pulse], "trough"))
    found = np.isfinite(times)
    return Beats(times[found], clean[pulse][first[found]], troughs[np.isfinite(troughs)])


def _upstrokes(wave: PulseWave) -> np.ndarray:
    """Pick the samples of steepest rise that are beats and not a pulse's second wave."""
    slope = wave.slope
    peaks, _ = sp.find_peaks(slope, height=0, distance=_REFRACTORY * wave.fs)
    around = peaks[:, None] + np.round(np.array([-0.2, 0, 0.2]) * wave.fs).astype(int)
    inside = (around[:, 0] >= 0) & (around[:, -1] < len(slope))
    peaks = peaks[inside & ~wave.dead.take(around, mode="clip").any(axis=1)]
    if len(peaks) < 3:
        return peaks
    # Any 2.2 s holds a beat, so the steepest slope in it is a beat's.
    steepest = ndimage.maximum_filter1d(slope, int(2.2 * wave.fs))[peaks]
    size = slope[peaks] / np.minimum(running_median(steepest, 15), steepest)
    peaks, size = peaks[size > _WEAK], size[size > _WEAK]
    strong = peaks[size > _STRONG]
    if len(strong) < 3:
        return strong
    usual = np.interp(peaks, strong[1:], running_median(np.diff(strong), 15))
    # A weak upstroke is a beat only where the rhythm leaves room for one.
    following = np.searchsorted(strong, peaks)
    fenced = np.r_[-np.inf, strong, np.inf]
    room = np.minimum(peaks - fenced[following], fenced[following + 1] - peaks)
    keep = (size > _STRONG) | (room > _EARLY * usual)
    peaks, size, usual = peaks[keep], size[keep], usual[keep]
    crowded = (np.diff(peaks) < _EARLY * usual[1:]) & (np.minimum(size[1:], size[:-1]) <= _STRONG)
    first = np.flatnonzero(crowded)
    return np.delete(peaks, np.where(size[first + 1] < size[first], first + 1, first))


def _locate(wave: PulseWave, upstrokes: np.ndarray, fiducial: str) -> np.ndarray:
    """Return the second of each beat's fiducial point; NaN where the wave ends before it."""
    slope = -wave.slope if fiducial == "peak" else wave.slope
    if fiducial == "upstroke":
        offsets = np.arange(-round(0.15 * wave.fs), round(0.15 * wave.fs) + 1)
        rise = slope.take(upstrokes[:, None] + offsets, mode="clip")
        weights = np.maximum(rise - 0.3 * slope[upstrokes, None], 0) ** 2
        return wave.start + (upstrokes + weights @ offsets / weights.sum(axis=1)) / wave.fs
    before = np.flatnonzero((slope[:-1] <= 0) & (slope[1:] > 0))
    turns = before + slope[before] / (slope[before] - slope[before + 1])
    # A peak is the first turn after the upstroke, and a trough the last one before it.
    turns = np.r_[turns, np.nan] if fiducial == "peak" else np.r_[np.nan, turns]
    return wave.start + turns[np.searchsorted(before, upstrokes)] / wave.fs
