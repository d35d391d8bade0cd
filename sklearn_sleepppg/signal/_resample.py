"""Linear interpolation onto an even grid, without bridging long gaps."""

import numpy as np

_CHUNK = 2**13  # Output samples at a time: the index arrays then stay in the CPU's cache.


def resample_even(
    values: np.ndarray, fs: float, fs_out: float, n_out: int, max_gap: float | None = None
) -> np.ndarray:
    """Interpolate evenly spaced samples at the times ``arange(n_out) / fs_out``.

    The last sample holds for one period. The rest is as in `resample_uneven`.
    """
    if values.ndim == 2:
        return np.stack([resample_even(v, fs, fs_out, n_out, max_gap) for v in values.T], axis=1)
    out = np.full(n_out, np.nan, values.dtype)
    step = fs / fs_out
    n_inside = min(n_out, int(np.ceil(len(values) / step - 1e-6)))
    for start in range(0, n_inside, _CHUNK):
        position = np.arange(start, min(start + _CHUNK, n_inside), dtype=float)
        position *= step
        index = position.astype(np.intp)
        left = values.take(index, mode="clip")
        rise = values[1:].take(index, mode="clip") if len(values) > 1 else left.copy()
        rise -= left
        position -= index
        position *= rise
        np.add(left, position, out=out[start : start + len(index)])
    holes = np.flatnonzero(np.isnan(out[:n_inside]))
    if len(holes):
        missing = np.isnan(values)
        beside = np.append(missing[1:], False) | np.append(False, missing[:-1])
        shores = np.flatnonzero(beside & ~missing)
        limit = _default_gap(1 / fs) if max_gap is None else max_gap
        out[holes] = _interpolate(shores / fs, values[shores], holes / fs_out, limit, 1 / fs)
    return out


def resample_uneven(
    values: np.ndarray, times: np.ndarray, fs_out: float, n_out: int, max_gap: float | None = None
) -> np.ndarray:
    """Interpolate time-ordered samples at the times ``arange(n_out) / fs_out``.

    Samples that share a time are averaged. Where two known samples lie more than `max_gap`
    seconds apart, the first holds for one usual step and the rest is NaN. By default `max_gap`
    is five usual steps, and between 1 and 60 s.
    """
    if values.ndim == 2:
        columns = [resample_uneven(v, times, fs_out, n_out, max_gap) for v in values.T]
        return np.stack(columns, axis=1)
    known = ~np.isnan(values)
    times, samples = times[known], values[known]
    first = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(first) < len(times):
        samples = np.add.reduceat(samples, first) / np.diff(first, append=len(times))
        times = times[first]
    usual = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    limit = _default_gap(usual) if max_gap is None else max_gap
    grid = np.arange(n_out) / fs_out
    hold = usual if usual <= limit else 0.0
    return _interpolate(times, samples, grid, limit, hold).astype(values.dtype)


def _default_gap(step: float) -> float:
    return float(np.clip(5 * step, 1, 60))


def _interpolate(
    times: np.ndarray, values: np.ndarray, at: np.ndarray, max_gap: float, hold: float
) -> np.ndarray:
    if not len(times):
        return np.full(len(at), np.nan)
    out = np.interp(at, times, values)
    before = np.searchsorted(times, at + 1e-9, side="right") - 1
    in_gap = np.flatnonzero(np.append(np.diff(times) > max_gap + 1e-9, True)[before])
    age = at[in_gap] - times[before[in_gap]]
    held = (before[in_gap] >= 0) & (age < max(hold - 1e-9, 1e-9))
    out[in_gap] = np.where(held, values[before[in_gap]], np.nan)
    return out
