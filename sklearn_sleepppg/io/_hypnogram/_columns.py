"""From text or a spreadsheet to named columns, past titles, comments and unit rows."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from .._dates import looks_like_stamp as is_clock
from .._layout import split
from ._labels import Vocabulary, squeeze, stage_code, stage_word

MAX_ROWS = 500_000
MAX_CELLS = 4_000_000
_MAX_PREAMBLE = 300
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,' \xa0\u202f]{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,3})?")
_UNIT = re.compile(r"[\[(](.*?)[\])]|[\s_](s|secs?|seconds|ms|mins?|minutes|h|hours)$", re.I)
_KEY = re.compile(r"[^\W\d][\w ]{2,30}:(\s|$)")  # A line such as "Rate: 30 s".
_ROLES = {
    "end": r"end(time|sec)?|stop(time)?|offsettime|heuredefin|fin|ende|endzeit",
    "onset": r"(epoch|elapsed|relative|clock|date|local)?(onset|start|begin|time(stamp)?)+(sec)?"
    r"|t|sec(ond)?s?|min(ute)?s?|hours?|elapsed|clock|heure(dededebut|dedebut)?|debut"
    r"|(uhr|start|anfangs)?zeit",
    "duration": r"dur(ation)?(sec)?|length|duree|dauer",
    "epoch": r"epo(ch|che|que)s?(n[or]?|num(ber)?|index|idx|id)?|index|idx",
    "date": r"(start)?date|datum",
    "event": r"events?(name|type)?|evenement|ereignis|description|annotations?|trialtype",
    "stage": r".*(stag(e|ing)|stadi|stade|hypno).*|(sleep)?(label|scor(e|ing)|state|class)s?"
    r"|value|code|sleep",
}

#: A line's number and its cells.
Row = tuple[int, list[str]]


@dataclass
class Column:
    """One column's cells, and what its name says of them."""

    name: str
    cells: tuple[str, ...]

    @cached_property
    def role(self) -> str | None:
        """One of the keys of `_ROLES`, or None."""
        return _role(self.name)

    @cached_property
    def unit(self) -> str:
        """The unit in the name, as in "onset [min]", or else the name."""
        match = _UNIT.search(self.name[:100])
        return squeeze(match[1] or match[2] or "" if match else self.name)


