"""Tables of people: their rows, and the values that `meta` takes from them."""

from __future__ import annotations

import io
import math
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from ..io import read_sheet, read_text, warn

_SEXES = dict.fromkeys(("f", "female", "woman"), "female") | dict.fromkeys(
    ("m", "male", "man"), "male"
)


def read_table(path: Path, wanted: Collection[str] | None = None) -> list[dict[str, str]]:
    """Return a published table's filled cells, by lower-case column name.

    A damaged table gives a warning and no rows, since the nights are of use without it.
    """
    try:
        text = read_text(path)
        header = text.lstrip().partition("\n")[0]
        table = pd.read_csv(
            io.StringIO(text),
            sep=max(",;\t", key=header.count),
            dtype=str,
            index_col=False,
            usecols=lambda name: wanted is None or name.strip().lower() in wanted,
        )
    except ValueError as error:
        warn(path, f"Its people's details were left out ({error}). Download it again.")
        return []
    names = [name.strip().lower() for name in table.columns]
    return [
        {n: cell.strip() for n, cell in zip(names, row, strict=True) if isinstance(cell, str)}
        for row in table.to_numpy().tolist()
    ]


def read_workbook(path: Path) -> list[list[str]]:
    """Return a published workbook's rows; a damaged one gives a warning and none."""
    try:
        return read_sheet(path)
    except ValueError as error:
        warn(path, f"Its people's details were left out. {error}")
        return []


def as_number(text: str | None) -> float | None:
    """Return a cell's number, or None if it holds none."""
    try:
        number = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def as_sex(text: str | None) -> str | None:
    """Return "female", "male" or None. Digits mean different things in different cohorts."""
    return _SEXES.get((text or "").strip().lower())
