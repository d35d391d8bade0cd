"""Scored stretches of time, and their place on a recording's epoch grid."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._nights import is_known
from ..._recording import MAX_DURATION, Recording
from ...signal._epochs import EPOCH
from ...stages import _DTYPE
from .._dates import DAY, seconds_between, shifted
from ._labels import Vocabulary, unknown_label

_MARKER = re.compile(r"light|lumi|licht|start|stop|analys|record|position|note", re.IGNORECASE)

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

    def epochs(self, recording: Recording | None = None) -> np.ndarray:
        """Give each epoch the stage at its middle, and ``UNS`` where there is none."""
        offset = 0.0 if recording is None else self._offset(recording)
        if recording is None:
            n_epochs = max(0, int(_epoch_after(np.array(self.end))))
        else:
            n_epochs = recording.n_epochs
        first = _epoch_after(self.onsets + offset).clip(0, n_epochs)
        last = _epoch_after(self.onsets + self.durations + offset).clip(0, n_epochs)
        labels = np.full(n_epochs, "UNS", dtype=_DTYPE)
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

    def _offset(self, recording: Recording) -> float:
        """Return the second of the recording at which this scoring's second 0 lies."""
        same_length = abs(self.end - recording.duration) < 2 * EPOCH
        if not self.timed and self.end > 1.25 * recording.duration + 10 * EPOCH:
            warnings.warn(
                f"A list of stages that covers {self.end:g} s was cut to a recording of "
                f"{recording.duration:g} s. If its rows are not 30 s long, pass epoch_length.",
                stacklevel=4,
            )
        if self.starts == (None,):
            # A table's time column may not start at 0, and the scoring may count as it does.
            shared = -recording.meta.get("time_offset", 0.0) if self.timed else 0.0
            return max(shared, 0.0, key=lambda at: self._overlap(at, recording))
        if None in self.starts and same_length:
            return 0.0
        if not is_known(recording.meta.get("start")):
            if None not in self.starts and not same_length:
                warnings.warn(
                    "The recording has no meta['start'], so the scoring is taken to begin with "
                    "it. If it does not, pass recording.replace(meta={'start': ...}).",
                    stacklevel=4,
                )
            return 0.0
        start = as_start(recording.meta["start"])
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

    def _overlap(self, offset: float, recording: Recording) -> float:
        return min(offset + self.end, recording.duration) - max(offset + self.onsets.min(), 0)


def from_events(
    onsets: np.ndarray,
    durations: np.ndarray,
    labels: Sequence[str],
    vocabulary: Vocabulary,
    starts: tuple[Start, ...] = (None,),
    epoch_length: float | None = None,
) -> Scoring:
    """Pick the stages from a list that may hold other events. Unknown durations are NaN."""
    known = {label: vocabulary.name(label) or "" for label in set(labels)}
    if not set(known.values()) - {"", "UNS"}:
        known = {label: name or "" for label, name in vocabulary.translate(labels).items()}
    names = np.array([known[label] for label in labels], dtype=_DTYPE)
    is_stage = names != ""
    if not is_stage.any():
        raise ValueError(
            f"It holds no sleep stages, only the events {sorted(known)[:8]!r:.300}. Pass the "
            "scoring file, or say which labels are stages with coding={label: 'WAKE', ...}."
        )
    scored = is_stage & (names != "UNS")
    if (durations[scored] > 0).any() or (scored.any() and not is_stage.all()):
        # Among other events, "Artefact" is a stage only where it lies as an epoch would.
        is_stage = scored | (is_stage & _like_epochs(onsets, durations, scored))
    lengths = _lengths(onsets[is_stage], durations[is_stage], names[is_stage], epoch_length)
    scoring = Scoring(onsets[is_stage], lengths, names[is_stage], starts)
    if scored.any():
        suspects = np.flatnonzero((names == "") & _like_epochs(onsets, durations, scored))
        _refuse_unknown_stages(scoring, onsets, labels, suspects)
    return scoring


