"""Starting a fit from another model."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import check_learned, final_step, read_archive
from ._net import StagingNet, load_weights, weights_of

_PRETRAINED = Path(__file__).parents[2] / "pretrained.sleepppg"


def read_source(source: Any, kind: type) -> dict[str, Any]:
    """Return the state of the model that `init_from` names, with its ``classes``."""
    if isinstance(source, str | os.PathLike):
        if source in ("pretrained", "hrv-ensemble") and not os.path.isfile(source):
            source = _PRETRAINED
        node = read_archive(source)
        while isinstance(node, dict) and node.get("class") in ("Pipeline", "FrozenEstimator"):
            node = node["frozen"] if "frozen" in node else node["steps"][-1][1]
        found = node.get("class") if isinstance(node, dict) else None
        if found in [base.__name__ for base in kind.__mro__] and node.get("state"):
            try:
                check_learned(found, node["classes"], node["state"], None)
            except ValueError as error:
                raise ValueError(f"A fit cannot start from {source}. {error}") from None
            return {**node["state"], "classes": list(node["classes"])}
    else:
        source = final_step(source)
        found = type(source).__name__
        if hasattr(source, "classes_") and (
            isinstance(source, kind) or type(source) in kind.__mro__
        ):
            return {**source._get_state(), "classes": source.classes_.tolist()}
    if found == kind.__name__:
        found = f"an unfitted {found}"
    raise ValueError(
        f"init_from must be a fitted {kind.__name__}, a fitted Pipeline that ends in one, or the "
        f"path of either from save_model; got {found}."
    )


def start_from(net: StagingNet, start: dict[str, Any], *, same_stages: bool) -> None:
    """Give a new net the weights, history and any moments of another.

    The layer ``head`` stays new if the stages differ. Layers under ``dsu`` may be in one only.
    """
    source, fresh = start["weights"], weights_of(net.module_)
    kept = {
        name: value
        for name, value in source.items()
        if (same_stages or not _is_head(name)) and (name in fresh or not name.startswith("dsu"))
    }
    for name in [*kept, *fresh]:
        theirs, ours = (w[name].shape if name in w else "absent" for w in (kept, fresh))
        if theirs != ours and (name in kept or not (_is_head(name) or name.startswith("dsu"))):
            raise ValueError(
                f"The network to start from has other sizes: {name} is {theirs} there and {ours} "
                "here. Give both the same layer sizes and the same samples per epoch."
            )
    load_weights(net.module_, {**fresh, **kept})
    net.set_history(start["history"])
    if "moments" in start and source.keys() == fresh.keys():
        net.set_moments(start["moments"])


def with_zero_columns(weights: np.ndarray, count: int) -> np.ndarray:
    """Lengthen the last axis, for inputs that the model to start from did not have."""
    return np.concatenate([weights, np.zeros((*weights.shape[:-1], count), weights.dtype)], axis=-1)


def _is_head(name: str) -> bool:
    return name.removeprefix("module.").startswith("head.")  # A user's module may be wrapped.
