"""Descriptive statistics whose form follows a test of normality."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .._core import check_number
from ._samples import as_values, is_numeric


def describe(values: ArrayLike | pd.DataFrame, *, alpha: float = 0.05) -> pd.DataFrame:
    """Summarise by mean and SD where the Shapiro-Wilk test allows, else by median and quartiles.

    Parameters
    ----------
    values : array-like of shape (n_nights,), or DataFrame
        The values. Of a DataFrame, each numeric column is described. NaN is missing.
    alpha : float, default=0.05
        Values count as normal unless the test's p-value is below this. Fewer than three
        values, or equal ones, cannot be tested and do not count as normal.

    Returns
    -------
    DataFrame with one row per variable
        ``summary`` reads ``"mean (SD)"`` or ``"median {Q1, Q3}"``, as in Fonseca et al. (2023).
        The other columns are ``n``, ``n_missing``, ``normal``, ``p_shapiro``, and ``mean``,
        ``sd``, ``median``, ``q1``, ``q3``, ``min`` and ``max`` in the unit of the values.

    Examples
    --------
    >>> table = pd.DataFrame({"age": [41, 48, 52, 55, 63], "ahi": [1, 2, 2, 4, 60]})
    >>> describe(table)["summary"].to_dict()
    {'age': '51.8 (8.17)', 'ahi': '2 {2, 4}'}
    """
    check_number("alpha", alpha, above=0, most=1)
    if isinstance(values, pd.DataFrame):
        columns = {
            name: column
            for name, column in values.items()
            if is_numeric(column) or column.isna().all()
        }
    else:
        columns = {getattr(values, "name", None) or "value": values}
    rows = {name: summarise(as_values(column, "values"), alpha) for name, column in columns.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def summarise(values: np.ndarray, alpha: float = 0.05) -> dict[str, Any]:
    """Return one row of `describe`."""
    known = pd.Series(values).dropna()
    p_shapiro = np.nan
    if len(known) >= 3 and known.nunique() > 1:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*N > 5000")
            p_shapiro = float(stats.shapiro(known).pvalue)
    normal = bool(p_shapiro >= alpha)
    mean, sd = known.mean(), known.std()
    lowest, q1, median, q3, highest = known.quantile([0, 0.25, 0.5, 0.75, 1])
    if normal:
        summary = f"{_short(mean)} ({_short(sd)})"
    else:
        summary = f"{_short(median)} {{{_short(q1)}, {_short(q3)}}}" if len(known) else "n/a"
    return {
        "summary": summary,
        "n": len(known),
        "n_missing": len(values) - len(known),
        "normal": normal,
        "p_shapiro": p_shapiro,
        "mean": mean,
        "sd": sd,
        "median": median,
        "q1": q1,
        "q3": q3,
        "min": lowest,
        "max": highest,
    }


def _short(number: float) -> str:
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")
