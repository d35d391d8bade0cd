"""Delimited text, such as CSV and the files of the Polar Sensor Logger."""

import re
from dataclasses import replace

from .._edf import is_edf
from .._errors import ReadError
from .._names import candidates
from .._signals import Options, Track, table_tracks
from .._tables import Table
from ._file import File

SESSION_FILES = r"(.*_)?(ppg|acc|ecg|ppi|rr|hr)\.(csv|txt|tsv)(\.gz)?"
_RATE = re.compile(
    r"\W*(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))(?:\W+hz)?[^\w.-]+"
    r"((?![1-9]\d{0,2}[.,]\d{3}\b)\d+(?:[.,]\d+)?)\s*(?:\W*hz)?\W*",
    re.I,
)


def recognises(file: File) -> bool:
    return not file.holds_files


def read(file: File, options: Options) -> list[Track]:
    if re.match(rb"\s*(\{|<(?!NA>))", file.text):
        raise ReadError("It is XML or JSON, not a table. Export the signals as EDF or CSV.")
    if is_edf(file.text[:256]):
        raise ReadError("It is a packed EDF file. Unpack it first.")
    table = Table(_as_column(file.text), options.decimal)
    if options.fs is None and options.time is None and not candidates(table.names, "time"):
        options = replace(options, fs=_stated_rate(table.preamble))
    return table_tracks(table, options, file.stem)


def _stated_rate(preamble: list[str]) -> float | None:
    """Return the rate in a line such as "Sampling rate: 64 Hz", if there is just one."""
    rates = {found[1] for line in preamble if (found := _RATE.fullmatch(line[:200]))}
    return float(rates.pop().replace(",", ".")) if len(rates) == 1 else None


def _as_column(text: bytes) -> bytes:
    """Stand a series that is written on one line, as apps write intervals, on end."""
    lines = [line for line in text.split(b"\n", 20) if line.strip(b" \t,;")]
    if not lines or b"\n" in lines[-1] or any(re.match(rb"\W*\d", line) for line in lines[:-1]):
        return text
    row = lines[-1].strip(b" \t,;[]")
    cells = re.split(rb",?[\s;]+" if re.search(rb"[\s;]", row) else rb",", row)
    if len(cells) < 10 or not re.fullmatch(rb'[-+\d\s.,;eE"]+', row):
        return text
    return b"\n".join(cells)
