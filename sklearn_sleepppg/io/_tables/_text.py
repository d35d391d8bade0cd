"""Text and delimited tables as people save them. Every text reader starts here.

Errors name the line but not the file: call these functions inside `_errors.reading(path)`.
"""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._archives import check_content
from .._dates import Stamps, find_date_order, looks_like_stamp, parse_stamps, with_summer_time
from .._errors import ReadError, warn_of_file
from ._body import row_blocks
from ._cells import MISSING, find_decimal, is_value, join_broken_cells, parse_numbers, split
from ._decode import text_blocks
from ._excel import sheet_blocks
from ._sniffer import find_layout
from ._storage import Numbers, Words

_SAMPLE_LINES = 400
_SAMPLE_BYTES = 2**20
_MAX_COLUMNS = 5000
_NA = sorted({spelt for word in MISSING for spelt in (word, word.upper(), word.title())} | {"NaN"})


def read_table(path: str | os.PathLike[str], *, header: bool | None = None) -> Table:
    """Read a table from delimited text, or from the first sheet of an .xlsx workbook.

    `header` says whether the table has column names. By default, words above numbers or time
    stamps are names, and so is the first row of several columns of words.
    """
    if Path(path).suffix.lower() == ".xlsx":
        return Table(partial(sheet_blocks, Path(path)), header=header)
    check_content(path)
    return Table(partial(text_blocks, path), header=header)


