"""MESA Sleep, from the Multi-Ethnic Study of Atherosclerosis."""

import os
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ..._core import Recording, Signal
from ...signal import EPOCH
from .._bunch import Cohort
from .._collect import with_note
from .._locate import Published, files
from .._people import as_number, read_people
from ._nsrr import Exclusions, read_study
from ._nsrr_tables import BLACK, WHITE, ZERO_FEMALE, Study

_NOTES = dict.fromkeys(
    (1738, 6476), "The NSRR reports that its scoring does not match the table's sleep time."
) | dict.fromkeys(
    (718, 1013, 2416, 2852, 2934, 3003),
    "The NSRR replaced its files; copies before 2021 may be wrong.",
)
_STUDY = Study(
    "mesa",
    r"mesa-sleep-(?P<person>\d+)",
    person="mesaid",
    numbers={
        "age": ("sleepage5c",),
        "bmi": ("bmi5c",),
        "ppg_quality": ("qupleth5",),
        "sleep_wake_only": ("slewake5",),
    },
    codes={
        "sex": ("gender1", ZERO_FEMALE),
        "race": ("race1c", {1: WHITE, 2: "asian", 3: BLACK, 4: "hispanic"}),
    },
    notes=_NOTES,
)


def load_mesa(
    root: str | os.PathLike[str],
    *,
    min_age: float | None = None,
    require_ppg: bool = True,
    require_stages: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Load MESA Sleep: home polysomnograms of older adults, with PPG, ECG and actigraphy.

    A night has ``activity`` if ``actigraphy`` holds its file and ``overlap`` its row. The counts
    lie within 15 s of the epochs, and are NaN where the watch was off the wrist.

    Parameters
    ----------
    root : path-like
        The folder with ``polysomnography`` and ``datasets``, as downloaded from the NSRR.
    min_age : float, optional
        Leave out people who are younger. Attia et al. (2024) use 18.
    require_ppg : bool, default=True
        Leave out nights without a PPG. If False, they come with their ECG alone.
    require_stages : bool, default=True
        Leave out nights that were scored only as sleep or wake. The cohort's tables flag them;
        where they do not tell, 30 minutes of N2 without any N1, N3 or REM show it. If False,
        their labels are ``WAKE`` and ``SLEEP``, not the N2 that the files hold.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (five-stage hypnograms) of
        shape (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    exclusions = Exclusions(min_age, require_ppg, require_stages)
    folder = COHORT.locate(root)
    add_activity = _Actigraphy(folder).add
    return read_study(_STUDY, folder, exclusions, finish=add_activity, return_X_y=return_X_y)


class _Actigraphy:
    """MESA's wrist activity counts, joined to the polysomnograms by its overlap table."""

    def __init__(self, root: Path) -> None:
        self._files = {path.stem.lower(): path for path in files(root, "actigraphy/*.csv")}
        self._first_lines = {
            as_number(row.get("mesaid")): as_number(row.get("line"))
            for path in files(root, "overlap/*overlap*.csv")
            for row in read_people(path)
        }

    def add(self, night: Recording, person: int) -> Recording:
        """Give a night its ``activity``, if it has a file and a row in the overlap table."""
        path, line = self._files.get(night.meta["id"]), self._first_lines.get(person)
        if path is None or line is None:
            return night
        with path.open("rb") as file:
            header = re.findall(rb"\w+", file.readline(10_000).lower())
        if not {b"line", b"activity"} <= set(header):
            return with_note(night, f"{path.name} has no activity counts.")
        read = partial(_read_activity, first_line=int(line), n_epochs=night.n_epochs)
        duration = night.n_epochs * EPOCH
        return night.replace(activity=Signal.from_file(path, read, duration=duration, fs=1 / EPOCH))


def _read_activity(path: Path, first_line: int, n_epochs: int) -> Signal:
    wanted = ("line", "activity", "offwrist")
    table = pd.read_csv(
        path, usecols=lambda name: name.lower() in wanted, encoding_errors="replace"
    )
    table = table.rename(columns=str.lower).apply(pd.to_numeric, errors="coerce")
    if "offwrist" in table:
        table = table[table["offwrist"] != 1]
    counts = table.drop_duplicates("line").set_index("line")["activity"]
    return Signal(counts.reindex(first_line + np.arange(n_epochs)).to_numpy(float), fs=1 / EPOCH)


COHORT = Published("MESA", _STUDY.marks, load_mesa)
