"""What the loaders share: going on past a night that is of no use."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._core import Recording
from ..io import Edf, ReadWarning, listing, read_recording, reading
from ._bunch import Cohort, make_bunch


def collect(
    dataset: str,
    names: Iterable[str],
    read: Callable[[str], tuple[Recording, np.ndarray]],
    return_X_y: bool,
) -> Cohort:
    """Read each night, or note why it cannot be used."""
    nights, hypnograms, skipped = [], [], []
    for name in names:
        try:
            night, labels = read(name)
            if night.n_epochs == 0:
                raise ValueError(f"It lasts {night.duration:g} s, less than one epoch.")
            if (labels == "UNS").all():
                raise ValueError("None of its epochs is scored.")
        except (OSError, ValueError) as error:
            skipped.append((dataset, name, str(error)))
        else:
            nights.append(night)
            hypnograms.append(labels)
    if skipped and not nights:
        _, name, reason = skipped[0]
        warnings.warn(
            f"No night of {dataset} can be used; `skipped` has the reasons. {name}: {reason}",
            stacklevel=3,
        )
    return make_bunch(nights, hypnograms, skipped, return_X_y=return_X_y)


def as_records(records: Iterable[str] | None, by_default: Iterable[str]) -> list[str]:
    """Return the nights that a user named, each once and in lower case, or else the default."""
    if records is None:
        return list(by_default)
    names = [records] if isinstance(records, str | int) else records
    return list(dict.fromkeys(str(name).lower() for name in names))


def check_age(age: float | None, min_age: float | None) -> None:
    """Raise for a person who is not known to be old enough."""
    if min_age is None:
        return
    if age is None:
        raise ValueError("Its age is not in the cohort's tables, and min_age asks for it.")
    if age < min_age:
        raise ValueError(f"Its age of {age:g} is under min_age={min_age:g}.")


def open_psg(
    path: Path,
    meta: dict[str, Any],
    require_ppg: bool = True,
    *,
    may_be_short: bool = False,
    channels: str = "ppg,ecg",
    **options: Any,
) -> Recording:
    """Open a cohort's polysomnogram. Warnings go in ``meta["note"]``.

    An interrupted download must not pass for a short night. So a file that is shorter than its
    header says is refused, unless it `may_be_short`. `options` go to `read_recording`.
    """
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore" if may_be_short else "error", ReadWarning)
        edf = Edf(path)
        edf.check_length()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReadWarning)
        night = read_recording(path, lazy=True, channels=channels, **options)
    night = night.replace(meta=meta)
    for warning in caught:
        if warning.category is ReadWarning:
            night = with_note(night, str(warning.message))
    if require_ppg and "ppg" not in night:
        raise ValueError(
            f"It has no PPG, only {listing(edf.labels, 40)}. require_ppg=False keeps its ECG."
        )
    return night


def with_note(night: Recording, note: str) -> Recording:
    """Add a sentence to ``meta["note"]``."""
    return night.replace(meta={"note": f"{night.meta.get('note', '')} {note}".strip()})
