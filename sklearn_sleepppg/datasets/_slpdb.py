"""The MIT-BIH Polysomnographic Database."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from .._core import Recording
from ..io import read_hypnogram, read_marks, reading
from ._bunch import Cohort, make_bunch
from ._collect import collect, files, locate

MARKS = ("slp[0-9]*.hea", "slp[0-9]*.st")
#: WFDB's annotation types that mark a heartbeat.
_BEATS = (*range(1, 14), 25, 30, 34, 35, 38, 41)


def load_slpdb(root: str | os.PathLike[str], *, return_X_y: bool = False) -> Cohort:
    """Load the beats and stages of slpdb: 18 records of 16 men, most with sleep apnoea.

    The database is by Ichimaru and Moody (1999), on PhysioNet under ODC-By 1.0. Its records are
    parts of nights. The ``.dat`` signal files are not needed.

    Parameters
    ----------
    root : path-like
        The folder with the ``.hea``, ``.ecg`` and ``.st`` files.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings with ``ibi``) and ``target`` (five-stage hypnograms) of shape
        (n_nights,), ``frame`` (their metadata) and ``skipped`` (records left out, and why).
    """
    folder = locate(root, MARKS, "slpdb", ", or get it with fetch_slpdb()")
    names = sorted({path.stem for mark in MARKS for path in files(folder, mark)})
    found = collect("slpdb", names, lambda name: _read_record(folder / name))
    return make_bunch(*found, return_X_y=return_X_y)


def _read_record(record: Path) -> tuple[Recording, np.ndarray]:
    # wfdb refuses the two-digit year in one header, and little of the header is needed.
    header = record.with_suffix(".hea").read_text(encoding="latin-1").strip().splitlines()
    try:
        _, _, rate, n_samples, *_ = header[0].split()
        fs = float(rate.split("/")[0])
        duration = int(n_samples) / fs
    except (ValueError, IndexError, ZeroDivisionError):
        raise ValueError(f"{record}.hea gives no rate and length. Download it again.") from None
    with reading(record.with_suffix(".ecg")):
        marks = read_marks(record.with_suffix(".ecg"))
    night = Recording.from_beats(
        marks.samples[np.isin(marks.types, _BEATS)] / fs,
        duration=duration,
        meta={"id": record.name, "subject": record.name.rstrip("ab"), "dataset": "slpdb"}
        | _person(header),
    )
    return night, read_hypnogram(record.with_suffix(".st"), recording=night)


def _person(header: list[str]) -> dict[str, Any]:
    """Read age, sex and weight from the first comment, where ``x`` means unknown."""
    comment = next((line[1:] for line in header if line.startswith("#")), "")
    age, sex, weight, *_ = (*comment.split(), "x", "x", "x")
    return {
        "age": int(age) if age.isdigit() else None,
        "sex": {"M": "male", "F": "female"}.get(sex),
        "weight": int(weight) if weight.isdigit() else None,
    }
