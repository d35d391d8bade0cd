"""A checkpoint is named after all that shapes its fit, so that no other fit finds it."""

from pathlib import Path
from typing import Any

import numpy as np
from skorch.callbacks import Callback

from ..._core import fingerprint, read_archive

#: Parameters that do not change what is learned, or that the starting state stands for.
_NEUTRAL = "checkpoint device inference_precision init_from n_jobs verbose warm_start"


def find_checkpoint(estimator: Any, data: list[Any]) -> tuple[Path, dict[str, Any] | None]:
    """Return the file for this fit on `data`, and any state in it."""
    params = estimator.get_params(deep=False)
    params = {name: value for name, value in params.items() if name not in _NEUTRAL.split()}
    if estimator.lr_schedule != "cosine":  # Then a longer fit passes through a shorter one.
        del params["max_epochs"]
    params["callbacks"] = _by_name(estimator.callbacks or [])
    key = fingerprint([params, *data], with_release=False)
    path = Path(estimator.checkpoint) / f"{type(estimator).__name__}-{key[:20]}.checkpoint"
    while path.exists():
        try:
            saved = read_archive(path)
        except ValueError as error:
            raise ValueError(f"{path} is damaged. Delete it to start anew.") from error
        if saved["n_passes"] <= estimator.max_epochs:
            return path, saved
        path = path.with_stem(f"{path.stem}-{estimator.max_epochs}")  # Spare the longer fit.
    return path, None


def _by_name(item: Any) -> Any:
    """Reduce callbacks to their names and settings, without what changes from run to run."""
    if isinstance(item, Callback):
        settings = {name: value for name, value in vars(item).items() if not name.endswith("_")}
        return type(item).__name__, _by_name(settings)
    if isinstance(item, dict):
        return {key: _by_name(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_by_name(part) for part in item]
    name = getattr(item, "__name__", type(item).__name__)
    if isinstance(item, int | float | str | np.generic) or name in ("<lambda>", "partial"):
        return item
    return name
