"""People's details and MESA's actigraphy, from the tables of an NSRR cohort."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core import Recording, Signal
from ..signal import EPOCH
from ._collect import files
from ._nsrr_cohorts import Study
from ._people import as_number, as_sex, read_table

_HARMONISED = ("nsrr_age", "nsrr_bmi", "nsrr_sex", "nsrr_race", "nsrr_ethnicity")
_UNKNOWN = ("not reported", "unknown")


class People:
    """The rows of a cohort's tables, by person and visit."""

    def __init__(self, root: Path, study: Study) -> None:
        self._study = study
        self._rows: dict[tuple[float | None, float | None], dict[str, str]] = {}
        wanted = {study.person, "visitnumber", *_HARMONISED}
        wanted |= {column for column, _ in study.codes.values()}
        for columns in study.numbers.values():
            wanted |= {c.format(visit=n) for c in columns for n in study.visits.values() or [""]}
        for path in _latest_tables(root, study):
            named = next((n for v, n in study.visits.items() if v in path.name.lower()), None)
            for row in read_table(path, wanted):
                # A row that names no visit is of the first.
                visit = named if named is not None else as_number(row.get("visitnumber"))
                visit = min(study.visits.values(), default=None) if visit is None else visit
                key = as_number(row.get(study.person)), visit if study.visits else None
                self._rows.setdefault(key, {}).update(row)

    def describe(self, person: int, visit: str | None) -> dict[str, Any]:
        """Return the metadata of one night; what the tables lack is None."""
        study = self._study
        number = study.visits.get(visit or "")
        row = self._rows.get((person, number), {})
        meta: dict[str, Any] = {}
        for name, columns in study.numbers.items():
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


class Actigraphy:
    """MESA's wrist activity counts, joined to the polysomnograms by its overlap table."""

    def __init__(self, root: Path) -> None:
        self._files = {path.stem.lower(): path for path in files(root, "actigraphy/*.csv")}
        self._first_lines = {
            as_number(row.get("mesaid")): as_number(row.get("line"))
            for path in files(root, "overlap/*overlap*.csv")
            for row in read_table(path)
        }

    def add(self, night: Recording, person: int) -> Recording:
        """Give a night its ``activity``, if it has a file and a row in the overlap table."""
        path, line = self._files.get(night.meta["id"]), self._first_lines.get(person)
        if path is None or line is None:
            return night
        with path.open("rb") as file:
            header = re.findall(rb"\w+", file.readline(10_000).lower())
        if not {b"line", b"activity"} <= set(header):
            return night.replace(meta={"note": f"{path.name} has no activity counts."})
        read = partial(_read_activity, first_line=int(line), n_epochs=night.n_epochs)
        duration = night.n_epochs * EPOCH
        return night.replace(activity=Signal.from_file(path, read, duration=duration, fs=1 / EPOCH))


def _read_activity(path: Path, first_line: int, n_epochs: int) -> Signal:
    wanted = ("line", "activity", "offwrist")
    table = pd.read_csv(
        path, usecols=lambda name: name.lower() in wanted, encoding_errors="replace"
    )
    table = table.rename(columns=str.lower).apply(pd.to_numeric, errors="coerce")
    if "offwrist" in table:
        table = table[table["offwrist"] != 1]
    counts = table.drop_duplicates("line").set_index("line")["activity"]
    return Signal(counts.reindex(first_line + np.arange(n_epochs)).to_numpy(float), fs=1 / EPOCH)
