"""The CSV of Wellue and Viatom oximeters, such as the O2Ring.

Its header is in the app's language, so the columns go by their places: time, SpO2, pulse, motion.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from ..._names import candidates, find_axes
from ..._signals import Options, Track, table_tracks
from .._file import File

_NEXT = r'["\s]*[,;\t]["\s]*'
_ROW = re.compile(
    rf"^\W*\d\d?:\d\d:\d\d ?([AP]M)? \w{{3}} \d\d?,? \d{{4}}{_NEXT}([7-9]\d|100|255|-+)"
    rf"({_NEXT}(\d+|-+)){{2}}",
    re.I | re.M,
)
_UNQUOTED_COMMA = re.compile(rb"^(\d[\d:]+ ?[AP]M \w{3} \d\d?), ", re.M)


def recognises(file: File) -> bool:
    header = re.split(r"[,;\t]", file.beginning.partition("\n")[0])
    if not _ROW.search(file.beginning) or set(candidates(header, "heart_rate")) - {2}:
        return False
    return not (find_axes(header) or any(candidates(header, k) for k in ("ppg", "ecg", "ibi")))


def read(file: File, options: Options) -> list[Track]:
    table = file.table(options.decimal, _without_commas_in_dates)
    if len(table.names) > 2 and not candidates(table.names, "spo2"):
        table.names[1] = "SpO2"
    return table_tracks(table, replace(options, heart_rate=options.heart_rate or 2))


def _without_commas_in_dates(blocks: Iterator[bytes]) -> Iterator[bytes]:
    return (_UNQUOTED_COMMA.sub(rb"\1 ", block) for block in blocks)
