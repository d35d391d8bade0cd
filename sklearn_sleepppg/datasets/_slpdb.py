"""The MIT-BIH Polysomnographic Database."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from .._recording import Recording
from ..signal._epochs import EPOCH
from ..stages import _DTYPE
from ._bunch import Cohort, make_bunch

_STAGES = {"W": "WAKE", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "R": "REM"}
_BEATS = list("NLRBAaJSVrFejnE/fQ?")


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
    names = sorted(
        {file.stem for kind in ("hea", "st") for file in Path(root).glob(f"slp*.{kind}")}
    )
    if not names:
        raise FileNotFoundError(
            f"{root} has no slpdb records, such as slp01a.hea. Pass the folder that holds them, "
            "or download it with fetch_slpdb()."
        )
    nights, labels, skipped = [], [], []
    for name in names:
        try:
            night, hypnogram = _read_record(Path(root).absolute() / name)
        except (OSError, ValueError, IndexError) as error:
            skipped.append(("slpdb", name, f"It cannot be read ({error}). Download it again."))
        else:
            nights.append(night)
            labels.append(hypnogram)
    return make_bunch(nights, labels, skipped, return_X_y=return_X_y)


def _read_record(record: Path) -> tuple[Recording, np.ndarray]:
    import wfdb

    # wfdb refuses the two-digit year in one header, and little of the header is needed.
    header = record.with_suffix(".hea").read_text(encoding="latin-1").splitlines()
    _, _, rate, n_samples, *_ = header[0].split()
    fs = float(rate.split("/")[0])
    marks, notes = wfdb.rdann(str(record), "ecg"), wfdb.rdann(str(record), "st")
    night = Recording.from_beats(
        marks.sample[np.isin(marks.symbol, _BEATS)] / fs,
        duration=int(n_samples) / fs,
        meta={"id": record.name, "subject": record.name.rstrip("ab"), "dataset": "slpdb"}
        | _person(header),
    )
    labels = np.full(night.n_epochs, "UNS", dtype=_DTYPE)
    for sample, note in zip(notes.sample, notes.aux_note, strict=True):
        epoch, words = int(sample // (EPOCH * fs)), note.strip("\0").split()
        if words and epoch < len(labels):
            labels[epoch] = _STAGES.get(words[0], "UNS")
    return night, labels


def _person(header: list[str]) -> dict[str, Any]:
    """Read age, sex and weight from the first comment, where ``x`` means unknown."""
    comment = next((line[1:] for line in header if line.startswith("#")), "")
    age, sex, weight, *_ = (*comment.split(), "x", "x", "x")
    return {
        "age": int(age) if age.isdigit() else None,
        "sex": {"M": "male", "F": "female"}.get(sex),
        "weight": int(weight) if weight.isdigit() else None,
    }
