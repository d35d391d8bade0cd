"""Text and delimited tables as people save them. Every text reader starts here.

Errors name the line but not the file: call these functions inside `_errors.reading(path)`.
"""

from __future__ import annotations

import csv
import io
import os
import re
import warnings
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._dates import Stamps, looks_like_stamp, parse_stamps
from .._errors import ReadError
from ._cells import COMMENT, MISSING, find_decimal, is_value, parse_numbers, split
from ._decode import read_utf8
from ._excel import read_sheet
from ._sniffer import find_layout

_SAMPLE_LINES = 400
_MAX_COLUMNS = 5000
_SUMMARY = re.compile(r"(totals?|sum(me)?|mean|average|median|min|max|count):?", re.I)
_NA = sorted({spelt for word in MISSING for spelt in (word, word.upper(), word.title())} | {"NaN"})


def read_table(path: str | os.PathLike[str], *, header: bool | None = None) -> Table:
    """Read a table from delimited text, or from the first sheet of an .xlsx workbook.

    `header` says whether the table has column names. By default, words above numbers or time
    stamps are names, and so is the first row of several columns of words.
    """
    if Path(path).suffix.lower() != ".xlsx":
        return Table(read_utf8(path), header=header)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\t\n").writerows(read_sheet(Path(path)))
    return Table(text.getvalue().encode(), header=header)


