"""A score by subgroup, each tested against the rest."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import stats

from .._core import check_number
from ._describe import summarise
from ._samples import as_values, check_columns, frame_people, is_numeric, person_means

MISSING = "(missing)"
#: Years; the grades of sleep apnoea in events per hour; the classes of weight in kg/m².
_BINS = {"age": (18, 40, 60), "ahi": (5, 15, 30), "bmi": (18.5, 25, 30)}
_FEW_VALUES = 5


def subgroup_table(
    frame: pd.DataFrame,
    by: str | Sequence[str],
    *,
    value: str = "kappa",
    bins: Sequence[float] | None = None,
    min_size: int = 5,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Describe a score in each subgroup, and test each against the rest.

    The test is the Mann-Whitney (Wilcoxon rank-sum) test, with Bonferroni's correction. If
    `frame` has a column ``subject``, a person's nights are averaged for it, and a person with
    nights on both sides is left out of the rest.

    Parameters
    ----------
    frame : DataFrame
        One row per night, such as ``Comparison.night_table(model)``.
    by : str or list of str
        The column that defines the subgroups. For subgroups that overlap, such as diagnoses,
        a list of True/False columns.
    value : str, default="kappa"
        The column with the score.
    bins : sequence of float, optional
        Where to cut a numeric column; an edge belongs to the group above it. By default, 18,
        40 and 60 for ``age``; 5, 15 and 30 for ``ahi``; 18.5, 25 and 30 for ``bmi``; and the
        quartiles for any other column with more than five distinct values.
    min_size : int, default=5
        The fewest people that a test needs on each side.
    alpha : float, default=0.05
        The significance level, over all tests together.

    Returns
    -------
    DataFrame with one row per subgroup
        ``n`` nights with a score and ``n_missing`` without; ``n_people``; ``summary`` as in
        `describe`; ``median``, ``q1``, ``q3``; ``p_value``, ``p_adjusted`` and ``significant``;
        and a ``note`` that says why a subgroup was not tested. Nights whose subgroup is not
        known form the row ``(missing)``. Two subgroups that mirror each other are one test.

    Examples
    --------
    >>> frame = pd.DataFrame({"kappa": [0.7, 0.6, 0.5, 0.4], "ahi": [2, 3, 40, None]})
    >>> subgroup_table(frame, "ahi")[["n", "median", "note"]]
               n  median                             note
    ahi
    < 5        2    0.65  not tested: fewer than 5 people
    ≥ 30       1    0.50  not tested: fewer than 5 people
    (missing)  1    0.40   not tested: subgroup not known
    """
    check_columns(frame, [value, *([by] if isinstance(by, str) else by)])
    check_number("min_size", min_size, least=1, integer=True)
    check_number("alpha", alpha, above=0, most=1)
    scores, people = as_values(frame[value], value), frame_people(frame)
    rows, tests = {}, set()
    for name, (inside, rest) in subgroups(frame, by, bins).items():
        rest = rest & ~np.isin(people, people[inside])
        a, b = (person_means(scores[side], people[side]) for side in (inside, rest))
        p_value, note = np.nan, ""
        if name == MISSING:
            note = "not tested: subgroup not known"
        elif len(a) < min_size:
            note = f"not tested: fewer than {min_size} people"
        elif len(b) < min_size:
            note = f"not tested: fewer than {min_size} other people"
        else:
            p_value = stats.mannwhitneyu(a, b).pvalue
            tests.add(frozenset([inside.tobytes(), rest.tobytes()]))
        row = summarise(scores[inside]) | {"n_people": len(a)}
        kept = ["n", "n_missing", "n_people", "summary", "median", "q1", "q3"]
        rows[name] = {key: row[key] for key in kept} | {"p_value": p_value, "note": note}
    table = pd.DataFrame.from_dict(rows, orient="index")
    adjusted = (table["p_value"] * len(tests)).clip(upper=1)
    table = table.assign(p_adjusted=adjusted, significant=adjusted < alpha)
    table["note"] = table.pop("note")
    return table.rename_axis(by if isinstance(by, str) else "subgroup")


def subgroups(
    frame: pd.DataFrame, by: str | Sequence[str], bins: Sequence[float] | None = None
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Map each subgroup's name to its rows, and to the rows that are known to lie outside it."""
    if frame.empty or not len(by):
        raise ValueError("There are no subgroups. Pass a frame with rows, and a column as `by`.")
    if isinstance(by, str):
        labels = _categories(frame[by], bins)
        unknown = np.asarray(labels.isna())
        members = {str(name): np.asarray(labels == name) for name in labels.categories}
        found = {name: (rows, ~rows & ~unknown) for name, rows in members.items() if rows.any()}
    else:
        flags = frame[list(by)]
        unknown = flags.isna().any(axis=1).to_numpy()
        if not (flags.isin([0, 1]) | flags.isna()).all(axis=None):
            raise ValueError(
                f"A list as `by` must name True/False columns, and {list(by)} are not. For "
                "categories or numbers, pass one column's name at a time."
            )
        yes, no = flags.isin([1]), flags.isin([0])
        found = {name: (yes[name].to_numpy(), no[name].to_numpy()) for name in by}
    if unknown.any():
        found[MISSING] = (unknown, ~unknown)
    return found


def _categories(column: pd.Series, bins: Sequence[float] | None) -> pd.Categorical:
    if bins is None and is_numeric(column):
        bins = _BINS.get(str(column.name))
        if bins is None and column.nunique() > _FEW_VALUES:
            quartiles = column.astype(float).quantile([0.25, 0.5, 0.75])
            bins = sorted({float(f"{edge:.3g}") for edge in quartiles})
    if bins is None:
        return pd.Categorical(column)
    if np.ndim(bins) != 1 or not len(bins) or not (np.diff(bins) > 0).all():
        raise ValueError(f"bins must be a list of rising edges, such as [40, 60]; got {bins!r}.")
    edges = [edge for edge in bins if np.isfinite(edge)]
    middle = [f"{low:g} to < {high:g}" for low, high in pairwise(edges)]
    names = [f"< {edges[0]:g}", *middle, f"≥ {edges[-1]:g}"]
    values = as_values(column, str(column.name))
    return pd.cut(values, [-np.inf, *edges, np.inf], right=False, labels=names)
