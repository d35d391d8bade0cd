"""Hypnogram files. Each format is parsed to a `Scoring`, which is then put on the epoch grid."""

from ._read import read_hypnogram
from ._write import write_hypnogram

__all__ = ["read_hypnogram", "write_hypnogram"]
