"""Walch's Apple Watch nights."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ... import stages
from ..._core import Recording, Signal
from ...signal import EPOCH, epoch_sums
from .._bunch import Cohort
from .._collect import as_records, collect
from .._fetch import PhysioNet, choose_records
from .._locate import Published, files

_LABELS = "labels/{}_labeled_sleep.txt"
_HEART_RATE = "heart_rate/{}_heartrate.txt"
_MOTION = "motion/{}_acceleration.txt"
_USUAL_BYTES = {_LABELS: 7_000, _HEART_RATE: 130_000, _MOTION: 70_000_000}
_COUNTS_PER_EPOCH = 2
_MARKS = (_LABELS.format("*"), _HEART_RATE.format("*"))


def load_sleep_accel(
    root: str | os.PathLike[str], *, records: Iterable[str] | None = None, return_X_y: bool = False
) -> Cohort:
    """Load sleep-accel: Apple Watch heart rate, movement and PSG stages of 31 people.

    The data are by Walch, Huang, Forger and Goldstein (2019), on PhysioNet under ODC-By 1.0.
    Each night is the span of its labels. Subject ``"7749105"`` has heart rate for only a fifth
    of the night, and published figures often leave it out.

    Parameters
    ----------
    root : path-like
        The folder with ``labels`` and ``heart_rate``. ``motion`` gives ``acc``, backed by its
        file; ``activity_counts``, which the authors' software derives, gives ``activity``.
    records : list of str, optional
        The nights to load, such as ``["46343", "759667"]``. By default all.
    return_X_y : bool, default=False
        As for `load_mesa`, which also describes the result.
    """
    folder = COHORT.locate(root)
    subjects = sorted({path.name.split("_")[0] for mark in _MARKS for path in files(folder, mark)})
    return collect(
        "sleep-accel", as_records(records, subjects), partial(_read_night, folder), return_X_y
    )


def fetch_sleep_accel(
    data_home: str | os.PathLike[str] | None = None,
    *,
    motion: bool = True,
    records: Iterable[str] | None = None,
    n_nights: int | None = None,
    base_url: str | None = None,
    progress: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Download and load Walch's Apple Watch nights.

    Parameters
    ----------
    motion : bool, default=True
        Download the acceleration, which is nearly all of the volume.
    records : list of str, optional
        As for `load_sleep_accel`.
    data_home, n_nights, base_url, progress, return_X_y
        As for `fetch_slpdb`. The result is that of `load_sleep_accel`.
    """
    project = PhysioNet("sleep-accel", data_home, base_url, progress)
    people = {name: name for name in project.records(r"labels/(\d+)_labeled_sleep\.txt")}
    names = choose_records(people, records, n_nights)
    parts = [_LABELS, _HEART_RATE, _MOTION] if motion else [_LABELS, _HEART_RATE]
    project.get({part.format(name): _USUAL_BYTES[part] for name in names for part in parts})
    return load_sleep_accel(project.folder, records=names, return_X_y=return_X_y)


def _read_night(root: Path, subject: str) -> tuple[Recording, np.ndarray]:
    times, codes = _read_rows(root / _LABELS.format(subject), r"\s+", 2).T
    epochs = np.round(times / EPOCH).astype(np.intp)
    duration = EPOCH * (epochs.max() + 1)
    bpm = _within(_read_rows(root / _HEART_RATE.format(subject), ",", 2), duration)
    night = Recording(
        heart_rate=Signal(bpm[:, 1], times=bpm[:, 0]),
        duration=duration,
        meta={"id": subject, "subject": subject, "dataset": "sleep-accel"},
    )
    if (motion := root / _MOTION.format(subject)).exists():
        read = partial(_read_motion, duration=duration)
        night = night.replace(acc=Signal.from_file(motion, read, duration=duration))
    if (derived := root / f"activity_counts/{subject}_counts.csv").exists():
        night = night.replace(activity=_read_counts(derived, night))
    labels = np.full(night.n_epochs, "UNS", dtype=stages.DTYPE)
    labels[epochs[epochs >= 0]] = stages.decode(codes[epochs >= 0], "nsrr")
    return night, labels


def _read_counts(path: Path, night: Recording) -> Signal:
    """Sum counts that come about every 15 s, although an epoch may get one more or less."""
    times, counts = _within(_read_rows(path, ",", 2), night.duration).T
    totals = epoch_sums(times, counts, night.n_epochs)
    n_rows = epoch_sums(times, np.isfinite(counts), night.n_epochs)
    return Signal(_COUNTS_PER_EPOCH * totals / np.where(n_rows > 0, n_rows, np.nan), fs=1 / EPOCH)


def _read_motion(path: Path, duration: float) -> Signal:
    rows = _within(_read_rows(path, r"\s+", 4), duration)
    return Signal(rows[:, 1:].astype(np.float32), times=rows[:, 0])


def _read_rows(path: Path, separator: str, n_columns: int) -> np.ndarray:
    try:
        rows = pd.read_csv(path, sep=separator, header=None, dtype=float).to_numpy()
        if rows.shape[1] != n_columns or not np.isfinite(rows[:, 0]).all():
            raise ValueError(f"expected {n_columns} columns, with a time in the first")
    except ValueError as error:
        raise ValueError(f"{path} is not as published ({error}). Download it again.") from None
    return rows


def _within(rows: np.ndarray, duration: float) -> np.ndarray:
    """Keep one row per time within the night; the files begin days before and repeat rows."""
    rows = rows[(rows[:, 0] >= 0) & (rows[:, 0] < duration)]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


COHORT = Published("sleep-accel", _MARKS, load_sleep_accel, fetch_sleep_accel)
