"""`write_hypnogram`: CSV and EDF+ files that read back the same."""

import os
from datetime import datetime, time
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ... import stages
from ..._core import Recording, atomic_path
from ...signal import EPOCH
from .._dates import shifted
from ._file import start_of
from ._scoring import time_of_day

_EDF_TEXTS = {"WAKE": "W", "REM": "R", "UNS": "?"}


def write_hypnogram(
    path: str | os.PathLike[str], hypnogram: ArrayLike, *, recording: Recording | None = None
) -> None:
    """Write one night's stages as a table or as EDF+ annotations.

    Parameters
    ----------
    path : path-like
        The file. ``.csv`` and ``.tsv`` give the columns ``onset`` and ``duration``, in seconds,
        and ``stage``. ``.edf`` gives one annotation per epoch, such as ``Sleep stage N2``.
    hypnogram : array-like of shape (n_epochs,)
        Stage names, in any scheme.
    recording : Recording, optional
        The night. Its ``meta["start"]`` goes into the EDF header, or a ``time`` column.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "night.csv"
    >>> write_hypnogram(path, ["WAKE", "LIGHT"])
    >>> print(path.read_text(), end="")
    onset,duration,stage
    0,30,WAKE
    30,30,LIGHT
    """
    if isinstance(hypnogram, str | os.PathLike) and not isinstance(path, str | os.PathLike):
        path, hypnogram = hypnogram, path  # The order of pandas and joblib is as clear.
    if stages.is_nested(hypnogram) or not np.size(hypnogram):
        raise ValueError(
            "write_hypnogram takes the stages of one night, at least one epoch long. Pass "
            "model.predict(nights)[0]."
        )
    names = stages.as_names(hypnogram).tolist()
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".tsv", ".edf"):
        raise ValueError(f"{path}: The name must end in .csv, .tsv or .edf, to give the format.")
    start = start_of(recording)
    with atomic_path(Path(path).expanduser()) as scratch:
        if suffix == ".edf":
            _write_edf(scratch, names, start)
        else:
            _write_table(scratch, names, start)


def _write_table(path: Path, names: list[str], start: datetime | time | None) -> None:
    onsets = int(EPOCH) * np.arange(len(names))
    table = pd.DataFrame({"onset": onsets, "duration": int(EPOCH), "stage": names})
    if start is not None:
        table["time"] = [str(shifted(start, onset)) for onset in onsets.tolist()]
    table.to_csv(path, sep="\t" if path.suffix.lower() == ".tsv" else ",", index=False)


def _write_edf(path: Path, names: list[str], start: datetime | time | None) -> None:
    import edfio

    annotations = [
        edfio.EdfAnnotation(EPOCH * epoch, EPOCH, f"Sleep stage {_EDF_TEXTS.get(name, name)}")
        for epoch, name in enumerate(names)
    ]
    recording = None
    if isinstance(start, datetime) and 1985 <= start.year <= 2084:  # What EDF can hold.
        recording = edfio.Recording(startdate=start.date())
    clock = None if start is None else time_of_day(start)
    edfio.Edf([], recording=recording, starttime=clock, annotations=annotations).write(path)
