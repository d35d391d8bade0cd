"""Warnings that point at the user's own line."""

import inspect
import warnings

#: The packages whose code can lie between the user's call and ours.
_IN_BETWEEN = ("sklearn_sleepppg", "sklearn", "skorch", "joblib", "torch", "contextlib")


def warn_user(warning: str | Warning) -> None:
    """Warn at the line that called the library. No fixed `stacklevel` finds it in a pipeline."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_back is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in _IN_BETWEEN:
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
