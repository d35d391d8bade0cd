"""Putting a channel on the grid of epochs."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from .._core import Recording, Signal, check_number, require
from .._exports import public
from ..signal import EPOCH, resample_even, resample_uneven
from ._base import NightTransformer


@public("sklearn_sleepppg")
@dataclass(repr=False, eq=False)
class Resampler(NightTransformer):
    """Interpolate a channel linearly, to the same number of samples in every epoch.

    Each output sample is computed from its own time, so nothing drifts. There is no
    anti-aliasing: put `PPGFilter` first. A signal that is backed by a file is resampled when it
    is read.

    Parameters
    ----------
    samples_per_epoch : int, default=1024
        The samples in each 30 s epoch; 1024 is SleepPPG-Net's 34.13 Hz.
    fs : float or None, default=None
        A rate in Hz to use instead. It is rounded to a whole number of samples per epoch.
    channel : str, default="ppg"
        The channel, even or not.
    max_gap : float or None, default=None
        Samples more than this many seconds apart are not joined: NaN stays between them.
        None is five of the channel's usual steps, but between 1 and 60 s.
    n_jobs : int or None, default=None
        The nights to resample at once, through joblib.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sleepppg import Recording, Signal
    >>> night = Recording(ppg=Signal(np.zeros(75 * 70), fs=75))
    >>> Resampler().transform([night])[0]["ppg"]
    Signal(2048 samples, 34.1333 Hz)
    """

    samples_per_epoch: int = 1024
    _: KW_ONLY
    fs: float | None = None
    channel: str = "ppg"
    max_gap: float | None = None
    n_jobs: int | None = None

    def _check_params(self) -> None:
        check_number("fs", self.fs, least=1 / EPOCH, most=1e5, optional=True)
        check_number("max_gap", self.max_gap, least=0, optional=True)
        if self.fs is None:
            check_number("samples_per_epoch", self.samples_per_epoch, least=1, integer=True)
        elif self.samples_per_epoch != round(self.fs * EPOCH):
            self._warn_unused(["samples_per_epoch"], f"beside fs={self.fs}. Set fs=None to use it.")

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with the channel resampled."""
        per_epoch = self.samples_per_epoch if self.fs is None else round(self.fs * EPOCH)
        fs, n_out = per_epoch / EPOCH, per_epoch * night.n_epochs
        step = partial(_resample, fs=fs, n_out=n_out, max_gap=self.max_gap)
        signal = require(night, self.channel)._apply(step, fs=fs, duration=night.n_epochs * EPOCH)
        return night.replace(meta=None, **{self.channel: signal})


def _resample(signal: Signal, fs: float, n_out: int, max_gap: float | None) -> Signal:
    if signal.fs is None:
        values = resample_uneven(signal.values, signal.times, fs, n_out, max_gap)
    else:
        values = resample_even(signal.values, signal.fs, fs, n_out, max_gap)
    return Signal._computed(values, fs, signal.columns)
