"""Finding where the stages begin in a table. Unlike signals, they may be words, as titles are."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count, repeat, zip_longest

from .._dates import looks_like_stamp as is_clock
from .._tables import find_delimiter, is_comment, is_number, is_units, split
from ._labels import Vocabulary, squeeze, stage_code, stage_word

MAX_ROWS = 200_000
MAX_CELLS = 2_000_000
_MAX_LINE = 1_000_000
_MAX_PREAMBLE = 300
#: The seconds in each unit that a column's name may give.
SECONDS_IN = {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
#: A unit in brackets, or as the last word: "onset [min]", "onset_in_min" or "OnsetMin".
_UNIT = re.compile(
    r"[\[(](.*?)[\])]|(?:[\s_]|(?-i:(?<=[a-z])(?=[A-Z][a-z])))(?:in[\s_]?)?"
    r"(s|secs?|seconds|ms|msec|millis|milliseconds|mins?|minutes|h|hrs|hours|epochs)$",
    re.IGNORECASE,
)
_KEY = re.compile(r"[^\W\d][\w ]{2,30}:(\s|$)")  # A line such as "Rate: 30 s".
_ROLES = {
    "end": r"(epoch|stage)?(end|stop|finish)s?(date)?(time(stamp)?)?(sec(onds)?|at)?"
    r"|time(end|stop)|offsettime|until|to|heuredefin|fin|ende|endzeit|bis",
    "onset": r"(epoch|elapsed|relative|clock|date|local)?(onset|start|begin|time(stamp)?)+(sec)?"
    r"|t|sec(ond)?s?|min(ute)?s?|hours?|elapsed|clock|heure(dededebut|dedebut)?|debut"
    r"|(uhr|start|anfangs)?zeit|from|von",
    "duration": r"(epoch|stage)?(dur(ation)?|length)(sec(onds)?)?|duree|dauer",
    "epoch": r"epo(ch|che|que)s?(n[or]?|num(ber)?|index|idx|id)?|index|idx",
    "date": r"(start)?date|datum",
    "event": r"events?(name|type)?|evenement|ereignis|description|annotations?|trialtype",
    "stage": r".*(stag(e|ing)|stadi|stade|hypno).*|(sleep)?(label|scor(e|ing)|state|class)s?"
    r"|value|code|sleep",
}

#: A line's number and its cells.
Row = tuple[int, list[str]]


@dataclass(eq=False)
class Column:
    """One column's cells, and what its name says of them."""

    position: int
    name: str
    cells: tuple[str, ...]

    @cached_property
    def role(self) -> str | None:
        """One of the keys of `_ROLES`, or None."""
        return column_role(self.name)

    @cached_property
    def unit(self) -> str:
        """The unit in the name, as in "onset [min]", or else the name."""
        match = _UNIT.search(self.name[:100])
        if match is None:
            return squeeze(self.name)
        return squeeze(match[1] or match[2] or "")


@dataclass
class Table:
    """Columns, each row's line in the file, and the text above the first row."""

    columns: list[Column]
    lines: list[int]
    preamble: str


def split_text(text: str) -> list[Row]:
    """Split text into cells at the delimiter that its last lines share."""
    if sum(map(text.count, "\t;,| ")) > MAX_CELLS or text.count("\n") > MAX_ROWS:
        raise ValueError(
            f"It has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Check that "
            "it is the scoring file, and write one row per epoch."
        )
    if max(map(len, text.split("\n"))) > _MAX_LINE:
        raise ValueError(
            f"A line is longer than the limit of {_MAX_LINE:,} characters. Write one row per epoch."
        )
    if re.match(r"\s*\[\s*[\"'\d-]", text) and text.rstrip().endswith("]"):
        return _split_list(text)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    sample = [line for _, line in lines[-200:] if not (is_comment(line) or _KEY.match(line))]
    delimiter = find_delimiter(sample)
    holds_codes = all(re.fullmatch(r"\s*-?(\d|10),0+\s*", line) for line in sample[1:][-20:])
    is_one_column = holds_codes and delimiter == "," and len(sample) > 1  # Such as 4,0 for 4.0.
    if delimiter == " " or is_one_column or not any(delimiter in line for line in sample[-20:]):
        return [(number, _split_words(line.strip().strip('"').strip())) for number, line in lines]
    return [(number, split(line, delimiter)) for number, line in lines]


