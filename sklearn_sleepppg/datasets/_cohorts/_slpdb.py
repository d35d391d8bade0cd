"""The MIT-BIH Polysomnographic Database."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import Recording
from ...io import read_header, read_hypnogram, read_marks, reading
from .._bunch import Cohort
from .._collect import as_records, collect
from .._fetch import PhysioNet, choose_records
from .._locate import Published, files
from .._people import as_sex

_MARKS = ("slp[0-9]*.hea", "slp[0-9]*.st")
_USUAL_BYTES = {".hea": 500, ".ecg": 42_000, ".st": 6_000}
#: WFDB's annotation types that mark a heartbeat.
_BEATS = (*range(1, 14), 25, 30, 34, 35, 38, 41)


def load_slpdb(
    root: str | os.PathLike[str], *, records: Iterable[str] | None = None, return_X_y: bool = False
) -> Cohort:
    """Load the beats and stages of slpdb: 18 records of 16 men, most with sleep apnoea.

    The database is by Ichimaru and Moody (1999), on PhysioNet under ODC-By 1.0. Its records are
    parts of nights. The ``.dat`` signal files are not needed.

    Parameters
    ----------
    root : path-like
        The folder with the ``.hea``, ``.ecg`` and ``.st`` files.
    records : list of str, optional
        The nights to load, such as ``["slp01a", "slp14"]``. By default all.
    return_X_y : bool, default=False
        As for `load_mesa`, which also describes the result.
    """
    folder = COHORT.locate(root)
    names = sorted({path.stem for mark in _MARKS for path in files(folder, mark)})
    return collect(
        "slpdb", as_records(records, names), lambda name: _read_record(folder / name), return_X_y
    )


def fetch_slpdb(
    data_home: str | os.PathLike[str] | None = None,
    *,
    records: Iterable[str] | None = None,
    n_nights: int | None = None,
    base_url: str | None = None,
    progress: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Download and load the MIT-BIH Polysomnographic Database's beats and stages.

    Parameters
    ----------
    data_home : path-like, optional
        Where downloads are kept. By default ``$SLEEPPPG_CACHE``, or else the user's cache
        folder. A file that is there with the right checksum is not downloaded again, and
        one that was cut off goes on where it stopped.
    records : list of str, optional
        The nights to get, such as ``["slp01a", "slp14"]``. By default all.
    n_nights : int, optional
        Get only so many nights, of different people as far as there are any.
    base_url : str, optional
        The address above ``slpdb/1.0.0/``, for a mirror. By default
        ``$SLEEPPPG_PHYSIONET_URL``, or else ``https://physionet.org/files``.
    progress : bool, default=True
        Say the size of the download first, and show progress bars.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        As from `load_slpdb`.
    """
    project = PhysioNet("slpdb", data_home, base_url, progress)
    people = {name: name.rstrip("ab") for name in project.records(r"(slp\w+)\.hea")}
    names = choose_records(people, records, n_nights)
    project.get({name + kind: size for name in names for kind, size in _USUAL_BYTES.items()})
    return load_slpdb(project.folder, records=names, return_X_y=return_X_y)


def _read_record(record: Path) -> tuple[Recording, np.ndarray]:
    header = read_header(record.with_suffix(".hea"))
    if not header.duration:
        raise ValueError(f"{record}.hea gives no length. Download it again.")
    with reading(record.with_suffix(".ecg")):
        marks = read_marks(record.with_suffix(".ecg"))
    night = Recording.from_beats(
        marks.samples[np.isin(marks.types, _BEATS)] / header.fs,
        duration=header.duration,
        meta={"id": record.name, "subject": record.name.rstrip("ab"), "dataset": "slpdb"}
        | _person(header.comments),
    )
    return night, read_hypnogram(record.with_suffix(".st"), recording=night)


def _person(comments: list[str]) -> dict[str, Any]:
    """Read age, sex and weight from the first comment, where ``x`` means unknown."""
    words = comments[0].split() if comments else []
    age, sex, weight = [*words, "x", "x", "x"][:3]
    return {
        "age": int(age) if age.isdigit() else None,
        "sex": as_sex(sex),
        "weight": int(weight) if weight.isdigit() else None,
    }


COHORT = Published("slpdb", _MARKS, load_slpdb, fetch_slpdb)
