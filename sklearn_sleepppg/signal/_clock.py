"""The offset and drift between two devices that saw the same heart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.signal import oaconvolve

from .._exports import public
from ._readings import check_beats
from ._smoothing import running_percentile

_RATE = 2.0  # Hz, of the interval series that are correlated
_STRETCH = 300.0  # seconds: the unit of the search and of the confidence, and the least overlap
_LONGEST = 32 * 24 * 3600.0
_SLACK = 2.0  # seconds by which the correlation may miss the true lag
_STEP = 0.01  # seconds, of the search among single beats
_COINCIDENT = 0.08  # seconds between two marks of one beat
_DECOYS = (-47.3, -31.9, -19.4, -11.7, 13.1, 23.6, 37.2, 53.8)  # seconds; lags known to be wrong


@public("sklearn_sleepppg.signal")
@dataclass(frozen=True)
class ClockOffset:
    """How a device's clock maps to a reference clock: ``offset + (1 + drift) * t``.

    Attributes
    ----------
    offset : float
        The second on the reference clock at which the device's clock reads 0.
    drift : float
        The seconds that the reference gains per second of the device; 1e-6 is 1 ppm.
    confidence : float
        From 0 to 1: the share of the common 5 min stretches in which the two devices' beats
        coincide clearly more often than they do at wrong lags.
    """

    offset: float
    drift: float = 0.0
    confidence: float = 1.0

    def to_reference(self, times: ArrayLike) -> np.ndarray:
        """Convert the device's times to the reference clock.

        Parameters
        ----------
        times : array-like
            Seconds on the device's clock.

        Returns
        -------
        ndarray
            Seconds on the reference clock.
        """
        return self.offset + (1 + self.drift) * np.asarray(times, dtype=float)


def estimate_clock_offset(
    beats: ArrayLike,
    reference_beats: ArrayLike,
    *,
    max_drift: float = 1e-3,
    min_confidence: float = 0.6,
) -> ClockOffset:
    """Find the offset and drift between two devices from their heartbeats.

    Stretches of the two interval series are correlated at every lag, and the line that most of
    them agree on is then fitted to single beats. Either series may have gaps and false beats.
    The delay from the ECG's R peak to the pulse, a few tenths of a second, becomes part of the
    offset.

    Parameters
    ----------
    beats : array-like of shape (n_beats,)
        Beat times in seconds on the device's clock. The `times` of an ``ibi`` signal will do.
    reference_beats : array-like of shape (n_reference_beats,)
        Beat times in seconds on the reference clock. The two must share at least 5 minutes.
    max_drift : float, default=1e-3
        The largest drift to search for, in seconds per second.
    min_confidence : float, default=0.6
        The least `ClockOffset.confidence` to accept.

    Returns
    -------
    ClockOffset

    Raises
    ------
    ValueError
        If no offset and drift make the beats coincide.

    Examples
    --------
    >>> import numpy as np
    >>> ecg = np.cumsum(np.random.default_rng(0).normal(1, 0.05, 3600))
    >>> watch = (ecg[100:] - 90) / (1 + 50e-6)
    >>> clock = estimate_clock_offset(watch, ecg)
    >>> round(clock.offset, 3), round(clock.drift * 1e6), clock.confidence
    (90.0, 50, 1.0)
    """
    if not 0 <= max_drift <= 0.01:
        raise ValueError(f"max_drift must be 0 to 0.01 (200 ppm is 2e-4); got {max_drift!r}.")
    if not 0 <= min_confidence <= 1:
        raise ValueError(f"min_confidence must be 0 to 1; got {min_confidence!r}.")
    device, reference = _as_beats(beats, "beats"), _as_beats(reference_beats, "reference_beats")
    origin, reference_origin = device[0], reference[0]
    device, reference = device - origin, reference - reference_origin

    centres, lags, strengths = _stretch_lags(device, reference)
    clock = _fit_beats(device, reference, _vote(centres, lags, strengths, max_drift), max_drift)
    confidence = _confidence(clock.to_reference(device), reference)
    if confidence < min_confidence:
        raise ValueError(
            f"The two series of beats do not match at any offset (confidence {confidence:.2f}, "
            f"below min_confidence={min_confidence:g}). Check that they are from one person and "
            "share at least 5 minutes. A clock that jumps, or a paced heart, cannot be matched."
        )
    offset = float(reference_origin + clock.to_reference(-origin))
    return ClockOffset(offset, clock.drift, confidence)


def _as_beats(times: ArrayLike, name: str) -> np.ndarray:
    beats = check_beats(times, name)
    if len(beats) < 100 or not _STRETCH <= beats[-1] - beats[0] <= _LONGEST:
        raise ValueError(
            f"{name} must hold 5 minutes to 31 days of heartbeats, in seconds; got {len(beats)} "
            f"beats over {np.ptp(beats) if len(beats) else 0:g} s."
        )
    if not 0.2 < (median := np.median(np.diff(beats))) < 4:
        raise ValueError(f"{name} must be in seconds, but its beats are {median:g} apart.")
    return beats


def _fluctuation(beats: np.ndarray) -> np.ndarray:
    """Sample the intervals' swings evenly, at one strength all night; 0 where there are none."""
    steps = np.diff(beats)
    usual = running_percentile(steps, 35, 31)
    # A step over lost beats still tells their mean interval.
    n_beats = np.maximum(np.round(steps / usual), 1)
    intervals = steps / n_beats
    index = np.searchsorted(beats, np.arange(0, beats[-1], 1 / _RATE), side="right") - 1
    known = ((n_beats <= 3) & (np.abs(intervals / usual - 1) < 0.35))[index]

    def local_mean(values: np.ndarray, seconds: float) -> np.ndarray:
        parts = [np.where(known, values, 0), known.astype(float)]
        total, weight = ndimage.uniform_filter1d(parts, int(seconds * _RATE))
        return total / np.maximum(weight, 1e-3)

    swing = local_mean(intervals[index], 1.5) - local_mean(intervals[index], 30)
    return np.where(known, np.tanh(swing / (2 * local_mean(np.abs(swing), 120) + 1e-3)), 0)


