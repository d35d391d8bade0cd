"""The formats of scorings.

Each is a file with the functions ``matches`` and ``read``, which take a `ScoringFile`. Its
``OPTIONS`` say which of ``column``, ``epoch_length``, ``date`` and ``source`` it uses.
"""

from importlib import import_module
from types import ModuleType

from .._file import ScoringFile
from ._wfdb import read_header, read_marks

__all__ = ["find_format", "read_header", "read_marks"]

#: The registry. The first format that matches reads the file, and "table" matches any.
_FORMATS = ("apple_health", "edf", "numpy", "fitbit", "oura", "wfdb", "xml", "visbrain", "table")


def find_format(file: ScoringFile) -> ModuleType:
    """Return the format that a file's content shows."""
    modules = (import_module(f"._{name}", __name__) for name in _FORMATS)
    return next(module for module in modules if module.matches(file))
