"""Scaling a night by its own statistics."""

import numpy as np

SCALINGS = ("zscore", "robust", None)
_IQR_PER_SD = 1.349


def standardize(values: np.ndarray, scaling: str | None, clip: float | None) -> np.ndarray:
    """Clip at `clip` spreads from the centre, then scale. The result is float32, 0 for NaN.

    ``"zscore"`` takes the mean and SD, again after clipping. ``"robust"`` takes the median and
    the SD that the interquartile range implies. None clips as ``"zscore"`` and does not scale.
    """
    missing = np.isnan(values)
    has_gaps = missing.any()
    known = values[~missing] if has_gaps else values.ravel()
    if not known.size:
        return np.zeros(values.shape, np.float32)
    origin = float(np.median(known) if scaling == "robust" else known.mean(dtype=np.float64))
    known = (known - origin).astype(np.float32, copy=False)
    spread = _spread(known, robust=scaling == "robust")
    if clip is not None:
        np.clip(known, -clip * spread, clip * spread, out=known)
    if scaling == "zscore":
        known -= known.mean()
        spread = _spread(known, robust=False)
    if scaling is None:
        known += origin
    elif spread > 0:
        known /= spread
    if not has_gaps:
        return known.reshape(values.shape)
    scaled = np.zeros(values.shape, np.float32)
    scaled[~missing] = known
    return scaled


def _spread(centred: np.ndarray, *, robust: bool) -> float:
    if robust:
        low, high = np.quantile(centred, [0.25, 0.75])
        if high > low:
            return float(high - low) / _IQR_PER_SD
    return float(np.sqrt(np.einsum("i,i", centred, centred, dtype=np.float64) / len(centred)))
