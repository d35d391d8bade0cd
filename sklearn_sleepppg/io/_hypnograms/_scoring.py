"""Scored stretches of time, and their place on a recording's epoch grid."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._core import MAX_DURATION, Recording, is_known
from ...signal import EPOCH
from ...stages import DTYPE
from .._dates import DAY, seconds_between, shifted

#: What second 0 of a scoring is: an instant, a time of day, or (None) the recording's start.
Start: TypeAlias = datetime | time | None


@dataclass(frozen=True)
class Scoring:
    """Stretches of one stage, in seconds. `starts` has each way to read the file's clock."""

    onsets: np.ndarray
    durations: np.ndarray
    names: np.ndarray
    starts: tuple[Start, ...] = (None,)
    timed: bool = True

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

    def from_first_stage(self) -> Scoring:
        """Move second 0, and the clock with it, to the first stage."""
        first = float(self.onsets.min())
        starts = tuple(shifted(start, first) for start in self.starts)
        return replace(self, onsets=self.onsets - first, starts=starts)

    def epochs(self, recording: Recording | None, warn: Callable[[str], None]) -> np.ndarray:
        """Give each epoch the stage at its middle, and ``UNS`` where there is none."""
        offset = 0.0 if recording is None else self._offset(recording, warn)
        if recording is None:
            n_epochs = max(0, int(_epoch_after(np.array(self.end))))
        else:
            n_epochs = recording.n_epochs
        first = _epoch_after(self.onsets + offset).clip(0, n_epochs)
        last = _epoch_after(self.onsets + self.durations + offset).clip(0, n_epochs)
        labels = np.full(n_epochs, "UNS", dtype=DTYPE)
        for name in sorted(set(self.names.tolist()) - {"UNS"}):
            covered = _cover(first[self.names == name], last[self.names == name], n_epochs)
            if (twice := np.flatnonzero(covered & (labels != "UNS"))).size:
                raise ValueError(
                    f"The epoch at {twice[0] * EPOCH:g} s is scored both {labels[twice[0]]} and "
                    f"{name}. Keep one scorer's rows, and check that the times have seconds and "
                    "that the clock was not put back."
                )
            labels[covered] = name
        return labels

    def _offset(self, recording: Recording, warn: Callable[[str], None]) -> float:
        """Return the second of the recording at which this scoring's second 0 lies."""
        same_length = abs(self.end - recording.duration) < 2 * EPOCH
        if not self.timed and self.end > 1.25 * recording.duration + 10 * EPOCH:
            warn(
                f"A list of stages that covers {self.end:g} s was cut to a recording of "
                f"{recording.duration:g} s. If its rows are not 30 s long, pass epoch_length."
            )
        if not self.timed and self.end < 0.75 * recording.duration - 10 * EPOCH:
            warn(
                f"A list of stages covers only the first {self.end:g} s of a recording of "
                f"{recording.duration:g} s. If its rows are not 30 s long, pass epoch_length; if "
                "the scoring began later, give its times."
            )
        if self.starts == (None,):
            return self._offset_in_seconds(recording, warn) if self.timed else 0.0
        if None in self.starts and same_length:
            return 0.0
        if not is_known(recording.meta.get("start")):
            if None not in self.starts and not same_length:
                warn(
                    "The recording has no meta['start'], so the scoring is taken to begin with "
                    "it. If it does not, pass recording.replace(meta={'start': ...})."
                )
            return 0.0
        start = as_start(recording.meta["start"])
        if _mixes_zones(self.starts[0], start):
            warn(
                "One of it and the recording is timed in UTC and the other names no zone, so both "
                "are read as UTC. If that is wrong, give the recording's start in the scoring's "
                "local time: recording.replace(meta={'start': start.astimezone(zone)})."
            )
        offsets = {at for own in self.starts for at in _offsets(own, start, recording.duration)}
        overlap = {at: self._overlap(at, recording) for at in offsets}
        best, *others = sorted(offsets, key=overlap.__getitem__, reverse=True)
        if overlap[best] <= 0:
            raise ValueError(
                f"Its scoring starts at {self.starts[0]} and does not overlap the recording, "
                f"which starts at {start}. Check that they are the same night; if a clock is "
                "wrong or masked, pass recording.replace(meta={'start': ...})."
            )
        if others and overlap[others[0]] > overlap[best] - 1 and abs(others[0] - best) > 1:
            raise ValueError(
                f"Its times have no clear date, and fit the recording at {best:g} s as well as at "
                f"{others[0]:g} s. Write them as 2024-01-31 22:30:00, or as seconds from the start."
            )
        return best

    def _offset_in_seconds(self, recording: Recording, warn: Callable[[str], None]) -> float:
        """Count as the recording's own time column does, unless that fits worse."""
        shared = -recording.meta.get("time_offset", 0.0)
        overlap = self._overlap(shared, recording)
        if overlap <= 0:
            return 0.0
        # Times below zero exist only to share their zero with something else.
        if shared > 0 or overlap >= self._overlap(0.0, recording):
            return shared
        if -shared >= EPOCH / 2 and abs(self.end - recording.duration) >= 2 * EPOCH:
            warn(
                f"The recording's own times begin at {-shared:g} s, and the scoring is taken to "
                "count from there. If both count from the same zero, add a row at 0 s, without a "
                "value, to the recording."
            )
        return 0.0

    def _overlap(self, offset: float, recording: Recording) -> float:
        return min(offset + self.end, recording.duration) - max(offset + self.onsets.min(), 0)


def _epoch_after(seconds: np.ndarray) -> np.ndarray:
    """Return the first epoch whose middle is not before each time."""
    return np.ceil(seconds / EPOCH - 0.5 - 1e-9).astype(np.intp)


def _cover(first: np.ndarray, last: np.ndarray, n_epochs: int) -> np.ndarray:
    edges = np.bincount(first, minlength=n_epochs + 1) - np.bincount(last, minlength=n_epochs + 1)
    return edges.cumsum()[:n_epochs] > 0


def as_start(value: object) -> datetime | time:
    """Return a recording's start, which a user may have given as text."""
    if isinstance(value, str) and re.match(r"\d\d:", value):
        return time.fromisoformat(value)
    return value if isinstance(value, datetime | time) else pd.Timestamp(value).to_pydatetime()


def _offsets(own: Start, start: datetime | time, duration: float) -> list[float]:
    """List the seconds from a recording's start at which a scoring may start."""
    if own is None:
        return [0.0]
    if own.tzinfo and start.tzinfo and isinstance(own, datetime) and isinstance(start, datetime):
        return [own.timestamp() - start.timestamp()]
    own, start = own.replace(tzinfo=None), start.replace(tzinfo=None)
    if isinstance(own, datetime) and isinstance(start, datetime) and _dated(own) and _dated(start):
        return [(own - start).total_seconds()]
    offset = seconds_between(time_of_day(start), time_of_day(own)) % DAY
    return [offset + DAY * day for day in range(-1, int(duration // DAY) + 1)]


def _mixes_zones(own: Start, start: datetime | time) -> bool:
    return own is not None and {own.tzinfo, start.tzinfo} == {None, UTC}


def _dated(moment: datetime) -> bool:
    """Tell a real date from 1 January, which anonymised files carry."""
    return (moment.month, moment.day) != (1, 1)


def time_of_day(moment: datetime | time) -> time:
    return moment.time() if isinstance(moment, datetime) else moment