class Table:
    """A delimited table. Columns are addressed by position and converted when asked for.

    Titles, comments, blank rows and repeats of the header are left out. Three or more empty rows
    in a run stay, because that is how spreadsheets write a stretch of missing samples.

    Attributes
    ----------
    names : list of str
        The header's cells, with a row of units joined as ``name [unit]``; empty without a header.
    has_header : bool
    preamble : list of str
        The lines above the table.
    """

    def __init__(self, text: bytes, decimal: str | None = None, header: bool | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise ReadError(f"decimal must be '.' or ','; got {decimal!r}.")
        if re.match(rb"'[^'\n]*'([,\t]'[^'\n]*')+\n", text):  # As WFDB's rdsamp quotes.
            text = text.replace(b"'", b'"')
        raw = text[: 2**20].split(b"\n", _SAMPLE_LINES)
        if len(raw) > _SAMPLE_LINES or (len(text) > 2**20 and len(raw) > 1):
            raw.pop()
        lines = [line.decode(errors="replace") for line in raw]
        self._layout = layout = find_layout(lines, decimal, header)
        if layout.width > _MAX_COLUMNS:
            raise ReadError(
                f"It has {layout.width} columns, and the limit is {_MAX_COLUMNS}. Save it with "
                "one row per sample."
            )
        self.has_header = layout.names is not None
        self.names = [*(layout.names or ()), *[""] * layout.width][: layout.width]
        top = layout.first_line if layout.header_line is None else layout.header_line
        self.preamble = [line.strip() for line in lines[:top] if line.strip()]
        self._skipped: list[int] = []
        start = sum(len(line) + 1 for line in raw[: layout.first_line])
        repeated = b"" if layout.header_line is None else raw[layout.header_line]
        self._body = self._without_asides(self._without_footer(text[start:]), repeated)
        widths = [len(split(line, layout.delimiter)) for line in lines[layout.first_line :]]
        self._fields = min(max([layout.width, *widths]), _MAX_COLUMNS) + 1

    def __len__(self) -> int:
        return len(self._parsed)

    def where(self, row: int) -> str:
        """Name the line of the file that holds a row."""
        skipped = np.array(self._skipped) - np.arange(len(self._skipped))
        return f"line {self._layout.first_line + row + np.searchsorted(skipped, row, 'right') + 1}"

    def frame(self, columns: Collection[str] | None = None) -> pd.DataFrame:
        """Return cells as text, without the empty rows: all, or the lower-case `columns`."""
        if columns is None and not len(self):  # Counting the rows also checks their width.
            return pd.DataFrame(columns=self.names)
        kept = [i for i, name in enumerate(self.names) if not columns or name.lower() in columns]
        cells = self._parse(dtype=object, na_filter=False, usecols=kept).map(str.strip)
        if self.has_header:
            cells.columns = pd.Index([self.names[index] for index in kept])
        return cells[(cells != "").any(axis=1)]

    def holds_stamps(self, column: int) -> bool:
        """Say whether a column holds dates or clock times, as opposed to numbers or words."""
        cells = self._parsed[column]
        if cells.dtype.kind in "fiu":
            return False
        first = [str(cell).strip() for cell in cells.dropna()[:20]]
        return sum(map(looks_like_stamp, first)) > len(first) / 2

    def stamps(self, column: int, date_order: str | None = None) -> Stamps:
        """Return a column of dates and clock times."""
        return parse_stamps(self._parsed[column], date_order, where=self.where)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats, NaN where a cell is empty."""
        cells = self._parsed[column]
        values = cells.to_numpy(float) if cells.dtype.kind in "fiu" else self._spelt_numbers(column)
        if not self._layout.decimal:
            self._check_thousands(values, column)
        return values

    @cached_property
    def _parsed(self) -> pd.DataFrame:
        frame = self._parse(na_values=_NA, decimal=self._parser_decimal)
        extra = frame.iloc[:, len(self.names) :].notna().to_numpy().any(axis=1)
        if extra.any():
            raise ReadError(
                f"{self.where(int(extra.argmax())).capitalize()} has more cells than the table's "
                f"{len(self.names)} columns. If commas mark both decimals and columns, save it "
                "with semicolons; otherwise mend that line."
            )
        return frame

    @property
    def _parser_decimal(self) -> str:
        return "," if self._layout.decimal == "," and self._layout.delimiter != "," else "."

    def _parse(self, **options: Any) -> pd.DataFrame:
        delimiter = self._layout.delimiter
        # A first row of full width lets pandas take rows that are shorter.
        widest = delimiter.join(map(str, range(self._fields))).encode() + b"\n"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    io.BytesIO(widest + self._body),
                    header=0,
                    sep=r"\s+" if delimiter == " " else delimiter,
                    names=range(self._fields),
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=delimiter != "\t",
                    engine="c",
                    **options,
                )
        except (ValueError, OverflowError) as error:
            found = re.search(r"in line (\d+)", str(error))
            cause = "It is not a table, or a quote is never closed"
            if found:
                cause = f"{self.where(int(found[1]) - 2).capitalize()} has too many cells"
            raise ReadError(f"{cause}. Mend it, or export the file again.") from None

    def _without_footer(self, body: bytes) -> bytes:
        """Drop blank rows, and a few notes or totals, from the end of a table of numbers."""
        end, notes = len(body), 0
        while end > 0:
            start = body.rfind(b"\n", 0, end) + 1
            line = body[start:end].decode(errors="replace")
            if line.strip(" \t,;\xa0"):
                cells = [cell for cell in split(line, self._layout.delimiter) if cell]
                first = cells[0] if cells else ""
                is_note = len(self.names) > 1 and len(cells) == 1 and re.match(r"\D+ ", first)
                is_summary = _SUMMARY.fullmatch(first)
                if not (self._layout.numeric and (is_note or is_summary) and notes < 5):
                    break
                notes += 1
            end = start - 1
        return body[: max(end, 0)]

    def _without_asides(self, body: bytes, header: bytes) -> bytes:
        """Drop the lines that are not rows, and note their places."""
        again = b"|" + re.escape(header) if header.strip() and self._layout.numeric else b""
        aside = re.compile(rb"\n(?:[ \t,;]*|%b[^\n]*%b)(?=\n)" % (COMMENT.encode(), again))
        hole = re.compile(rb"(\n[ \t,;]*){3,}" if len(self.names) == 1 else rb"(\n[\t,;]+){3,}")
        body = b"\n" + body + b"\n"
        runs: list[list[int]] = []
        for found in aside.finditer(body):
            if runs and runs[-1][1] == found.start():
                runs[-1][1] = found.end()
            else:
                runs.append([found.start(), found.end()])
        kept, position, line = [], 0, 0
        for start, end in runs:
            if start and hole.fullmatch(body, start, end):
                continue
            line += body.count(b"\n", position, start)
            count = body.count(b"\n", start, end)
            self._skipped.extend(range(line, line + count))
            kept.append(body[position:start])
            position, line = end, line + count
        return b"".join([*kept, body[position:]])[1:]

    def _spelt_numbers(self, column: int) -> np.ndarray:
        """Convert numbers with decimal commas, thousands marks or typographic signs."""
        written = self._parse(dtype=object, na_filter=False, usecols=[column])[column]
        codes, distinct = pd.factorize(written)
        cells = [cell.strip().lstrip("'").replace("\u2212", "-") for cell in distinct]
        decimal = self._layout.decimal or find_decimal(cells)
        doubtful = next((cell for cell in cells if "," in cell and is_value(cell)), None)
        if decimal is None and doubtful:
            if self._layout.delimiter != ";":
                self._refuse_ambiguous(doubtful, column)
            decimal = ","
        values = parse_numbers(cells, decimal or ".")
        for index in np.flatnonzero(np.isnan(values)):
            if (cell := cells[index]).lower() not in MISSING:
                raise ReadError(
                    f"{self.where(int(np.argmax(codes == index))).capitalize()} has {cell!r:.40} "
                    f"in column {self.names[column] or column!r:.40}, which is not a number with "
                    f"the decimal mark {decimal or '.'!r}. Mend or empty that cell."
                )
        return values[codes]

    def _check_thousands(self, values: np.ndarray, column: int) -> None:
        """Refuse a column such as 987, 1.023, 995, where the mark may group thousands."""
        values = np.abs(values[np.isfinite(values) & (values != 0)])
        small, large = values[values < 10], values[values >= 10]
        fractions = small[small % 1 != 0]
        hundreds = len(large) and ((large >= 100) & (large < 1000) & (large % 1 == 0)).all()
        if hundreds and len(fractions) and small.min() >= 1:
            self._refuse_ambiguous(f"{fractions[0]:.3f}", column)

    def _refuse_ambiguous(self, cell: str, column: int) -> None:
        raise ReadError(
            f"In column {self.names[column] or column!r:.40}, the mark in {cell!r:.40} may be a "
            "decimal mark or group thousands. Pass the decimal mark: decimal=',' or decimal='.'."
        )
