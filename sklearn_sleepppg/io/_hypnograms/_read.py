"""`read_hypnogram`: one entry point for every format."""

import os
from functools import partial
from pathlib import Path

import numpy as np

from ..._core import Recording, check_number
from .._errors import reading, warn
from ._file import ScoringFile
from ._formats import read_scoring
from ._labels import Coding, Vocabulary, check_coding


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
        if Path(path).is_dir():
            raise ValueError("It is a folder. Pass the scoring file in it.")
        file = ScoringFile(Path(path), Vocabulary(coding), column, epoch_length, encoding)
        return read_scoring(file).epochs(recording, partial(warn, path))
