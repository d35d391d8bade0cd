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
from .._collect import check_age, collect, open_psg
from .._fetch import download_physionet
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
        meta = {"id": name, "subject": f"cap-{name}", "dataset": "cap"}
        person = people.get(name, {"age": None, "sex": None})
        check_age(person["age"], min_age)
        person |= {"diagnosis": _DIAGNOSES[name.rstrip("0123456789")]}
        night = open_psg(edfs[name], meta | person, require_ppg)
        if "ppg" in night:
            night = night.replace(meta={"ppg_inverted": name not in _UPRIGHT})
        return night, read_hypnogram(scorings[name], recording=night)

    if records is None:
        names = sorted(edfs | scorings, key=lambda n: (n.rstrip("0123456789"), len(n), n))
    else:
        names = [name.lower() for name in ([records] if isinstance(records, str) else records)]
    return collect("cap", dict.fromkeys(names), read, return_X_y)


def fetch_cap(
    data_home: str | os.PathLike[str] | None = None,
    *,
    records: Iterable[str] | None = None,
    base_url: str | None = None,
    progress: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Download and load the CAP Sleep Database.

    Parameters
    ----------
    records : list of str, optional
        The nights to get, such as ``["n1", "rbd3"]``. By default all 108 full polysomnograms.
    data_home, base_url, progress, return_X_y
        As for `fetch_slpdb`. The result is that of `load_cap`.
    """
    if records is not None:
        records = [name.lower() for name in ([records] if isinstance(records, str) else records)]
    names = [r"[a-z]+\d+"] if records is None else [re.escape(name) for name in records]
    wanted = [r"gender-age\.xlsx", *(rf"{name}\.(edf|txt)" for name in names)]
    folder = download_physionet("capslpdb", wanted, data_home, base_url, progress)
    return load_cap(folder, records=records, return_X_y=return_X_y)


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
