"""People's details, from the tables of an NSRR cohort."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._locate import files
from .._people import as_number, as_sex, read_people

_HARMONISED = ("nsrr_age", "nsrr_bmi", "nsrr_sex", "nsrr_race", "nsrr_ethnicity")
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
    """One cohort's file names and table columns.

    `stem` matches a night's name and captures ``person`` and ``visit``. `visits` maps each visit
    to its ``visitnumber``. `numbers` has the columns that are not the usual ones. The first column
    with a value counts, and the harmonised tables' ``nsrr_`` columns come before all.
    """

    name: str
    stem: str
    numbers: Mapping[str, tuple[str, ...]]
    codes: Mapping[str, tuple[str, Mapping[Any, str]]]
    visits: Mapping[str, int] = field(default_factory=dict)
    person: str = "nsrrid"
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
        for columns in self._numbers.values():
            wanted |= {c.format(visit=n) for c in columns for n in study.visits.values() or [""]}
        for path in _latest_tables(root, study):
            named = next((n for v, n in study.visits.items() if v in path.name.lower()), None)
            for row in read_people(path, wanted):
                visit = as_number(row.get("visitnumber")) if named is None else named
                if visit is None:  # A row that names no visit is of the first.
                    visit = min(study.visits.values(), default=None)
                key = as_number(row.get(study.person)), visit if study.visits else None
                self._rows.setdefault(key, {}).update(row)

    def describe(self, person: int, visit: str | None) -> dict[str, Any]:
        """Return the metadata of one night; what the tables lack is None."""
        study = self._study
        number = study.visits.get(visit or "")
        row = self._rows.get((person, number), {})
        meta: dict[str, Any] = {}
        for name, columns in self._numbers.items():
            values = (
                as_number(row.get(c.format(visit=number))) for c in (f"nsrr_{name}", *columns)
            )
            meta[name] = next((value for value in values if value is not None), None)
        # Sex and origin hold at every visit, but not every visit's table repeats them.
        for other in study.visits.values():
            row = self._rows.get((person, other), {}) | row
        coded = {
            name: names.get(as_number(row.get(column)))
            for name, (column, names) in study.codes.items()
        }
        race = _stated(row.get("nsrr_race")) or coded.get("race")
        hispanic = _stated(row.get("nsrr_ethnicity")) or coded.get("hispanic") or ""
        meta["sex"] = as_sex(row.get("nsrr_sex")) or coded["sex"]
        meta["race"] = race
        meta["ethnicity"] = "hispanic" if hispanic.startswith("hispanic") else race
        if meta.get("family") is not None:
            meta["family"] = f"{study.name}-{meta['family']:.0f}"
        return meta


def _stated(text: str | None) -> str | None:
    return None if text is None or text.lower() in _UNKNOWN else text.lower()


def _latest_tables(root: Path, study: Study) -> list[Path]:
    """Return the newest release of each table of people."""
    visits = "|".join(["sleep", "visit5", "baseline", *study.visits])
    name = rf"({study.name}\d?(?:-(?:{visits}))?-(?:harmonized|dataset|harmonized-dataset))-(\d.*)"
    releases = [
        (match[1], [int(part) for part in re.findall(r"\d+", match[2])], path)
        for path in files(root, "datasets/*.csv")
        if (match := re.fullmatch(name, path.stem.lower()))
    ]
    return list({table: path for table, _, path in sorted(releases)}.values())
