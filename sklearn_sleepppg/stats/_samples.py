"""Checks on per-night values, and the step from nights to people."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import is_known, meta_key

#: Traits that have no order, even where a table codes them as numbers.
_UNORDERED = ("ethnicity", "diagnosis")


def as_values(values: Any, name: str) -> np.ndarray:
    """Return one float per night, with NaN for what is missing."""
    try:
        if np.ndim(values) != 1:
            raise ValueError(f"got shape {np.shape(values)}")
        array = pd.to_numeric(pd.Series(values)).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold one number per night ({error}).") from None
    if np.isinf(array).any():
        raise ValueError(f"{name} holds infinity. Use NaN for a value that is not known.")
    return array


def as_pairs(first: Any, second: Any, names: tuple[str, str]) -> tuple[np.ndarray, np.ndarray]:
    """Return two arrays whose positions are the same nights."""
    a, b = as_values(first, names[0]), as_values(second, names[1])
    if len(a) != len(b):
        raise ValueError(
            f"{names[0]} has {len(a)} values and {names[1]} has {len(b)}. Pass the same nights in "
            "the same order, with NaN where a value is missing."
        )
    if isinstance(first, pd.Series) and isinstance(second, pd.Series):
        reordered = set(first.index) == set(second.index) and not first.index.equals(second.index)
        if reordered:
            raise ValueError(
                f"{names[0]} and {names[1]} list the same nights in different orders. Call "
                "sort_index() on both."
            )
    return a, b


def person_codes(groups: ArrayLike | None, n_nights: int) -> np.ndarray:
    """Give each night its person's number. A night without a person stands alone."""
    if groups is None:
        return np.arange(n_nights)
    if np.shape(groups) != (n_nights,):
        raise ValueError(
            f"groups has shape {np.shape(groups)}. Pass the person of each of {n_nights} nights."
        )
    codes = name_codes(groups)
    return np.where(codes < 0, n_nights + np.arange(n_nights), codes)


def name_codes(names: Any) -> np.ndarray:
    """Give equal names, such as 1 and "1", one number, in their order; -1 to a blank one."""
    keys = [meta_key(name) if is_known(name) else None for name in names]
    return pd.factorize(np.array(keys, dtype=object))[0]


def frame_people(frame: pd.DataFrame) -> np.ndarray:
    """Give each row its person's number, from the column ``subject`` if there is one."""
    return person_codes(frame.get("subject"), len(frame))


def person_means(values: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Average each person's known values; people without any are left out."""
    return pd.Series(values).groupby(people).mean().dropna().to_numpy()


def check_columns(frame: pd.DataFrame, columns: Iterable[str]) -> None:
    """Raise unless `frame` is a table with these columns."""
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"frame must be a DataFrame with one row per night; got a {type(frame).__name__}."
        )
    if absent := [column for column in columns if column not in frame]:
        raise ValueError(f"frame has no column {absent[0]!r}, only {list(frame.columns)}.")
    if {"model", "night"} <= set(frame) and frame.groupby("night")["model"].nunique().max() > 1:
        raise ValueError(
            "frame holds the nights of several models, so each night would count more than once. "
            "Pick one, with Comparison.night_table(name)."
        )


def is_numeric(column: pd.Series) -> bool:
    """Tell measurements from categories and flags, whatever the column's dtype."""
    if column.name in _UNORDERED and column.nunique() > 2:  # Of two codes, the order is harmless.
        return False
    kind = pd.api.types.infer_dtype(column.dropna())
    return kind in ("floating", "integer", "mixed-integer-float")


def check_confidence(confidence: float) -> None:
    """Raise unless `confidence` is a level such as 0.95."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.95; got {confidence!r}.")
