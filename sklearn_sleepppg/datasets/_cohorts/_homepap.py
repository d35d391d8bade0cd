"""The Home Positive Airway Pressure study."""

import os
from collections.abc import Sequence

from .._bunch import Cohort
from .._locate import Published
from ._nsrr import Exclusions, read_study
from ._nsrr_tables import ONE_HISPANIC, SEVEN_RACES, ZERO_FEMALE, Study

_STUDY = Study(
    "homepap",
    r"homepap-(?P<visit>lab-full|lab-split|home)-(?P<person>\d+)",
    visits=("lab-full", "lab-split", "home"),
    numbers={
        "ahi": ("nsrr_ahi_hp4u_aasm15", "ahi"),  # It has no AHI by the 3% rule.
        "ahi_4pct": ("nsrr_ahi_hp4u_aasm15", "ahi"),
        "site": ("clusterid",),
    },
    codes={
        "sex": ("gender", ZERO_FEMALE),
        "race": ("race7", SEVEN_RACES),
        "hispanic": ("ethnicity", ONE_HISPANIC),
    },
)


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
    visits : list of str, optional
        Some of ``"lab-full"``, ``"lab-split"`` and ``"home"``. By default all.
    root, min_age, require_ppg, require_stages, return_X_y
        As for `load_mesa`, which also describes the result.
    """
    exclusions = Exclusions(min_age, require_ppg, require_stages)
    return read_study(_STUDY, COHORT.locate(root), exclusions, visits, return_X_y=return_X_y)


COHORT = Published("HomePAP", _STUDY.marks, load_homepap)
