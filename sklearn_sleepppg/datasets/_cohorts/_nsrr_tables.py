"""People's details, from the tables of an NSRR cohort."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._locate import files
from .._people import as_number, as_sex, read_people

_HARMONISED = ("nsrr_sex", "nsrr_race", "nsrr_ethnicity")
_USUAL_NUMBERS = {
    "age": ("age",),
    "bmi": ("bmi",),
    "ahi": ("nsrr_ahi_hp3r_aasm15", "ahi_a0h3a"),  # CFS's plain `ahi` is of another test.
    "ahi_4pct": ("nsrr_ahi_hp4u_aasm15", "ahi_a0h4"),
}
_UNKNOWN = ("not reported", "unknown")
ZERO_FEMALE = {0: "female", 1: "male"}
ONE_MALE = {1: "male", 2: "female"}
HISPANIC, NOT_HISPANIC = "hispanic or latino", "not hispanic or latino"
WHITE, BLACK = "white", "black or african american"
ONE_HISPANIC = {1: HISPANIC, 2: NOT_HISPANIC}
SEVEN_RACES = {
    1: WHITE,
    2: "american indian or alaska native",
    3: BLACK,
    4: "asian",
    5: "native hawaiian or other pacific islander",
    6: "other",
    7: "multiple",
}


@dataclass(frozen=True)
class Study:
    """One cohort's file names and table columns."""

    name: str
    stem: str  #: Matches a night's name, and captures its ``person`` and ``visit``.
    #: The columns of each number, where they are not the usual ones. The first with a value counts.
    numbers: Mapping[str, tuple[str, ...]]
    #: The column of ``sex``, ``race`` and ``hispanic``, and what its codes mean.
    codes: Mapping[str, tuple[str, Mapping[Any, str]]]
    visits: tuple[str, ...] = ()  #: Those that a user may choose from.
    #: Each visit's ``visitnumber``, if the tables have a row per visit.
    visit_numbers: Mapping[str, int] = field(default_factory=dict)
    person: str = "nsrrid"  #: The column of people.
    notes: Mapping[int, str] = field(default_factory=dict)  #: Known faults, by person.

    @property
    def marks(self) -> tuple[str, ...]:
        """Patterns of the files that tell this cohort's folder."""
        folders = ("polysomnography/edfs", "polysomnography/annotations-events-*")
        return tuple(f"{at}/**/{self.name}*-*" for at in folders)


class People:
    """The rows of a cohort's tables, by person and visit."""

    def __init__(self, root: Path, study: Study) -> None:
        self._study, self._numbers = study, _USUAL_NUMBERS | dict(study.numbers)
        self._rows: dict[tuple[float | None, float | None], dict[str, str]] = {}
        wanted = {study.person, "visitnumber", *_HARMONISED}
        wanted |= {column for column, _ in study.codes.values()}
        for number in (None, *study.visit_numbers.values()):
            wanted |= {column for name in self._numbers for column in self._columns(name, number)}
        for path in _latest_tables(root, study):
            for row in read_people(path, wanted):
                key = as_number(row.get(study.person)), self._visit_number(row, path)
                self._rows.setdefault(key, {}).update(row)

    def describe(self, person: int, visit: str | None) -> dict[str, Any]:
        """Return the metadata of one night; what the tables lack is None."""
        study = self._study
        number = study.visit_numbers.get(visit or "")
        row = self._rows.get((person, number), {})
        meta: dict[str, Any] = {}
        for name in self._numbers:
            values = (as_number(row.get(column)) for column in self._columns(name, number))
            meta[name] = next((value for value in values if value is not None), None)
        if meta.get("family") is not None:
            meta["family"] = f"{study.name}-{meta['family']:.0f}"
        # Sex and origin hold at every visit, but not every visit's table repeats them.
        for other in study.visit_numbers.values():
            row = self._rows.get((person, other), {}) | row
        return meta | self._sex_and_origin(row)

    def _columns(self, name: str, visit_number: int | None) -> list[str]:
        """List the columns that may hold a number. That of the harmonised table comes first."""
        own = [column.format(visit=visit_number) for column in self._numbers[name]]
        return [f"nsrr_{name}", *own]

    def _visit_number(self, row: dict[str, str], table: Path) -> float | None:
        """Tell a row's visit by its table's name, or else its cell. Otherwise it is the first."""
        numbers = self._study.visit_numbers
        if not numbers:
            return None
        for visit, number in numbers.items():
            if visit in table.name.lower():
                return number
        stated = as_number(row.get("visitnumber"))
        return min(numbers.values()) if stated is None else stated

    def _sex_and_origin(self, row: dict[str, str]) -> dict[str, str | None]:
        coded = {
            name: meanings.get(as_number(row.get(column)))
            for name, (column, meanings) in self._study.codes.items()
        }
        race = _stated(row.get("nsrr_race")) or coded.get("race")
        hispanic = _stated(row.get("nsrr_ethnicity")) or coded.get("hispanic") or ""
        return {
            "sex": as_sex(row.get("nsrr_sex")) or coded["sex"],
            "race": race,
            "ethnicity": "hispanic" if hispanic.startswith("hispanic") else race,
        }


def _stated(text: str | None) -> str | None:
    return None if text is None or text.lower() in _UNKNOWN else text.lower()


def _latest_tables(root: Path, study: Study) -> list[Path]:
    """Return the newest release of each table of people."""
    visits = "|".join(["sleep", "visit5", "baseline", *study.visit_numbers])
    name = rf"({study.name}\d?(?:-(?:{visits}))?-(?:harmonized|dataset|harmonized-dataset))-(\d.*)"
    releases = [
        (match[1], [int(part) for part in re.findall(r"\d+", match[2])], path)
        for path in files(root, "datasets/*.csv")
        if (match := re.fullmatch(name, path.stem.lower()))
    ]
    return list({table: path for table, _, path in sorted(releases)}.values())
