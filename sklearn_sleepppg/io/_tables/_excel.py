"""The first sheet of an Excel workbook, as rows of text."""

import warnings
import zipfile
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path

_MAX_ROWS = 200_000
_MAX_CONTENT = 64 * 2**20
_MAX_COLUMNS = 100


def read_sheet(path: Path) -> list[list[str]]:
    """Return the cells of each row, up to its last that is filled."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_CONTENT:
                raise ValueError(f"it unpacks to more than the limit of {_MAX_CONTENT // 2**20} MB")
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles that it does not keep.
            sheet = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets[0]
            sheet.reset_dimensions()
            rows = islice(sheet.iter_rows(values_only=True), _MAX_ROWS)
            return [[_text(cell) for cell in row[:_MAX_COLUMNS]] for row in rows]
    except Exception as error:  # A damaged workbook fails in many ways.
        raise ValueError(
            f"It cannot be read as an Excel workbook ({error!s:.200}). Save it as CSV."
        ) from None


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell % timedelta(days=1)).time()
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return "" if cell is None else str(cell).strip()
