"""Files that we know but do not read."""

from typing import NoReturn

from .._errors import ReadError
from .._signals import Options
from ._file import File

_MARKS = {
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"\xd0\xcf\x11\xe0": "an Excel file",
    b"%PDF": "a PDF",
    b"\x80\x04\x95": "a pickle, and those are never opened",
    b"\x80\x05\x95": "a pickle, and those are never opened",
}


def recognises(file: File) -> bool:
    is_workbook = any(inner.member == "xl/workbook.xml" for inner in file.files())
    return is_workbook or file.head.startswith(tuple(_MARKS))


def read(file: File, options: Options) -> NoReturn:
    name = next((_MARKS[mark] for mark in _MARKS if file.head.startswith(mark)), "an Excel file")
    raise ReadError(f"It is {name}. Save it as CSV, or load it and pass the DataFrame.")
