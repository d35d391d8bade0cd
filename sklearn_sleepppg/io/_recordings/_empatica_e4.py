"""The Empatica E4's files, which start with a Unix time and, but for IBI.csv, a rate."""

import re
from datetime import UTC, datetime

import numpy as np

from .._errors import ReadError
from .._signals import Options, Track, in_seconds
from .._tables import Table
from ._file import File

SESSION_FILES = r"(bvp|acc|hr|ibi)\.(csv|txt|tsv)(\.gz)?"

_START = rb"[\"' ]*(1\d{9}(?:[.,]0+)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)"
_INTERVALS = re.compile(rb"^%b[\"', ;\t|]+IBI[\", ;\t]*$" % _START, re.I | re.M)
_SAMPLES = re.compile(
    rb"^%b.*\n[\s,;]*^[\"' ]*(64|32|4|1)(?:[.,]0+)?(?:[\"', ;\t|]+\2(?:[.,]0+)?)*[\", ;\t]*$"
    % _START,
    re.M,
)
_REWRITTEN = re.compile(
    rb"\W*1[.,][\d.,]{2,}(E\+?0?9|\d{3}[.,]\d{3})\b.*\n\W*(64|32|6.4|3.2|1\b)", re.I
)
#: The channel and label of a file, by its rate and its number of columns.
_SIGNALS = {(64, 1): ("ppg", "BVP"), (32, 3): ("acc", "ACC"), (1, 1): ("heart_rate", "HR")}
_COUNTS_IN_1_G = 64


def recognises(file: File) -> bool:
    head = file.text[:1000]
    if found := _find_header(head):
        return not re.search(rb"^\W*\d{9}", head[: found.start()], re.M)
    return bool(_REWRITTEN.match(head))


def read(file: File, options: Options) -> list[Track]:
    found = _find_header(file.text[:1000])
    if found is None:
        raise ReadError(
            "It is an Empatica E4 file whose start time a spreadsheet has rewritten. Read the "
            "original export."
        )
    tracks = [t for t in _tracks(file.text, found, options) if t.kind in options.channels]
    if not tracks and not options.is_part:
        raise ReadError(
            "It is an Empatica E4 file without the signal sought. Pass the session's folder, or "
            "its BVP.csv, IBI.csv, HR.csv or ACC.csv."
        )
    return tracks


def _find_header(head: bytes) -> re.Match[bytes] | None:
    return _INTERVALS.search(head) or _SAMPLES.search(head)


def _tracks(text: bytes, found: re.Match[bytes], options: Options) -> list[Track]:
    stamp = found[1].decode()
    if "-" in stamp:
        zero = datetime.fromisoformat(stamp).replace(tzinfo=UTC)
    else:
        zero = datetime.fromtimestamp(int(stamp[:10]), UTC)
    rest = text[found.end() :]
    if not rest.strip():
        return []
    # Blank lines take the place of the first ones, so that errors name the right line.
    table = Table(b"\n" * text.count(b"\n", 0, found.end()) + rest, options.decimal, header=False)
    rows = np.column_stack([table.numbers(column) for column in range(len(table.names))])

    if found.re is _INTERVALS:
        if rows.shape[1] != 2:
            raise ReadError("An E4's IBI.csv must have two columns. Export it again.")
        rows = rows[np.isfinite(rows).all(axis=1)]
        rows = rows[np.argsort(rows[:, 0])]
        track = Track("ibi", "IBI", in_seconds(rows[:, 1]), times=rows[:, 0], zero=zero)
    elif (int(found[2]), rows.shape[1]) in _SIGNALS:
        kind, label = _SIGNALS[int(found[2]), rows.shape[1]]
        values = rows / _COUNTS_IN_1_G if kind == "acc" else rows[:, 0]
        track = Track(kind, label, values, fs=int(found[2]), zero=zero)
    else:
        return []
    return [track] if len(rows) else []