def _like_epochs(onsets: np.ndarray, durations: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """Tell which events start and end on the grid of the scored epochs."""
    timed = (durations[scored] > 0).any()
    step = min(EPOCH, durations[scored & (durations > 0)].min()) if timed else EPOCH
    with np.errstate(invalid="ignore"):
        on_grid = np.abs((onsets - onsets[scored][0] + step / 2) % step - step / 2) < 0.01
        return on_grid & (durations > 0) & (durations % step < 0.01) if timed else on_grid


def _refuse_unknown_stages(
    scoring: Scoring, onsets: np.ndarray, labels: Sequence[str], suspects: np.ndarray
) -> None:
    """Raise for a label that only ever fills holes in the scoring: it is a stage."""
    begun = np.searchsorted(np.sort(scoring.onsets), onsets + 1)
    ended = np.searchsorted(np.sort(scoring.onsets + scoring.durations), onsets + 1)
    in_hole = np.zeros(len(labels), dtype=bool)
    in_hole[suspects] = (begun == ended)[suspects]
    events = {label for label, hole in zip(labels, in_hole, strict=True) if not hole}
    for index in np.flatnonzero(in_hole):
        if labels[index] not in events and not _MARKER.search(labels[index]):
            raise unknown_label(labels[index])


def _lengths(
    onsets: np.ndarray, durations: np.ndarray, names: np.ndarray, epoch_length: float | None
) -> np.ndarray:
    """Fill in missing durations: one epoch, or until the next row if rows mark only changes."""
    missing = np.isnan(durations) | (durations == 0)
    if not missing.any():
        return durations
    if not missing.all() or not np.isfinite(onsets).all():
        return np.where(missing, epoch_length or EPOCH, durations)
    order = np.argsort(onsets, kind="stable")
    steps = np.diff(onsets[order])
    changes_only = (names[order][1:] != names[order][:-1]).all()
    if changes_only and (steps > (epoch_length or EPOCH) + 1).sum() > len(steps) / 2:
        return np.append(steps, epoch_length or EPOCH)[np.argsort(order)]
    if epoch_length is None:
        sizes, counts = np.unique(steps[steps > 0].round(2), return_counts=True)
        epoch_length = EPOCH if EPOCH in sizes or not sizes.size else sizes[counts.argmax()]
        if not 1 <= epoch_length <= 2 * EPOCH + 1:
            raise ValueError(
                f"Its rows are {epoch_length:g} apart, which is no epoch length in seconds. Name "
                "the unit in the header, as in 'onset [min]', or pass epoch_length."
            )
    # Jitter in the stamps must neither open a hole nor make two rows overlap.
    steps = np.append(steps, epoch_length)
    joined = (steps > 0) & (steps < 1.1 * epoch_length)
    return np.where(joined, steps, epoch_length)[np.argsort(order)]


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
    if UTC in (own.tzinfo, start.tzinfo):
        warnings.warn(
            "One of the recording and the scoring is timed in UTC and the other names no zone, so "
            "both are read as UTC. If that is wrong, give the start in the scoring's local time: "
            "recording.replace(meta={'start': start.astimezone(zone)}).",
            stacklevel=5,
        )
    own, start = own.replace(tzinfo=None), start.replace(tzinfo=None)
    if isinstance(own, datetime) and isinstance(start, datetime) and _dated(own) and _dated(start):
        return [(own - start).total_seconds()]
    offset = seconds_between(_clock(start), _clock(own)) % DAY
    return [offset + DAY * day for day in range(-1, int(duration // DAY) + 1)]


def _dated(moment: datetime) -> bool:
    """Tell a real date from 1 January, which anonymised files carry."""
    return (moment.month, moment.day) != (1, 1)


def _clock(moment: datetime | time) -> time:
    return moment.time() if isinstance(moment, datetime) else moment
