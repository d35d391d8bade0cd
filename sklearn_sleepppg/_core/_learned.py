"""What any stored estimator must have learned, whether it is loaded or a fit starts from it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import stages

#: Parts of a state that are no weights. In ``fill``, NaN means that a feature is left missing.
_MAY_HOLD_NAN = ("history", "fill")


def check_learned(name: str, classes: Any, state: dict[str, Any], n_stages: int | None) -> None:
    """Raise a ValueError unless any `classes` are a scheme's, in order, and `state` is finite."""
    if classes is not None:
        wanted = sorted(stages.names(n_stages or len(classes)))
        if list(classes) != wanted:
            raise ValueError(
                f"{name}'s classes are {classes!r:.100}, and must be {wanted}, in this order."
            )
    for part in tree_parts({key: state[key] for key in state if key not in _MAY_HOLD_NAN}):
        if isinstance(part, float | np.ndarray) and not np.isfinite(part).all():
            raise ValueError(f"{name}'s weights hold NaN or infinity.")


def tree_parts(tree: Any) -> Iterator[Any]:
    """Yield a tree and everything in it, but for the history of a fit, which can be long."""
    waiting = [tree]
    while waiting:
        part = waiting.pop()
        yield part
        if isinstance(part, dict):
            waiting += [value for key, value in part.items() if key != "history"]
        elif isinstance(part, list | tuple):
            waiting += part
