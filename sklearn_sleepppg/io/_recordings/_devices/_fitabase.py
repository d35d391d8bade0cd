"""Fitabase's heart rate by the second or the minute, for one person or merged for several."""

import re
from dataclasses import replace

from ..._signals import Options, Track, table_tracks
from .._file import File

_HEADER = re.compile(
    r"^\W*(Id\W+)?Time\W+Value\W*\n[^\n]*?\d\d?/\d\d?/\d{4} \d\d?:\d\d:\d\d [AP]M\W+\d{2,3}\W*$",
    re.I | re.M,
)


def recognises(file: File) -> bool:
    found = _HEADER.search(file.beginning)
    # Without the column of people, those names say too little by themselves.
    return bool(found and (found[1] or re.search(r"(?i)heart_?rate", file.name)))


def read(file: File, options: Options) -> list[Track]:
    options = replace(
        options,
        heart_rate="Value" if options.heart_rate is None else options.heart_rate,
        date_order=options.date_order or "mdy",
        is_export=True,
    )
    return table_tracks(file.table(options.decimal), options)
