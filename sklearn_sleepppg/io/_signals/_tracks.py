"""Signals with clocks of their own, and how they are put on one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Any

import numpy as np

from ..._core import Recording, Signal
from .._dates import seconds_between, shifted
from .._errors import ReadError, check_size, listing
from ._options import CHANNELS, Options


@dataclass(frozen=True)
class Track:
    """One channel as its file has it. Times are seconds on the file's own clock."""

    kind: str
    label: str
    values: np.ndarray
    fs: float | None = None
    times: np.ndarray | None = None
    #: When it starts: the first sample's time if they are even, and at most that if not.
    offset: float = 0.0
    #: The moment at which the file's clock shows 0.
    zero: datetime | time | None = None
    #: Whether the clock is a Polar sensor's, which all its files share.
    sensor_clock: bool = False

    @property
    def end(self) -> float:
        """The second at which it ends: a heart rate holds for one more step."""
        if self.times is None:
            return self.offset + len(self.values) / (self.fs or 1)
        if self.kind == "heart_rate" and len(self.times) > 1:
            return float(self.times[-1] + np.median(np.diff(self.times)))
        return float(self.times[-1])

    def later(self, seconds: float) -> Track:
        """Return it with `seconds` added to its times."""
        times = None if self.times is None else self.times + seconds
        return replace(self, times=times, offset=self.offset + seconds)


def assemble(tracks: Sequence[Track], options: Options) -> Recording:
    """Make a night that starts with the earliest track."""
    tracks = sorted(tracks, key=lambda track: CHANNELS.index(track.kind))
    kinds = [track.kind for track in tracks]
    for kind in options.channels:
        if getattr(options, kind) is not None and kind not in kinds:
            raise ReadError(
                f"{kind}={getattr(options, kind)!r} is empty or not in it. Found "
                f"{listing(track.label for track in tracks)}. Name another column."
            )
    if not tracks:
        raise ReadError(f"It has none of {options.channels}. Name a column with ppg= or the like.")
    if twice := [kind for kind in kinds if kinds.count(kind) > 1]:
        raise ReadError(
            f"It holds {twice[0]} more than once. Pass the files of one night as a list, with "
            "each signal in one of them."
        )
    tracks, zero = _on_one_clock(tracks)
    # The beat before the first interval must not move the other signals off their epochs.
    origin = min(t.offset if t.times is None or len(tracks) == 1 else t.times[0] for t in tracks)
    duration = max(track.end for track in tracks) - origin
    check_size(duration)
    meta: dict[str, Any] = {"sources": {track.kind: track.label for track in tracks}}
    if zero is not None:
        meta["start"] = shifted(zero, origin)
    elif abs(origin) > 1e-9:
        meta["time_offset"] = origin
    signals = {track.kind: _signal(track.later(-origin)) for track in tracks}
    return Recording(duration=duration, meta=meta, **signals)


def _on_one_clock(tracks: list[Track]) -> tuple[list[Track], datetime | time | None]:
    zeros = [track.zero for track in tracks if track.zero is not None]
    if not zeros:
        return tracks, None
    if len(zeros) < len(tracks):
        raise ReadError(
            "Some of its signals have dates or clock times and others do not, so they cannot be "
            "aligned. Read them one by one."
        )
    lags = np.array([seconds_between(zeros[0], zero) for zero in zeros])
    shared = np.array([track.sensor_clock for track in tracks])
    if shared.any() and np.ptp(lags[shared]) < 60:
        lags[shared] = lags[shared].min()  # The phone stamps on arrival: the least delay is best.
    return [track.later(lag) for track, lag in zip(tracks, lags, strict=True)], zeros[0]


def _signal(track: Track) -> Signal:
    columns = ("x", "y", "z") if track.kind == "acc" else None
    if track.fs is None:
        return Signal(track.values, times=track.times)
    check_size(track.end, track.fs, len(track.values))
    values = track.values
    if late := round(track.offset * track.fs):
        values = np.concatenate([np.full((late, *values.shape[1:]), np.nan), values])
    return Signal(values, track.fs, columns=columns)
