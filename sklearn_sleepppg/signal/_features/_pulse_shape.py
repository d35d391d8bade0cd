"""The height and timing of each pulse, and how they vary."""

import numpy as np

from .._beats import pulse_wave
from .._epochs import Columns
from .._smoothing import running_median
from ._nonlinear import column_mean, column_sd, over_windows, ratio

SHAPES = ("amplitude", "rise_time", "width")

_POINTS = 48  # per pulse


def pulse_features(
    ppg: np.ndarray,
    fs: float,
    troughs: np.ndarray,
    times: np.ndarray,
    intervals: np.ndarray,
    n_epochs: int,
    window: float,
) -> Columns:
    """Give the mean, SD and beat-to-beat change (RMS) of the pulses' shapes around each epoch.

    Pulses begin at `troughs`, and count if they lie in the accepted `intervals`. Amplitude is the
    natural logarithm of its ratio to the night's median; rise time and width are in ms.
    """
    ends, lengths, shapes = troughs[1:], np.diff(troughs), _shapes(ppg, fs, troughs)
    middles = ends - lengths / 2
    opening = np.append(times - intervals, np.inf)[np.searchsorted(times, middles)]
    keep = (opening <= middles) & np.isfinite(shapes).all(axis=0)
    ends, lengths, shapes = ends[keep], lengths[keep], shapes[:, keep]
    shapes[1:] *= 1000
    if keep.any():
        shapes[0] = np.log(shapes[0] / np.median(shapes[0]))

    def measure(series: np.ndarray) -> Columns:
        change = np.sqrt(column_mean(np.diff(series, axis=0) ** 2))
        return {"mean": column_mean(series), "sd": column_sd(series), "change": change}

    return {
        f"pulse_{shape}_{name}": column
        for shape, values in zip(SHAPES, shapes, strict=True)
        for name, column in over_windows(measure, ends, lengths, n_epochs, window, values).items()
    }


def _shapes(ppg: np.ndarray, fs: float, troughs: np.ndarray) -> np.ndarray:
    """Measure each pulse above the line from its trough to the next: (3, n_pulses).

    The rows are its height, the time to rise from 10 to 90 % of it, and the time above half of it.
    """
    if len(troughs) < 2:
        return np.empty((len(SHAPES), 0))
    wave = pulse_wave(ppg, fs)
    lengths, phase = np.diff(troughs), np.linspace(0, 1, _POINTS)
    position = (troughs[:-1, None] + lengths[:, None] * phase - wave.start) * wave.fs
    values = np.where(wave.dead, np.nan, wave.values)
    pulses = np.interp(position, np.arange(len(values)), values)
    pulses -= pulses[:, :1] * (1 - phase) + pulses[:, -1:] * phase
    height = pulses.max(axis=1)
    pulses = ratio(pulses, height[:, None])

    low, high = np.minimum(pulses[:, :-1], pulses[:, 1:]), np.maximum(pulses[:, :-1], pulses[:, 1:])
    rising = np.arange(_POINTS - 1) < pulses.argmax(axis=1)[:, None]

    def above(level: float) -> np.ndarray:
        """Give the share of each step between two points that lies above `level`."""
        return np.clip((high - level) / (high - low + 1e-12), 0, 1)

    rise = np.where(rising, above(0.1) - above(0.9), 0).mean(axis=1)
    # A step over a missed beat holds two pulses.
    single = np.abs(lengths / running_median(lengths, 11) - 1) < 0.5
    return np.where(single, [height, rise * lengths, above(0.5).mean(axis=1) * lengths], np.nan)
