"""The Apnea, Bariatric surgery, and CPAP study."""

import os
from collections.abc import Sequence

from .._bunch import Cohort
from .._locate import Published
from ._nsrr import Exclusions, read_study
from ._nsrr_tables import ONE_HISPANIC, ONE_MALE, SEVEN_RACES, Study

_STUDY = Study(
    "abc",
    r"abc-(?P<visit>baseline|month09|month18)-(?P<person>\d+)",
    visits=("baseline", "month09", "month18"),
    visit_numbers={"baseline": 0, "month09": 9, "month18": 18},
    numbers={
        "ahi": ("nsrr_ahi_hp3r_aasm15", "ahi_ap0uhp3x3r_f1t1"),
        "ahi_4pct": ("nsrr_ahi_hp4u_aasm15", "ahi_ap0uhp3x4u_f1t1"),
    },
    codes={
        "sex": ("gender", ONE_MALE),
        "race": ("race", SEVEN_RACES),
        "hispanic": ("ethnicity", ONE_HISPANIC),
    },
)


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
    visits : list of str, optional
        Some of ``"baseline"``, ``"month09"`` and ``"month18"``. By default all.
    root, min_age, require_ppg, require_stages, return_X_y
        As for `load_mesa`, which also describes the result.
    """
    exclusions = Exclusions(min_age, require_ppg, require_stages)
    return read_study(_STUDY, COHORT.locate(root), exclusions, visits, return_X_y=return_X_y)


COHORT = Published("ABC", _STUDY.marks, load_abc)
