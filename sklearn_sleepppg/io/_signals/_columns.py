"""From the columns of a table to signals."""

from dataclasses import replace

import numpy as np

from .._dates import Stamps
from .._errors import ReadError, check_size
from .._names import locate, parse_name
from .._tables import Columns
from ._even_sampling import ordered_rows, spread_batches, to_grid
from ._options import Options, in_seconds, infer_one_g, one_g
from ._roles import find_roles, nothing_found
from ._time_column import is_sensor_clock, read_clock
from ._tracks import Track

_WAVEFORMS = ("ppg", "ecg", "acc")


def table_tracks(table: Columns, options: Options, stem: str = "") -> list[Track]:
    """Return the signals of a table. `stem`, its file's name, may say what a lone column is."""
    if not len(table):
        if options.is_part:
            return []
        raise ReadError("It has no rows of data. Export it again.")
    roles, time = find_roles(table, options, stem)
    if not roles and not options.is_part:
        raise nothing_found(table)
    columns = {
        kind: _values(table, kind, roles[kind], options) for kind in roles if kind != "beats"
    }
    empty = [kind for kind, values in columns.items() if np.isfinite(values).sum() < 2]
    if empty and len(empty) == len(roles) and not options.is_part:
        raise ReadError(f"Its {empty[0]} column has fewer than two values. Choose another.")
    columns = {kind: values for kind, values in columns.items() if kind not in empty}

    clock = _read_clock(table, time, columns, options) if time is not None and columns else None
    tracks = []
    for kind, values in columns.items():
        label = ", ".join(table.names[i] or f"column {i}" for i in roles[kind])
        track = Track(kind, label, values)
        if clock is None:
            track = _without_clock(track, options, alone=len(columns) == 1)
        else:
            track = _with_clock(track, clock, table, options)
            track = replace(track, sensor_clock=time is not None and is_sensor_clock(table, time))
        tracks.append(track)
    if "beats" in roles:
        tracks.append(_from_beats(table, roles["beats"][0], options))
    if clock is not None and (rates := [track.fs for track in tracks if track.fs]):
        options.check_rate(max(rates), "its time column")
    return tracks


def _read_clock(
    table: Columns, time: int, columns: dict[str, np.ndarray], options: Options
) -> Stamps:
    if any(kind in columns for kind in _WAVEFORMS):
        return read_clock(table, time, options, "waveform")
    if "ibi" in columns:
        return read_clock(table, time, options, "beats", float(np.nanmedian(columns["ibi"])))
    return read_clock(table, time, options, "heart_rate")


def _values(table: Columns, kind: str, indices: list[int], options: Options) -> np.ndarray:
    """Return a signal's columns in its own unit."""
    values = np.column_stack([table.numbers(index) for index in indices])
    values[~(np.abs(values) < 1e100)] = np.nan
    if kind == "acc":
        unit = options.acc_unit or parse_name(table.names[indices[0]])[1]
        return values / (one_g(unit) or infer_one_g(values))
    if kind == "heart_rate":
        return np.where(values[:, 0] > 0, values[:, 0], np.nan)
    return in_seconds(values[:, 0]) if kind == "ibi" else values[:, 0]


def _without_clock(track: Track, options: Options, *, alone: bool) -> Track:
    if track.kind == "ibi" and (alone or options.fs is None):
        # An interval that is missing took some time too.
        lengths = np.where(np.isnan(track.values), np.nanmedian(track.values), track.values)
        return replace(track, times=np.cumsum(lengths))
    if options.fs is None:
        raise ReadError(
            f"It has no time column, so the sampling rate of {track.label!r:.60} is unknown. Pass "
            "it in Hz with fs=, or name the time column with time=."
        )
    check_size(len(track.values) / options.fs, options.fs)
    if track.kind == "ibi":
        return _intervals(track, np.arange(len(track.values)) / options.fs, track.values)
    return replace(track, fs=options.fs)


