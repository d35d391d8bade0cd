"""Tables of people: their rows, and the values that `meta` takes from them."""

import math
from collections.abc import Collection
from pathlib import Path

from ..io import read_table, warn

_SEXES = {"female": ("f", "female", "woman"), "male": ("m", "male", "man")}
_EMPTY = ("", "NA", "N/A", "n/a", "NaN", "nan", "None", "null", "NULL", "#N/A")


def read_people(path: Path, wanted: Collection[str] | None = None) -> list[dict[str, str]]:
    """Return a published table's filled cells, by lower-case column name.

    A damaged table gives a warning and no rows, since the nights are of use without it.
    """
    try:
        table = read_table(path, header=True).frame(wanted)
    except ValueError as error:
        warn(path, f"Its people's details were left out ({error}). Download it again.")
        return []
    rows = table.rename(columns=str.lower).to_dict("records")
    return [{name: cell for name, cell in row.items() if cell not in _EMPTY} for row in rows]


def as_number(text: str | None) -> float | None:
    """Return a cell's number, or None if it holds none."""
    try:
        number = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def as_sex(text: str | None) -> str | None:
    """Return "female", "male" or None. Digits mean different things in different cohorts."""
    word = (text or "").strip().lower()
    return next((sex for sex, words in _SEXES.items() if word in words), None)
