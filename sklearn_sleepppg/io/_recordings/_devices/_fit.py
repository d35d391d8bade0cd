"""FIT files of Garmin, Suunto and others: heart rate and intervals, through fitdecode."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any

import numpy as np

from ..._errors import ReadError, import_extra, listing, warn_of_file
from ..._signals import Options, Track, stamped, unix_track
from .._file import File

SUFFIXES = (".fit",)
SESSION_FILES = r".*wellness\.fit"  # A day's monitoring, as Garmin Connect exports it.

_UNIX_TIME_OF_ZERO = 631_065_600  # 31 December 1989
_WITH_READINGS = ("record", "monitoring", "spo2_data", "respiration_rate")
# Summaries are stamped too, but may come before what they sum up.
_WITH_CLOCK = (*_WITH_READINGS, "event", "monitoring_info")
#: Messages with heartbeats that are not read. A strap stores "hr" when it is out of reach.
_NOT_READ = ("hr", "beat_intervals", "raw_bbi", "hsa_heart_rate_data")
_UNUSED_SLOT_SECONDS = 65.535
# A short stamp may lie this far before that of the message ahead of it.
_SHORT_STAMP_SLACK_SECONDS = 600
# Intervals that lack less than this of the time that passed have no gap.
_SHORTEST_GAP_SECONDS = 5
_LABELS = {"reading_spo2": "SpO2"}


def recognises(file: File) -> bool:
    return file.head[8:12] == b".FIT"


@dataclass
class _Content:
    """What a file's messages hold. Times are FIT's seconds."""

    #: The times and values of each channel and field.
    readings: dict[tuple[str, str], list[tuple[int, float]]] = field(default_factory=dict)
    #: Each interval, after the last time that was written before it.
    intervals: list[tuple[int | None, float]] = field(default_factory=list)
    start: int | None = None
    zone: tzinfo = UTC
    not_read: set[str] = field(default_factory=set)


def read(file: File, options: Options) -> list[Track]:
    content = _gather(file, options)
    tracks = []
    for (kind, label), rows in content.readings.items():
        times, values = np.array(rows, dtype=float).T
        tracks.append(unix_track(kind, label, times + _UNIX_TIME_OF_ZERO, values, content.zone))
    if len(content.intervals) > 1:
        tracks.append(_intervals(content.intervals, content.start, content.zone))
    tracks = [track for track in tracks if np.isfinite(track.values).any()]

    has_pulse = any(track.kind in ("heart_rate", "ibi") for track in tracks)
    if content.not_read:
        problem = (
            f"It has heartbeats in the messages {listing(sorted(content.not_read))}, which are "
            "not read here. In Python, decode it with garmin-fit-sdk, which merges 'hr' into the "
            "records, and pass a DataFrame."
        )
        if not has_pulse and not options.is_part:
            raise ReadError(problem)
        warn_of_file(problem)
    elif not has_pulse and not options.is_part:
        raise ReadError(
            "It is a FIT file without heart rate or intervals. Pass an activity that was recorded "
            "with a heart sensor, or a day's monitoring file."
        )
    return [track for track in tracks if options.wants(track.kind)]


def _gather(file: File, options: Options) -> _Content:
    content = _Content()
    kinds: dict[str, str | None] = {"heart_rate": "heart_rate"}
    now = last_monitoring = None
    for name, fields in _messages(file):
        if name in ("monitoring", "monitoring_info"):  # Their short stamps follow each other.
            now = last_monitoring = _time_of(fields, last_monitoring or now)
        elif name in _WITH_CLOCK:
            now = _time_of(fields, now)
        content.zone = _zone_of(fields) or content.zone

        if name in _WITH_READINGS and now is not None:
            content.start = content.start or now
            for label, value in fields.items():
                if label not in kinds:
                    kinds[label] = options.extra_name(_LABELS.get(label, label))
                if (kind := kinds[label]) and isinstance(value, int | float):
                    content.readings.setdefault((kind, label), []).append((now, value))
        elif name == "hrv":
            slots = fields.get("time")
            slots = slots if isinstance(slots, tuple | list) else [slots]
            content.intervals += [(now, s) for s in slots if s and s < _UNUSED_SLOT_SECONDS]
        elif name == "session" and content.start is None:
            content.start = fields.get("start_time")
        elif name in _NOT_READ:
            content.not_read.add(name)
    return content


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
    earliest = last - _SHORT_STAMP_SLACK_SECONDS
    return earliest + (fields["timestamp_16"] - earliest) % 2**16


def _zone_of(fields: dict[str, Any]) -> tzinfo | None:
    """Return the zone of a message that also has the local time, to a quarter of an hour."""
    local, utc = fields.get("local_timestamp"), fields.get("timestamp")
    if not (isinstance(local, int) and isinstance(utc, int)):
        return None
    ahead = timedelta(minutes=15 * round((local - utc) / (15 * 60)))
    return timezone(ahead) if abs(ahead) <= timedelta(hours=14) else None


def _intervals(rows: list[tuple[int | None, float]], start: int | None, zone: tzinfo) -> Track:
    """Time the intervals, which have no stamps, by the messages that they lie among."""
    stamps, values = np.array(rows, dtype=float).T
    known = stamps[np.isfinite(stamps)]
    if start is None and not len(known):
        return Track("ibi", "hrv", values, times=np.cumsum(values))
    start = known[0] if start is None else start
    track = unix_track("ibi", "hrv", np.array([start + _UNIX_TIME_OF_ZERO]), values[:1], zone)
    seconds = np.nan_to_num(stamps - start).clip(0)
    span, total = np.ptp(seconds), values.sum()
    if span >= total + _SHORTEST_GAP_SECONDS:
        return stamped(track, np.maximum.accumulate(seconds), values)
    # None is lost, so they are added up. Some devices write them all at the end, and then the
    # message before the first says nothing of when they began.
    is_spread = span > 0.5 * total
    first = seconds[0] if is_spread and seconds[0] > _SHORTEST_GAP_SECONDS else 0.0
    return replace(track, values=values, times=first + np.cumsum(values), offset=first)
