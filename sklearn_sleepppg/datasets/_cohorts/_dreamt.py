"""DREAMT: a wristband's pulse and movement, scored by polysomnography."""

import os
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ... import stages
from ..._core import Recording, Signal, check_choice
from ...signal import EPOCH
from .._bunch import Cohort
from .._collect import collect, with_note
from .._locate import Published, files
from .._people import as_number, as_sex, read_people

_FILES = ("S[0-9]*_whole_df.csv", "S[0-9]*_PSG_df*.csv")  # At 64 Hz, and at 100 Hz.
_MARKS = (*(f"data*/{name}" for name in _FILES), *_FILES)
_STAGES = {"W": "WAKE", "N1": "N1", "N2": "N2", "N3": "N3", "R": "REM"}
_UNSCORED = {"P": "UNS", "Missing": "UNS"}
_PREPARATION_AS_WAKE = (
    "Its 100 Hz file writes the hours of preparation as wake, so all before the first sleep is "
    "left unscored. The file in data_64Hz tells the two apart."
)
_AXES = ["ACC_X", "ACC_Y", "ACC_Z"]
_COUNTS_PER_G = 64
_BETWEEN_UNITS = 8  # Gravity reads as 1 in g, and as 64 in counts.
_TAIL_BYTES = 4096  # More than any row has.


def load_dreamt(
    root: str | os.PathLike[str],
    *,
    acc_unit: Literal["auto", "g", "g/64"] = "auto",
    return_X_y: bool = False,
) -> Cohort:
    """Load DREAMT: Empatica E4 nights from a sleep clinic, with PSG stages.

    Each night begins where its grid of scored epochs does, less than 30 s into the file. The
    hours of preparation before the scoring are ``UNS``. The labels stand in the signal files,
    so loading reads one column of each.

    Parameters
    ----------
    root : path-like
        The folder with ``data_64Hz`` and ``participant_info.csv``. A person without a 64 Hz
        file is read from ``data_100Hz``. Those files write the preparation as wake, so there
        everything before the first sleep is ``UNS``, and ``meta["note"]`` says so.
    acc_unit : {"auto", "g", "g/64"}, default="auto"
        The unit of the files' acceleration. ``"auto"`` tells it from the size of gravity.
    return_X_y : bool, default=False
        As for `load_mesa`, which also describes the result.
    """
    check_choice("acc_unit", acc_unit, ["auto", "g", "g/64"])
    folder = COHORT.locate(root)
    paths: dict[str, Path] = {}
    for mark in _MARKS:
        for path in files(folder, mark):
            paths.setdefault(path.name.split("_")[0], path)
    tables = [*files(folder, "participant_info.csv"), *files(folder.parent, "participant_info.csv")]
    people = {row.get("sid"): row for table in tables[:1] for row in read_people(table)}

    def read(name: str) -> tuple[Recording, np.ndarray]:
        meta = {"id": name, "subject": f"dreamt-{name}", "dataset": "dreamt"}
        return _read_night(paths[name], meta | _person(people.get(name, {})), acc_unit)

    return collect("dreamt", sorted(paths), read, return_X_y)


def _person(row: dict[str, str]) -> dict[str, Any]:
    return {
        **{name: as_number(row.get(name)) for name in ("age", "bmi", "ahi")},
        "sex": as_sex(row.get("gender")),
        "diagnosis": row.get("sleep_disorders"),
        "medical_history": row.get("medical_history"),
    }


def _read_night(path: Path, meta: dict[str, Any], acc_unit: str) -> tuple[Recording, np.ndarray]:
    fs = 100 if "_psg_" in path.name.lower() else 64
    header = set(pd.read_csv(path, nrows=0).columns)
    if missing := sorted({"BVP", "Sleep_Stage"} - header):
        raise ValueError(f"{path.name} lacks the columns {missing}. Download it again.")
    if _ends_within_a_row(path, len(header)):
        raise ValueError(f"{path.name} ends within a row, so it was cut short. Download it again.")
    column = pd.read_csv(path, usecols=["Sleep_Stage"], dtype="category")["Sleep_Stage"]
    known = stages.decode(column.cat.categories.to_numpy(dtype=str), _STAGES | _UNSCORED)
    names, codes = np.append(known, "UNS"), column.cat.codes.to_numpy()  # An empty cell is -1.

    # The epochs begin at the rows where a scored stage most often does.
    rows_per_epoch = round(fs * EPOCH)
    changes = np.flatnonzero(np.diff(codes)) + 1
    changes = changes[names[codes[changes]] != "UNS"]
    first = int(np.bincount(changes % rows_per_epoch, minlength=1).argmax())
    duration = (len(codes) - first) / fs

    def signal(columns: list[str], step: int = 1) -> Signal:
        read = partial(_read_signal, columns=columns, first=first, step=step, fs=fs, unit=acc_unit)
        return Signal.from_file(path, read, duration=duration, fs=fs / step)

    night = Recording(
        ppg=signal(["BVP"]),
        ecg=signal(["ECG"]) if "ECG" in header else None,
        # The 64 Hz files hold each of the wristband's 32 Hz samples twice.
        acc=signal(_AXES, step=2 if fs == 64 else 1) if header >= set(_AXES) else None,
        duration=duration,
        meta=meta,
    )
    at_middles = codes[first + rows_per_epoch // 2 :: rows_per_epoch]
    labels = names[at_middles[: night.n_epochs]]
    if fs == 100 and "P" not in column.cat.categories:
        has_slept = np.logical_or.accumulate(~np.isin(labels, ("WAKE", "UNS")))
        labels[~has_slept] = "UNS"
        night = with_note(night, _PREPARATION_AS_WAKE)
    return night, labels


def _ends_within_a_row(path: Path, n_columns: int) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        last = file.read().splitlines(keepends=True)[-1]
    return not last.endswith((b"\n", b"\r")) and len(last.split(b",")) < n_columns


def _read_signal(
    path: Path, columns: list[str], first: int, step: int, fs: float, unit: str
) -> Signal:
    try:
        table = pd.read_csv(path, usecols=columns, dtype=np.float32)
    except ValueError as error:
        raise ValueError(f"{path} is not as published ({error}). Download it again.") from None
    values = table[columns].to_numpy()[first::step]
    if columns != _AXES:
        return Signal(values[:, 0], fs / step)
    if unit == "auto":
        gravity = np.linalg.norm(values[::100], axis=1)
        is_in_counts = (gravity > _BETWEEN_UNITS).sum() > (gravity <= _BETWEEN_UNITS).sum()
        unit = "g/64" if is_in_counts else "g"
    return Signal(values / _COUNTS_PER_G if unit == "g/64" else values, fs / step)


COHORT = Published("DREAMT", _MARKS, load_dreamt)
