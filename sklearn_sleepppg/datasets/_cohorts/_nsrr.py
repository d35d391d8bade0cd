"""The layout that the cohorts of the National Sleep Research Resource (NSRR) share."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import stages
from ..._core import Recording, check_choice, check_number
from ...io import read_hypnogram
from .._bunch import Cohort
from .._collect import check_age, collect, open_psg
from .._locate import files
from ._nsrr_tables import People, Study

#: So many epochs of N2, with no other sleep at all, show a night scored as sleep or wake.
_UNDIVIDED_SLEEP = 60


class Exclusions(NamedTuple):
    """Which nights a loader leaves out."""

    min_age: float | None
    require_ppg: bool
    require_stages: bool


def read_study(
    study: Study,
    folder: Path,
    rules: Exclusions,
    visits: Sequence[str] | None = None,
    finish: Callable[[Recording, int], Recording] | None = None,
    return_X_y: bool = False,
) -> Cohort:
    """Read a cohort's nights. `finish` takes each with its person's number, and may add to it."""
    check_number("min_age", rules.min_age, least=0, optional=True)
    visits = [visits] if isinstance(visits, str) else visits
    for visit in () if visits is None else visits:
        check_choice("Each of visits", visit, study.visits)
    edfs = _by_stem(folder, "edfs/**/*.edf")
    scorings = _by_stem(folder, "annotations-events-profusion/**/*.xml")
    scorings |= _by_stem(folder, "annotations-events-nsrr/**/*.xml")
    people = People(folder, study)
    matches = (re.fullmatch(study.stem, stem) for stem in edfs | scorings)
    found = {match[0]: match.groupdict() for match in matches if match}

    def read(stem: str) -> tuple[Recording, np.ndarray]:
        person, visit = int(found[stem]["person"]), found[stem].get("visit")
        meta = {"id": stem, "subject": f"{study.name}-{person:04d}", "dataset": study.name}
        if visit:
            meta["visit"] = visit
        meta |= people.describe(person, visit)
        if person in study.notes:
            meta["note"] = study.notes[person]
        night, labels = _read_night(edfs.get(stem), scorings.get(stem), meta, rules)
        return (finish(night, person) if finish else night), labels

    stems = [stem for stem in sorted(found) if visits is None or found[stem]["visit"] in visits]
    if not stems and visits is not None:
        there = sorted({night["visit"] for night in found.values()})
        raise FileNotFoundError(
            f"{folder} has no night of these visits, only of {there}. Download them, or choose "
            "from those."
        )
    return collect(study.name, stems, read, return_X_y)


def _by_stem(folder: Path, pattern: str) -> dict[str, Path]:
    paths = files(folder, f"polysomnography/{pattern}")
    return {re.sub("-(nsrr|profusion)$", "", path.stem.lower()): path for path in paths}


def _read_night(
    edf: Path | None, scoring: Path | None, meta: dict[str, Any], rules: Exclusions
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
    if flag == 1 or (flag != 0 and undivided):  # The flag may be missing, or 8 for unknown.
        if rules.require_stages:
            raise ValueError("It was scored as sleep or wake only. require_stages=False keeps it.")
        labels = stages.collapse(labels, 2)
    return night, labels
