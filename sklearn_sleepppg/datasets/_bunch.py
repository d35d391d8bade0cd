"""The shape in which every cohort is returned."""

import warnings
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._core import Recording
from ..stages import per_night

#: What a loader returns: a Bunch, or ``(data, target)`` for `return_X_y`.
Cohort: TypeAlias = Bunch | tuple[np.ndarray, np.ndarray]


def make_bunch(
    nights: Sequence[Recording],
    labels: Sequence[np.ndarray],
    skipped: Sequence[tuple[str, str, str]] = (),
    *,
    return_X_y: bool = False,
) -> Cohort:
    """Pack a cohort. `skipped` holds the dataset, id and reason of each night left out."""
    data, target = per_night(nights), per_night(labels)
    if return_X_y:
        if skipped:
            listed = "; ".join(f"{name}: {reason}" for _, name, reason in skipped[:3])
            warnings.warn(
                f"{len(skipped)} nights were left out ({listed}). Load without return_X_y and "
                "read `skipped` for all the reasons.",
                stacklevel=3,
            )
        return data, target
    return Bunch(
        data=data,
        target=target,
        frame=pd.DataFrame([{**night.meta, "n_epochs": night.n_epochs} for night in nights]),
        skipped=pd.DataFrame(list(skipped), columns=["dataset", "id", "reason"]),
    )


def concat(cohorts: Iterable[Bunch], *, return_X_y: bool = False) -> Cohort:
    """Join cohorts, in order.

    Parameters
    ----------
    cohorts : iterable of Bunch
        What the loaders return.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` and ``target`` of shape (n_nights,), ``frame`` with one row of metadata per
        night, and ``skipped`` with the reason for each night that was left out.
    """
    parts = [cohorts] if isinstance(cohorts, Bunch) else list(cohorts)
    if not parts or not all(isinstance(part, Bunch) for part in parts):
        raise ValueError(
            "concat takes a list of loaded cohorts: write concat([load_slpdb(a), load_cap(b)]), "
            "without return_X_y on the loaders."
        )
    skipped = [tuple(row) for part in parts if "skipped" in part for row in part.skipped.values]
    return make_bunch(
        [night for part in parts for night in part.data],
        [labels for part in parts for labels in part.target],
        skipped,
        return_X_y=return_X_y,
    )
