"""Columns that grow a block at a time, and take about as much memory as their text."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np


class Numbers:
    """A column of numbers. With `narrow`, it keeps the smallest type that loses nothing."""

    def __init__(self, narrow: bool) -> None:
        self.values: np.ndarray = np.empty(0, np.int16 if narrow else np.float64)

    def append(self, block: np.ndarray) -> None:
        """Add rows at the end."""
        for dtype in (np.float32, np.float64):
            if not _holds(self.values.dtype, block):
                self.values = self.values.astype(np.promote_types(self.values.dtype, dtype))
        size = len(self.values)
        self.values.resize(size + len(block), refcheck=False)  # In place, without a second copy.
        self.values[size:] = block


class Words:
    """A column of text."""

    def __init__(self) -> None:
        self._text = bytearray()
        self._ends = [0]

    def append(self, block: list[str]) -> None:
        """Add rows at the end."""
        self._text += "\0".join(block).encode()
        self._ends.append(len(self._text))

    def blocks(self) -> Iterator[list[str]]:
        """Yield the cells as they were added."""
        for start, end in pairwise(self._ends):
            yield self._text[start:end].decode().split("\0")


def _holds(dtype: np.dtype, block: np.ndarray) -> bool:
    if dtype == np.float64:
        return True
    with np.errstate(all="ignore"):
        return np.array_equal(block.astype(dtype), block, equal_nan=True)
