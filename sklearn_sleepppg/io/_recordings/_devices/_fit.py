"""FIT files of Garmin, Suunto and others: heart rate and intervals, through fitdecode."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any

import numpy as np

from ..._errors import ReadError, import_extra, warn_of_file
from ..._signals import Options, Track, stamped, unix_track
from .._file import File

SUFFIXES = (".fit",)
SESSION_FILES = r".*wellness\.fit"  # A day's monitoring, as Garmin Connect exports it.

_UNIX_TIME_OF_ZERO = 631_065_600  # 31 December 1989
_WITH_READINGS = ("record", "monitoring", "spo2_data", "respiration_rate")
_UNUSED_SLOT_SECONDS = 65.535
_LABELS = {"reading_spo2": "SpO2"}


def recognises(file: File) -> bool:
    return file.head[8:12] == b".FIT"


def read(file: File, options: Options) -> list[Track]:
    readings: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
    intervals: list[tuple[int | None, float]] = []
    kinds: dict[str, str | None] = {"heart_rate": "heart_rate"}
    zone: tzinfo = UTC
    now = start = None
    for name, fields in _messages(file):
        if name in (*_WITH_READINGS, "event", "monitoring_info"):  # Summaries may come first.
            now = _time_of(fields, now)
        if name in _WITH_READINGS and now is not None:
            start = start or now
            for field, value in fields.items():
                if field not in kinds:
                    kinds[field] = options.extra_name(_LABELS.get(field, field))
                if (kind := kinds[field]) and isinstance(value, int | float):
                    readings[kind, field].append((now, value))
        elif name == "hrv":
            slots = fields.get("time")
            slots = slots if isinstance(slots, tuple | list) else [slots]
            intervals += [(now, s) for s in slots if s and s < _UNUSED_SLOT_SECONDS]
        elif name == "session" and start is None:
            start = fields.get("start_time")
        if isinstance(fields.get("local_timestamp"), int) and "timestamp" in fields:
            quarters = round((fields["local_timestamp"] - fields["timestamp"]) / 900)
            zone = timezone(timedelta(minutes=15 * quarters)) if abs(quarters) <= 56 else zone

    tracks = []
    for (kind, field), rows in readings.items():
        times, values = np.array(rows, dtype=float).T
        tracks.append(unix_track(kind, field, times + _UNIX_TIME_OF_ZERO, values, zone))
    if len(intervals) > 1:
        tracks.append(_intervals(intervals, start, zone))
    tracks = [track for track in tracks if np.isfinite(track.values).any()]
    if not tracks and not options.is_part:
        raise ReadError(
            "It is a FIT file without heart rate or intervals. Pass an activity that was recorded "
            "with a heart sensor, or a day's monitoring file."
        )
    return [track for track in tracks if options.wants(track.kind)]


def _messages(file: File) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each message's name and its filled fields, as far as the file is whole."""
    fitdecode = import_extra("fitdecode", "fit")
    count = 0
    with file.stream() as stream:
        frames = fitdecode.FitReader(
            stream,
            processor=None,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        )
        try:
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    count += 1
                    yield frame.name, {f.name: f.value for f in frame.fields if f.value is not None}
        except Exception as error:  # fitdecode raises its own errors, and others for odd fields.
            problem = f"It is cut short or damaged ({error!s:.100})"
            if count < 2:
                raise ReadError(f"{problem}. Copy it again.") from None
            warn_of_file(f"{problem}; its first {count} messages were read. Copy it again.")


def _time_of(fields: dict[str, Any], last: int | None) -> int | None:
    """Return a message's time. Monitoring gives only the last 16 bits of most."""
    if isinstance(fields.get("timestamp"), int):
        return fields["timestamp"]
    if last is None or not isinstance(fields.get("timestamp_16"), int):
        return last
    slack = 600  # A reading may be stamped a little before the message ahead of it.
    return last + (fields["timestamp_16"] - last + slack) % 2**16 - slack


def _intervals(rows: list[tuple[int | None, float]], start: int | None, zone: tzinfo) -> Track:
    """Time the intervals, which have no stamps, by the messages that they lie among."""
    stamps, values = np.array(rows, dtype=float).T
    known = stamps[np.isfinite(stamps)]
    if start is None and not len(known):
        return Track("ibi", "hrv", values, times=np.cumsum(values))
    start = known[0] if start is None else start
    track = unix_track("ibi", "hrv", np.array([start + _UNIX_TIME_OF_ZERO]), values[:1], zone)
    seconds = np.nan_to_num(stamps - start).clip(0)
    # Some devices write them all at the end. Where they add up to the time, none is lost either.
    if np.ptp(seconds) < values.sum() + 5:
        first = seconds[0] if np.ptp(seconds) > 0.5 * values.sum() and seconds[0] > 5 else 0.0
        return replace(track, values=values, times=first + np.cumsum(values), offset=first)
    return stamped(track, np.maximum.accumulate(seconds), values)
