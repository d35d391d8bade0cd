"""Where a fit starts from: another model, or its own checkpoint."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from skorch.callbacks import Callback

from ..._core import final_step, read_archive
from ._data import TrainingNight
from ._net import StagingNet

#: Parameters that do not change what is learned, or that the starting state stands for.
_NEUTRAL = (
    "checkpoint",
    "device",
    "inference_precision",
    "init_from",
    "n_jobs",
    "verbose",
    "warm_start",
)


def read_source(source: Any, kind: type) -> dict[str, Any]:
    """Return the state of the model that `init_from` names, with its ``classes``."""
    if isinstance(source, str | os.PathLike):
        node = read_archive(source)
        while isinstance(node, dict) and node.get("class") == "Pipeline":
            node = node["steps"][-1][1]
        found = node.get("class") if isinstance(node, dict) else None
        if found in [base.__name__ for base in kind.__mro__] and node.get("state"):
            return {**node["state"], "classes": list(node["classes"])}
    else:
        source = final_step(source)
        found = type(source).__name__
        if hasattr(source, "classes_") and (
            isinstance(source, kind) or type(source) in kind.__mro__
        ):
            return {**source._get_state(), "classes": source.classes_.tolist()}
    raise ValueError(
        f"init_from must be a fitted {kind.__name__}, a fitted Pipeline that ends in one, or the "
        f"path of either from save_model; got {'an unfitted ' * (found == kind.__name__)}{found}."
    )


def start_from(net: StagingNet, start: dict[str, Any], *, same_stages: bool) -> None:
    """Give a new net the weights, history and any moments of another.

    The layer ``head`` stays new if the stages differ. Layers under ``dsu`` may be in one only.
    """
    source, fresh = start["weights"], net.get_weights()
    kept = {
        name: value
        for name, value in source.items()
        if (same_stages or not name.startswith("head."))
        and (name in fresh or not name.startswith("dsu"))
    }
    for name in [*kept, *fresh]:
        theirs, ours = (w[name].shape if name in w else "absent" for w in (kept, fresh))
        if theirs != ours and (name in kept or not name.startswith(("head.", "dsu"))):
            raise ValueError(
                f"The network to start from has other sizes: {name} is {theirs} there and {ours} "
                "here. Give both the same layer sizes and the same samples per epoch."
            )
    net.set_weights({**fresh, **kept})
    net.set_history(start["history"])
    if "moments" in start and source.keys() == fresh.keys():
        net.set_moments(start["moments"])


def checkpoint_path(
    estimator: Any, start: dict[str, Any] | None, nights: Sequence[TrainingNight], *data: Any
) -> Path:
    """Name a checkpoint after all that shapes its fit, so that no other fit can find it."""
    params = {k: v for k, v in estimator.get_params(deep=False).items() if k not in _NEUTRAL}
    if estimator.lr_schedule != "cosine":
        del params["max_epochs"]
    params["callbacks"] = _describe(params["callbacks"] or [])
    labels = [(night.codes, night.windows, night.cohort) for night in nights]
    begun = start and [start["weights"], start.get("moments"), len(start.get("history", ()))]
    key = joblib.hash(_canonical([params, begun, labels, data]), "sha1")
    return Path(estimator.checkpoint) / f"{type(estimator).__name__}-{key[:20]}.checkpoint"


def find_checkpoint(path: Path, max_epochs: int) -> tuple[Path, dict[str, Any] | None]:
    """Return the file for this fit and any state in it. That of a longer fit is left alone."""
    if not path.exists():
        return path, None
    try:
        saved = read_archive(path)
    except ValueError as error:
        raise ValueError(f"The checkpoint {path} is damaged. Delete it to start anew.") from error
    if saved["n_passes"] > max_epochs:
        return find_checkpoint(path.with_stem(f"{path.stem}-{max_epochs}"), max_epochs)
    return path, saved


def _describe(item: Any) -> Any:
    """Reduce callbacks to their classes and settings, which are the same in any process."""
    if isinstance(item, Callback):
        settings = {name: value for name, value in vars(item).items() if not name.endswith("_")}
        return type(item).__name__, _describe(settings)
    if isinstance(item, dict):
        return {key: _describe(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_describe(part) for part in item]
    if isinstance(item, int | float | str | np.generic):
        return item
    return getattr(item, "__name__", type(item).__name__)


def _canonical(node: Any) -> Any:
    """Spell a tree the same way, whichever process built it and however it was stored."""
    if isinstance(node, dict):
        return [(str(key), _canonical(node[key])) for key in sorted(node, key=str)]
    if isinstance(node, list | tuple):
        return [_canonical(item) for item in node]
    if isinstance(node, np.ndarray | np.random.RandomState):
        return joblib.hash(node, "sha1", coerce_mmap=True)
    return repr(node.item() if isinstance(node, np.generic) else node)
