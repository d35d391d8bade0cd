"""Detected beats on the pulse wave."""

from typing import Self

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._core import Recording, Signal, check_number, naming, require
from .._exports import public
from ..preprocessing import IBIExtractor
from ._style import BLUE, ORANGE, Display, legend_above, literal


@public("sklearn_sleepppg.plotting")
class BeatsDisplay(Display):
    """A stretch of a waveform, with a mark at each beat.

    Parameters
    ----------
    wave : Signal
        The waveform.
    beats : array-like of shape (n_beats,)
        The beats, in seconds from its start.
    start, duration : float, default=0 and 20
        The stretch to show, in seconds.
    name : str, default="PPG"
        The label of the waveform.
    """

    _size = (9.0, 2.4)

    def __init__(
        self,
        wave: Signal,
        beats: ArrayLike,
        *,
        start: float = 0.0,
        duration: float = 20.0,
        name: str = "PPG",
    ) -> None:
        check_number("duration", duration, above=0)
        check_number("start", start, least=0, most=wave.duration)
        self.wave, self.beats = wave.load(), np.asarray(beats, dtype=float)
        self.start, self.duration, self.name = start, duration, name

    @classmethod
    def from_recording(
        cls,
        night: Recording,
        *,
        channel: str = "ppg",
        start: float = 0.0,
        duration: float = 20.0,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the beats that bound a night's accepted intervals.

        Parameters
        ----------
        night : Recording
            The night. If it has no ``ibi``, a default `IBIExtractor` finds the beats.
        channel : {"ppg", "ecg"}, default="ppg"
            The waveform to show.
        start, duration : float, default=0 and 20
            The stretch to show, in seconds.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        BeatsDisplay
        """
        with naming(night, 0):
            wave = require(night, channel).load()
        if "ibi" not in night:
            night = IBIExtractor(source=channel).transform([night])[0]
        ibi = night["ibi"].load()
        beats = np.unique(np.concatenate([ibi.times - ibi.values, ibi.times]).round(6))
        return cls(wave, beats, start=start, duration=duration, name=channel.upper()).plot(ax)

    def _draw(self, ax: Axes) -> None:
        stop, times = self.start + self.duration, self.wave.times
        shown = slice(max(np.searchsorted(times, self.start) - 1, 0), times.searchsorted(stop) + 1)
        times, values = times[shown], self.wave.values[shown]
        beats = self.beats[(self.beats >= self.start) & (self.beats <= stop)]
        ax.plot(times, values, color=BLUE, lw=1)
        marks = np.interp(beats, times, values)
        ax.plot(beats, marks, "o", color=ORANGE, mec="white", label=f"{len(beats)} beats")
        ax.set(xlim=(self.start, stop), xlabel="Seconds from the start", ylabel=literal(self.name))
        legend_above(ax)
