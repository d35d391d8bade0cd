"""Finding a text table's delimiter, header and decimal mark in its first lines."""

import re
from collections import Counter
from dataclasses import dataclass

from .._dates import looks_like_stamp
from .._errors import ReadError
from .._names import candidates, parse_name
from ._cells import MISSING, find_decimal, is_comment, is_units, is_value, split


@dataclass(frozen=True)
class Layout:
    """Where a table lies in a text, and how it is written."""

    delimiter: str  #: A space stands for any run of blanks.
    width: int
    names: list[str] | None
    header_line: int | None
    first_line: int  #: The first row of data, counted from 0.
    decimal: str | None  #: None if the first lines do not tell.
    numeric: bool
    #: The lines between the header and the first row that look much like rows.
    passed_over: list[int]


def find_layout(lines: list[str], decimal: str | None, header: bool | None) -> Layout:
    """Work out the layout from a table's first few hundred lines."""
    filled = {i: line for i, line in enumerate(lines) if line.strip(" \t,;\xa0")}
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I)
    if declared:
        del filled[0]
    body = [line for line in filled.values() if not is_comment(line)]
    if not body:
        raise ReadError("It is empty. Export it again.")
    tail = _last_rows(body)
    delimiter = declared[1] if declared else find_delimiter(body, decimal)
    last = [split(line, delimiter) for line in tail]
    width = max(1, _commonest([len(_trimmed(row)) for row in last]))
    valued = [i for i in range(width) if _holds_values([row[i] for row in last if i < len(row)])]

    above, first = _find_first_row(filled, delimiter, valued, width, header)
    first = len(lines) if first is None else first
    if first < len(lines) and (header or (header is None and not valued and width > 1)):
        named = valued and above and _is_header(above[-1][1], width)
        if not named:
            above.append((first, split(lines[first], delimiter)))
            first += 1
    if above and delimiter == " " and len(above[-1][1]) == width - 1 > 1 and _is_labelled(last):
        # R leaves out the name of its row labels, and a date and a time are two cells.
        above[-1][1].insert(0, "date" if looks_like_stamp(last[0][0]) else "")
    header_line, names = _find_header(above, width)
    if header is False:
        header_line, names = None, None
    cells = [cell for line in body[-200:] for cell in split(line, delimiter)]
    if header is None and names is None and above and delimiter == "," and len(valued) > 2:
        count = len(_trimmed(above[-1][1]))
        if 1 < count < width <= 2 * count and not any("." in line for line in tail):
            raise ReadError(
                f"Its header has {count} names, but its rows have {width} cells. If commas mark "
                "both decimals and columns, save it with semicolons; otherwise mend the header."
            )
    passed_over = [
        number
        for number, row in above
        if header_line is not None and number > header_line and not is_comment(lines[number])
        if sum(map(is_value, row)) >= max(len(valued) / 2, 1)
    ]
    return Layout(
        delimiter,
        max(width, len(names or ())),
        names,
        header_line,
        first,
        decimal or find_decimal(cells),
        bool(valued),
        passed_over,
    )


def _find_first_row(
    lines: dict[int, str], delimiter: str, valued: list[int], width: int, header: bool | None
) -> tuple[list[tuple[int, list[str]]], int | None]:
    """Return the lines above the data, in cells, and the number of the first row of data."""
    above: list[tuple[int, list[str]]] = []
    first, rows = None, []
    for number, line in lines.items():
        comment = is_comment(line)
        row = split(line.lstrip("#`%/ ") if comment else line, delimiter)
        # In a table that is known to have names, a row below them may lack all its numbers.
        is_named = header and above and sum(map(bool, above[-1][1])) >= width > 1
        lacks_numbers = is_named and not any(row[i] for i in valued if i < len(row))
        if not comment and (lacks_numbers or _is_data(row, valued, width)):
            first = number if first is None else first
            if any(cell.lower() not in MISSING for cell in row):
                rows.append(row)
            if not valued or len(rows) == 3:
                break
        elif not rows or (not comment and _starts_anew(row, rows, above, width)):
            above.append((number, row))
            first, rows = None, []
    return above, first


def _starts_anew(
    row: list[str], rows: list[list[str]], above: list[tuple[int, list[str]]], width: int
) -> bool:
    """Say whether a row is the real header, and the rows before it a date or a summary."""
    if any(map(is_value, row)) or (above and above[-1][1] == row) or not _is_header(row, width):
        return False
    return width > 1 or all(looks_like_stamp(earlier[0]) for earlier in rows)


def find_delimiter(lines: list[str], decimal: str | None = None) -> str:
    """Return the delimiter of rows without comments: a space for blanks, a tab for one column."""
    tail = _last_rows(lines)
    shares = {}
    for delimiter in "\t;|, ":
        rows = [split(line, delimiter) for line in tail]
        if sum(len(row) > 1 for row in rows) >= 0.6 * len(rows):
            if delimiter in "\t;|":
                return delimiter
            cells = [cell for row in rows for cell in row if cell]
            shares[delimiter] = sum(map(is_value, cells)) / max(1, len(cells))
    quoted = any('"' in line for line in tail[:1])
    if "," in shares and (decimal == "," or _has_decimal_commas(lines, tail)) and not quoted:
        del shares[","]
    if all(looks_like_stamp(line.strip()) for line in tail) and "," not in shares:
        return "\t"
    if shares.get(" ") == 0 or (shares.get(" ", 0) < 0.9 and "," in shares):
        shares.pop(" ", None)
    return max(shares, key=shares.__getitem__, default="\t")


