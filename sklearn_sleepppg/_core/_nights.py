"""Checks on `X` and `y`, and errors that name the night."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from .. import stages
from ..signal import epoch_sums, is_rate, varying_epochs
from ._columns import by_epoch
from ._recording import Recording
from ._signal import Signal

#: `X`: a 1-D object array, or a list, of recordings.
Nights: TypeAlias = Sequence[Recording] | np.ndarray
#: `y`: a 1-D object array, or a list, with one array of stage names per night.
Labels: TypeAlias = Sequence[Any] | np.ndarray

T = TypeVar("T")

_REMEDIES = {
    "ibi": "Add IBIExtractor before this step.",
    "heart_rate": "Add IBIExtractor before this step.",
    "activity": "Add ActivityCounter before this step.",
    "features": "Add HRVFeatures before this step.",
}


def check_nights(X: Any) -> list[Recording]:
    """Return `X` as a list of recordings, each at least one epoch long."""
    if isinstance(X, Recording):
        raise ValueError("X must hold nights, but is one Recording. Write [night].")
    nights = list(X) if np.iterable(X) else [X]
    if not nights:
        raise ValueError("X holds no nights. Pass a list of at least one Recording.")
    for index, night in enumerate(nights):
        if not isinstance(night, Recording):
            raise ValueError(
                f"X must hold one Recording per night, but item {index} is a "
                f"{type(night).__name__}. Write [Recording(ppg=Signal(values, fs=64))], or pass "
                "the `data` of a loaded cohort."
            )
        if night.n_epochs == 0:
            raise ValueError(
                f"{night_name(night, index)} lasts {night.duration:g} s, less than one 30 s epoch. "
                "Pass a whole night, as [Recording(ppg=Signal(values, fs=...))], and check fs."
            )
    return nights


def check_labels(y: Any, nights: Sequence[Recording], n_stages: int) -> list[np.ndarray]:
    """Return each night's labels in the scheme, exactly `n_epochs` long."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    if not stages.is_nested(y) or len(y) != len(nights):
        raise ValueError(
            f"y must hold one array of stage names for each of the {len(nights)} nights; got "
            f"{len(y)} items. For one night, write fit([night], [labels])."
        )
    checked = []
    for index, (night, given) in enumerate(zip(nights, y, strict=True)):
        with naming(night, index):
            labels = stages.collapse(given, n_stages)
            if abs(len(labels) - night.n_epochs) > 1:
                raise ValueError(
                    f"It has {night.n_epochs} epochs but {len(labels)} labels. Align them with "
                    "read_hypnogram(path, recording=night), or pad the labels with 'UNS'."
                )
        checked.append(np.append(labels, "UNS")[: night.n_epochs])
    return checked


def night_name(night: Recording, index: int) -> str:
    """Name a night by its id, or else by its place in `X`."""
    return f"Night {night.meta['id']!r}" if "id" in night.meta else f"Night {index}"


@contextmanager
def naming(night: Recording, index: int) -> Iterator[None]:
    """Put the night's name before any ValueError that is raised inside."""
    try:
        yield
    except ValueError as error:
        name = night_name(night, index)
        if str(error).startswith(name):
            raise
        raise ValueError(f"{name}: {error}") from error


def map_nights(
    function: Callable[[Recording], T], nights: Sequence[Recording], n_jobs: int | None = None
) -> list[T]:
    """Call `function` on each night, through joblib; errors name the night."""
    calls = (delayed(_call)(function, night, index) for index, night in enumerate(nights))
    return list(Parallel(n_jobs=n_jobs)(calls))


def _call(function: Callable[[Recording], T], night: Recording, index: int) -> T:
    with naming(night, index):
        return function(night)


def require(night: Recording, channel: str) -> Signal:
    """Return a channel, or say how to get it."""
    if channel not in night:
        remedy = _REMEDIES.get(channel, "Load that channel, or use a model for those that it has.")
        raise ValueError(f"It has no {channel!r} channel, only {list(night.channels)}. {remedy}")
    return night[channel]


def measured_epochs(night: Recording, channel: str) -> np.ndarray:
    """Say which epochs hold any of a channel; a flat waveform counts as none."""
    signal = require(night, channel).load()
    if channel in ("ppg", "ecg") and signal.fs is not None:
        return varying_epochs(signal.values, signal.fs, night.n_epochs)
    if channel == "heart_rate":
        known = is_rate(signal.values)
    else:
        known = signal.values > 0 if channel == "ibi" else np.isfinite(signal.values)
    rows = known if known.ndim == 1 else known.sum(axis=1)
    return epoch_sums(signal.times, rows, night.n_epochs) > 0


def epoch_values(night: Recording, channel: str) -> np.ndarray:
    """Return a channel that has one value or row per epoch, NaN-padded to `n_epochs`."""
    return by_epoch(channel, require(night, channel), night.n_epochs)


def people(nights: Sequence[Recording]) -> np.ndarray:
    """Give one number to the nights that a split must not part: a person's, and relatives'.

    A night with neither ``subject`` nor ``family`` is a group of its own.
    """
    groups = np.arange(len(nights))
    for key in ("subject", "family"):
        first: dict[str, int] = {}
        for index, night in enumerate(nights):
            if is_known(night.meta.get(key)):
                other = first.setdefault(meta_key(night.meta[key]), index)
                groups[groups == groups[index]] = groups[other]
    return np.unique(groups, return_inverse=True)[1]


def is_known(value: Any) -> bool:
    """Tell a metadata value from None, NaN and empty text."""
    return bool(value.strip()) if isinstance(value, str) else pd.isna(value) is not True


def meta_key(value: Any) -> str:
    """Spell a name such that 1, 1.0 and "1" are the same; pandas turns each into the others."""
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if whole else value)