class Table:
    """A delimited table. Columns are addressed by position and converted when asked for.

    Titles, comments, blank rows and repeats of the header are left out. Three or more empty rows
    in a run stay, because that is how spreadsheets write a stretch of missing samples.

    `text` yields the text in blocks of whole lines, so that it is never in memory at once.

    Attributes
    ----------
    names : list of str
        The header's cells, with a row of units joined as ``name [unit]``; empty without a header.
    has_header : bool
    preamble : list of str
        The lines above the table.
    """

    def __init__(
        self,
        text: Callable[[], Iterable[bytes]],
        decimal: str | None = None,
        header: bool | None = None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise ReadError(f"decimal must be '.' or ','; got {decimal!r}.")
        self._text = text
        first = next(self._blocks(), b"")
        raw = first[:_SAMPLE_BYTES].split(b"\n", _SAMPLE_LINES)
        if len(raw) > _SAMPLE_LINES or (len(first) > _SAMPLE_BYTES and len(raw) > 1):
            raw.pop()
        lines, continued = join_broken_cells([line.decode(errors="replace") for line in raw])
        layout = find_layout(lines, decimal, header)
        while layout.first_line in continued:  # That is still the header.
            layout = replace(layout, first_line=layout.first_line + 1)
        self._layout = layout
        if layout.width > _MAX_COLUMNS:
            raise ReadError(
                f"It has {layout.width} columns, and the limit is {_MAX_COLUMNS}. Save it with "
                "one row per sample."
            )
        for line in layout.passed_over[:1]:
            warn_of_file(
                f"Line {line + 1}, {lines[line]!r:.60}, was left out, since it is not like the "
                "rows below it. If it is one of them, mend it."
            )
        self.has_header = layout.names is not None
        self.names = [*(layout.names or ()), *[""] * layout.width][: layout.width]
        top = layout.first_line if layout.header_line is None else layout.header_line
        self.preamble = [line.strip() for line in lines[:top] if line.strip()]
        self._skipped: list[tuple[int, int]] = []
        self._length = 0
        self._first_byte = sum(len(line) + 1 for line in raw[: layout.first_line])
        self._header = b"" if layout.header_line is None else raw[layout.header_line]
        widths = [len(split(line, layout.delimiter)) for line in lines[layout.first_line :]]
        self._fields = min(max([layout.width, *widths]), _MAX_COLUMNS) + 1

    def __len__(self) -> int:
        return self._length if self._columns else 0

    def where(self, row: int) -> str:
        """Name the line of the file that holds a row."""
        skipped = sum(count for next_row, count in self._skipped if next_row <= row)
        return f"line {self._layout.first_line + row + skipped + 1}"

    def frame(self, columns: Collection[str] | None = None) -> pd.DataFrame:
        """Return cells as text, without the empty rows: all, or the lower-case `columns`."""
        if columns is None and not len(self):  # Counting the rows also checks their width.
            return pd.DataFrame(columns=self.names)
        kept = [i for i, name in enumerate(self.names) if not columns or name.lower() in columns]
        blocks = list(self._parse(dtype=object, na_filter=False, usecols=kept))
        cells = pd.concat(blocks or [pd.DataFrame(columns=kept)], ignore_index=True).map(str.strip)
        if self.has_header:
            cells.columns = pd.Index([self.names[index] for index in kept])
        return cells[(cells != "").any(axis=1)]

    def holds_stamps(self, column: int) -> bool:
        """Say whether a column holds dates or clock times, as opposed to numbers or words."""
        if isinstance(self._columns[column], Numbers):
            return False
        filled = filter(None, map(str.strip, chain.from_iterable(self._cells(column))))
        first = [cell for cell, _ in zip(filled, range(20), strict=False)]
        return sum(map(looks_like_stamp, first)) > len(first) / 2

    def stamps(self, column: int, date_order: str | None = None) -> Stamps:
        """Return a column of dates and clock times."""
        if date_order is None and len(self) > self._rows_in_first_block:
            some = (cell for block in self._cells(column) for cell in (*block[::500], block[-1]))
            date_order = find_date_order(some)
        seconds, start, row = np.full(len(self), np.nan), None, 0
        # Each block is timed from the last stamp before it.
        last_cell, last_second = "", 0.0
        for block in self._cells(column):
            if any(map(str.strip, block)):
                where = partial(self._where_from, row - 1)
                found = parse_stamps([last_cell, *block], date_order, where=where)
                start = start if last_cell else found.start
                seconds[row : row + len(block)] = last_second + found.seconds[1:]
                last = np.flatnonzero(np.isfinite(found.seconds[1:]))[-1]
                last_cell, last_second = block[last], seconds[row + last]
            row += len(block)
        return Stamps(seconds, with_summer_time(start, last_cell, last_second))

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats, NaN where a cell is empty. Do not write to it."""
        stored = self._columns[column]
        if isinstance(stored, Numbers):
            values = stored.values.astype(float, copy=False)
        else:
            values = self._spelt_numbers(column)
        if not self._layout.decimal:
            self._check_thousands(values[: 2**18], column)
        return values

    def labels(self, column: int) -> pd.Categorical:
        """Return a column that holds a few names or numbers, each many times."""
        stored = self._columns[column]
        if isinstance(stored, Numbers):
            return pd.Categorical(stored.values)
        blocks = [pd.Categorical([c.strip() for c in block]) for block in self._cells(column)]
        return pd.api.types.union_categoricals(blocks)

    def forget(self, columns: Iterable[int]) -> None:
        """Free some columns. Whoever asks for one again has the text parsed again."""
        for column in columns:
            self._columns[column] = None

    def _where_from(self, first_row: int, row: int) -> str:
        return self.where(first_row + row)

    @cached_property
    def _columns(self) -> list[Numbers | Words | None]:
        """Parse the text. A column that holds numbers at first and words later is None."""
        width, delimiter = len(self.names), self._layout.delimiter
        decimal = "," if self._layout.decimal == "," and delimiter != "," else "."
        columns: list[Numbers | Words | None] = [Numbers(narrow=width > 2) for _ in range(width)]
        types: dict[int, type] = {}
        self._length = self._rows_in_first_block = 0
        for block in self._parse(na_values=_NA, decimal=decimal, dtype=types):
            self._check_width(block)
            for index in range(width):
                cells, stored = block[index], columns[index]
                if isinstance(stored, Numbers) and cells.dtype.kind not in "fiu":
                    types[index] = object
                    stored = columns[index] = None if self._length else Words()
                if isinstance(stored, Numbers):
                    stored.append(cells.to_numpy())
                elif isinstance(stored, Words):
                    stored.append(list(map(str, cells.to_numpy(object, na_value="").tolist())))
            self._length += len(block)
            self._rows_in_first_block = self._rows_in_first_block or len(block)
        return columns

    def _check_width(self, block: pd.DataFrame) -> None:
        extra = np.zeros(len(block), bool)
        for _, cells in block.iloc[:, len(self.names) :].items():
            if cells.notna().any():
                extra |= (cells.notna() & (cells.astype(str).str.strip() != "")).to_numpy()
        if not block.index.equals(pd.RangeIndex(len(block))):
            extra[0] = True  # pandas takes the surplus of a long first row for its label.
        if extra.any():
            raise ReadError(
                f"{self.where(self._length + int(extra.argmax())).capitalize()} has more cells "
                f"than the table's {len(self.names)} columns. If commas mark both decimals and "
                "columns, save it with semicolons; otherwise mend that line."
            )

    def _cells(self, column: int) -> Iterator[list[str]]:
        """Yield a column's cells as text, a block at a time."""
        if isinstance(stored := self._columns[column], Words):
            return stored.blocks()
        blocks = self._parse(dtype=object, na_values=_NA, usecols=[column])
        return (block[column].fillna("").tolist() for block in blocks)

    def _blocks(self) -> Iterator[bytes]:
        blocks = iter(self._text())
        first = next(blocks, b"")
        has_apostrophes = re.match(rb"'[^'\n]*'([,\t]'[^'\n]*')+\n", first)  # As rdsamp quotes.
        for block in chain([first], blocks):
            yield block.replace(b"'", b'"') if has_apostrophes else block

    def _parse(self, **options: Any) -> Iterator[pd.DataFrame]:
        delimiter, blocks = self._layout.delimiter, self._blocks()
        body = chain([next(blocks)[self._first_byte :]], blocks)
        # A first row of full width lets pandas take rows that are shorter.
        widest = delimiter.join(map(str, range(self._fields))).encode() + b"\n"
        skipped: list[tuple[int, int]] = []
        rows_before = 0
        for text in row_blocks(body, self._layout, self._header, skipped):
            self._skipped = max(self._skipped, skipped, key=len)
            try:
                block = pd.read_csv(
                    io.BytesIO(widest + text),
                    header=0,
                    sep=r"\s+" if delimiter == " " else delimiter,
                    names=range(self._fields),
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=delimiter != "\t",
                    engine="c",
                    low_memory=False,
                    **options,
                )
            except (ValueError, OverflowError) as error:
                cause = "It is not a table, or a quote is never closed"
                if found := re.search(r"in line (\d+)", str(error)):
                    place = self.where(rows_before + int(found[1]) - 2)
                    cause = f"{place.capitalize()} has too many cells"
                raise ReadError(f"{cause}. Mend it, or export the file again.") from None
            rows_before += len(block)
            if len(block):
                yield block

    def _spelt_numbers(self, column: int) -> np.ndarray:
        """Convert numbers with decimal commas, thousands marks or typographic signs."""
        values, row, decimal = np.empty(len(self)), 0, self._layout.decimal
        for block in self._cells(column):
            codes, distinct = pd.factorize(np.array(block, dtype=object))
            cells = [cell.strip().lstrip("'").replace("\u2212", "-") for cell in distinct]
            decimal = decimal or self._find_decimal(cells, column)
            numbers = parse_numbers(cells, decimal or ".")
            for index in np.flatnonzero(np.isnan(numbers)):
                if (cell := cells[index]).lower() not in MISSING:
                    place = self.where(row + int(np.argmax(codes == index)))
                    raise ReadError(
                        f"{place.capitalize()} has {cell!r:.40} in column "
                        f"{self.names[column] or column!r:.40}, which is not a number with the "
                        f"decimal mark {decimal or '.'!r}. Mend or empty that cell."
                    )
            values[row : row + len(block)] = numbers[codes]
            row += len(block)
        return values

    def _find_decimal(self, cells: list[str], column: int) -> str | None:
        decimal = find_decimal(cells)
        doubtful = next((cell for cell in cells if "," in cell and is_value(cell)), None)
        if decimal or doubtful is None:
            return decimal
        if self._layout.delimiter != ";":
            self._refuse_ambiguous(doubtful, column)
        return ","

    def _check_thousands(self, values: np.ndarray, column: int) -> None:
        """Refuse a column such as 987, 1.023, 995, where the mark may group thousands."""
        values = np.abs(values[np.isfinite(values) & (values != 0)])
        small, large = values[values < 10], values[values >= 10]
        fractions = small[small % 1 != 0]
        if not (len(large) and len(fractions) and small.min() >= 1):
            return
        are_whole_below_1000 = ((large < 1000) & (large % 1 == 0)).all()
        # A waveform also has values below 100, and comes near to 1000 before it passes it.
        passes_1000 = large.max() > 900 and (fractions.round(2) != fractions).any()
        if are_whole_below_1000 and (large.min() >= 100 or passes_1000):
            self._refuse_ambiguous(f"{fractions[0]:.3f}", column)

    def _refuse_ambiguous(self, cell: str, column: int) -> None:
        raise ReadError(
            f"In column {self.names[column] or column!r:.40}, the mark in {cell!r:.40} may be a "
            "decimal mark or group thousands. Pass the decimal mark: decimal=',' or decimal='.'."
        )
