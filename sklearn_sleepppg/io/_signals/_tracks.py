"""Signals with clocks of their own, and how they are put on one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, tzinfo
from typing import Any

import numpy as np

from ..._core import MAX_DURATION, Recording, Signal
from .._dates import DAY, seconds_between, shifted
from .._errors import MAX_GAP, ReadError, check_size, listing, warn_of_file
from ._even_sampling import to_grid
from ._options import CHANNELS, Options, readings

#: How much is read of an export that is longer than a recording may be.
EXPORT_DAYS = 30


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
    #: Whether it is part of an export, in which other files may go on with the same signal.
    is_piece: bool = False
    #: Whose it is, as ``source=`` names them, if the file says so.
    person: str | None = None
    #: The sheet that it is from, if the file is a workbook.
    sheet: str | None = None
    #: Whether `times` are beats, which become intervals once the pieces are joined.
    are_beats: bool = False

    @property
    def end(self) -> float:
        """The second at which it ends: a heart rate holds for one more step."""
        if self.times is None:
            return self.offset + len(self.values) / (self.fs or 1)
        if self.kind == "heart_rate" and len(self.times) > 1:
            return float(self.times[-1] + np.median(np.diff(self.times)))
        return float(self.times[-1])

    @property
    def sample_times(self) -> np.ndarray:
        """The second of each sample."""
        if self.times is not None:
            return self.times
        return self.offset + np.arange(len(self.values)) / (self.fs or 1)

    def later(self, seconds: float) -> Track:
        """Return it with `seconds` added to its times."""
        times = None if self.times is None else self.times + seconds
        return replace(self, times=times, offset=self.offset + seconds)

    def within(self, first: float, stop: float) -> Track:
        """Return the samples between two seconds."""
        if self.times is None:
            fs = self.fs or 1
            places = (np.array([first, stop]) - self.offset) * fs - 1e-6
            low, high = np.ceil(places.clip(0, len(self.values))).astype(int)
            times, offset = None, self.offset + low / fs
        else:
            low, high = np.searchsorted(self.times, [first, stop])
            times = self.times[low:high]
            offset = times[0] if low and len(times) else self.offset
        if high - low == len(self.values):
            return self
        return replace(self, values=self.values[low:high], times=times, offset=offset)


def unix_track(
    kind: str, label: str, times: np.ndarray, values: np.ndarray, zone: tzinfo | None
) -> Track:
    """Make a piece of an export from readings at Unix times, in any order and with repeats."""
    times, rows = np.unique(times, return_index=True)
    zero = datetime.fromtimestamp(times[0], zone or UTC)
    values = readings(kind, label, values[rows])
    return Track(kind, label, values, times=times - times[0], zero=zero, is_piece=True)


def assemble(tracks: Sequence[Track], options: Options) -> Recording:
    """Make a night that starts with the earliest track. Extra signals are cut to it."""
    tracks = _of_source(tracks, options)
    _check_named(tracks, options)
    options.warn_of_unused(
        has_people=any(track.person for track in tracks),
        has_sheets=any(track.sheet for track in tracks),
    )
    rates = [track.fs for track in tracks if track.fs]
    if rates and not any(map(options.allows_rate, rates)):
        warn_of_file(f"It has its own rate of {rates[0]:g} Hz, so fs= has no effect.")
    tracks, zero = _on_one_clock(sorted(tracks, key=_rank), options.timezone)
    tracks = _one_stretch(tracks, zero, options)
    kinds = dict.fromkeys(track.kind for track in tracks)
    tracks = [_joined([track for track in tracks if track.kind == kind]) for kind in kinds]
    tracks = [_as_intervals(track) if track.are_beats else track for track in tracks]
    main = [track for track in tracks if track.kind in CHANNELS]
    # The beat before the first interval must not move the other signals off their epochs.
    origin = min(t.offset if t.times is None or len(main) == 1 else t.times[0] for t in main)
    duration = max(track.end for track in main) - origin
    check_size(duration)
    extra = [t.within(origin, origin + duration) for t in tracks if t.kind not in CHANNELS]
    meta: dict[str, Any] = {"sources": {track.kind: track.label for track in tracks}}
    if zero is not None:
        meta["start"] = shifted(zero, origin)
    elif abs(origin) > 1e-9:
        meta["time_offset"] = origin
    signals = {track.kind: _signal(track.later(-origin)) for track in main + extra}
    return Recording(duration=duration, meta=meta, **signals)


def no_such_night(options: Options, zero: datetime | time | None, seconds: np.ndarray) -> ReadError:
    """Say that `date` lies outside the seconds of a file, and name one that does not."""
    first, last = (shifted(zero, at) for at in (np.nanmin(seconds), np.nanmax(seconds)))
    evening = shifted(zero, np.nanmax(seconds) - DAY / 2)
    return ReadError(
        f"It has nothing in the night that begins on {options.date}; it runs from "
        f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}. Pass another day, such as "
        f"date='{evening:%Y-%m-%d}'."
    )


def _rank(track: Track) -> int:
    return CHANNELS.index(track.kind) if track.kind in CHANNELS else len(CHANNELS)


def _as_intervals(beats: Track) -> Track:
    return replace(beats, values=np.diff(beats.sample_times), times=beats.sample_times[1:])


def _of_source(tracks: Sequence[Track], options: Options) -> Sequence[Track]:
    """Leave out the tracks of other people than the one whom the user named."""
    people = sorted({track.person for track in tracks if track.person})
    if options.source is None or not people:
        return tracks
    if options.source not in people:
        raise ReadError(
            f"source={options.source!r} is not in it. Pass one of {listing(people, 40)}."
        )
    return [track for track in tracks if track.person in (None, options.source)]


def _check_named(tracks: Sequence[Track], options: Options) -> None:
    """Refuse tracks that lack a signal that the user named."""
    kinds = {track.kind for track in tracks}
    named = [(kind, kind, getattr(options, kind)) for kind in options.channels]
    named += [("extra", name, label) for name, label in options.extra]
    for option, kind, wanted in named:
        if wanted is not None and kind not in kinds:
            raise ReadError(
                f"{option}={wanted!r} is empty or not in it. Found "
                f"{listing(dict.fromkeys(track.label for track in tracks))}. Name another signal, "
                "or leave that option out."
            )
    if not kinds & set(CHANNELS):
        when = "" if options.date is None else f" in the night that begins on {options.date}"
        raise ReadError(
            f"It has none of {options.channels}{when}. Check that it is the right file."
        )


def _one_stretch(
    tracks: list[Track], zero: datetime | time | None, options: Options
) -> list[Track]:
    """Keep the night that `date` names, or else as much of an export as a recording can hold."""
    main = [track for track in tracks if track.kind in CHANNELS]
    start, end = min(track.offset for track in main), max(track.end for track in main)
    if options.date is not None:
        first, stop = options.night_on(zero)
        if zero is not None and zero.tzinfo is UTC and options.timezone is None:
            warn_of_file(
                "Its times are in UTC, so the night was cut at noon in UTC. Name the sleeper's "
                "zone, as in timezone='America/Chicago'."
            )
    elif end - start > MAX_DURATION and all(track.is_piece for track in tracks):
        first, stop = end - EXPORT_DAYS * DAY, end
        warn_of_file(
            f"It goes back to {shifted(zero, start):%Y-%m-%d}, and only its last {EXPORT_DAYS} "
            f"days were read. Choose a night, as in date='{shifted(zero, end - DAY):%Y-%m-%d}'."
        )
    else:
        return tracks
    cut = [track.within(first, stop) for track in tracks]
    cut = [track for track in cut if len(track.values) > 1]
    if not any(track.kind in CHANNELS for track in cut):
        raise no_such_night(options, zero, np.array([start, end]))
    return cut


def _joined(pieces: list[Track]) -> Track:
    """Make one track of a signal's pieces. Where they overlap, the earlier one counts."""
    if len(pieces) == 1:
        return pieces[0]
    if not all(piece.is_piece for piece in pieces):
        raise ReadError(
            f"It holds {pieces[0].kind} more than once. Pass the files of one night as a list, "
            "with each signal in one of them."
        )
    if len(people := sorted({piece.person for piece in pieces if piece.person})) > 1:
        raise ReadError(
            f"It holds several people: {listing(people, 20)}. Choose one, as in "
            f"source={people[0]!r}."
        )
    pieces = sorted(pieces, key=lambda piece: piece.offset)
    values = np.concatenate([piece.values for piece in pieces])
    times = np.concatenate([piece.sample_times for piece in pieces])
    is_new = np.r_[True, times[1:] > np.maximum.accumulate(times)[:-1]]
    if not is_new.all():
        places = np.searchsorted(times[is_new], times[~is_new] - 1e-4)
        earlier = values[is_new].take(places, axis=0, mode="clip")
        differing = ~np.isclose(earlier, values[~is_new], equal_nan=True)
        if differing.sum() > 0.01 * values.size:
            warn_of_file(
                f"Its files overlap with different values of {pieces[0].kind}, and the earlier "
                "file's were kept. If they come from two devices, read them one by one."
            )
        values, times = values[is_new], times[is_new]
    if any(piece.fs is None for piece in pieces) or len(times) < 2:
        return replace(pieces[0], values=values, times=times, fs=None)
    if (widest := np.diff(times).max()) > MAX_GAP:
        raise ReadError(
            f"Its {pieces[0].kind} has a gap of {widest / DAY:.3g} days, and the limit is 24 "
            "hours. Choose one night with date=."
        )
    values, fs = to_grid(times, values)
    return replace(pieces[0], values=values, fs=fs)


