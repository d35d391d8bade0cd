"""From a raw PPG or ECG to the wave that wav2sleep reads."""

import numpy as np
from scipy import signal as sp

from ..._core import Recording, warn_user
from ...preprocessing import even_samples
from ...signal import EPOCH, clearly_upside_down, filter_zero_phase, resample_even, varying_epochs
from .._inputs import Inputs

_SLOWEST_HZ = 10.0  # Below this rate, samples do not show a beat's shape.
_DRIFT_HZ = 0.3  # What is slower is drift. A pulse of 40 a minute keeps 96 % of its size.
#: Drift dwarfs the pulse if its SD is this many times the pulse's.
_DWARFING = 3.0
#: A step in the baseline leaves a spike when drift is removed. It is cut at this many pulse SDs.
_HIGHEST_SPIKE = 10.0


def prepared(grid: Inputs, channel: str, pad_to: int, drift: str, polarity: str) -> np.ndarray:
    """Centre and scale a wave from `on_grid` that has some signal. It is zero where it has none.

    It is scaled such that its SD is 1 once zeros have lengthened it to `pad_to` epochs.
    """
    wave, measured = grid
    n_epochs, samples_per_epoch = wave.shape
    fs = samples_per_epoch / EPOCH
    wave = wave - np.nanmean(wave)
    if drift != "keep":
        wave = _without_drift(wave, measured, always=drift == "remove")
    if polarity == "auto":
        upside_down = clearly_upside_down(wave.ravel(), fs, by_slope=channel == "ppg")
    else:
        upside_down = polarity == "invert"
    if upside_down:
        wave = -wave
    wave = np.nan_to_num(wave, copy=False)
    n_samples = max(n_epochs, pad_to) * samples_per_epoch
    sd = np.sqrt(np.square(wave).sum() / (n_samples - 1))
    return (wave / sd).astype(np.float32)


def on_grid(night: Recording, channel: str, samples_per_epoch: int) -> Inputs:
    """Interpolate a channel to (n_epochs, samples_per_epoch), with NaN where missing or flat.

    As in the authors' code, there is no filter, and the first sample is one step in.
    """
    values, fs = even_samples(night[channel])
    if values.ndim != 1:
        raise ValueError(f"{channel!r} must have one column, but has {values.shape[1]}. Pick one.")
    grid_fs = samples_per_epoch / EPOCH
    if fs < min(_SLOWEST_HZ, grid_fs) - 0.01:
        warn_user(
            f"{channel!r} of {night} has {fs:g} samples a second, too few to show a heartbeat, so "
            "its stages cannot be trusted. Check fs; a heart rate needs the model 'hrv-ensemble'."
        )
    grid = resample_even(values, fs, grid_fs, night.n_epochs * samples_per_epoch + 1)[1:]
    wave = grid.astype(np.float64).reshape(night.n_epochs, samples_per_epoch)
    measured = varying_epochs(values, fs, night.n_epochs) & varying_epochs(
        grid, grid_fs, night.n_epochs
    )
    wave[~measured] = np.nan
    return Inputs(wave, measured)


def _without_drift(wave: np.ndarray, measured: np.ndarray, *, always: bool) -> np.ndarray:
    """High-pass a centred wave if drift dwarfs its pulse, as in a wearable's raw light."""
    design = sp.butter(2, _DRIFT_HZ, "highpass", fs=wave.shape[1] / EPOCH, output="zpk")
    pulse = filter_zero_phase(wave.ravel(), *design).reshape(wave.shape)
    pulse_sd = np.median(np.nanstd(pulse[measured], axis=1))
    if pulse_sd == 0 or not (always or np.nanstd(wave - pulse) > _DWARFING * pulse_sd):
        return wave
    pulse = pulse.clip(-_HIGHEST_SPIKE * pulse_sd, _HIGHEST_SPIKE * pulse_sd)
    return pulse - np.nanmean(pulse)