def _stretch_lags(device: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give each stretch's centre, the lag at which it fits the reference best, and how well."""
    ours, theirs = _fluctuation(device), _fluctuation(reference)
    size = int(_STRETCH * _RATE)
    n_stretches = int(np.clip(2 * len(ours) / size, 2, 600))
    found = []
    for start in np.linspace(0, len(ours) - size, n_stretches).astype(int):
        match = oaconvolve(theirs, ours[start : start + size][::-1])
        best = match.argmax()
        found.append((start + size / 2, best - (size - 1) - start, match[best]))
    centres, lags, strengths = np.transpose(found)
    return centres / _RATE, lags / _RATE, np.maximum(strengths, 1e-9)


def _vote(
    centres: np.ndarray, lags: np.ndarray, strengths: np.ndarray, max_drift: float
) -> ClockOffset:
    """Find the line of lag against time on which the most stretches lie."""
    apart, rise = centres - centres[:, None], lags - lags[:, None]
    reach = int(max_drift * centres[-1] / _SLACK) + 1
    best, agreeing = 0.0, np.ones(len(lags), dtype=bool)
    for drift in np.linspace(-max_drift, max_drift, 2 * reach + 1):
        near = np.abs(rise - drift * apart) < _SLACK
        votes = near @ strengths
        if votes.max() > best:
            best, agreeing = votes.max(), near[votes.argmax()]
    return _line(centres[agreeing], lags[agreeing], max_drift)


def _line(times: np.ndarray, lags: np.ndarray, max_drift: float) -> ClockOffset:
    centred = times - times.mean()
    slope = centred @ (lags - lags.mean()) / (centred @ centred + 1e-9)
    drift = np.clip(slope, -max_drift, max_drift)
    return ClockOffset(float(lags.mean() - drift * times.mean()), float(drift))


def _fit_beats(
    device: np.ndarray, reference: np.ndarray, rough: ClockOffset, max_drift: float
) -> ClockOffset:
    """Shift and tilt a rough line until the most beats coincide, then fit it to those beats."""
    moved = rough.to_reference(device)
    first, stop = np.searchsorted(reference, [moved - 2 * _SLACK, moved + 2 * _SLACK])
    ours, nth = np.nonzero(np.arange(np.max(stop - first)) < (stop - first)[:, None])
    if not len(ours):
        return rough
    times, misses = device[ours], reference[first[ours] + nth] - moved[ours]
    centre, half = (times[0] + times[-1]) / 2, max(np.ptp(times) / 2, 1.0)

    best, clock = 0.0, rough
    for tilt in np.arange(-50, 51) / 50 * min(_SLACK / half, 2 * max_drift):
        bins = np.round((misses - tilt * (times - centre) + 4 * _SLACK) / _STEP).astype(np.intp)
        density = ndimage.gaussian_filter1d(np.bincount(bins).astype(float), 0.025 / _STEP)
        if density.max() > best and abs(rough.drift + tilt) <= max_drift:
            best, shift = density.max(), density.argmax() * _STEP - 4 * _SLACK
            clock = ClockOffset(rough.offset + shift - tilt * centre, rough.drift + tilt)
    for _ in range(3):
        moved = clock.to_reference(device)
        misses = _to_nearest(moved, reference)
        paired = np.abs(misses) < _COINCIDENT
        if paired.any():
            clock = _line(device[paired], (moved + misses - device)[paired], max_drift)
    return clock


def _to_nearest(times: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Give the seconds from each time to the nearest beat."""
    return beats[np.searchsorted((beats[1:] + beats[:-1]) / 2, times)] - times


def _confidence(moved: np.ndarray, reference: np.ndarray) -> float:
    """Give the share of the common stretches whose beats coincide better than at wrong lags."""
    common = moved[np.abs(_to_nearest(moved, reference)) < _SLACK]
    if len(common) < 100 or np.ptp(common) < 0.95 * _STRETCH:
        return 0.0
    stretch = ((common - common[0]) // _STRETCH).astype(np.intp)
    n_beats = np.bincount(stretch)

    def coincident(lag: float) -> np.ndarray:
        return np.bincount(stretch, np.abs(_to_nearest(common + lag, reference)) < _COINCIDENT)

    true, decoys = coincident(0), [coincident(lag) for lag in _DECOYS]
    chance = np.mean(decoys, axis=0)
    # A metronome coincides with itself at any whole number of beats.
    steps = np.diff(reference)
    period = steps[steps < 1.5 * np.median(steps)].mean()
    rival = np.max([*decoys, coincident(23 * period), coincident(-23 * period)], axis=0)
    clear = (true - chance > 0.3 * (n_beats - chance)) & (true - rival > 0.1 * n_beats)
    return float(np.average(clear, weights=n_beats))
