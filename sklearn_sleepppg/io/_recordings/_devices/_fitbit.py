"""Fitbit's heart rate: Takeout's file for each day, in UTC, or the Web API's, in local time."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from ..._dates import parse_stamps
from ..._errors import ReadError, warn_of_file
from ..._json import read_json
from ..._signals import EXPORT_DAYS, Options, Track, table_tracks
from ..._tables import Frame
from .._file import File

SESSION_FILES = r"heart_rate[-_]\d{4}-\d\d-\d\d\.(json|csv)(\.gz)?"
SESSION_FOLDERS = (
    r"Takeout|Fitbit|Google Health|Global Export Data|Physical Activity.*|user-site-export"
)

_JSON = re.compile(r'\s*(\[\s*\{[^]]*"bpm"\s*:|\{.*"activities-heart)', re.S)
_CSV = re.compile(r"timestamp,beats per minute")


def recognises(file: File) -> bool:
    is_json = _JSON.match(file.beginning) and '"dateTime"' in file.beginning
    return bool(is_json or _CSV.match(file.beginning))


def read(file: File, options: Options) -> list[Track]:
    options = replace(options, is_export=True)
    if _CSV.match(file.beginning):
        return table_tracks(file.table(options.decimal), options)
    content = read_json(file.path, file.member)
    try:
        frame = _from_takeout(content) if isinstance(content, list) else _from_api(content)
    except (LookupError, TypeError, AttributeError) as error:
        raise ReadError(
            f"It is not Fitbit's heart rate through the day ({error!r:.100}). Pass a file called "
            "heart_rate-DATE.json from Takeout, or the Web API's intraday series."
        ) from None
    return table_tracks(Frame(frame), replace(options, heart_rate=options.heart_rate or "bpm"))


def read_session(files: list[File], options: Options) -> list[Track]:
    """Read the days round the night that is asked for, or else the last ones."""
    days: dict[date, File] = {}
    for file in sorted(files, key=lambda file: ".json" in file.name):  # Takeout has both kinds.
        with suppress(ValueError):
            days[date.fromisoformat(file.stem[-10:])] = file
    if not days:
        return []
    if options.date is not None:
        wanted = [day for day in days if -1 <= (day - options.date).days <= 2]
        if not wanted:
            raise ReadError(f"It runs from {min(days)} to {max(days)}. Pass date= within that.")
    else:
        wanted = [day for day in days if (max(days) - day).days < EXPORT_DAYS]
        if len(wanted) < len(days):
            warn_of_file(
                f"It goes back to {min(days)}, and only its last {EXPORT_DAYS} days were read. "
                f"Choose a night, as in date='{min(days)}'."
            )
    tracks = []
    for day in sorted(wanted):
        with days[day].as_part():
            tracks += read(days[day], options)
    return tracks


def _from_takeout(entries: list[Any]) -> pd.DataFrame:
    rates = [entry["value"]["bpm"] for entry in entries]
    stamps = [entry["dateTime"] for entry in entries]
    try:
        times = pd.to_datetime(stamps, format="%m/%d/%y %H:%M:%S", utc=True)
    except ValueError:
        seconds, start = parse_stamps(stamps, "mdy", where="entry {}".format)
        times = pd.to_datetime(start, utc=True) + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"time": times, "bpm": rates})


def _from_api(content: dict[str, Any]) -> pd.DataFrame:
    day = content["activities-heart"][0]["dateTime"]
    entries = content["activities-heart-intraday"]["dataset"]
    times, rates = ([entry[key] for entry in entries] for key in ("time", "value"))
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", day):  # The API echoes "today".
        return pd.DataFrame({"time": times, "bpm": rates})
    # A series that was asked for across midnight names only its first day.
    seconds = parse_stamps(times).seconds
    first = pd.Timestamp(f"{day} {times[0]}")
    return pd.DataFrame({"time": first + pd.to_timedelta(seconds, "s"), "bpm": rates})
