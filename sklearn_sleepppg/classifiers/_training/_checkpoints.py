"""A checkpoint is named after all that shapes its fit, so that no other fit finds it."""

import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
from skorch.callbacks import Callback

from ..._core import fingerprint, read_archive, warn_user, write_archive

#: Parameters that do not change what is learned, or that the starting state stands for.
_NEUTRAL = "checkpoint device inference_precision init_from n_jobs verbose warm_start"
#: The parameters with which these classes were released. One that is added later stays out of a
#: checkpoint's name while it has its default, so that the checkpoints from before are found.
_RELEASED = {
    "NetworkClassifier": "batch_size callbacks class_weight crop early_stopping lr lr_schedule "
    "max_epochs max_gap mixed_precision n_stages patience random_state validation_fraction "
    "weight_decay",
    "ConvGRUClassifier": "augment channel clip dropout hidden_size kernel_size n_layers relative "
    "scaling widths",
    "DTSClassifier": "clip dilations dropout embedding_size kernel_size n_temporal_blocks "
    "outlier_sd patch_size samples_per_epoch scaling widths",
    "HRVLSTMClassifier": "clip dense_size dropout features hidden_size n_layers scaling",
    "PPGNNClassifier": "activity_dropout clip dropout elapsed_time embedding_size hidden_size "
    "n_layers pool_sizes scaling widths",
    "SleepPPGNetClassifier": "augment_gain augment_noise augment_sign channel clip dilations "
    "dropout dsu embedding_size kernel_size n_temporal_blocks scaling widths",
}


@dataclass(frozen=True)
class Checkpoint:
    """The file of one fit."""

    path: Path
    #: The fingerprint of the user's code in the callbacks, which the file's name knows by name.
    code: str

    def write(self, state: dict[str, Any]) -> None:
        """Replace the stored state."""
        write_archive(self.path, {**state, "code": self.code})

    def __str__(self) -> str:
        return str(self.path)


def find_checkpoint(estimator: Any, data: list[Any]) -> tuple[Checkpoint, dict[str, Any] | None]:
    """Return the file for this fit on `data`, and any state in it."""
    params, user_code = _shaping_params(estimator), list[Any]()
    params["callbacks"] = _by_name(estimator.callbacks or [], user_code)
    key, code = fingerprint([params, *data], with_release=False), _identify(user_code)
    path = Path(estimator.checkpoint) / f"{type(estimator).__name__}-{key[:20]}.checkpoint"
    while path.exists():
        try:
            saved = read_archive(path, trusted=True)
        except ValueError as error:
            raise ValueError(f"{path} is damaged. Delete it to start anew.") from error
        if saved.get("code", code) != code:
            path = path.with_stem(f"{path.stem}-{code[:8]}")
        elif saved["n_passes"] > estimator.max_epochs:  # Spare the longer fit.
            path = path.with_stem(f"{path.stem}-{estimator.max_epochs}")
        else:
            return Checkpoint(path, code), saved
    return Checkpoint(path, code), None


def _shaping_params(estimator: Any) -> dict[str, Any]:
    bases = [base for base in type(estimator).__mro__ if base.__name__ in _RELEASED]
    released = " ".join(_RELEASED[base.__name__] for base in bases).split()
    params = {}
    for name, value in estimator.get_params(deep=False).items():
        at_default = hasattr(bases[0], name) and repr(value) == repr(getattr(bases[0], name))
        if name not in _NEUTRAL.split() and (name in released or not at_default):
            params[name] = value
    if estimator.lr_schedule != "cosine":  # Then a longer fit passes through a shorter one.
        del params["max_epochs"]
    return params


def _by_name(item: Any, user_code: list[Any], *, logs: bool = False) -> Any:
    """Reduce callbacks to names and settings, and add the code behind the names to `user_code`.

    What only `logs` counts by its name, since a logger differs from run to run.
    """
    if isinstance(item, Callback):
        own = [kind for kind in type(item).__mro__ if not kind.__module__.startswith("skorch.")]
        members = [member for kind in own for member in vars(kind).values()]
        user_code += [member.__code__ for member in members if isinstance(member, FunctionType)]
        is_logger = type(item).__module__ == "skorch.callbacks.logging"
        return type(item).__name__, {
            name: _by_name(value, user_code, logs=is_logger or name == "sink")
            for name, value in vars(item).items()
            if not name.endswith("_")
        }
    if isinstance(item, dict):
        return {key: _by_name(value, user_code, logs=logs) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_by_name(part, user_code, logs=logs) for part in item]
    if isinstance(item, int | float | str | np.generic):
        return item
    if logs or isinstance(item, os.PathLike | None):
        return getattr(item, "__name__", type(item).__name__)
    if isinstance(item, type | FunctionType) and "<" not in item.__qualname__:
        user_code.append(item)
        return item.__name__
    return _identify(item)  # A lambda, a closure or an object: its name says too little.


def _identify(item: Any) -> str:
    try:
        return fingerprint(item, with_release=False)
    except (TypeError, ValueError, RecursionError, pickle.PicklingError) as error:
        warn_user(
            f"A checkpoint cannot identify all that the callbacks hold ({error}). If that shapes "
            "the fit, give each fit a checkpoint folder of its own."
        )
        return type(item).__name__
