"""What any stored estimator must have learned, whether it is loaded or a fit starts from it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import stages

#: Parts of a state that are no weights. In ``fill``, NaN means that a feature is left missing.
#: Among a linear model's ``params``, ``C=inf`` means no penalty.
_NO_WEIGHTS = ("history", "fill", "params")


def check_learned(name: str, classes: Any, state: dict[str, Any], n_stages: int | None) -> None:
    """Raise a ValueError unless any `classes` are a scheme's, in order, and `state` is finite."""
    if classes is not None:
        wanted = sorted(stages.names(n_stages or len(classes)))
        if list(classes) != wanted:
            raise ValueError(
                f"{name}'s classes are {classes!r:.100}, and must be {wanted}, in this order."
            )
    for part in tree_parts(state, without=_NO_WEIGHTS):
        if isinstance(part, float | np.ndarray) and not np.isfinite(part).all():
            raise ValueError(f"{name}'s weights hold NaN or infinity.")


def tree_parts(tree: Any, without: tuple[str, ...] = ("history",)) -> Iterator[Any]:
    """Yield a tree and all in it but some keys: by default a fit's history, which can be long."""
    waiting = [tree]
    while waiting:
        part = waiting.pop()
        yield part
        if isinstance(part, dict):
            waiting += [value for key, value in part.items() if key not in without]
        elif isinstance(part, list | tuple):
            waiting += part
