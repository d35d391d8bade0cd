"""What a stored model must satisfy before it is built: limits, and parts that fit together."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._core import check_learned, tree_parts
from ._trees import check_trees

# docs/model-files.md states these limits.
_MOST_ESTIMATORS = 500
_MOST_VALUES_PER_EPOCH = 61_440  # 2,048 Hz
_MOST_ITEMS = 256  # in a parameter such as widths
#: The largest value of each parameter that sets how much memory a model takes to build or to run.
_LIMITS = {
    **dict.fromkeys(["width", "widths", "hidden_size", "dense_size", "embedding_size"], 4096),
    **dict.fromkeys(["n_layers", "n_temporal_blocks", "n_networks", "n_heads"], 256),
    **dict.fromkeys(["samples_per_epoch", "patch_size", "pool_sizes"], _MOST_VALUES_PER_EPOCH),
    **dict.fromkeys(["dilations", "pad_to", "smoothing", "spacing"], 2880),  # A day's epochs.
    "n_epochs": 100_000,
    "fs": 2048,  # Hz
    "window": 86_400,  # seconds
}
_MOST_OF_ANY_INTEGER = 10**6
_MOST_POOLING_VALUES = 10**7
#: Integers that are names, or that only a fit reads, or that are no size.
_UNLIMITED = (
    *("random_state", "validation_subjects", "max_gap", "clip"),
    *("max_epochs", "patience", "n_steps", "n_estimators", "batch_size", "crop"),
    *("C", "max_iter", "intercept_scaling"),  # of LogisticRegression
)
#: Some layers make their weights more than once while they are built.
_BUILDING_FACTOR = 3
_LIFT = "If you trust the file, open it with load_model(path, trusted=True)."


def check_limits(tree: dict[str, Any]) -> None:
    """Raise a ValueError for a size or a count beyond the limits. It builds nothing."""
    nodes = [node for node in tree_parts(tree) if isinstance(node, dict) and "class" in node]
    if len(nodes) > _MOST_ESTIMATORS:
        raise ValueError(f"It has {len(nodes)} estimators, over {_MOST_ESTIMATORS}. {_LIFT}")
    for node in nodes:
        for name, value in node.get("params", {}).items():
            if problem := _beyond_limit(name, value):
                raise ValueError(f"{node['class']:.60}'s {name:.60} {problem}. {_LIFT}")
        if node.get("state") and "input_shape" in node["state"]:
            _check_input(node["state"]["input_shape"], node["params"].get("stride", 1))


def _check_input(shape: tuple[int, ...], stride: int) -> None:
    if len(shape) > _MOST_ITEMS or math.prod(shape) > _MOST_OF_ANY_INTEGER:
        raise ValueError(f"Its input has over {_MOST_OF_ANY_INTEGER} values an epoch. {_LIFT}")
    # A strided network keeps a table for the epochs that pass until its steps line up again.
    n_epochs = stride // math.gcd(shape[0], stride)
    if n_epochs * n_epochs * shape[0] > _MOST_POOLING_VALUES:
        raise ValueError(f"Its stride of {stride} divides an epoch too unevenly. {_LIFT}")


def _beyond_limit(name: str, value: Any) -> str | None:
    values = value if isinstance(value, list | tuple) else [value]
    if name in _LIMITS:
        limit, numbers = _LIMITS[name], [v for v in values if isinstance(v, int | float)]
    elif name not in _UNLIMITED:
        limit, numbers = _MOST_OF_ANY_INTEGER, [v for v in values if isinstance(v, int)]
    else:
        return None
    if len(numbers) > _MOST_ITEMS:
        return f"has {len(numbers)} items, over the limit of {_MOST_ITEMS}"
    if any(abs(number) > limit for number in numbers):
        return f"is {value!r:.60}, over the limit of {limit}"
    if name == "pool_sizes" and math.prod(numbers) > limit:  # They set the samples per epoch.
        return f"multiply to more than the limit of {limit}"
    return None


def check_state(model: Any, classes: Any, state: dict[str, Any], *, trusted: bool) -> None:
    """Raise a ValueError unless an estimator's stages, weights and trees are sound.

    What concerns one estimator alone is checked by its ``_set_state``.
    """
    check_learned(type(model).__name__, classes, state, getattr(model, "n_stages", None))
    if "trees" in state:
        check_trees(state["trees"], len(classes), len(state["features"]), trusted=trusted)


@contextmanager
def sized_by_its_arrays(model: Any, state: dict[str, Any]) -> Iterator[None]:
    """Stop the building of a network as soon as it outgrows the stored weights.

    PyTorch reserves a layer's weights, reports them here, and only then writes to their memory.
    """
    if not hasattr(model, "_build_module"):
        yield
        return
    from torch.nn.modules.module import register_module_parameter_registration_hook

    arrays = [part for part in tree_parts(state) if isinstance(part, np.ndarray)]
    arrays_left = _BUILDING_FACTOR * len(arrays)
    values_left = _BUILDING_FACTOR * sum(array.size for array in arrays)
    thread = threading.get_ident()

    def count(module: Any, name: str, weights: Any) -> None:
        nonlocal arrays_left, values_left
        if threading.get_ident() != thread:  # The hook is called for every thread's modules.
            return
        arrays_left, values_left = arrays_left - 1, values_left - weights.numel()
        if arrays_left < 0 or values_left < 0:
            raise ValueError(
                f"{type(model).__name__}'s parameters describe a larger network than its weights."
            )

    with register_module_parameter_registration_hook(count):
        yield
