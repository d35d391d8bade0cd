"""The sheets of an Excel workbook, as rows of text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from .._archives import check_zip
from .._errors import ReadError

_MOST_ROWS = 2**20  # As many as Excel allows.
_MOST_COLUMNS = 1000
_ROWS_IN_A_BLOCK = 10_000
# A clock time that counts on past midnight is stored as one of the first days of Excel's calendar.
_FIRST_MONTHS = ((1900, 1), (1904, 1))
# The limits for a workbook that is held in memory as cells.
_SMALL_BYTES, _SMALL_ROWS, _SMALL_COLUMNS = 64 * 2**20, 200_000, 100


def read_sheet(path: Path) -> list[list[str]]:
    """Return the cells of each row of a small workbook's first sheet."""
    with _workbook(path, _SMALL_BYTES) as book:
        return list(islice(_rows(book.worksheets[0], _SMALL_COLUMNS), _SMALL_ROWS))


def sheet_names(path: Path, *, filled: bool = False) -> list[str]:
    """Return the names of the sheets; with `filled`, only those with anything near their top."""
    with _workbook(path) as book:
        sheets = book.worksheets
        if filled:
            sheets = [sheet for sheet in sheets if any(map(any, islice(_rows(sheet), 1000)))]
        return [sheet.title for sheet in sheets]


def sheet_blocks(path: Path, name: str | None = None) -> Iterator[bytes]:
    """Yield a sheet, by default the first, as text with tabs."""
    with _workbook(path) as book:
        rows = _rows(book.worksheets[0] if name is None else book[name])
        while block := list(islice(rows, _ROWS_IN_A_BLOCK)):
            text = io.StringIO()
            # The tab at the end of each row leaves no doubt about the delimiter.
            csv.writer(text, delimiter="\t", lineterminator="\t\n").writerows(block)
            yield text.getvalue().encode()


@contextmanager
def _workbook(path: Path, most_bytes: int = 2**30) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise ValueError(f"it unpacks to more than the limit of {most_bytes // 2**20} MB")
        check_zip(path)
        with path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # openpyxl warns of styles that it does not keep.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield book
    except Exception as error:  # A damaged workbook fails in many ways.
        raise ReadError(
            f"It cannot be read as an Excel workbook ({error!s:.200}). Save it as CSV."
        ) from None


def _rows(sheet: Any, most_columns: int = _MOST_COLUMNS) -> Iterator[list[str]]:
    sheet.reset_dimensions()
    for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
        yield [_text(cell) for cell in row[:most_columns]]


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell % timedelta(days=1)).time()
    if isinstance(cell, datetime) and (cell.year, cell.month) in _FIRST_MONTHS:
        cell = cell.time()
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return "" if cell is None else str(cell).strip()
