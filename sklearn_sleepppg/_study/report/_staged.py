"""What is known of each epoch of a staged recording, and the clock that it is told by."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd

from ..._core import Recording, later
from ...metrics import sleep_measures
from ...signal import EPOCH
from ...stages import finest_scheme

#: Stands in for the date of a recording that has none.
_NO_DATE = date(1000, 1, 1)


@dataclass(frozen=True)
class Clock:
    """Turns a recording's seconds into the time on the wall, or the time from its start."""

    start: datetime
    has_time: bool
    has_date: bool

    @classmethod
    def of(cls, recording: Recording) -> Clock:
        """Return the clock that ``meta["start"]`` gives."""
        start = recording.meta.get("start")
        if isinstance(start, datetime) and not pd.isna(start):
            return cls(start, has_time=True, has_date=True)
        if isinstance(start, time):
            return cls(datetime.combine(_NO_DATE, start), has_time=True, has_date=False)
        return cls(datetime.combine(_NO_DATE, time()), has_time=False, has_date=False)

    def at(self, seconds: float) -> datetime:
        """Return the moment of a second, also across a change to or from summer time."""
        return later(self.start, float(seconds))

    def seconds_to(self, moment: datetime) -> float:
        """Return the second of a moment. One without a zone is in the recording's."""
        if self.start.tzinfo is None:
            return (moment - self.start).total_seconds()
        zoned = moment if moment.tzinfo else moment.replace(tzinfo=self.start.tzinfo)
        return (zoned.astimezone(UTC) - self.start.astimezone(UTC)).total_seconds()

    def iso(self, seconds: float) -> str:
        """Write a second's date and time, or as much of them as is known."""
        moment = self.at(seconds)
        return (moment if self.has_date else moment.time()).isoformat(timespec="seconds")

    def label(self, seconds: float) -> str:
        """Write a second as hours and minutes."""
        if self.has_time:
            return f"{self.at(seconds):%H:%M}"
        hours, minutes = divmod(int(seconds // 60), 60)
        return f"{hours}:{minutes:02d}"

    def day_label(self, day: date) -> str:
        """Name a day by its date, or count it from the first."""
        return f"{day:%a %d %b}" if self.has_date else f"Day {(day - _NO_DATE).days + 1}"

    @property
    def axis_label(self) -> str:
        """What the labels mean."""
        if not self.has_time:
            return "Time from the start (h:min)"
        return f"Time of day ({self.start.tzinfo})" if self.start.tzinfo else "Time of day"


@dataclass(frozen=True)
class Staged:
    """A staged recording, or a stretch of one. Each array has one row per epoch."""

    stages: np.ndarray
    proba: np.ndarray
    classes: tuple[str, ...]  # the stage of each column of `proba`
    quality: np.ndarray  # from 0 to 1
    heart_rate: np.ndarray  # in beats per minute, NaN where there is none
    reference: np.ndarray | None
    clock: Clock
    first_epoch: int = 0  # its place in the whole recording

    def between(self, first: int, stop: int) -> Staged:
        """Return the stretch from one epoch up to another."""
        return replace(
            self,
            stages=self.stages[first:stop],
            proba=self.proba[first:stop],
            quality=self.quality[first:stop],
            heart_rate=self.heart_rate[first:stop],
            reference=None if self.reference is None else self.reference[first:stop],
            first_epoch=self.first_epoch + first,
        )

    def measures(self) -> pd.Series:
        """Return the sleep measures."""
        return sleep_measures(self.stages, len(self.classes)).iloc[0]

    @property
    def n_stages(self) -> int:
        """The finest scheme that the model and any reference share."""
        schemes = [np.array(self.classes)]
        return finest_scheme(schemes if self.reference is None else [*schemes, self.reference])

    @property
    def start(self) -> float:
        """Its first second, counted from the start of the whole recording."""
        return self.first_epoch * EPOCH

    @property
    def stop(self) -> float:
        """The second at which it ends."""
        return (self.first_epoch + len(self.stages)) * EPOCH

    @property
    def is_scored(self) -> bool:
        """Whether a reference has a stage for any of its epochs."""
        return self.reference is not None and bool((self.reference != "UNS").any())
