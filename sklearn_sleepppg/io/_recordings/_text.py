"""Delimited text, such as CSV and the files of the Polar Sensor Logger."""

import re
from collections.abc import Iterator
from dataclasses import replace

from .._errors import ReadError, ReadWarning
from .._names import candidates
from .._signals import Options, Track, table_tracks
from .._tables import Table
from ._file import File

SUFFIXES = (".csv", ".tsv", ".txt")
SESSION_FILES = r"(.*_)?(ppg|acc|ecg|ppi|rr|hr)\.(csv|txt|tsv)(\.gz)?"
_RATE = re.compile(
    r"\W*(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))(?:\W+hz)?[^\w.-]+"
    r"((?![1-9]\d{0,2}[.,]\d{3}\b)\d+(?:[.,]\d+)?)\s*(?:\W*hz)?\W*",
    re.I,
)
_ACTIGRAPH = re.compile(r"Created By (ActiGraph)|Device Type\W+(GENEActiv)", re.I)


def recognises(file: File) -> bool:
    return not file.holds_files


def read(file: File, options: Options) -> list[Track]:
    try:
        return text_tracks(file.table(options.decimal, _as_column), options, file.stem)
    except ReadError as error:
        device = _ACTIGRAPH.search(file.beginning)
        if isinstance(error, ReadWarning) or not (device or "physio.tsv" in file.name):
            raise
        if device:
            what = f"It is the export of {device[1] or device[2]}, which needs a pulse beside it."
        else:
            what = "It is a BIDS recording without its sidecar, physio.json."
        raise ReadError(f"{what} {error}") from None


def text_tracks(table: Table, options: Options, stem: str) -> list[Track]:
    """Return the signals of a table whose rate may be stated above it."""
    if options.fs is None and options.time is None and not candidates(table.names, "time"):
        options = replace(options, fs=_stated_rate(table.preamble))
    return table_tracks(table, options, stem)


def _stated_rate(preamble: list[str]) -> float | None:
    """Return the rate in a line such as "Sampling rate: 64 Hz", if there is just one."""
    rates = {found[1] for line in preamble if (found := _RATE.fullmatch(line[:200]))}
    return float(rates.pop().replace(",", ".")) if len(rates) == 1 else None


def _as_column(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Stand a series that is written on one line, as apps write intervals, on end."""
    text = next(blocks)
    if text.count(b"\n") <= 20:
        text += next(blocks, b"")
    lines = [line for line in text.split(b"\n", 20) if line.strip(b" \t,;\n")]
    row = lines[-1].strip(b" \t,;[]\n") if lines else b""
    is_alone = b"\n" not in row and not any(re.match(rb"\W*\d", line) for line in lines[:-1])
    if is_alone and re.fullmatch(rb'[-+\d\s.,;eE"]++', row):
        if re.search(rb"[\s;]", row):  # Then a comma within a cell is a decimal mark.
            column = row.translate(bytes.maketrans(b" \t;", b"\n\n\n")).replace(b",\n", b"\n")
            while b"\n\n" in column:
                column = column.replace(b"\n\n", b"\n")
        else:
            column = row.replace(b",", b"\n")
        text = column if column.count(b"\n") >= 9 else text
    yield text
    yield from blocks