@dataclass
class Table:
    """Columns, each row's line in the file, and the text above the first row."""

    columns: list[Column]
    lines: list[int]
    preamble: str


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in any locale."""
    return _NUMBER.fullmatch(cell) is not None


def split_text(text: str) -> list[Row]:
    """Split text into cells at the delimiter that its last lines share."""
    if sum(map(text.count, "\t;,| ")) > MAX_CELLS or text.count("\n") > MAX_ROWS:
        raise ValueError(
            f"It has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Check that "
            "it is the scoring file, and write one row per epoch."
        )
    if re.match(r"\s*\[\s*[\"'\d-]", text) and text.rstrip().endswith("]"):
        return _split_list(text)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    sample = [line for _, line in lines[-200:] if not (_is_comment(line) or _KEY.match(line))]
    last = sample[len(sample) // 2 :][-20:]
    shares = {mark: sum(mark in line for line in last) / max(len(last), 1) for mark in "\t;,|"}
    delimiter = next((mark for mark, share in shares.items() if share >= 0.5), None)
    if delimiter == "," and all(re.fullmatch(r"\s*-?\d+,0+\s*", line) for line in last):
        delimiter = None if all(int(line.split(",")[0]) < 11 for line in last) else ","
    return [(number, _split_line(line, delimiter)) for number, line in lines]


def find_table(rows: list[Row], vocabulary: Vocabulary) -> Table:
    """Find the header, if there is one, and the rows below it."""
    rows = [row for row in rows if any(row[1]) or row[1] == [""]]
    comments = [row for row in rows if _is_comment(row[1][0])]
    rows = [row for row in rows if not _is_comment(row[1][0])]
    filled = sorted(sum(map(bool, cells)) for _, cells in rows[-20:] if not _KEY.match(cells[0]))
    wide = bool(filled) and filled[3 * len(filled) // 4] > 1

    def is_value(cell: str) -> bool:
        return vocabulary.name(cell) is not None or stage_code(cell) is not None

    def is_data(cells: list[str]) -> bool:
        given = [cell for cell in cells if cell]
        if not wide:
            return len(given) == 1 and is_value(given[0])
        if len(given) < 2 or given[0].endswith(":") or cells == ["", "0"]:
            return False
        timed = [cell for cell in given if is_number(cell) or is_clock(cell)]
        titled = not timed and any(_role(cell) for cell in given if not is_value(cell))
        return not titled and (any(map(is_value, given)) or len(timed) > 1)

    first = next((i for i, (_, c) in enumerate(rows[:_MAX_PREAMBLE]) if is_data(c)), None)
    if first is None:
        seen = [" ".join(cells)[:40] for _, cells in rows[:4]]
        raise ValueError(
            f"It holds no sleep stages that are known; it starts with {seen}. Pass the scoring "
            "file, or name its labels with coding={label: 'WAKE', ...}."
        )
    above = sorted([*rows[:first], *(row for row in comments if row[0] < rows[first][0])])
    head = _header(above, rows[first:], wide)
    if head is not None and wide:
        body = [row for row in rows if row[0] > head[0] and not _is_units(row[1])]
    else:
        body = rows[_first_row(rows, first, wide) :]
    line, given = body[0][0], list(filter(None, body[0][1]))
    one_line = len(body) == 1 and all(map(is_value, given))
    if one_line and (len(given) > 3 or len({stage_code(cell) is None for cell in given}) == 1):
        head, body = None, [(line, [cell]) for cell in given]
    if len(body) * max(len(cells) for _, cells in body) > MAX_CELLS:
        raise ValueError(f"It has more than the limit of {MAX_CELLS:,} cells.")
    names = [name.lstrip("#% ") for name in head[1]] if head else []
    cells = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    columns = [
        Column(name, c) for name, c in zip([*names, *[""] * len(cells)], cells, strict=False)
    ]
    preamble = "\n".join(" ".join(cells).strip() for _, cells in above)
    return Table([c for c in columns if any(c.cells)], [number for number, _ in body], preamble)


def _header(above: list[Row], body: list[Row], wide: bool) -> Row | None:
    """Return the row that names the columns."""
    if not wide:
        return above[-1] if above and not _is_comment(above[-1][1][0]) else None
    width = sum(map(bool, body[0][1]))
    titles = [
        (number, cells) for number, cells in above
        if len(cells) >= min(width, 2) and not cells[0].endswith(":") and not _is_units(cells)
        and not any(is_number(cell) or is_clock(cell) for cell in cells)
    ]  # fmt: skip
    named = [row for row in titles if any(map(_role, row[1][1:]))]
    full = [
        row for row in titles if sum(map(bool, row[1])) >= width and not _is_comment(row[1][0])
    ]  # fmt: skip
    return (named or full or [None])[-1]


def _first_row(rows: list[Row], first: int, wide: bool) -> int:
    """Step back over rows whose labels are unknown, so that they are not taken for titles."""
    labels = [cells for _, cells in rows]
    while first and (
        (is_clock(labels[first - 1][0]) or is_number(labels[first - 1][0]))
        if wide
        else labels.count(labels[first - 1]) > 1 or labels[first - 1] == [""]
    ):
        first -= 1
    return first


def _role(name: str) -> str | None:
    word = squeeze(_UNIT.sub("", name[:100]))
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, word)), None)


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%", "//")) and not text.startswith("#N/A")


def _is_units(cells: list[str]) -> bool:
    return any(cells) and all(cell[0] + cell[-1] in ("[]", "()") for cell in cells if cell)


def _split_line(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return _split_words(line.strip().strip('"').strip())
    return split(line, delimiter)


def _split_words(line: str) -> list[str]:
    """Split at spaces, but keep "Stage 2" and "2024-01-31 10:30:00 PM" whole."""
    if _is_comment(line):
        return [line]
    words = line.split()
    if len(words) > 1 and all(_role(word) for word in words) and _role(line) is None:
        return words
    if len(words) > 1 and _role(words[0]) in ("onset", "epoch"):
        return words
    if len(words) > 3 and all(stage_word(word) or stage_code(word) is not None for word in words):
        return words
    cells: list[str] = []
    while len(words) > 1 and len(cells) < 20:
        size = next((n for n in (3, 2, 1) if n < len(words) and is_clock(" ".join(words[:n]))), 0)
        if not size and not is_number(words[0]):
            break
        cells.append(" ".join(words[: size or 1]))
        words = words[size or 1 :]
    return [*cells, " ".join(words)]


def _split_list(text: str) -> list[Row]:
    """Read a flat JSON or Python list."""
    if text.count("[") == 1:
        try:
            items = json.loads(text.replace("'", '"'))
            return [(1, ["?" if item is None else str(item).strip()]) for item in items]
        except (ValueError, RecursionError):
            pass
    raise ValueError('It is not a flat list of stages such as ["WAKE", "N1"].')
