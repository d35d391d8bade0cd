"""Time-domain and spectral heart rate variability, for all epochs of a night at once.

`times` are the seconds at which the accepted `intervals` (seconds) end. Each epoch gets the
`window` seconds around its middle. Definitions and units are NeuroKit2's.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal import get_window

from .._beats import successive
from .._epochs import EPOCH, Columns

MIN_BEATS = 10
_FS = 2  # Hz, at which intervals are resampled for spectra
_BANDS = {"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
_BRIDGE = 4.0  # seconds without a beat that a spectrum may interpolate


def window_bounds(times: np.ndarray, n_epochs: int, window: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each epoch's first sample, and the one after its last."""
    middles = (np.arange(n_epochs) + 0.5) * EPOCH
    first, stop = np.searchsorted(times, [middles - window / 2, middles + window / 2])
    return first, stop


def time_domain(times: np.ndarray, intervals: np.ndarray, n_epochs: int, window: float) -> Columns:
    """Compute statistics of the intervals and of their successive differences, in ms and %."""
    first, stop = window_bounds(times, n_epochs, window)
    nn = 1000 * intervals
    joined = successive(times, intervals)
    step = np.where(joined, np.diff(nn, prepend=np.nan), 0)
    size = np.round(np.abs(step), 6)  # so that a step of exactly 50 ms is not above 50 ms

    def over_steps(values: np.ndarray) -> np.ndarray:
        return _sums(values, np.minimum(first + 1, stop), stop)

    n, n_steps = _enough(stop - first, MIN_BEATS), _enough(over_steps(joined), MIN_BEATS - 1)
    mean, sdnn = _mean_and_sd(nn, first, stop, n)
    power, drift = over_steps(step**2), over_steps(step)
    rmssd = np.sqrt(power / n_steps)
    quartiles = _quantiles(nn, first, stop, [0, 0.25, 0.5, 0.75, 1])
    lowest, q1, median, q3, highest = np.where(np.isnan(n), np.nan, quartiles)
    return {
        "mean_nn": mean,
        "median_nn": median,
        "min_nn": lowest,
        "max_nn": highest,
        "iqr_nn": q3 - q1,
        "sdnn": sdnn,
        "cvnn": sdnn / mean,
        "rmssd": rmssd,
        "sdsd": np.sqrt(np.maximum(power - drift**2 / n_steps, 0) / (n_steps - 1)),
        "cvsd": rmssd / mean,
        "pnn20": 100 * over_steps(size > 20) / (n_steps + 1),
        "pnn50": 100 * over_steps(size > 50) / (n_steps + 1),
    }


def epoch_heart_rate(times: np.ndarray, bpm: np.ndarray, n_epochs: int) -> Columns:
    """Compute the mean and SD of the heart rate samples within each epoch, in beats per minute."""
    first, stop = window_bounds(times, n_epochs, EPOCH)
    mean, sd = _mean_and_sd(bpm, first, stop, _enough(stop - first, 1))
    return {"hr_mean": mean, "hr_sd": sd}


def spectral(times: np.ndarray, intervals: np.ndarray, n_epochs: int, window: float) -> Columns:
    """Compute band powers in ms², their ratios, and the frequency and sharpness of breathing."""
    frequencies, power = _periodograms(times, 1000 * intervals, n_epochs, window)
    inside = {name: (frequencies >= a) & (frequencies < b) for name, (a, b) in _BANDS.items()}
    vlf, lf, hf = (power[:, band].sum(axis=1) for band in inside.values())
    total, breathing = vlf + lf + hf, power[:, inside["hf"]]
    peak = frequencies[inside["hf"]][breathing.argmax(axis=1)]
    near_peak = np.abs(frequencies[inside["hf"]] - peak[:, None]) <= 0.02
    some_hf, some = (np.where(band > 1e-9, band, np.nan) for band in (hf, total))
    return {
        "vlf": vlf,
        "lf": lf,
        "hf": hf,
        "total_power": total,
        "lf_hf": lf / some_hf,
        "lf_share": lf / some,
        "hf_share": hf / some,
        "hf_peak": np.where(np.isnan(some_hf), np.nan, peak),
        "hf_sharpness": np.where(near_peak, breathing, 0).sum(axis=1) / some_hf,
    }


def _periodograms(
    times: np.ndarray, nn: np.ndarray, n_epochs: int, window: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies and the power in each bin; NaN where half the window is missing."""
    length, hop = round(window * _FS), int(EPOCH * _FS)
    frequencies = fft.rfftfreq(length, 1 / _FS)
    if len(nn) < MIN_BEATS:
        return frequencies, np.full((n_epochs, len(frequencies)), np.nan)
    grid = (EPOCH - window) / 2 + np.arange((n_epochs - 1) * hop + length) / _FS
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)[np.searchsorted(times, grid)]
    known = gaps <= _BRIDGE
    series = np.zeros(len(grid))
    series[known] = CubicSpline(times, nn)(grid[known])
    rows, present = (sliding_window_view(values, length)[::hop] for values in (series, known))
    n = _enough(present.sum(axis=1), length // 2)
    taper = np.where(present, get_window("hann", length), 0)
    spectrum = fft.rfft((rows - (rows.sum(axis=1) / n)[:, None]) * taper)
    scale = 2 / length / np.where(np.isnan(n), np.nan, (taper**2).sum(axis=1))
    return frequencies, (spectrum.real**2 + spectrum.imag**2) * scale[:, None]


def _enough(counts: np.ndarray, least: int) -> np.ndarray:
    """Return counts to divide by: NaN where there are too few."""
    return np.where(counts >= least, counts, np.nan)


def _sums(values: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    total = np.r_[0, np.cumsum(values)]
    return total[stop] - total[first]


def _mean_and_sd(
    values: np.ndarray, first: np.ndarray, stop: np.ndarray, n: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    centre = np.median(values) if len(values) else 0.0
    total, squares = (_sums((values - centre) ** k, first, stop) for k in (1, 2))
    return centre + total / n, np.sqrt(np.maximum(squares - total**2 / n, 0) / _enough(n - 1, 1))


def _quantiles(
    values: np.ndarray, first: np.ndarray, stop: np.ndarray, shares: list[float]
) -> np.ndarray:
    """Return an array of shape (n_shares, n_epochs)."""
    n = stop - first
    width = max(n.max(), 1)
    rows = sliding_window_view(np.r_[values, np.full(width, np.nan)], width)[first]
    rows[np.arange(width) >= n[:, None]] = np.nan
    rows.sort(axis=1)
    place = np.multiply.outer(shares, np.maximum(n - 1, 0))
    low, high = (rows[np.arange(len(n)), f(place).astype(np.intp)] for f in (np.floor, np.ceil))
    return low + (high - low) * (place % 1)
