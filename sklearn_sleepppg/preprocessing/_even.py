"""Even samples from any waveform, for the steps that need a rate."""

from __future__ import annotations

import numpy as np

from .._core import Signal

_GAP = 0.5  # seconds without a sample that are not bridged


def even_samples(signal: Signal) -> tuple[np.ndarray, float]:
    """Return a waveform's samples and rate. An uneven one is interpolated at its usual rate."""
    signal = signal.load()
    if signal.fs is not None:
        return signal.values, signal.fs
    times, first = np.unique(signal.times, return_index=True)
    values = signal.values[first]
    if len(times) < 2 or times[-1] <= 0:
        return values[:0], 100.0  # Any rate describes no samples.
    steps = np.diff(times)
    fs = float(np.clip(np.round(1 / steps[steps <= 10 * np.median(steps)].mean()), 1, 1000))
    grid = np.arange(int(times[-1] * fs) + 1) / fs
    columns = [np.interp(grid, times, column, np.nan) for column in np.atleast_2d(values.T)]
    even = np.column_stack(columns).reshape(len(grid), *values.shape[1:])
    for gap in np.flatnonzero(steps > max(_GAP, 2 / fs)):
        start, stop = np.searchsorted(grid, times[gap : gap + 2])
        even[start:stop] = np.nan
    return even, fs
