"""Lists and tables, as text or a workbook: BIDS events, RemLogic, Noxturnal, Domino and others."""

from .._file import ScoringFile
from .._rows import from_rows
from .._scoring import Scoring

OPTIONS = ("column", "epoch_length")


def matches(file: ScoringFile) -> bool:
    return True


def read(file: ScoringFile) -> Scoring:
    if file.json is not None:
        raise ValueError(
            "It is JSON, but neither Fitbit's sleep logs nor Oura's. Save its stages as a table "
            "with the columns 'onset' and 'stage'."
        )
    return from_rows(file.rows, file)
