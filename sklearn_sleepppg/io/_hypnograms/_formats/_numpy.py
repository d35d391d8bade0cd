"""A NumPy array of one stage per epoch."""

import numpy as np

from .._columns import MAX_ROWS
from .._file import ScoringFile
from .._rows import from_rows
from .._scoring import Scoring

OPTIONS = ("epoch_length",)


def matches(file: ScoringFile) -> bool:
    return file.head.startswith(b"\x93NUMPY")


def read(file: ScoringFile) -> Scoring:
    file.check_size()
    try:
        array = np.load(file.path, mmap_mode="r", allow_pickle=False).squeeze()
        labels = [x.encode().decode() for x in array.flat[:MAX_ROWS].astype(str).tolist()]
    except Exception:  # NumPy raises many kinds of error for a damaged file.
        raise ValueError(
            "It is damaged, or holds Python objects, which are never unpickled. Save the stages "
            "with np.save(path, np.asarray(stages, dtype=str))."
        ) from None
    if array.ndim > 1 or array.size > MAX_ROWS:
        raise ValueError(
            f"It holds an array of shape {array.shape}, not one stage per epoch within the limit "
            f"of {MAX_ROWS:,}."
        )
    return from_rows([(row, [label]) for row, label in enumerate(labels, 1)], file)
