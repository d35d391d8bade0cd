"""The CAP Sleep Database."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import Recording, check_number
from ...io import read_hypnogram, read_sheet, warn
from .._bunch import Cohort
from .._collect import as_records, check_age, collect, open_psg
from .._fetch import PhysioNet, choose_records
from .._locate import Published, files
from .._people import as_number, as_sex

_DIAGNOSES = {
    "n": "healthy",
    "brux": "bruxism",
    "ins": "insomnia",
    "narco": "narcolepsy",
    "nfle": "nocturnal frontal lobe epilepsy",
    "plm": "periodic leg movements",
    "rbd": "REM sleep behaviour disorder",
    "sdb": "sleep-disordered breathing",
}
_MARKS = tuple(f"{group}[0-9]*.{kind}" for kind in ("edf", "txt") for group in _DIAGNOSES)
_NAME = re.compile(rf"({'|'.join(_DIAGNOSES)})([1-9]\d?)")
_MISSPELT = {"sbd": "sdb", "rdb": "rbd"}
_UPRIGHT = ("sdb4", "nfle6", "nfle20")
_WITHOUT_PPG = ("brux1", "brux2", "ins3", "ins4", "n10", "n16")
_COPIES = {"rbd11": "rbd10"}
_SHORT = "brux1"  # It is published with less data than its header states.
#: Nights that are left out unless they are asked for by name.
_FAULTS = {"nfle27": "Its scoring starts 48 minutes before its signals, so one clock is wrong."}
_USUAL_BYTES = {".edf": 390_000_000, ".txt": 70_000}


def load_cap(
    root: str | os.PathLike[str],
    *,
    records: Iterable[str] | None = None,
    min_age: float | None = None,
    require_ppg: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Load the CAP Sleep Database: polysomnograms of healthy people and of seven disorders.

    The PPG is returned as it is stored, which in most records is upside down
    (``meta["ppg_inverted"]``). `PPGFilter` and `IBIExtractor` find the polarity themselves.
    Two faulty nights are listed in ``skipped``, unless `records` names them: ``rbd11``, a copy
    of ``rbd10`` that has its ``subject``, and ``nfle27``, whose scoring starts 48 minutes before
    its signals. ``brux1`` is published shorter than its header says, and loads with a ``note``.

    Parameters
    ----------
    root : path-like
        The folder with the ``.edf`` and ``.txt`` files and ``gender-age.xlsx``.
    records : list of str, optional
        The nights to load, such as ``["n1", "rbd3"]``. By default all.
    min_age, require_ppg, return_X_y
        As for `load_mesa`, which also describes the result.
    """
    check_number("min_age", min_age, least=0, optional=True)
    folder = COHORT.locate(root)
    edfs, scorings = (
        {p.stem.lower(): p for p in files(folder, pattern) if _NAME.fullmatch(p.stem.lower())}
        for pattern in ("*.edf", "*.txt")
    )
    people = _read_people(folder)

    def read(name: str) -> tuple[Recording, np.ndarray]:
        for paths, suffix in ((edfs, "edf"), (scorings, "txt")):
            if name not in paths:
                raise ValueError(f"Its file {name}.{suffix} is not there.")
        fault = _FAULTS.get(name)
        if name in _COPIES and _COPIES[name] in edfs:
            fault = f"It is a copy of {_COPIES[name]}."
        if fault and records is None:
            raise ValueError(f"{fault} records=[{name!r}] loads it all the same.")
        meta = {"id": name, "subject": _subject(name), "dataset": "cap"}
        if fault:
            meta["note"] = fault
        person = people.get(name, {"age": None, "sex": None})
        check_age(person["age"], min_age)
        person |= {"diagnosis": _DIAGNOSES[_group(name)]}
        night = open_psg(edfs[name], meta | person, require_ppg, may_be_short=name == _SHORT)
        if "ppg" in night:
            night = night.replace(meta={"ppg_inverted": name not in _UPRIGHT})
        return night, read_hypnogram(scorings[name], recording=night)

    names = as_records(records, sorted(edfs | scorings, key=_by_group))
    return collect("cap", names, read, return_X_y)


def fetch_cap(
    data_home: str | os.PathLike[str] | None = None,
    *,
    records: Iterable[str] | None = None,
    n_nights: int | None = None,
    min_age: float | None = None,
    require_ppg: bool = True,
    base_url: str | None = None,
    progress: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Download and load the CAP Sleep Database: 42 GB in all.

    ``base_url="https://physionet-open.s3.amazonaws.com"`` is a mirror that can be much faster.

    Parameters
    ----------
    records : list of str, optional
        The nights to get, such as ``["n1", "rbd3"]``. By default all 108 full polysomnograms.
    n_nights : int, optional
        Get only so many, from each disorder in turn. Those known to have no PPG come last.
    min_age, require_ppg
        As for `load_cap`.
    data_home, base_url, progress, return_X_y
        As for `fetch_slpdb`. The result is that of `load_cap`.
    """
    project = PhysioNet("capslpdb", data_home, base_url, progress)
    listed = sorted(filter(_NAME.fullmatch, project.records(r"(\w+)\.edf")), key=_by_promise)
    if records is None and n_nights is not None:  # `load_cap` would take them as asked for.
        listed = [name for name in listed if name not in _COPIES | _FAULTS]
    names = choose_records({name: _subject(name) for name in listed}, records, n_nights)
    nights = {name + kind: size for name in names for kind, size in _USUAL_BYTES.items()}
    project.get({"gender-age.xlsx": 12_000} | nights)
    return load_cap(
        project.folder,
        records=None if records is None and len(names) == len(listed) else names,
        min_age=min_age,
        require_ppg=require_ppg,
        return_X_y=return_X_y,
    )


def _subject(name: str) -> str:
    return f"cap-{_COPIES.get(name, name)}"


def _group(name: str) -> str:
    return name.rstrip("0123456789")


def _by_group(name: str) -> tuple[str, int]:
    return _group(name), int(name.removeprefix(_group(name)))


def _by_promise(name: str) -> tuple[bool, bool, int, str]:
    """Order the nights by how likely they are to be of use. Few healthy people have a PPG."""
    group, number = _by_group(name)
    return name in _WITHOUT_PPG, group == "n", number, group


def _is_cap(folder: Path) -> bool:
    """Tell the database from a lab's own n1.edf and n1.txt."""
    if files(folder, "gender-age.xlsx"):
        return True
    if not all(_NAME.fullmatch(path.stem.lower()) for path in files(folder, "*.edf")):
        return False
    for path in files(folder, "*.txt"):
        with path.open("rb") as file:
            if _NAME.fullmatch(path.stem.lower()) and b"RemLogic" in file.read(100):
                return True
    return False


def _read_people(folder: Path) -> dict[str, dict[str, Any]]:
    people = {}
    for path in files(folder, "gender-age.xlsx"):
        try:
            rows = read_sheet(path)
        except ValueError as error:
            warn(path, f"Its people's details were left out. {error}")
            continue
        for row in rows:
            name, sex, age, *_ = (*(cell.lower() for cell in row), "", "", "")
            name = _MISSPELT.get(name[:3], name[:3]) + name[3:]
            people[name] = {"age": as_number(age), "sex": as_sex(sex)}
    return people


COHORT = Published("CAP", _MARKS, load_cap, fetch_cap, confirm=_is_cap)
