"""The Sleep Heart Health Study."""

import os
from collections.abc import Sequence

from .._bunch import Cohort
from .._locate import Published
from ._nsrr import Exclusions, read_study
from ._nsrr_tables import BLACK, ONE_HISPANIC, ONE_MALE, WHITE, Study

_STUDY = Study(
    "shhs",
    r"(?P<visit>shhs[12])-(?P<person>\d+)",
    visits=("shhs1", "shhs2"),
    visit_numbers={"shhs1": 1, "shhs2": 2},
    numbers={
        "age": ("age_s{visit}",),
        "bmi": ("bmi_s{visit}",),
        "sleep_wake_only": ("slewake", "staging5"),
    },
    codes={
        "sex": ("gender", ONE_MALE),
        "race": ("race", {1: WHITE, 2: BLACK, 3: "other"}),
        "hispanic": ("ethnicity", ONE_HISPANIC),
    },
)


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
    visits : list of str, optional
        Some of ``"shhs1"`` and ``"shhs2"``. By default all.
    root, min_age, require_stages, return_X_y
        As for `load_mesa`, which also describes the result.
    """
    exclusions = Exclusions(min_age, require_ppg=False, require_stages=require_stages)
    return read_study(_STUDY, COHORT.locate(root), exclusions, visits, return_X_y=return_X_y)


COHORT = Published("SHHS", _STUDY.marks, load_shhs)
