"""`read_hypnogram`: one entry point for every format."""

from __future__ import annotations

import json
import os
import re
from functools import partial
from pathlib import Path

import numpy as np

from ..._core import Recording, check_number
from .._edf import is_edf
from .._errors import reading, warn
from .._tables import read_text
from ._annotations import read_edf, read_wfdb
from ._columns import MAX_ROWS, Row, find_table, split_text
from ._labels import Coding, Vocabulary, check_coding, stage_word
from ._scoring import Scoring
from ._sheet import read_sheet
from ._table import read_table, stage_column
from ._xml import read_xml

MAX_BYTES = 32 * 2**20
_TEXT = (".txt", ".csv", ".tsv", ".xml", ".json", ".gz")


def read_hypnogram(
    path: str | os.PathLike[str],
    coding: Coding = None,
    recording: Recording | None = None,
    *,
    column: str | None = None,
    epoch_length: float | None = None,
    encoding: str | None = None,
) -> np.ndarray:
    r"""Read scored stages, one per 30 s epoch.

    The format is told from the content: NSRR or Profusion XML; EDF+, BDF+ or WFDB annotations;
    RemLogic, Noxturnal or Domino exports; BIDS events; or a list or table as text, ``.xlsx`` or
    ``.npy``. Each epoch gets the stage at its middle, and ``UNS`` where none is scored.

    Parameters
    ----------
    path : path-like
        The file.
    coding : {"nsrr", "yasa", "sleepecg"} or dict, optional
        What the file's integers mean, as for `stages.decode`. It is required unless the format
        defines them. A dict may also name words, as in ``{"Vaken": "WAKE"}``.
    recording : Recording, optional
        The night that was scored. Clock times are aligned to its ``meta["start"]``, and the
        result has its `n_epochs`. Without it, a file of clock times starts at its first stage,
        and any other at second 0.
    column : str, optional
        The column of stages, where a table has several. By default a human scorer's.
    epoch_length : float, optional
        The seconds that a row lasts, where the file does not say. By default 30.
    encoding : str, optional
        The code page of text that is neither Unicode nor Windows-1252.

    Returns
    -------
    ndarray of str, of shape (n_epochs,)
        The finest stage names that the file has. Stage 4 of Rechtschaffen and Kales is ``N3``.

    Raises
    ------
    ReadError
        If the file is damaged or ambiguous. The message says what to pass.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "night.csv"
    >>> _ = path.write_text("Time;Stage\n23:59:00;W\n23:59:30;N1\n00:00:30;N2\n")
    >>> read_hypnogram(path).tolist()
    ['WAKE', 'N1', 'UNS', 'N2']
    """
    check_coding(coding)
    check_number("epoch_length", epoch_length, above=0, most=3600, optional=True)
    if recording is not None and not isinstance(recording, Recording):
        raise ValueError(
            f"recording must be a Recording; got a {type(recording).__name__}. Write "
            "recording=read_recording(path)."
        )
    with reading(path):
        scoring = _read(Path(path), Vocabulary(coding), column, epoch_length, encoding)
        return scoring.epochs(recording, partial(warn, path))


def _read(
    path: Path,
    vocabulary: Vocabulary,
    column: str | None,
    epoch_length: float | None,
    encoding: str | None,
) -> Scoring:
    if path.is_dir():
        raise ValueError("It is a folder. Pass the scoring file in it.")
    with path.open("rb") as file:
        head = file.read(256)
    if is_edf(head) or path.suffix.lower() in (".edf", ".bdf"):
        return read_edf(path, vocabulary, epoch_length)
    _check_size(path.stat().st_size)
    if head.startswith(b"PK\x03\x04"):
        rows = list(enumerate(read_sheet(path), 1))
    elif head.startswith(b"\x93NUMPY"):
        rows = _array_rows(path)
    elif _is_wfdb(path, head):
        return read_wfdb(path, vocabulary, epoch_length)
    else:
        text = read_text(path, encoding)
        _check_size(len(text))
        if re.match(r"\s*<[?!\w]", text):
            return read_xml(text, vocabulary)
        rows = split_text(text)
    table = find_table(rows, vocabulary)
    stages = stage_column(table, vocabulary, column)
    vocabulary.assume(_bids_levels(path, stages.name))
    return read_table(table, stages, vocabulary, epoch_length)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"It is larger than the limit of {MAX_BYTES // 2**20} MB for a hypnogram. Check that "
            "it is the scoring file, and write one row per epoch."
        )


def _is_wfdb(path: Path, head: bytes) -> bool:
    """Tell annotations, which have no signature, by a byte that announces a note."""
    is_text = path.suffix.lower() in _TEXT or head.startswith(
        (b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b")
    )
    return not is_text and b"\0" in head and any(byte == 0xFC for byte in head[1::2])


def _array_rows(path: Path) -> list[Row]:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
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
    return [(row, [label]) for row, label in enumerate(labels, 1)]


def _bids_levels(path: Path, column: str) -> dict[str, str]:
    """Return the stages that a BIDS sidecar gives for a column's codes."""
    sidecar = path.with_suffix(".json")
    try:
        if path.suffix != ".tsv" or sidecar.stat().st_size > MAX_BYTES:
            return {}
        levels = json.loads(read_text(sidecar))[column]["Levels"]
        return {code: name for code, text in levels.items() if (name := stage_word(str(text)))}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}
