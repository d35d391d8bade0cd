"""Scored stretches of time: what every format is read into."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._core import MAX_DURATION
from ...signal import EPOCH
from ...stages import DTYPE
from .._dates import shifted

#: What second 0 of a scoring is: an instant, a time of day, or (None) the recording's start.
Start: TypeAlias = datetime | time | None


class Lights(NamedTuple):
    """The seconds at which the lights first went off, and last came on; None without a marker."""

    off: float | None = None
    on: float | None = None

    def moved(self, seconds: float) -> Lights:
        """Return the same markers, so many seconds later."""
        return Lights(*(None if at is None else at + seconds for at in self))


@dataclass(frozen=True)
class Scoring:
    """Stretches of one stage, in seconds."""

    onsets: np.ndarray
    durations: np.ndarray
    names: np.ndarray
    starts: tuple[Start, ...] = (None,)  #: Each way to read the file's clock.
    timed: bool = True  #: False for a list, whose rows simply follow each other.
    has_seconds: bool = False  #: Beside its clock, the file counts seconds from a later zero.
    layers: np.ndarray | None = None  #: Where stretches overlap, that of the higher layer counts.
    lights: Lights = Lights()  # noqa: RUF009

    def __post_init__(self) -> None:
        if not len(self.names):
            raise ValueError("It holds no sleep stages. Check that it is the scoring file.")
        reach = np.abs(self.onsets) + self.durations
        bad = ~((reach <= MAX_DURATION) & (self.durations >= 0))
        if bad.any():
            raise ValueError(
                f"A stage starts at {self.onsets[bad][0]:g} s and lasts "
                f"{self.durations[bad][0]:g} s, outside the limit of 0 to 31 days. Check the "
                "unit of its times, and look for a stray stamp."
            )

    @property
    def end(self) -> float:
        return float((self.onsets + self.durations).max())

    @property
    def layer_of_each(self) -> np.ndarray:
        return np.zeros(len(self.names), int) if self.layers is None else self.layers

    def from_first_stage(self) -> Scoring:
        """Move second 0, and the clock with it, to the first stage."""
        first = float(self.onsets.min())
        starts = tuple(shifted(start, first) for start in self.starts)
        lights = self.lights.moved(-first)
        return replace(self, onsets=self.onsets - first, starts=starts, lights=lights)

    def epochs(self, offset: float = 0.0, n_epochs: int | None = None) -> np.ndarray:
        """Give each epoch the stage at its middle, and ``UNS`` where there is none.

        The scoring's second 0 lies `offset` seconds after the start of the first epoch.
        """
        if n_epochs is None:
            n_epochs = max(0, int(_epoch_after(np.array(offset + self.end))))
        first = _epoch_after(self.onsets + offset).clip(0, n_epochs)
        last = _epoch_after(self.onsets + self.durations + offset).clip(0, n_epochs)
        labels = np.full(n_epochs, "UNS", dtype=DTYPE)
        for layer in np.unique(self.layer_of_each):
            rows = self.layer_of_each == layer
            above = _paint(first[rows], last[rows], self.names[rows], n_epochs)
            labels = np.where(above == "UNS", labels, above)
        return labels


def time_of_day(moment: datetime | time) -> time:
    """Return a moment without its date."""
    return moment.time() if isinstance(moment, datetime) else moment


def _epoch_after(seconds: np.ndarray) -> np.ndarray:
    """Return the first epoch whose middle is not before each time."""
    return np.ceil(seconds / EPOCH - 0.5 - 1e-9).astype(np.intp)


def _paint(first: np.ndarray, last: np.ndarray, names: np.ndarray, n_epochs: int) -> np.ndarray:
    """Write each name from its first epoch up to its last. Two in one epoch are an error."""
    labels = np.full(n_epochs, "UNS", dtype=DTYPE)
    for name in sorted(set(names.tolist()) - {"UNS"}):
        begun = np.bincount(first[names == name], minlength=n_epochs + 1)
        ended = np.bincount(last[names == name], minlength=n_epochs + 1)
        covered = (begun - ended).cumsum()[:n_epochs] > 0
        if (twice := np.flatnonzero(covered & (labels != "UNS"))).size:
            raise ValueError(
                f"The epoch at {twice[0] * EPOCH:g} s is scored both {labels[twice[0]]} and "
                f"{name}. Keep one scorer's rows, and check that the times have seconds and "
                "that the clock was not put back."
            )
        labels[covered] = name
    return labels
