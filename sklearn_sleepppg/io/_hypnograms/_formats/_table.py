"""Lists and tables, as text or a workbook: BIDS events, RemLogic, Noxturnal, Domino and others."""

from ..._tables import read_sheet
from .._columns import split_text
from .._file import ScoringFile
from .._rows import from_rows
from .._scoring import Scoring


def matches(file: ScoringFile) -> bool:
    return True


def read(file: ScoringFile) -> Scoring:
    if file.is_zip:
        file.check_size()
        return from_rows(list(enumerate(read_sheet(file.path), 1)), file)
    return from_rows(split_text(file.text), file)
