"""The warning about a signal that should not be trusted."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .._core import warn_user
from .._exports import public
from ..signal import Doubt

_MOST_LISTED = 3  # stretches in one message


@public("sklearn_sleepppg")
class SignalWarning(UserWarning):
    """A signal was staged, but should not be trusted.

    The message names the night, the stretch and the cause.

    Attributes
    ----------
    start, stop : float
        The stretch, in seconds from the start of the recording.
    cause : str
        What is wrong with it.
    """

    start, stop, cause = 0.0, np.inf, ""


_collectors: ContextVar[tuple[list[SignalWarning], ...]] = ContextVar("collectors", default=())


@contextmanager
def collect_signal_warnings() -> Iterator[list[SignalWarning]]:
    """List the warnings issued inside. Unlike `warnings.catch_warnings`, it is safe in threads."""
    found: list[SignalWarning] = []
    token = _collectors.set((*_collectors.get(), found))
    try:
        yield found
    finally:
        _collectors.reset(token)


def warn_of_doubts(subject: str, doubts: Sequence[Doubt]) -> None:
    """Issue one `SignalWarning` for each cause. `subject` begins it, and names the night."""
    for cause in dict.fromkeys(doubt.cause for doubt in doubts):
        alike = [doubt for doubt in doubts if doubt.cause == cause]
        stretches = [f"from {_clock(doubt.start)} to {_clock(doubt.stop)}" for doubt in alike]
        if len(alike) > _MOST_LISTED:
            stretches[_MOST_LISTED:] = [f"at times up to {_clock(alike[-1].stop)}"]
        warning = SignalWarning(f"{subject} {' and '.join(stretches)} into the recording: {cause}")
        warning.start, warning.stop, warning.cause = alike[0].start, alike[-1].stop, cause
        for found in _collectors.get():
            found.append(warning)
        warn_user(warning)


def _clock(seconds: float) -> str:
    hours, minutes = divmod(round(max(seconds, 0) / 60), 60)
    return f"{hours} h {minutes:02} min"