def find_table(rows: list[Row], vocabulary: Vocabulary) -> Table:
    """Find the header, if there is one, and the rows below it."""
    filled = [row for row in rows if any(row[1]) or row[1] == [""]]
    rows = [row for row in filled if not is_comment(row[1][0])]
    widths = sorted(sum(map(bool, cells)) for _, cells in rows[-20:] if not _KEY.match(cells[0]))
    wide = bool(widths) and widths[3 * len(widths) // 4] > 1
    first = next(
        (i for i, row in enumerate(rows[:_MAX_PREAMBLE]) if _is_data(row[1], vocabulary, wide)),
        None,
    )
    if first is None:
        seen = [" ".join(cells)[:40] for _, cells in rows[:4]]
        raise ValueError(
            f"It holds no sleep stages that are known; it starts with {seen}. Pass the scoring "
            "file, or name its labels with coding={label: 'WAKE', ...}."
        )
    above = [row for row in filled[: 2 * _MAX_PREAMBLE] if row[0] < rows[first][0]]
    head = _header(above, rows[first][1]) if wide else _title(rows[:first])
    if head is None:
        body = rows[_first_row(rows, first, wide) :]
    else:
        body = [row for row in rows[:first] if row[0] > head[0] and not _is_units(row[1])]
        body += rows[first:]
    if len(body) == 1 and _is_list(body[0][1], vocabulary):
        head, body = None, [(body[0][0], [cell]) for cell in body[0][1] if cell]
    if len(body) * max(len(cells) for _, cells in body) > MAX_CELLS:
        raise ValueError(f"It has more than the limit of {MAX_CELLS:,} cells.")
    names = chain((name.lstrip("#% ") for name in head[1]) if head else (), repeat(""))
    columns = map(Column, count(), names, zip_longest(*(cells for _, cells in body), fillvalue=""))
    preamble = "\n".join(" ".join(cells).strip() for _, cells in above)
    return Table([c for c in columns if any(c.cells)], [line for line, _ in body], preamble)


def _is_label(cell: str, vocabulary: Vocabulary) -> bool:
    return vocabulary.name(cell) is not None or stage_code(cell) is not None


def _is_data(cells: list[str], vocabulary: Vocabulary, wide: bool) -> bool:
    given = [cell for cell in cells[:100] if cell]
    labels = [cell for cell in given if _is_label(cell, vocabulary)]
    if not wide:
        return len(given) == len(labels) == 1
    if len(given) < 2 or given[0].endswith(":"):
        return False
    timed = [cell for cell in given if is_number(cell) or is_clock(cell)]
    is_header = not timed and any(column_role(cell) for cell in given if cell not in labels)
    return not is_header and (bool(labels) or len(timed) > 1)


def _is_list(cells: list[str], vocabulary: Vocabulary) -> bool:
    """Tell a whole hypnogram on one line from a table of one row."""
    given = list(filter(None, cells))
    one_kind = len({stage_code(cell) is None for cell in given}) == 1
    return all(_is_label(cell, vocabulary) for cell in given) and (one_kind or len(given) > 3)


def _title(above: list[Row]) -> Row | None:
    """Return the row that names a single column."""
    return next((row for row in above[::-1] if column_role(row[1][0]) in ("stage", "event")), None)


def _header(above: list[Row], first: list[str]) -> Row | None:
    """Return the row that names several columns."""
    titles = [
        (line, cells)
        for line, cells in above
        if len(cells) > 1 and not _KEY.match(cells[0]) and not _is_units(cells)
        if not any(is_number(cell) or is_clock(cell) for cell in cells)
    ]
    named = [row for row in titles if any(map(column_role, row[1][1:100]))]
    full = [
        (line, cells)
        for line, cells in titles
        if sum(map(bool, cells)) >= sum(map(bool, first)) and not is_comment(cells[0])
    ]
    return (named or full)[-1] if named or full else None


def _first_row(rows: list[Row], first: int, wide: bool) -> int:
    """Step back over rows whose labels are unknown, so that they are not taken for titles."""
    starts = [cells[0] for _, cells in rows[:5000]]

    def is_row(cell: str) -> bool:
        if is_clock(cell) or is_number(cell):
            return wide or len(cell) < 5
        return not wide and (starts.count(cell) > 1 or cell == "" or 1 < len(cell) < 4)

    while first and is_row(starts[first - 1]):
        first -= 1
    return first


def column_role(name: str) -> str | None:
    """Return the key of `_ROLES` that a column's name tells, or None."""
    word = squeeze(_UNIT.sub("", name[:100]))
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, word)), None)


def _is_units(cells: list[str]) -> bool:
    # A capital S or V is no unit here, but may be a stage.
    return is_units([cell for cell in cells if cell]) and not cells[0].isupper()


def _split_words(line: str) -> list[str]:
    """Split at spaces, but keep "Stage 2" and "2024-01-31 10:30:00 PM" whole."""
    if is_comment(line):
        return [line]
    words = line.split()
    if len(words) > 1 and all(column_role(word) for word in words) and column_role(line) is None:
        return words
    if len(words) > 1 and column_role(words[0]) in ("onset", "epoch"):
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
