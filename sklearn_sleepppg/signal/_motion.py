"""Movement from wrist acceleration, after Fonseca et al. (2023)."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal as sp

from ._epochs import EPOCH
from ._smoothing import bridged

_GRID = 32  # Hz. The paper sums samples, so counts are those of a sensor at this rate.


def activity_counts(acc: ArrayLike, fs: float) -> np.ndarray:
    """Count the movement in each 30 s epoch.

    Each axis is low-passed at 1 Hz (Butterworth, order 3) and loses its mean in each second,
    which is gravity. The absolute values that remain are summed as if sampled at 32 Hz.

    Parameters
    ----------
    acc : array-like of shape (n_samples, 3)
        Acceleration in g. NaN marks what was not measured.
    fs : float
        Its sampling rate in Hz. Below 8 Hz or so, samples miss part of the movement.

    Returns
    -------
    ndarray of shape (n_epochs,)
        The counts, scaled up where seconds are missing, and NaN where over half of them are.
    """
    if not (isinstance(fs, Real) and fs > 0):
        raise ValueError(f"fs must be the sampling rate of acc in Hz, above 0; got {fs!r}.")
    samples = np.asarray(acc)
    if samples.ndim != 2 or samples.shape[1] != 3:
        raise ValueError(f"acc must have shape (n_samples, 3), in g; got {samples.shape}.")
    per_epoch = int(EPOCH)
    n_epochs = int(np.ceil(len(samples) / fs / EPOCH - 1e-9))
    seconds = np.full(n_epochs * per_epoch, np.nan)
    if len(samples) >= max(4 * fs, 16):
        whole = int(len(samples) / fs + 1e-6)
        seconds[:whole] = sum(_axis_counts(axis, fs, whole) for axis in samples.T)
    epochs = seconds.reshape(-1, per_epoch)
    known = np.isfinite(epochs).sum(axis=1)
    return np.nansum(epochs, axis=1) * per_epoch / np.where(known < per_epoch / 2, np.nan, known)


def _axis_counts(axis: np.ndarray, fs: float, n_seconds: int) -> np.ndarray:
    missing = np.isnan(axis)
    if missing.all():
        return np.full(n_seconds, np.nan)
    axis = bridged(axis)
    smooth = sp.sosfiltfilt(sp.butter(3, 1.0, fs=fs, output="sos"), axis) if fs > 2 else axis
    if fs % _GRID == 0:
        smooth = smooth[:: int(fs // _GRID)][: n_seconds * _GRID]
    else:
        positions = np.arange(n_seconds * _GRID) * (fs / _GRID)
        smooth = np.interp(positions, np.arange(len(axis)), smooth)
    smooth = smooth.reshape(n_seconds, _GRID)
    counts = np.abs(smooth - smooth.mean(axis=1, keepdims=True)).sum(axis=1)
    lost = np.bincount((np.flatnonzero(missing) / fs).astype(np.intp), minlength=n_seconds)
    return np.where(lost[:n_seconds] > fs / 2, np.nan, counts)


def check_gravity(acc: np.ndarray) -> float:
    """Return the sensor's own reading of 1 g, having checked that its unit is g."""
    sample = _magnitude(acc[:: len(acc) // 10_000 + 1])
    gravity = np.nanmedian(sample) if np.isfinite(sample).any() else 1.0
    if gravity > 3:
        raise ValueError(
            f"acc must be in g, but its usual magnitude is {gravity:.3g}. Divide m/s² by 9.81, "
            "mg by 1000 and Empatica's units by 64."
        )
    return float(gravity)


def moving_seconds(acc: np.ndarray, fs: float, threshold: float) -> np.ndarray:
    """Say in which seconds the acceleration's magnitude leaves gravity by over `threshold` g."""
    # Against the sensor's own 1 g, so that a calibration error is not taken for movement.
    moved = np.flatnonzero(np.abs(_magnitude(acc) - check_gravity(acc)) > threshold)
    return np.bincount((moved / fs).astype(np.intp), minlength=int(len(acc) / fs) + 1) > 0


def _magnitude(acc: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", acc, acc))
