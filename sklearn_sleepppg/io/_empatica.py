"""The Empatica E4's files, which start with a Unix time and, but for IBI.csv, a rate."""

from __future__ import annotations

import re
from datetime import UTC, datetime

import numpy as np

from ._errors import ReadError
from ._options import Options, in_seconds
from ._tables import Table
from ._tracks import Track

#: The files of a session that we read, and their channels.
FILES = {"bvp": "ppg", "acc": "acc", "hr": "heart_rate", "ibi": "ibi"}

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
_KINDS = {(64, 1): "ppg", (32, 3): "acc", (1, 1): "heart_rate"}


def empatica_tracks(text: bytes, options: Options) -> list[Track] | None:
    """Return the signal of an E4 file if it is one that we read, or None if it is not the E4's."""
    found = _INTERVALS.search(text[:1000]) or _SAMPLES.search(text[:1000])
    if _REWRITTEN.match(text[:1000]) and not found:
        raise ReadError(
            "It is an Empatica E4 file whose start time a spreadsheet has rewritten. Read the "
            "original export."
        )
    if found is None or re.search(rb"^\W*\d{9}", text[: found.start()], re.M):
        return None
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
    else:
        fs = int(found[2])
        kind = _KINDS.get((fs, rows.shape[1]))
        if kind is None:
            return []
        values = rows / 64 if kind == "acc" else rows[:, 0]
        label = next(name for name in FILES if FILES[name] == kind).upper()
        track = Track(kind, label, values, fs=fs, zero=zero)
    return [track] if len(rows) and track.kind in options.channels else []
