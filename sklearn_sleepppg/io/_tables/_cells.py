"""What a line or a cell of a table is: a comment, a unit, a number in some locale."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._dates import looks_like_stamp

#: Cells that stand for a missing value, in lower case.
MISSING = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "- -", "<na>"]
)
#: What starts a comment. "#N/A" and "#DIV/0!" are a spreadsheet's cells, and "//a/b" is a path.
COMMENT = r"[ \t]*(?:#(?!N/A|[A-Z/0]+[!?])|```|%|//(?!\S*/))"

_NUMBER = re.compile(
    r"[-+\u2212]?(\d[\d.,'\u2019\xa0\u202f]*|[.,]\d+|inf)([eE][-+]?\d+)?"
    r"|[-+]?\d{1,3}( \d{3})+([.,]\d+)?"
)
_UNIT = re.compile(
    r"[\[(].*[\])]|[mµun]?[svg]|sec(onds)?|bpm|hz|a\.?u\.?|nu|%|m/s.*|mmhg|hh:mm.*|-|"
    r"|m/\(s.*|no_units|k?ohms?|deg(rees?)?\b.*|°.*|dps|[hk]pa|local_flux|ticks",
    re.I,
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OPEN_CELL = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_CLOSED_CELL = re.compile(r'([^"]|"")*" *($|[,;\t|])')
_MOST_LINES_IN_A_CELL = 20
_OTHER_MARK = {".": ",", ",": "."}


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, without quotes and padding."""
    line = line.strip().replace("\t", " ") if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def join_broken_cells(lines: Sequence[str]) -> tuple[list[str], set[int]]:
    """Put each row with line breaks in a quoted cell on its first line, and blank its other lines.

    Also return the numbers of those.
    """
    joined = list(lines)
    continued: set[int] = set()
    for first in range(len(joined)):
        last = first
        while (end := _end_of_cell(joined[first], lines, last + 1)) is not None:
            rest = range(last + 1, end + 1)
            joined[first] = " ".join([joined[first], *(lines[number] for number in rest)])
            joined[rest.start : rest.stop] = [""] * len(rest)
            continued.update(rest)
            last = end
    return joined, continued


def _end_of_cell(row: str, lines: Sequence[str], following: int) -> int | None:
    """Return the line that closes the quoted cell in which `row` ends, if there is one."""
    if row.count('"') % 2 == 0 or is_comment(row) or not _OPEN_CELL.search(row[-10_000:]):
        return None
    for number in range(following, min(following + _MOST_LINES_IN_A_CELL, len(lines))):
        if '"' in lines[number].replace('""', ""):
            return number if _CLOSED_CELL.match(lines[number][:10_000]) else None
    return None


def is_comment(line: str) -> bool:
    """Say whether a line is a comment."""
    return re.match(COMMENT, line) is not None


def is_units(cells: Sequence[str]) -> bool:
    """Say whether most cells of a row are units or empty."""
    return sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > 0.6 * len(cells)


def is_number(cell: str) -> bool:
    """Say whether a cell is a number in any locale."""
    return len(cell) < 80 and _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Tell a number or a time stamp from a word."""
    cell = cell.lstrip("'")
    return is_number(cell) or looks_like_stamp(cell)


def find_decimal(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that the cells prove; 1,234 and 1.234 prove nothing."""
    votes: Counter[str] = Counter()
    for cell in cells:
        found = re.fullmatch(r"[-+\u2212]?[\d.,' \xa0\u202f]*([.,])\d+([eE][-+]?\d+)?", cell)
        if not found or _AMBIGUOUS.fullmatch(cell):
            continue
        if cell.count(found[1]) == 1:
            votes[found[1]] += 1
        elif re.fullmatch(r"[-+]?\d{1,3}([.,]\d{3})+", cell):
            votes[_OTHER_MARK[found[1]]] += 1
    return votes.most_common(1)[0][0] if votes else None


def parse_numbers(cells: Sequence[str], decimal: str | None = None) -> np.ndarray:
    """Convert cells with any decimal and thousands marks; NaN where a cell is no number."""
    decimal = decimal or find_decimal(cells) or _likely_decimal(cells)
    marks = rf"[{_OTHER_MARK[decimal]} '\u2019\xa0\u202f]"
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}({marks}\d{{3}})+(\D\d*)?")
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        cell = cell.lstrip("'").replace("\u2212", "-")
        if grouped.fullmatch(cell):
            cell = re.sub(marks, "", cell)
        if _OTHER_MARK[decimal] not in cell and "_" not in cell:
            with suppress(ValueError):
                values[index] = float(cell.replace(",", "."))
    return values


def _likely_decimal(cells: Sequence[str]) -> str:
    """Take the mark in 1,020 for a decimal mark, unless it stands beside 990 but never 1020."""
    mark = next((cell[-4] for cell in cells if _AMBIGUOUS.fullmatch(cell)), None)
    if mark is None:
        return "."
    most_digits = max((len(cell) for cell in cells if cell.isdigit()), default=0)
    return _OTHER_MARK[mark] if most_digits == 3 else mark