def _on_one_clock(
    tracks: list[Track], zone: tzinfo | None
) -> tuple[list[Track], datetime | time | None]:
    """Return the tracks on the first one's clock, and the moment at which that shows 0."""
    zeros = [_local(track.zero, zone) for track in tracks if track.zero is not None]
    if not zeros:
        return tracks, None
    if len(zeros) < len(tracks):
        raise ReadError(
            "Some of its signals have dates or clock times and others do not, so they cannot be "
            "aligned. Read them one by one."
        )
    zones = [zero.tzinfo for zero in zeros]
    if zone is None and UTC in zones and None in zones:
        warn_of_file(
            "Some of its files are in UTC and others name no zone. All were taken for UTC, so "
            "they may be hours apart. Name the sleeper's zone, as in timezone='Europe/Berlin'."
        )
    lags = np.array([seconds_between(zeros[0], zero) for zero in zeros])
    shared = np.array([track.sensor_clock for track in tracks])
    if shared.any() and np.ptp(lags[shared]) < 60:
        lags[shared] = lags[shared].min()  # The phone stamps on arrival: the least delay is best.
    return [track.later(lag) for track, lag in zip(tracks, lags, strict=True)], zeros[0]


def _local(moment: datetime | time, zone: tzinfo | None) -> datetime | time:
    if zone is not None and isinstance(moment, datetime) and moment.tzinfo is not None:
        return moment.astimezone(zone)
    return moment


def _signal(track: Track) -> Signal:
    columns = ("x", "y", "z") if track.kind == "acc" else None
    if track.fs is None:
        return Signal(track.values, times=track.times)
    check_size(track.end, track.fs, len(track.values))
    values = track.values
    if late := round(track.offset * track.fs):
        values = np.concatenate([np.full((late, *values.shape[1:]), np.nan), values])
    values.flags.writeable = False  # Spares Signal a copy.
    return Signal(values, track.fs, columns=columns)