def _last_rows(lines: list[str]) -> list[str]:
    """Return lines that lie well below any title."""
    return lines[len(lines) // 2 :][-60:]


def _has_decimal_commas(body: list[str], tail: list[str]) -> bool:
    """Tell one column with decimal commas from two columns of whole numbers."""
    if not all(re.fullmatch(r'\s*(-?\d+(,\d+)?([eE][-+]?\d+)?|"")\s*', line) for line in tail):
        return False
    words = [line for line in body if not re.match(r'\s*[-\d"]', line)]
    if words and "," in words[-1]:
        return False
    pairs = [line.strip().split(",") for line in body if re.match(r"\s*-?\d+,", line)]
    whole = [int(pair[0][:18]) for pair in pairs]
    if not words and len(set(whole)) > 2 and whole == sorted(whole):
        return any(re.match(r"0\d", pair[1]) for pair in pairs)
    return (
        bool(words and whole != sorted(set(whole)))
        or set(whole) <= {0, 1}
        or any(pair[0] == "-0" or re.match(r"0\d", pair[1]) for pair in pairs)
    )


def _is_labelled(rows: list[list[str]]) -> bool:
    """Say whether rows start with a date and a time, or with their own number."""
    firsts = [row[0] for row in rows if row]
    if all(map(looks_like_stamp, firsts)):
        return True
    numbers = [int(cell) for cell in firsts if cell.isdecimal() and len(cell) < 12]
    return len(numbers) == len(rows) > 1 and numbers[-1] - numbers[0] == len(rows) - 1


def _commonest(counts: list[int]) -> int:
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count))


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _holds_values(cells: list[str]) -> bool:
    known = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(cells) and sum(map(is_value, known)) >= 0.5 * len(known) and any(cells)


def _is_data(row: list[str], valued: list[int], width: int) -> bool:
    if not valued:
        return len(_trimmed(row)) >= min(width, 2) or width == 1
    if len(row) <= valued[-1]:
        return len(row) > 1 and all(map(is_value, row))
    cells = [row[i] for i in valued]
    known = [cell for cell in cells if cell.lower() not in MISSING]
    if not known:
        return any(cells) or not any(row)
    # A lone date above a table of numbers is a title.
    lone = len(known) == 1 and len(valued) > 2
    # A header may number its columns, but does not hold fractions.
    fractions = any(is_value(cell) and not cell.isdigit() for cell in known[1:])
    is_cell = is_value(known[0]) or known[0].startswith("#")
    is_cell = is_cell or (fractions and sum(map(is_value, known)) > len(known) / 2)
    return is_cell and not (lone and all(cell == "" for cell in row[1:]))


def _is_header(row: list[str], width: int) -> bool:
    named = sum(map(bool, row))
    if width == 1 and named == 1:  # A sentence above a single column is its title.
        return len(re.sub(r"[\[(].*", "", row[0]).split()) <= 3 and ":" not in row[0]
    return len(row) >= width and named > 0 and (named > 1 or not row[0])


def _find_header(
    above: list[tuple[int, list[str]]], width: int
) -> tuple[int | None, list[str] | None]:
    """Pick the header from the lines above the data, with its row of units if it has one."""
    above = [(n, row) for n, row in above if not re.fullmatch(r"[-=+ ]*", "".join(row))]
    units: list[str] = []
    if len(above) > 1 and _is_header(above[-2][1], width) and is_units(above[-1][1]):
        units = [re.sub(r"[][()]", "", unit).strip("-") for unit in above.pop()[1]]
    if len(above) > 1 and _is_bad_row(above[-1][1], above[-2][1], width):
        above.pop()
    for number, row in above[:-4:-1]:
        if _is_header(row, width):
            names = _trimmed(_joined_units(row) if len(row) > width else row)
            units += [""] * len(names)
            return number, [
                f"{name} [{unit}]" if unit and not parse_name(name)[1] else name
                for name, unit in zip(names, units, strict=False)
            ]
    return None, None


def _is_bad_row(row: list[str], before: list[str], width: int) -> bool:
    """Tell a first row with one bad cell from a header that numbers its columns."""
    are_names = len(before) >= width > 1 and candidates(before, "time")
    return bool(
        are_names and not any(map(is_value, before)) and sum(map(is_value, row)) >= width - 1
    )


def _joined_units(row: list[str]) -> list[str]:
    """Undo the split of "Time [s]" in a table that is separated by spaces."""
    names: list[str] = []
    for cell in row:
        if names and re.fullmatch(r"[\[(].*[\])]", cell):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names
