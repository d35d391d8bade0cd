"""What the loaders share: finding the folder, and going on past a night that is of no use."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core import Recording
from ..io import Edf, ReadWarning, listing, read_recording, reading

#: Deep enough for wget's physionet.org/files/NAME/VERSION.
_DEPTH = 4
_MAX_FOLDERS = 200


class Collected(NamedTuple):
    """The arguments of `make_bunch`."""

    nights: list[Recording]
    labels: list[np.ndarray]
    skipped: list[tuple[str, str, str]]


def collect(
    dataset: str, names: Iterable[str], read: Callable[[str], tuple[Recording, np.ndarray]]
) -> Collected:
    """Read each night, or note why it cannot be used."""
    found = Collected([], [], [])
    for name in names:
        try:
            night, labels = read(name)
            if night.n_epochs == 0:
                raise ValueError(f"It lasts {night.duration:g} s, less than one epoch.")
            if (labels == "UNS").all():
                raise ValueError("None of its epochs is scored.")
        except (OSError, ValueError) as error:
            found.skipped.append((dataset, name, str(error)))
        else:
            found.nights.append(night)
            found.labels.append(labels)
    if found.skipped and not found.nights:
        _, name, reason = found.skipped[0]
        warnings.warn(
            f"No night of {dataset} can be used; `skipped` has the reasons. {name}: {reason}",
            stacklevel=3,
        )
    return found


def files(folder: Path, pattern: str) -> list[Path]:
    """List what matches in either letter case, without the hidden files that copying leaves."""
    cased = "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in pattern)
    return sorted(path for path in folder.glob(cased) if not path.name.startswith("."))


def existing_folder(root: str | os.PathLike[str]) -> Path:
    """Return `root` as an absolute path, having checked that it is a folder."""
    folder = Path(root).expanduser().absolute()
    if not folder.is_dir():
        remedy = "Unpack it, or pass the folder that holds it" if folder.exists() else "Check it"
        raise FileNotFoundError(f"{root} is not a folder. {remedy}.")
    return folder


def download_folder(root: str | os.PathLike[str]) -> Path:
    """Return `root`, or the top of an NSRR download if it points to the signals inside one."""
    folder = existing_folder(root)
    for inner in (folder, folder.parent if folder.name == "edfs" else folder):
        if inner.name == "polysomnography":
            return inner.parent
    return folder


def levels(folder: Path) -> Iterator[list[Path]]:
    """Yield a folder, then its subfolders, then theirs, as deep as downloads are wrapped."""
    level = [folder]
    for _ in range(_DEPTH + 1):
        yield level
        below = (path for at in level for path in files(at, "*") if path.name != "__MACOSX")
        level = [path for path in below if path.is_dir()][:_MAX_FOLDERS]


def holds(folder: Path, marks: Sequence[str]) -> bool:
    """Tell whether a folder has a file that matches any of the patterns."""
    return any(files(folder, mark) for mark in marks)


def locate(
    root: str | os.PathLike[str], marks: Sequence[str], title: str, remedy: str = ""
) -> Path:
    """Return the folder, at or below `root`, that has a cohort's files."""
    for level in levels(download_folder(root)):
        found = [folder for folder in level if holds(folder, marks)]
        if len(found) > 1:
            raise ValueError(
                f"{root} holds {title} more than once, in {found[0]} and {found[1]}. Pass one."
            )
        if found:
            return found[0]
    raise FileNotFoundError(
        f"{root} has no {title} files, such as {marks[0]}. Pass the folder as it was downloaded"
        f"{remedy}."
    )


def check_age(age: float | None, min_age: float | None) -> None:
    """Raise for a person who is not known to be old enough."""
    if min_age is not None and age is None:
        raise ValueError("Its age is not in the cohort's tables, and min_age asks for it.")
    if min_age is not None and age is not None and age < min_age:
        raise ValueError(f"Its age of {age:g} is under min_age={min_age:g}.")


def open_psg(path: Path, meta: dict[str, Any], require_ppg: bool) -> Recording:
    """Open the PPG and ECG of a cohort's polysomnogram. Warnings go in ``meta["note"]``."""
    with reading(path), warnings.catch_warnings():
        # An interrupted download must not pass for a short night.
        warnings.simplefilter("error", ReadWarning)
        edf = Edf(path)
        edf.check_length()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReadWarning)
        night = read_recording(path, lazy=True, channels=("ppg", "ecg"))
    if notes := [str(note.message) for note in caught if note.category is ReadWarning]:
        meta = meta | {"note": " ".join([meta.get("note", ""), *notes]).strip()}
    if require_ppg and "ppg" not in night:
        raise ValueError(
            f"It has no PPG, only {listing(edf.labels, 40)}. require_ppg=False keeps its ECG."
        )
    return night.replace(meta=meta)
