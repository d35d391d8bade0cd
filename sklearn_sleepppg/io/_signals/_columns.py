"""From the columns of a table to signals."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time

import numpy as np

from ..._core import MAX_DURATION
from .._dates import Stamps, find_zone
from .._errors import MAX_GAP, ReadError, check_size
from .._names import locate, parse_name
from .._tables import Columns, Frame, Selection, Table
from ._batches import spread_batches
from ._even_sampling import to_grid
from ._intervals import end_to_end, first_second, in_seconds, stamped, without_corrupt
from ._options import CHANNELS, Options, infer_one_g, one_g, readings
from ._people import one_person
from ._roles import Roles, find_roles, nothing_found
from ._row_order import ordered_rows, rough_step
from ._time_column import is_sensor_clock, read_clock
from ._tracks import Track, no_such_night

_WAVEFORMS = ("ppg", "ecg", "acc")
_LARGEST_VALUE = 1e100


class UnknownRate(ReadError):
    """A table has neither times nor a rate."""


def table_tracks(whole: Table | Frame, options: Options, stem: str = "") -> list[Track]:
    """Return the signals of a table. `stem`, its file's name, may say what a lone column is."""
    if not len(whole):
        if options.is_part:
            return []
        raise ReadError("It has no rows of data. Export it again.")
    table = one_person(whole, options)
    person = options.source if isinstance(table, Selection) else None
    return [replace(track, person=person) for track in _tracks(table, whole, options, stem)]


def _tracks(table: Columns, whole: Table | Frame, options: Options, stem: str) -> list[Track]:
    """Return the signals in one person's rows of the `whole` table."""
    roles, time = find_roles(table, options, stem)
    tracks = [_track(table, kind, roles, options) for kind in roles if kind != "beats"]
    empty = [track.label for track in tracks if np.isfinite(track.values).sum() < 2]
    tracks = [track for track in tracks if track.label not in empty]
    if not options.is_part and "beats" not in roles and not any(t.kind in CHANNELS for t in tracks):
        raise nothing_found(table, empty)
    beats = [_from_beats(table, roles["beats"][0], options)] if "beats" in roles else []
    if time is None or not tracks:
        alone = len(tracks) == 1
        return [_without_clock(track, table, options, alone=alone) for track in tracks] + beats

    clock = _read_clock(table, time, tracks, options)
    clock = Stamps(clock.seconds, _in_stated_zone(clock.start, whole, options))
    blocker = locate(table.names, "blocker")  # Polar's flag for movement.
    rejected = None if blocker is None or "ibi" not in roles else table.numbers(blocker) == 1
    table.forget(range(len(table.names)))
    if options.date is not None:
        first, stop = options.night_on(clock.start)
        outside = ~((clock.seconds >= first) & (clock.seconds < stop))
        if outside.all() and not options.is_part:
            raise no_such_night(options, clock.start, clock.seconds)
        clock.seconds[outside] = np.nan
    tracks = [replace(track, sensor_clock=is_sensor_clock(table, time)) for track in tracks]
    timed = []
    while tracks:  # Each track's rows are freed as soon as it is done.
        timed += _with_clock(tracks.pop(0), clock, table, options, rejected)
    if rates := [track.fs for track in timed if track.fs]:
        options.check_rate(max(rates), "its time column")
    return timed + beats


def _track(table: Columns, kind: str, roles: Roles, options: Options) -> Track:
    """Return a signal's columns in its own unit, as yet without times."""
    indices = roles[kind]
    label = ", ".join(table.names[i] or f"column {i}" for i in indices)
    if kind == "acc":
        values = np.empty((len(table), 3))
        for axis, index in enumerate(indices):
            values[:, axis] = _numbers(table, index)
        table.forget(indices)
        unit = options.acc_unit or parse_name(table.names[indices[0]])[1]
        values /= one_g(unit) or infer_one_g(values)
    elif kind == "ibi":
        values = without_corrupt(in_seconds(_numbers(table, indices[0])), table.where)
    else:
        values = readings(kind, label, _numbers(table, indices[0]))
    return Track(kind, label, values, is_piece=options.is_export)


def _numbers(table: Columns, column: int) -> np.ndarray:
    values = table.numbers(column)
    absurd = values >= _LARGEST_VALUE
    absurd |= values <= -_LARGEST_VALUE
    return np.where(absurd, np.nan, values) if absurd.any() else values


def _read_clock(table: Columns, time: int, tracks: list[Track], options: Options) -> Stamps:
    values = {track.kind: track.values for track in tracks}
    if any(kind in values for kind in _WAVEFORMS):
        return read_clock(table, time, options, "waveform")
    if "ibi" in values:
        return read_clock(table, time, options, "beats", float(np.nanmedian(values["ibi"])))
    return read_clock(table, time, options, "heart_rate")


