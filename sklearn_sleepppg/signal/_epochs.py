"""The grid of 30 s epochs, and runs on it."""

import numpy as np

#: The length of an epoch in seconds.
EPOCH = 30.0
#: Named features, each with one value per epoch.
Columns = dict[str, np.ndarray]
#: The first element of a stretch, and the one after its last.
Span = tuple[int, int]


def runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of True starts, and the index after its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def joined_runs(mask: np.ndarray, gap: float = 0) -> list[Span]:
    """Return the runs of True, joined where fewer than `gap` elements lie between them."""
    starts, stops = runs(mask)
    if not len(starts):
        return []
    apart = starts[1:] - stops[:-1] >= gap
    starts, stops = starts[np.r_[True, apart]], stops[np.r_[apart, True]]
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def long_runs(mask: np.ndarray, longer_than: float) -> np.ndarray:
    """Keep the runs of True that have more than `longer_than` elements."""
    starts, stops = runs(mask)
    kept = mask.copy()
    kept[mask] = np.repeat(stops - starts > longer_than, stops - starts)
    return kept


def epoch_sums(times: np.ndarray, values: np.ndarray, n_epochs: int) -> np.ndarray:
    """Sum the finite `values` of each epoch; `times` are seconds."""
    keep = (times >= 0) & (times < n_epochs * EPOCH) & np.isfinite(values)
    epochs = ((times[keep] + 1e-6) // EPOCH).astype(np.intp)
    return np.bincount(epochs, values[keep], n_epochs)[:n_epochs].astype(float)


def epoch_means(times: np.ndarray, values: np.ndarray, n_epochs: int) -> np.ndarray:
    """Average the finite `values` of each epoch; NaN where there is none."""
    counts = epoch_sums(times, np.isfinite(values), n_epochs)
    return epoch_sums(times, values, n_epochs) / np.where(counts > 0, counts, np.nan)


def varying_epochs(values: np.ndarray, fs: float, n_epochs: int) -> np.ndarray:
    """Say which epochs of an evenly sampled waveform are neither missing nor flat."""
    edges = np.ceil(np.arange(n_epochs + 1) * EPOCH * fs - 1e-6).astype(np.intp)
    starts = edges[:-1][edges[:-1] < len(values)]
    varying = np.zeros(n_epochs, dtype=bool)
    if len(starts):
        inside = values[: edges[-1]]
        spread = np.fmax.reduceat(inside, starts) - np.fmin.reduceat(inside, starts)
        # A filter turns a flat stretch into rounding noise and a dying ring, not a constant.
        noise = 1e-6 if values.dtype == np.float32 else 1e-11
        varying[: len(starts)] = spread > noise * np.fmax.reduceat(np.abs(inside), starts)
        if varying.any():
            varying[: len(starts)] &= spread > 1e-6 * np.quantile(spread[spread > 0], 0.9)
    return varying
