"""What the readers raise, and the limits that they keep."""

import importlib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

from .._core import MAX_DURATION
from .._exports import public

#: The highest sampling rate in Hz.
MAX_RATE = 50_000.0
#: The most samples in one channel: 31 days at 256 Hz fit.
MAX_SAMPLES = 700_000_000
#: The longest gap in a waveform, in seconds. Gaps are stored as NaN, so they take memory.
MAX_GAP = 24 * 3600.0
#: Gaps may hold this many samples, or ten times the measured ones if that is more.
MAX_MISSING = 50_000_000
#: The most bytes of text, or of an archive's content.
MAX_BYTES = 4 * 2**30

# The files that are being read: a folder or a zip, then a file in it.
_open_files: ContextVar[tuple[str, ...]] = ContextVar("open_files", default=())


@public("sklearn_sleepppg.io")
class ReadError(ValueError):
    """A file is damaged or ambiguous, or lacks what was asked for.

    The message names the file, the cause and the remedy.
    """


@public("sklearn_sleepppg.io")
class ReadWarning(UserWarning, ReadError):
    """A file was read, but a part of it was left out or is in doubt.

    Where warnings are turned into errors, it can be caught as a `ReadError`.
    """


class MissingExtra(ReadError):
    """A format's library is not installed."""


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a ValueError that is raised inside into a ReadError that names the file once."""
    token = _open_files.set((*_open_files.get(), str(path)))
    try:
        yield
    except ValueError as error:
        is_named = isinstance(error, ReadError) and str(error).startswith(str(path))
        if is_named or isinstance(error, ReadWarning):
            raise
        raise ReadError(f"{path}: {error}") from None
    finally:
        _open_files.reset(token)


def warn(path: str | os.PathLike[str], message: str) -> None:
    """Say that part of a file was left out."""
    warnings.warn(f"{path}: {message}", ReadWarning, stacklevel=2)


def warn_of_file(message: str) -> None:
    """Warn about the file that `reading` names."""
    warn(": ".join(dict.fromkeys(_open_files.get())), message)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import the library that one format needs, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtra(
            f"Its format needs the package {module.partition('.')[0]}. Install it with pip "
            f"install 'sklearn-sleepppg[{extra}]'."
        ) from None


def listing(names: Iterable[object], most: int = 120) -> str:
    """Show names from a file, each cut to a readable length."""
    shown = [f"{name!r:.50}" for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return f"[{', '.join(shown[:most])}]{more}"


def check_size(duration: float, fs: float | None = None, measured: float | None = None) -> None:
    """Refuse a signal that is beyond the limits, before any of it is allocated."""
    if not duration <= MAX_DURATION:
        raise ReadError(
            f"It would last {duration / 86400:.4g} days, and the limit is 31 days. Check the "
            "sampling rate and the unit of time, or choose one night with date=."
        )
    if fs is None:
        return
    if not 0 < fs <= MAX_RATE:
        raise ReadError(
            f"Its sampling rate would be {fs:g} Hz, and the limit is {MAX_RATE:g} Hz. Check the "
            "rate and the unit of time."
        )
    if duration * fs > MAX_SAMPLES:
        raise ReadError(
            f"One channel would hold {duration * fs:.3g} samples, and the limit is "
            f"{MAX_SAMPLES:.3g}. Split the recording."
        )
    if measured is not None and duration * fs - measured > max(MAX_MISSING, 10 * measured):
        raise ReadError(
            f"Its gaps would hold {duration * fs - measured:.3g} samples beside {measured:.3g} "
            "measured ones, which is beyond the limit. Look for stray time stamps, or split the "
            "recording at its gaps."
        )


def check_unpacked(size: int, packed: int, always_allowed: int = 128 * 2**20) -> None:
    """Refuse an archive whose content is out of all proportion to the archive."""
    limit = max(always_allowed, 200 * packed)
    if size > limit:
        raise ReadError(
            f"It unpacks to more than {limit / 2**20:.0f} MB, the limit for an archive of this "
            "size. If it is a real recording, unpack it and read the content."
        )
