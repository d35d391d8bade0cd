"""What differs between the cohorts of the National Sleep Research Resource."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_ZERO_FEMALE = {0: "female", 1: "male"}
_ONE_MALE = {1: "male", 2: "female"}
_HISPANIC, _NOT_HISPANIC = "hispanic or latino", "not hispanic or latino"
_WHITE, _BLACK = "white", "black or african american"
_ONE_HISPANIC = {1: _HISPANIC, 2: _NOT_HISPANIC}
_SEVEN_RACES = {
    1: _WHITE,
    2: "american indian or alaska native",
    3: _BLACK,
    4: "asian",
    5: "native hawaiian or other pacific islander",
    6: "other",
    7: "multiple",
}


@dataclass(frozen=True)
class Study:
    """One cohort's file names and table columns.

    `stem` matches a night's name and captures ``person`` and ``visit``. `visits` maps each visit
    to its ``visitnumber``. Of `numbers` and `codes`, the first column that has a value counts;
    the harmonised tables' ``nsrr_`` columns come before them.
    """

    name: str
    title: str
    stem: str
    numbers: Mapping[str, tuple[str, ...]]
    codes: Mapping[str, tuple[str, Mapping[Any, str]]]
    visits: Mapping[str, int] = field(default_factory=dict)
    person: str = "nsrrid"

    @property
    def marks(self) -> tuple[str, ...]:
        """Patterns of the files that tell this cohort's folder."""
        folders = ("polysomnography/edfs", "polysomnography/annotations-events-*")
        return tuple(f"{at}/**/{self.name}*-*" for at in folders)


MESA = Study(
    "mesa",
    "MESA",
    r"mesa-sleep-(?P<person>\d+)",
    person="mesaid",
    numbers={
        "age": ("sleepage5c",),
        "bmi": ("bmi5c",),
        "ahi": ("nsrr_ahi_hp3r_aasm15", "ahi_a0h3a"),
        "ahi_4pct": ("nsrr_ahi_hp4u_aasm15", "ahi_a0h4"),
        "ppg_quality": ("qupleth5",),
        "sleep_wake_only": ("slewake5",),
    },
    codes={
        "sex": ("gender1", _ZERO_FEMALE),
        "race": ("race1c", {1: _WHITE, 2: "asian", 3: _BLACK, 4: "hispanic"}),
    },
)
CFS = Study(
    "cfs",
    "CFS",
    r"cfs-(?P<visit>visit5)-(?P<person>\d+)",
    numbers={
        "age": ("age",),
        "bmi": ("bmi",),
        "ahi": ("nsrr_ahi_hp3r_aasm15", "ahi_a0h3a"),  # Its plain `ahi` is of another test.
        "ahi_4pct": ("nsrr_ahi_hp4u_aasm15", "ahi_a0h4"),
        "family": ("familyi",),
        "sleep_wake_only": ("slewake",),
    },
    codes={
        "sex": ("sex", _ZERO_FEMALE),
        "race": ("race", {1: _WHITE, 2: _BLACK, 3: "multiple"}),
        "hispanic": ("ethnicity", {1: _HISPANIC, 0: _NOT_HISPANIC}),
    },
)
ABC = Study(
    "abc",
    "ABC",
    r"abc-(?P<visit>baseline|month09|month18)-(?P<person>\d+)",
    visits={"baseline": 0, "month09": 9, "month18": 18},
    numbers={
        "age": ("age",),
        "bmi": ("bmi",),
        "ahi": ("nsrr_ahi_hp3r_aasm15", "ahi_ap0uhp3x3r_f1t1"),
        "ahi_4pct": ("nsrr_ahi_hp4u_aasm15",),
    },
    codes={
        "sex": ("gender", _ONE_MALE),
        "race": ("race", _SEVEN_RACES),
        "hispanic": ("ethnicity", _ONE_HISPANIC),
    },
)
HOMEPAP = Study(
    "homepap",
    "HomePAP",
    r"homepap-(?P<visit>lab-full|lab-split|home)-(?P<person>\d+)",
    numbers={
        "age": ("age",),
        "bmi": ("bmi",),
        "ahi": ("nsrr_ahi_hp4u_aasm15", "ahi"),  # It has no AHI by the 3% rule.
        "ahi_4pct": ("nsrr_ahi_hp4u_aasm15", "ahi"),
        "site": ("clusterid",),
    },
    codes={
        "sex": ("gender", _ZERO_FEMALE),
        "race": ("race7", _SEVEN_RACES),
        "hispanic": ("ethnicity", _ONE_HISPANIC),
    },
)
SHHS = Study(
    "shhs",
    "SHHS",
    r"(?P<visit>shhs[12])-(?P<person>\d+)",
    visits={"shhs1": 1, "shhs2": 2},
    numbers={
        "age": ("age_s{visit}",),
        "bmi": ("bmi_s{visit}",),
        "ahi": ("nsrr_ahi_hp3r_aasm15", "ahi_a0h3a"),
        "ahi_4pct": ("nsrr_ahi_hp4u_aasm15", "ahi_a0h4"),
        "sleep_wake_only": ("slewake", "staging5"),
    },
    codes={
        "sex": ("gender", _ONE_MALE),
        "race": ("race", {1: _WHITE, 2: _BLACK, 3: "other"}),
        "hispanic": ("ethnicity", _ONE_HISPANIC),
    },
)
