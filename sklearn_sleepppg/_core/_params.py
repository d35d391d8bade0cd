"""Checks on estimators' parameters."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Raise unless `value` is one of `choices`."""
    allowed = list(choices)
    if value not in allowed:
        raise ValueError(f"{name} must be one of {allowed}; got {value!r}.")


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
    integer: bool = False,
    optional: bool = False,
) -> None:
    """Raise unless `value` is a number within the bounds, or None where that is `optional`."""
    if value is None and optional:
        return
    if not (
        isinstance(value, Integral if integer else Real)
        and (above is None or float(value) > above)
        and (least is None or float(value) >= least)
        and (most is None or float(value) <= most)
    ):
        bounds = {"above": above, "of at least": least, "of at most": most}
        limits = " and".join(f" {text} {at:g}" for text, at in bounds.items() if at is not None)
        kind = "an integer" if integer else "a number"
        or_none = ", or None" if optional else ""
        raise ValueError(f"{name} must be {kind}{limits}{or_none}; got {value!r}.")


def draw_seed(random_state: int | np.random.RandomState | None) -> int:
    """Turn `random_state` into a number, without touching NumPy's global generator."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    check_number("random_state", random_state, least=0, integer=True, optional=True)
    return int(np.random.default_rng().integers(2**31) if random_state is None else random_state)
