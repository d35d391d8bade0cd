"""Filtering a waveform without shifting it."""

import copy
from dataclasses import KW_ONLY, dataclass
from math import prod

import numpy as np
from scipy import signal as sp

from .._core import Recording, Signal, check_choice, check_number, require
from .._exports import public
from ..signal import clearly_upside_down, filter_zero_phase
from ._arrays import even_samples
from ._base import NightTransformer

_HIGHPASS_ORDER = 2


@public("sklearn_sleepppg")
@dataclass(repr=False, eq=False)
class PPGFilter(NightTransformer):
    """Filter a waveform forwards and backwards, and turn it upright.

    The defaults are SleepPPG-Net's filter. Missing samples stay NaN and do not spread. Uneven
    samples are first interpolated at their usual rate. A signal that is backed by a file is
    filtered when it is read.

    Parameters
    ----------
    cutoff : float or None, default=8.0
        The low-pass frequency in Hz: where a Chebyshev filter's stop band begins, or a
        Butterworth filter's -3 dB point. None, or one at or above Nyquist, is skipped.
    order : int, default=8
        The order of the low-pass in each direction, up to 16.
    attenuation : float, default=40.0
        The Chebyshev filter's stop band in dB, in each direction.
    kind : {"cheby2", "butter"}, default="cheby2"
        The low-pass: Chebyshev type II or Butterworth.
    highpass : float or None, default=None
        The frequency in Hz of an added second-order Butterworth high-pass.
    polarity : {"auto", "keep", "invert"}, default="auto"
        ``"auto"`` negates a night whose pulses, or R waves, clearly point down.
    channel : str, default="ppg"
        The channel to filter; ``"ecg"`` for pre-training.
    n_jobs : int or None, default=None
        The nights to filter at once, through joblib.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sleepppg import Recording, Signal
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(60 * 256) / 256)
    >>> [night] = PPGFilter().transform([Recording(ppg=Signal(hum, fs=256))])
    >>> bool(np.abs(night["ppg"].values[1000:-1000]).max() < 1e-3)
    True
    """

    cutoff: float | None = 8.0
    _: KW_ONLY
    order: int = 8
    attenuation: float = 40.0
    kind: str = "cheby2"
    highpass: float | None = None
    polarity: str = "auto"
    channel: str = "ppg"
    n_jobs: int | None = None

    def _check_params(self) -> None:
        check_number("cutoff", self.cutoff, above=0, optional=True)
        check_number("order", self.order, least=1, most=16, integer=True)
        check_number("attenuation", self.attenuation, above=0, most=200)
        check_number("highpass", self.highpass, above=0, optional=True)
        check_choice("kind", self.kind, ["cheby2", "butter"])
        check_choice("polarity", self.polarity, ["auto", "keep", "invert"])
        if self.highpass and self.cutoff and self.highpass >= self.cutoff:
            raise ValueError(
                f"highpass={self.highpass} must lie below cutoff={self.cutoff}, or nothing passes."
            )
        if self.cutoff is None:
            self._warn_unused(
                ["order", "attenuation", "kind"], "with cutoff=None: no low-pass runs."
            )
        elif self.kind == "butter":
            self._warn_unused(["attenuation"], "with kind='butter', which has no stop band.")

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with the channel filtered."""
        signal = require(night, self.channel)
        # A copy, so that a later set_params cannot change a recipe that has yet to run.
        step = copy.copy(self).set_params(n_jobs=None)._filter
        return night.replace(meta=None, **{self.channel: signal._apply(step, fs=signal.fs)})

    def _filter(self, signal: Signal) -> Signal:
        values, fs = even_samples(signal)
        if values.ndim != 1:
            raise ValueError(f"{self.channel!r} has {values.shape[1]} columns. Pick one.")
        invert = self.polarity == "invert"
        if self.polarity == "auto":
            invert = clearly_upside_down(values, fs, by_slope=self.channel != "ecg")
        sign = -1 if invert else 1
        if not (designs := self._design(fs)):
            return Signal(sign * values, fs)
        zeros, poles, gains = zip(*designs, strict=True)
        filtered = filter_zero_phase(values, np.hstack(zeros), np.hstack(poles), prod(gains), sign)
        return Signal._computed(filtered, fs)

    def _design(self, fs: float) -> list[tuple[np.ndarray, np.ndarray, float]]:
        """Return the zeros, poles and gain of each filter that applies at this rate."""
        designs = []
        if self.cutoff is not None and self.cutoff < fs / 2:
            options = {"rs": self.attenuation, "btype": "lowpass", "ftype": self.kind}
            designs.append(sp.iirfilter(self.order, self.cutoff, fs=fs, output="zpk", **options))
        if self.highpass is not None:
            if self.highpass >= fs / 2:
                raise ValueError(
                    f"highpass={self.highpass} leaves nothing of a signal at {fs:g} Hz. Lower it."
                )
            designs.append(sp.butter(_HIGHPASS_ORDER, self.highpass, "high", fs=fs, output="zpk"))
        return designs
