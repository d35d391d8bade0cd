"""Feature tables for the classifiers that work on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core import Recording, epoch_values, naming
from ...preprocessing import HRVFeatures, epochs_with_heartbeat


def feature_table(
    night: Recording, families: Any, expected: Sequence[str] | np.ndarray | None = None
) -> tuple[np.ndarray, list[str]]:
    """Return a night's features and their names, computing `families` if it has none.

    With `expected`, exactly those columns are returned, in that order.
    """
    if "features" not in night:
        step = HRVFeatures() if families == "default" else HRVFeatures(families)
        step._check_params()
        night = step._transform_night(night)
    table = epoch_values(night, "features").reshape(night.n_epochs, -1)
    names = list(night["features"].columns or (f"x{k}" for k in range(table.shape[1])))
    if expected is None:
        return table, names
    if missing := [name for name in expected if name not in names]:
        raise ValueError(
            f"It lacks the features {missing[:5]}, which the other nights or the fitted model "
            "have. Compute all nights' features with the same HRVFeatures."
        )
    return table[:, [names.index(name) for name in expected]], list(expected)


def epochs_with_signal(night: Recording, table: np.ndarray) -> np.ndarray:
    """Say which epochs have a heartbeat, or any feature if the night holds features alone."""
    cardiac = "ibi" in night or "heart_rate" in night
    return epochs_with_heartbeat(night) if cardiac else np.isfinite(table).any(axis=1)


def training_rows(
    nights: Sequence[Recording], codes: Sequence[np.ndarray], families: Any
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Stack the epochs that are scored and have signal; return them, their codes and the names."""
    rows, targets, names = [], [], None
    for index, (night, night_codes) in enumerate(zip(nights, codes, strict=True)):
        with naming(night, index):
            table, names = feature_table(night, families, names)
        usable = (night_codes >= 0) & epochs_with_signal(night, table)
        rows.append(table[usable])
        targets.append(night_codes[usable])
    found = np.unique(np.concatenate(targets))
    if len(found) < 2:
        raise ValueError(
            f"The epochs that have both a signal and a label hold {len(found)} of the stages. "
            "Pass nights with a pulse and at least two stages."
        )
    return np.concatenate(rows), np.concatenate(targets), names or []
