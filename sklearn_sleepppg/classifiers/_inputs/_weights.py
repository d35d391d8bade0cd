"""A night's `sample_weight` travels with the night, so that its crops and copies keep it."""

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Recording

_KEY = "_sample_weight"


def check_weights(
    given: ArrayLike, count: int, name: str = "sample_weight", of: str = "nights"
) -> np.ndarray:
    """Return `count` weights."""
    wanted = f"{name} must hold one number for each of the {count} {of}"
    try:
        weights = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{wanted}; got {given!r:.60}.") from None
    if weights.shape != (count,):
        raise ValueError(f"{wanted}; got the shape {weights.shape}.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError(f"{wanted}, none negative or NaN, and not all zero; got {weights}.")
    return weights


def with_weight(night: Recording, weight: float) -> Recording:
    """Give a night its weight."""
    return night.replace(meta={_KEY: float(weight)})


def night_weight(night: Recording) -> float:
    """Return the weight that `with_weight` gave; 1 without."""
    return night.meta.get(_KEY, 1.0)
