"""Hypnogram files. Each format is parsed to a `Scoring`, which is then put on the epoch grid."""

from ._annotations import read_marks
from ._labels import Coding, check_coding, stage_word
from ._read import read_hypnogram
from ._sheet import read_sheet
from ._write import write_hypnogram

__all__ = [
    "Coding",
    "check_coding",
    "read_hypnogram",
    "read_marks",
    "read_sheet",
    "stage_word",
    "write_hypnogram",
]
