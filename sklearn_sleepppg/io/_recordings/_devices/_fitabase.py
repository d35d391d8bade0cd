"""Fitabase's heart rate by the second or the minute, for one person or merged for several."""

import re
from dataclasses import replace

from ..._signals import CHANNELS, Options, Track, table_tracks
from .._file import File

_STAMP = re.compile(r"\b\d\d?/\d\d?/\d{4} \d\d?:\d\d:\d\d [AP]M")


def recognises(file: File) -> bool:
    stamp = _STAMP.search(file.beginning)
    above = file.beginning[: file.beginning.rfind("\n", 0, stamp.start()) + 1] if stamp else ""
    words = set(re.findall(r"\w+", above.lower()))
    # Without the column of people, those names say too little by themselves.
    return {"time", "value"} <= words and ("id" in words or "heartrate" in file.name.lower())


def read(file: File, options: Options) -> list[Track]:
    if not any(getattr(options, kind) is not None for kind in (*CHANNELS, "beats")):
        options = replace(options, heart_rate="Value")
    options = replace(options, date_order=options.date_order or "mdy", is_export=True)
    return table_tracks(file.table(options.decimal), options)
