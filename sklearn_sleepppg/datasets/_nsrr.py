"""Cohorts of the National Sleep Research Resource (NSRR), which share one layout."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import stages
from .._core import Recording, check_choice, check_number
from ..io import read_hypnogram
from ._bunch import Cohort, make_bunch
from ._collect import Collected, check_age, collect, files, locate, open_psg
from ._nsrr_cohorts import ABC, CFS, HOMEPAP, MESA, SHHS, Study
from ._nsrr_tables import Actigraphy, People

#: So many epochs of N2, with no other sleep at all, show a night scored as sleep or wake.
_UNDIVIDED_SLEEP = 60
_MESA_NOTES = dict.fromkeys(
    (1738, 6476), "The NSRR reports that its scoring does not match the table's sleep time."
) | dict.fromkeys(
    (718, 1013, 2416, 2852, 2934, 3003),
    "The NSRR replaced its files; copies before 2021 may be wrong.",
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
        Leave out nights that were scored only as sleep or wake. If False, their labels are
        ``WAKE`` and ``SLEEP``, not the N2 that the files hold.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (five-stage hypnograms) of
        shape (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    rules = _Rules(min_age, require_ppg, require_stages)
    return make_bunch(*_load(MESA, root, rules), return_X_y=return_X_y)


def load_cfs(
    root: str | os.PathLike[str],
    *,
    min_age: float | None = None,
    require_ppg: bool = True,
    require_stages: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Load the Cleveland Family Study's fifth visit. Only some of its nights have a PPG.

    Relatives share ``meta["family"]``, so that the splitters keep them in one fold. It comes from
    the table in ``datasets``; without that, a warning says that relatives may be parted.

    Parameters
    ----------
    root : path-like
        The folder with ``polysomnography`` and ``datasets``, as downloaded from the NSRR.
    min_age : float, optional
        Leave out people who are younger. Attia et al. (2024) use 18.
    require_ppg : bool, default=True
        Leave out nights without a PPG. If False, they come with their ECG alone.
    require_stages : bool, default=True
        Leave out nights that were scored only as sleep or wake. If False, their labels are
        ``WAKE`` and ``SLEEP``, not the N2 that the files hold.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (five-stage hypnograms) of
        shape (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    rules = _Rules(min_age, require_ppg, require_stages)
    nights, labels, skipped = _load(CFS, root, rules)
    if unknown := [night.meta["id"] for night in nights if night.meta["family"] is None]:
        warnings.warn(
            f"{len(unknown)} CFS nights, such as {unknown[0]}, have no family number, so a split "
            "may part relatives. Download datasets/cfs-visit5-dataset-*.csv.",
            stacklevel=2,
        )
    return make_bunch(nights, labels, skipped, return_X_y=return_X_y)


def load_abc(
    root: str | os.PathLike[str],
    *,
    visits: Sequence[str] | None = None,
    min_age: float | None = None,
    require_ppg: bool = True,
    require_stages: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Load the Apnea, Bariatric surgery, and CPAP study: up to three nights a person.

    Age, BMI and AHI are those of each visit.

    Parameters
    ----------
    root : path-like
        The folder with ``polysomnography`` and ``datasets``, as downloaded from the NSRR.
    visits : list of str, optional
        Some of ``"baseline"``, ``"month09"`` and ``"month18"``. By default all.
    min_age : float, optional
        Leave out people who are younger. Attia et al. (2024) use 18.
    require_ppg : bool, default=True
        Leave out nights without a PPG. If False, they come with their ECG alone.
    require_stages : bool, default=True
        Leave out nights that were scored only as sleep or wake. If False, their labels are
        ``WAKE`` and ``SLEEP``, not the N2 that the files hold.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (five-stage hypnograms) of
        shape (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    rules = _Rules(min_age, require_ppg, require_stages)
    return make_bunch(*_load(ABC, root, rules, visits), return_X_y=return_X_y)


def load_homepap(
    root: str | os.PathLike[str],
    *,
    visits: Sequence[str] | None = None,
    min_age: float | None = None,
    require_ppg: bool = True,
    require_stages: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Load HomePAP: laboratory nights of people with suspected sleep apnoea.

    Split nights change to CPAP partway. Home studies without stages are listed in ``skipped``.
    ``meta["ahi"]`` follows the 4% rule here, and the 3%-or-arousal rule in the other cohorts.

    Parameters
    ----------
    root : path-like
        The folder with ``polysomnography`` and ``datasets``, as downloaded from the NSRR.
    visits : list of str, optional
        Some of ``"lab-full"``, ``"lab-split"`` and ``"home"``. By default all.
    min_age : float, optional
        Leave out people who are younger. Attia et al. (2024) use 18.
    require_ppg : bool, default=True
        Leave out nights without a PPG. If False, they come with their ECG alone.
    require_stages : bool, default=True
        Leave out nights that were scored only as sleep or wake. If False, their labels are
        ``WAKE`` and ``SLEEP``, not the N2 that the files hold.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (five-stage hypnograms) of
        shape (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    rules = _Rules(min_age, require_ppg, require_stages)
    return make_bunch(*_load(HOMEPAP, root, rules, visits), return_X_y=return_X_y)


def load_shhs(
    root: str | os.PathLike[str],
    *,
    visits: Sequence[str] | None = None,
    min_age: float | None = None,
    require_stages: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Load the Sleep Heart Health Study, which has ECG but no PPG.

    It serves to pre-train on inter-beat intervals. A person's two visits share one ``subject``.

    Parameters
    ----------
    root : path-like
        The folder with ``polysomnography`` and ``datasets``, as downloaded from the NSRR.
    visits : list of str, optional
        Some of ``"shhs1"`` and ``"shhs2"``. By default all.
    min_age : float, optional
        Leave out people who are younger. Attia et al. (2024) use 18.
    require_stages : bool, default=True
        Leave out nights that were scored only as sleep or wake. If False, their labels are
        ``WAKE`` and ``SLEEP``, not the N2 that the files hold.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (five-stage hypnograms) of
        shape (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    rules = _Rules(min_age, False, require_stages)
    return make_bunch(*_load(SHHS, root, rules, visits), return_X_y=return_X_y)


class _Rules(NamedTuple):
    min_age: float | None
    require_ppg: bool
    require_stages: bool


def _load(
    study: Study, root: str | os.PathLike[str], rules: _Rules, visits: Sequence[str] | None = None
) -> Collected:
    check_number("min_age", rules.min_age, least=0, optional=True)
    visits = [visits] if isinstance(visits, str) else visits
    for visit in () if visits is None else visits:
        check_choice("Each of visits", visit, study.visits or ("lab-full", "lab-split", "home"))
    folder = locate(root, study.marks, study.title)
    edfs = _by_stem(folder, "edfs/**/*.edf", study)
    scorings = _by_stem(folder, "annotations-events-profusion/**/*.xml", study)
    scorings |= _by_stem(folder, "annotations-events-nsrr/**/*.xml", study)
    people = People(folder, study)
    actigraphy = Actigraphy(folder) if study is MESA else None
    found = {stem: m.groupdict() for stem in edfs | scorings if (m := re.match(study.stem, stem))}

    def read(stem: str) -> tuple[Recording, np.ndarray]:
        person, visit = int(found[stem]["person"]), found[stem].get("visit")
        meta = {"id": stem, "subject": f"{study.name}-{person:04d}", "dataset": study.name}
        meta |= ({"visit": visit} if visit else {}) | people.describe(person, visit)
        if study is MESA and person in _MESA_NOTES:
            meta["note"] = _MESA_NOTES[person]
        night, labels = _read_night(edfs.get(stem), scorings.get(stem), meta, rules)
        return actigraphy.add(night, person) if actigraphy else night, labels

    stems = [stem for stem in sorted(found) if visits is None or found[stem]["visit"] in visits]
    if not stems and visits is not None:
        there = sorted({night["visit"] for night in found.values()})
        raise FileNotFoundError(
            f"{root} has no {study.title} night of these visits, only of {there}. Download them, "
            "or choose from those."
        )
    return collect(study.name, stems, read)


def _by_stem(folder: Path, pattern: str, study: Study) -> dict[str, Path]:
    paths = files(folder, f"polysomnography/{pattern}")
    stems = [re.sub("-(nsrr|profusion)$", "", path.stem.lower()) for path in paths]
    return {s: path for s, path in zip(stems, paths, strict=True) if re.fullmatch(study.stem, s)}


def _read_night(
    edf: Path | None, scoring: Path | None, meta: dict[str, Any], rules: _Rules
) -> tuple[Recording, np.ndarray]:
    if edf is None:
        raise ValueError("It has a scoring but no EDF file in polysomnography/edfs.")
    if scoring is None:
        raise ValueError("It has no scoring in polysomnography/annotations-events-nsrr.")
    check_age(meta["age"], rules.min_age)
    flag = meta.pop("sleep_wake_only", None)
    night = open_psg(edf, meta, rules.require_ppg)
    labels = read_hypnogram(scoring, recording=night)
    undivided = set(labels) <= {"WAKE", "N2", "UNS"} and (labels == "N2").sum() >= _UNDIVIDED_SLEEP
    if flag == 1 or (flag is None and undivided):
        if rules.require_stages:
            raise ValueError("It was scored as sleep or wake only. require_stages=False keeps it.")
        labels = stages.collapse(labels, 2)
    return night, labels
