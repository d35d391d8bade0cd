"""From a night's channels to one row of network input per epoch."""

from typing import NamedTuple

import numpy as np

from ..._core import Recording, check_choice, check_number, epoch_values, require
from ...signal import EPOCH, SCALINGS, epoch_sums, resample_uneven, standardize, varying_epochs

#: Heart rate is interpolated across holes up to this many seconds.
_HEART_RATE_GAP = 60.0


class Inputs(NamedTuple):
    """What a network reads of one night."""

    #: Of shape (n_epochs, ...).
    values: np.ndarray
    #: Which epochs held signal, of shape (n_epochs,).
    measured: np.ndarray


def check_scaling(scaling: str | None, clip: float | None) -> None:
    """Check the two parameters that `waveform_inputs` and `heart_rate_inputs` take."""
    check_choice("scaling", scaling, SCALINGS)
    check_number("clip", clip, above=0, optional=True)


def waveform_inputs(
    night: Recording, channel: str, scaling: str | None, clip: float | None
) -> Inputs:
    """Cut a waveform into (n_epochs, samples_per_epoch); 0 where missing, flat or out of rest."""
    signal = require(night, channel)
    per_epoch = round((signal.fs or 0) * EPOCH)
    if not per_epoch or abs(per_epoch - (signal.fs or 0) * EPOCH) > 1e-6:
        raise ValueError(
            f"The network needs a whole number of samples per epoch, but {channel!r} is {signal}. "
            f"Add Resampler(channel={channel!r}) before this step."
        )
    values = signal.values[: night.n_epochs * per_epoch]
    if values.ndim != 1:
        raise ValueError(f"{channel!r} must have one column, but has {values.shape[1]}. Pick one.")
    measured = varying_epochs(values, per_epoch / EPOCH, night.n_epochs)
    used = measured & in_rest(night)
    if not used.all() or len(values) < night.n_epochs * per_epoch:
        values = np.pad(values, (0, len(used) * per_epoch - len(values)), constant_values=np.nan)
        values.reshape(-1, per_epoch)[~used] = np.nan
    return Inputs(standardize(values.reshape(-1, per_epoch), scaling, clip), measured)


def heart_rate_inputs(
    night: Recording,
    samples_per_epoch: int,
    scaling: str | None,
    clip: float | None,
    outlier_sd: float | None = None,
) -> Inputs:
    """Put heart rate on a grid (n_epochs, samples_per_epoch); 0 where missing or out of rest.

    Values whose interval lies more than `outlier_sd` SD from the night's mean are dropped.
    """
    signal = require(night, "heart_rate").load()
    times = signal.times
    near = (times > -_HEART_RATE_GAP) & (times < night.duration + _HEART_RATE_GAP)
    keep = near & (signal.values > 0)
    times, rate = times[keep], signal.values[keep]
    if outlier_sd is not None and len(rate):
        intervals = 60 / rate
        usual = np.abs(intervals - intervals.mean()) <= outlier_sd * intervals.std() + 1e-6
        times, rate = times[usual], rate[usual]
    n_out = night.n_epochs * samples_per_epoch
    grid = resample_uneven(rate, times, samples_per_epoch / EPOCH, n_out, _HEART_RATE_GAP)
    grid = grid.reshape(night.n_epochs, samples_per_epoch)
    grid[~in_rest(night)] = np.nan
    return Inputs(standardize(grid, scaling, clip), epoch_sums(times, rate, night.n_epochs) > 0)


def in_rest(night: Recording) -> np.ndarray:
    """Say which epochs a ``rest`` channel does not rule out."""
    return epoch_values(night, "rest") != 0 if "rest" in night else np.ones(night.n_epochs, bool)


def night_windows(night: Recording, measured: np.ndarray) -> np.ndarray:
    """Return the night's windows that hold any signal, as epochs; -1 is padding."""
    windows = np.arange(night.n_epochs)[None] if night.windows is None else night.windows
    return windows[(measured[windows] & (windows >= 0)).any(axis=1)]