def _in_stated_zone(
    start: datetime | time | None, table: Table | Frame, options: Options
) -> datetime | time | None:
    """Give a start in UTC the zone that a column names, as Labfront's does."""
    column = locate(table.names, "timezone")
    if isinstance(start, datetime) and start.tzinfo and column is not None and not options.timezone:
        with suppress(ReadError, IndexError):
            return start.astimezone(find_zone(str(table.labels(column)[0])))
    return start


def _without_clock(track: Track, table: Columns, options: Options, *, alone: bool) -> Track:
    if track.kind == "ibi" and (alone or options.fs is None):
        return end_to_end(track, table.where)
    if options.fs is None:
        raise UnknownRate(
            f"It has no time column, so the sampling rate of {track.label!r:.60} is unknown. Pass "
            "it in Hz with fs=, or name the time column with time=."
        )
    check_size(len(track.values) / options.fs, options.fs)
    if track.kind == "ibi":
        return stamped(track, np.arange(len(track.values)) / options.fs, track.values)
    return replace(track, fs=options.fs)


def _with_clock(
    track: Track, clock: Stamps, table: Columns, options: Options, rejected: np.ndarray | None
) -> list[Track]:
    """Return the track with its times; nothing if it lies outside the night that was asked for."""
    seconds, values = clock.seconds, track.values
    # In a table that merges several streams, a slower one fills only some of the rows.
    if track.kind == "ibi" or _is_sparse(values):
        seconds = np.where(_is_known(values), seconds, np.nan)
    is_waveform = track.kind in _WAVEFORMS
    rows = ordered_rows(
        seconds,
        None if track.kind == "ibi" and _has_time_for_all(seconds, values) else values,
        table.where,
        longest_gap=MAX_GAP if is_waveform else _longest_gap(options),
        is_dated=clock.start is not None,
    )
    seconds, values, track = seconds[rows], values[rows], replace(track, zero=clock.start)
    if len(seconds) < 2:
        if options.date is not None:
            return []
        raise ReadError(f"Fewer than two rows of {track.label!r:.60} have a time. Check time=.")
    if len(values) == len(track.values) and isinstance(rows, slice):
        values = track.values  # Signal would copy a view.
    if track.kind == "ibi":
        return [stamped(track, seconds, values, None if rejected is None else rejected[rows])]
    if is_waveform or (track.kind not in CHANNELS and rough_step(seconds) < 1 / 8):
        seconds = spread_batches(seconds)
        values, fs = to_grid(seconds, values, options.fs)
        return [replace(track, values=values, fs=fs, offset=seconds[0])]
    if np.mean(np.diff(seconds) == 0) > 0.3 and len(np.unique(seconds)) > 3:
        seconds = spread_batches(seconds)
    last = np.append(np.diff(seconds) > 0, True)
    return [replace(track, values=values[last], times=seconds[last], offset=seconds[0])]


def _is_known(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values.reshape(len(values), -1)).any(axis=1)


def _is_sparse(values: np.ndarray) -> bool:
    known = _is_known(values)
    return bool(np.sum(known[1:] & known[:-1]) < 0.7 * known.sum())


def _has_time_for_all(seconds: np.ndarray, intervals: np.ndarray) -> bool:
    """Say whether equal intervals under one stamp are beats of one batch, and not copies."""
    steps = np.diff(seconds[np.isfinite(seconds)])
    spans = steps[steps > 0]
    if not len(spans) or steps.min() < 0 or len(spans) > 0.9 * len(steps):
        return False
    return bool(np.nansum(intervals) < 1.2 * np.median(spans) * (len(spans) + 1))


def _longest_gap(options: Options) -> float:
    return np.inf if options.is_export else MAX_DURATION


def _from_beats(table: Columns, column: int, options: Options) -> Track:
    seconds, zero = read_clock(table, column, options, "beats")
    rows = ordered_rows(
        seconds, seconds, table.where, longest_gap=MAX_DURATION, is_dated=zero is not None
    )
    beats = seconds[rows]
    if len(beats) < 2 or not 0.2 <= np.median(np.diff(beats)) <= 3:
        raise ReadError(
            "Its beat times are not a heartbeat apart. Pass time_unit=, or fs= if they count "
            "samples, or ibi= if they are intervals."
        )
    label = table.names[column] or f"column {column}"
    track = Track("ibi", label, np.diff(beats), times=beats[1:], zero=zero)
    return replace(track, offset=first_second(beats[0], track))
