"""The Cleveland Family Study."""

import os
import warnings

from .._bunch import Cohort
from .._locate import Published
from ._nsrr import Exclusions, read_study
from ._nsrr_tables import BLACK, HISPANIC, NOT_HISPANIC, WHITE, ZERO_FEMALE, Study

_STUDY = Study(
    "cfs",
    r"cfs-(?P<visit>visit5)-(?P<person>\d+)",
    numbers={"family": ("familyi",), "sleep_wake_only": ("slewake",)},
    codes={
        "sex": ("sex", ZERO_FEMALE),
        "race": ("race", {1: WHITE, 2: BLACK, 3: "multiple"}),
        "hispanic": ("ethnicity", {1: HISPANIC, 0: NOT_HISPANIC}),
    },
)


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
    root, min_age, require_ppg, require_stages, return_X_y
        As for `load_mesa`, which also describes the result.
    """
    exclusions = Exclusions(min_age, require_ppg, require_stages)
    cohort = read_study(_STUDY, COHORT.locate(root), exclusions, return_X_y=return_X_y)
    nights = cohort[0] if isinstance(cohort, tuple) else cohort.data
    if unknown := [night.meta["id"] for night in nights if night.meta["family"] is None]:
        warnings.warn(
            f"{len(unknown)} CFS nights, such as {unknown[0]}, have no family number, so a split "
            "may part relatives. Download datasets/cfs-visit5-dataset-*.csv.",
            stacklevel=2,
        )
    return cohort


COHORT = Published("CFS", _STUDY.marks, load_cfs)
