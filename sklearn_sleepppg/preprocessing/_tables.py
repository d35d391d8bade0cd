"""A night's features as a table: for our classifiers, and for every other tool."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import stages
from .._core import Labels, Nights, Recording, check_labels, check_nights, map_nights
from ..signal import Columns
from ._activity import ActivityCounter
from ._features import HRVFeatures
from ._heartbeat import RATES, WAVEFORMS, has_rate
from ._ibi import IBIExtractor


class NightFeatures(NamedTuple):
    """The features that a classifier reads of one night."""

    values: np.ndarray  # (n_epochs, n_features)
    names: list[str]
    #: The `window` of `HRVFeatures`; None if it is unknown or no column depends on it.
    window: float | None
    #: "computed" just now, made by an earlier "HRVFeatures", or made whole by the "user".
    origin: str


def night_features(night: Recording, families: str | Sequence[str] = "default") -> NightFeatures:
    """Return a night's features. `families` are computed unless it has more than added columns."""
    origin = "HRVFeatures" if night._features_from == "HRVFeatures" else "user"
    if _lacks_features(night):
        is_default = isinstance(families, str) and families == "default"
        step = HRVFeatures() if is_default else HRVFeatures(families)
        step._check_params()
        night, origin = step._transform_night(night), "computed"
    columns = night._feature_columns()
    table = np.column_stack(list(columns.values()))
    return NightFeatures(table, list(columns), night._feature_window, origin)


def own_features(night: Recording) -> Columns:
    """Return those of a night's features that `HRVFeatures` did not make."""
    columns = night._feature_columns()
    if not columns or night._features_from == "added":
        return columns
    return {name: column for name, column in columns.items() if name not in _built_in()}


def feature_table(X: Nights, y: Labels | None = None) -> pd.DataFrame:
    """Lay out nights as a table with a row per epoch, for any tool that takes tables.

    Parameters
    ----------
    X : array-like of Recording, of shape (n_nights,)
        The nights. Those without features get the default `HRVFeatures`, beside any columns from
        `Recording.with_features`. For other families, pass ``HRVFeatures(...).transform(X)``.
    y : array-like of shape (n_nights,), optional
        One array of stage names per night. Unscored epochs stay in the table, as ``UNS``.

    Returns
    -------
    DataFrame
        The columns ``night`` (its ``id``, or else its place in `X`), ``subject``, ``dataset``,
        ``epoch``, ``stage`` if `y` is given, and the features. Split it by ``subject``: rows of
        one person are not independent.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> X, y = make_nights(2, hours=0.5, channels=["ibi"], return_X_y=True)
    >>> table = feature_table(HRVFeatures("minimal").transform(X), y)
    >>> len(table), list(table.columns)
    (120, ['night', 'subject', 'dataset', 'epoch', 'stage', 'hr_mean', 'hr_sd', 'activity'])
    """
    nights = check_nights(X)
    if y is not None:
        check_labels(y, nights, 2)
    labels = [None] * len(nights) if y is None else list(y)
    tables = []
    for index, (night, features) in enumerate(zip(nights, map_nights(_table, nights), strict=True)):
        keys = {
            "night": night.meta.get("id", index),
            "subject": night.meta.get("subject"),
            "dataset": night.meta.get("dataset"),
            "epoch": np.arange(night.n_epochs),
        }
        if y is not None:
            keys["stage"] = np.append(stages.as_names(labels[index]), "UNS")[: night.n_epochs]
        tables.append(pd.concat([pd.DataFrame(keys), features], axis=1))
    return pd.concat(tables, ignore_index=True)


def _table(night: Recording) -> pd.DataFrame:
    if _lacks_features(night):
        if not has_rate(night):
            night = IBIExtractor()._transform_night(night)
        if "activity" not in night:
            night = ActivityCounter()._transform_night(night)
    features = night_features(night)
    if taken := {"night", "subject", "dataset", "epoch", "stage"} & set(features.names):
        raise ValueError(f"The table has its own columns {sorted(taken)}. Rename those features.")
    return pd.DataFrame(features.values, columns=features.names)


def _lacks_features(night: Recording) -> bool:
    """Say whether the usual features are still to be computed."""
    if "features" not in night:
        return True
    has_heart = any(name in night for name in (*RATES, *WAVEFORMS))
    return has_heart and night._features_from == "added"


@cache
def _built_in() -> frozenset[str]:
    return frozenset(HRVFeatures("all").get_feature_names_out())
