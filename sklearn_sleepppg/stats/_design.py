"""From a table of nights to a regression's design, with a note on all that is left out."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ._samples import as_values, check_columns, frame_people, is_numeric

_TINY = 5  # people in a category
_SPARE = 3  # people beyond the number of coefficients


class Design(NamedTuple):
    """One row per person."""

    response: pd.Series
    predictors: pd.DataFrame  # with the intercept
    groups: pd.Series | None
    notes: list[str]


def make_design(
    frame: pd.DataFrame,
    value: str,
    terms: Sequence[str],
    *,
    groups: str | None = None,
    standardise: bool = False,
    interactions: bool = False,
) -> Design:
    """Keep the usable terms and the complete nights, and code the categories."""
    grouping = [] if groups is None else [groups]
    check_columns(frame, [value, *grouping])
    notes: list[str] = []
    wanted = [terms] if isinstance(terms, str) else list(dict.fromkeys(terms))
    known = [term for term in wanted if term in frame and frame[term].notna().any()]
    notes += [f"{term} is left out: no night has it." for term in wanted if term not in known]
    numeric = [value, *(term for term in known if is_numeric(frame[term]))]
    people = _complete_people(frame, [value, *known, *grouping], numeric, notes)

    coded = {term: _code(people[term], term in numeric, standardise, notes) for term in known}
    columns = {name: column for term in coded.values() for name, column in term.items()}
    for first, second in combinations(coded.values(), 2) if interactions else ():
        columns |= {f"{a}:{b}": first[a] * second[b] for a in first for b in second}
    if not columns or people[value].nunique() < 2:
        raise ValueError(
            f"There is nothing to fit: {value} and at least one of {wanted} must vary among the "
            f"{len(people)} people with complete data. {' '.join(notes)}".strip()
        )
    if len(people) < len(columns) + 1 + _SPARE:
        raise ValueError(
            f"{len(people)} people with complete data are too few for {len(columns) + 1} "
            f"coefficients. Pass fewer terms or more nights. {' '.join(notes)}".strip()
        )
    predictors = pd.DataFrame({"intercept": 1.0}, index=people.index)
    for name, column in columns.items():
        wider = predictors.assign(**{name: column})
        if np.linalg.matrix_rank(wider / wider.abs().max().replace(0, 1)) == wider.shape[1]:
            predictors = wider
        else:
            notes.append(f"{name} is left out: the terms before it determine it.")
    response = _z_scores(people[value]) if standardise else people[value]
    return Design(response, predictors, None if groups is None else people[groups], notes)


def _complete_people(
    frame: pd.DataFrame, columns: list[str], numeric: list[str], notes: list[str]
) -> pd.DataFrame:
    table = frame[list(dict.fromkeys(columns))].set_axis(frame_people(frame))
    table = table.assign(**{name: as_values(table[name], name) for name in numeric})
    complete = table.dropna()
    if len(complete) < len(table):
        counts = ", ".join(f"{name} in {n}" for name, n in table.isna().sum().items() if n)
        notes.append(
            f"{len(table) - len(complete)} of {len(table)} nights are left out for missing "
            f"values ({counts})."
        )
    categories = [name for name in table if name not in numeric]
    keys = [complete.index, *(complete[name].astype(str) for name in categories)]
    people = complete[numeric].groupby(keys).mean().reset_index(categories or None, drop=False)
    if len(people) < len(complete):
        notes.append(f"{len(complete)} nights are averaged into {len(people)} rows, by person.")
    return people.reset_index(drop=True)


def _code(
    column: pd.Series, numeric: bool, standardise: bool, notes: list[str]
) -> dict[str, pd.Series]:
    """Return a term's columns: itself, or an indicator for each category but the baseline."""
    term = str(column.name)
    if column.nunique() < 2:
        notes.append(f"{term} is left out: it does not vary.")
        return {}
    if numeric:
        return {term: _z_scores(column) if standardise else column}
    sizes = column.value_counts().sort_index()
    baseline = sizes.index[0] if len(sizes) == 2 else sizes.idxmax()
    notes += [
        f"Only {size} with {term} {level!r}: too few to rely on that comparison."
        for level, size in sizes.items()
        if size < _TINY
    ]
    return {
        f"{term}[{level} vs {baseline}]": (column == level).astype(float)
        for level in sizes.index.drop(baseline)
    }


def _z_scores(column: pd.Series) -> pd.Series:
    return (column - column.mean()) / column.std()