def _with_clock(track: Track, clock: Stamps, table: Columns, options: Options) -> Track:
    seconds, values = clock.seconds, track.values
    known = np.isfinite(values.reshape(len(values), -1)).any(axis=1)
    waveform = track.kind in _WAVEFORMS
    # In a table that merges several streams, a slower one fills only some of the rows.
    if track.kind == "ibi" or np.sum(known[1:] & known[:-1]) < 0.7 * known.sum():
        seconds = np.where(known, seconds, np.nan)
    rows = ordered_rows(seconds, values, table.where, waveform=waveform)
    if len(rows) < 2:
        raise ReadError(f"Fewer than two rows of {track.label!r:.60} have a time. Check time=.")
    seconds, values, track = seconds[rows], values[rows], replace(track, zero=clock.start)
    if waveform:
        values, fs, offset = to_grid(seconds, values, options.fs)
        return replace(track, values=values, fs=fs, offset=offset)
    if track.kind == "ibi":
        blocker = locate(table.names, "blocker")  # Polar's flag for movement.
        rejected = None if blocker is None else table.numbers(blocker)[rows] == 1
        return _intervals(track, seconds, values, rejected)
    if np.mean(np.diff(seconds) == 0) > 0.3 and len(np.unique(seconds)) > 3:
        seconds = spread_batches(seconds)
    last = np.append(np.diff(seconds) > 0, True)
    return replace(track, values=values[last], times=seconds[last], offset=seconds[0])


def _intervals(
    track: Track, seconds: np.ndarray, values: np.ndarray, rejected: np.ndarray | None = None
) -> Track:
    """Stamp each interval with the beat that ends it, whichever beat the file stamps."""
    keep = np.isfinite(values)
    held = np.nansum(values) > 3 * np.ptp(seconds) + 10  # Each is repeated until the next one.
    if held:
        keep &= np.append(True, np.diff(values) != 0)
    seconds, values = seconds[keep], values[keep]
    if len(values) > 1:
        steps = np.diff(seconds)
        as_end, as_start = (np.median(np.abs(steps - part)) for part in (values[1:], values[:-1]))
        if as_start < min(0.5 * as_end, 0.02) - 1e-9:
            seconds = seconds + values
        elif as_end > 0.02 and not held:
            seconds = _chained(seconds, values)
    offset = _first_second(seconds[0] - values[0], track)
    if rejected is not None:
        values = np.where(rejected[keep], np.nan, values)
    return replace(track, values=values, times=seconds, offset=offset)


def _chained(stamps: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Time beats by their intervals, where the stamps are coarse or only mark the arrival."""
    beats = stamps.tolist()
    for index, interval in enumerate(intervals.tolist()[1:], 1):
        following = beats[index - 1] + interval
        if abs(beats[index] - following) < 1.5:
            beats[index] = following
        else:
            beats[index] = max(beats[index], beats[index - 1] + 1e-3)
    return np.array(beats)


def _first_second(first_beat: float, track: Track) -> float:
    """Keep the clock of beats that are timed from the start of their recording."""
    return 0.0 if track.zero is None and -3 < first_beat < 3600 else float(first_beat)


def _from_beats(table: Columns, column: int, options: Options) -> Track:
    clock = read_clock(table, column, options, "beats")
    seconds = clock.seconds
    beats = seconds[ordered_rows(seconds, np.zeros(len(seconds)), table.where, waveform=False)]
    if len(beats) < 2 or not 0.2 <= np.median(np.diff(beats)) <= 3:
        raise ReadError(
            "Its beat times are not a heartbeat apart. Pass time_unit=, or fs= if they count "
            "samples, or ibi= if they are intervals."
        )
    label = table.names[column] or f"column {column}"
    track = Track("ibi", label, np.diff(beats), times=beats[1:], zero=clock.start)
    return replace(track, offset=_first_second(beats[0], track))
