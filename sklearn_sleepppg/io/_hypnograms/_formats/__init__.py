"""The formats of scorings, a file each, with the functions ``matches`` and ``read``."""

from importlib import import_module

from .._file import ScoringFile
from .._scoring import Scoring
from ._wfdb import read_header, read_marks

__all__ = ["read_header", "read_marks", "read_scoring"]

#: The registry. The first format that matches reads the file, and "table" matches any.
_FORMATS = ("edf", "numpy", "wfdb", "xml", "table")


def read_scoring(file: ScoringFile) -> Scoring:
    """Read a file in the format that its content shows."""
    modules = (import_module(f"._{name}", __name__) for name in _FORMATS)
    return next(module for module in modules if module.matches(file)).read(file)
