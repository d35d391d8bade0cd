"""The Empatica E4's files, which start with a Unix time and, but for IBI.csv, a rate."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial

import numpy as np

from ..._errors import ReadError, warn_of_file
from ..._signals import CHANNELS, Options, Track, in_seconds, readings, without_corrupt
from .._file import File

SESSION_FILES = r"(bvp|acc|hr|ibi|eda|temp)\.(csv|txt|tsv)(\.gz)?"

_START = r"[\"' ]*(1\d{9}(?:[.,]0+)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)"
_RATES = r"[\s,;]*^[\"' ]*(64|32|4|1)(?:[.,]0+)?(?:[\"', ;\t|]+\2(?:[.,]0+)?)*[\", ;\t]*$"
_SAMPLES = re.compile(rf"^{_START}.*\n{_RATES}", re.M)
# Where the start has been made a date, it may stand in place of the word IBI too.
_INTERVALS = re.compile(rf"^{_START}[\"', ;\t|]+(?:IBI|\1)[\", ;\t]*$", re.I | re.M)
_REWRITTEN = re.compile(
    r"\W*1[.,][\d.,]{2,}(E\+?0?9|\d{3}[.,]\d{3})\b(\W+IBI|.*\n\W*(64|32|6.4|3.2|1\b))", re.I
)
#: The channel and label of a file, by its rate.
_SIGNALS = {64: ("ppg", "BVP"), 32: ("acc", "ACC"), 1: ("heart_rate", "HR")}
_COUNTS_IN_1_G = 64


def recognises(file: File) -> bool:
    if found := _find_header(file):
        return not re.search(r"^\W*\d{9}", file.beginning[: found.start()], re.M)
    return bool(_REWRITTEN.match(file.beginning))


def read(file: File, options: Options) -> list[Track]:
    header = _find_header(file)
    if header is None:
        if options.is_part and file.stem.upper() in ("EDA", "TEMP") and not options.extra:
            return []
        raise ReadError(
            "It is an Empatica E4 file whose start time a spreadsheet has rewritten. Read the "
            "original export."
        )
    if header.re is _INTERVALS:
        kind, label = "ibi", "IBI"
    else:
        other = options.extra_name(file.stem) or ""
        kind, label = _SIGNALS.get(int(header[2]), (other, file.stem))
    has_rows = file.beginning[header.end() :].strip()
    tracks = _tracks(file, header, kind, label, options) if options.wants(kind) and has_rows else []
    if not tracks and not options.is_part:
        raise ReadError(
            "It is an Empatica E4 file without the signal sought. Pass the session's folder, or "
            "its BVP.csv, IBI.csv, HR.csv or ACC.csv."
        )
    if tracks and kind in CHANNELS:
        _warn_of_other_name(file, kind, label, getattr(options, kind))
    return tracks


def _warn_of_other_name(file: File, kind: str, label: str, wanted: object) -> None:
    """Warn of a name that chooses nothing, since an E4 has one signal of each kind."""
    own = {label.lower(), file.name.lower(), file.stem.lower()}
    if wanted is not None and str(wanted).lower() not in own:
        warn_of_file(f"An E4's {kind} is always its {label}, so {kind}={wanted!r} has no effect.")


def _find_header(file: File) -> re.Match[str] | None:
    head = file.beginning[:1000]
    samples, intervals = _SAMPLES.search(head), _INTERVALS.search(head)
    if samples and intervals:
        return intervals if "IBI" in intervals[0].upper() else samples
    return intervals or samples


def _tracks(
    file: File, header: re.Match[str], kind: str, label: str, options: Options
) -> list[Track]:
    if "-" in header[1]:
        zero = datetime.fromisoformat(header[1]).replace(tzinfo=UTC)
    else:
        zero = datetime.fromtimestamp(int(header[1][:10]), UTC)
    lines = file.beginning.count("\n", 0, header.end()) + 1
    table = file.table(options.decimal, partial(_blanked, lines), header=False)
    width = {"ibi": 2, "acc": 3}.get(kind, 1)
    if len(table.names) != width:
        raise ReadError(f"An E4's {label}.csv must have {width} columns. Export it again.")
    if kind == "ibi":
        times, intervals = table.numbers(0), in_seconds(table.numbers(1))
        rows = np.flatnonzero(np.isfinite(times) & np.isfinite(table.numbers(1)))
        rows = rows[np.argsort(times[rows])]
        intervals = without_corrupt(intervals, table.where)[rows]
        return [Track(kind, label, intervals, times=times[rows], zero=zero)] if len(rows) else []
    if kind == "acc":
        values = np.empty((len(table), 3))
        for axis in range(3):
            np.divide(table.numbers(axis), _COUNTS_IN_1_G, out=values[:, axis])
    else:
        values = readings(kind, label, table.numbers(0))
    return [Track(kind, label, values, fs=int(header[2]), zero=zero)] if len(values) else []


def _blanked(lines: int, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Put blank lines in place of the first ones, so that errors name the right line."""
    yield b"\n" * lines + next(blocks).split(b"\n", lines)[-1]
    yield from blocks
