"""A night's features, and where they come from."""

from types import SimpleNamespace
from typing import Any

from ..._core import Recording, epoch_values
from ...preprocessing import HRVFeatures


def night_features(night: Recording, families: Any) -> Any:
    origin = "HRVFeatures" if "features" in night else "computed"
    if origin == "computed":
        step = HRVFeatures() if families == "default" else HRVFeatures(families)
        step._check_params()
        night = step._transform_night(night)
    table = epoch_values(night, "features").reshape(night.n_epochs, -1)
    names = list(night["features"].columns or (f"x{k}" for k in range(table.shape[1])))
    return SimpleNamespace(values=table, names=names, window=None, origin=origin)


def own_features(night: Recording) -> dict[str, Any]:
    return {}
