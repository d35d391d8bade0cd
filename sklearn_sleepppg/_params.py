"""Checks on estimators' parameters."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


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
        raise ValueError(f"{name} must be {kind}{limits}{', or None' * optional}; got {value!r}.")
