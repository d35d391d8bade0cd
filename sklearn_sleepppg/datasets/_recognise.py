"""Telling which cohort a folder holds."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sklearn.utils import Bunch

from . import _cap, _dreamt, _nsrr, _sleep_accel, _slpdb
from ._bunch import concat
from ._collect import download_folder, existing_folder, files, holds, levels
from ._folder import MANIFESTS, load_folder
from ._nsrr_cohorts import ABC, CFS, HOMEPAP, MESA, SHHS
from ._pairing import pair_by_name

_COHORTS: dict[str, tuple[Sequence[str], Callable[[Path], Any]]] = {
    "MESA": (MESA.marks, _nsrr.load_mesa),
    "CFS": (CFS.marks, _nsrr.load_cfs),
    "ABC": (ABC.marks, _nsrr.load_abc),
    "HomePAP": (HOMEPAP.marks, _nsrr.load_homepap),
    "SHHS": (SHHS.marks, _nsrr.load_shhs),
    "DREAMT": (_dreamt.MARKS, _dreamt.load_dreamt),
    "slpdb": (_slpdb.MARKS, _slpdb.load_slpdb),
    "sleep-accel": (_sleep_accel.MARKS, _sleep_accel.load_sleep_accel),
    "CAP": (_cap.MARKS, _cap.load_cap),
}


def load_cohort(root: str | os.PathLike[str], **options: Any) -> Bunch:
    """Load whatever supported cohorts lie at or below `root`.

    `options` go to `load_folder`, which is tried if there is a manifest or nothing else fits.
    """
    folder = existing_folder(root)
    if holds(folder, MANIFESTS) or options.get("manifest") is not None:
        return load_folder(folder, **options)
    found: list[str] = []
    for level in levels(download_folder(folder)):
        for title, (marks, _) in _COHORTS.items():
            if title not in found and any(_is(title, at, marks) for at in level):
                found.append(title)
        if found and level == [download_folder(folder)]:
            break
    if found:
        return concat([_COHORTS[title][1](folder) for title in found])
    if wrapped := [path for name in MANIFESTS for path in files(folder, f"*/{name}")]:
        return concat([load_folder(path.parent, **options) for path in wrapped])
    if any(pair.recordings and pair.hypnograms for pair in pair_by_name(folder).values()):
        return load_folder(folder, **options)
    sought = "".join(f"\n  {title}: {marks[0]}" for title, (marks, _) in _COHORTS.items())
    raise FileNotFoundError(
        f"{root} holds no cohort that is known. These were looked for, also in its subfolders:"
        f"{sought}\n  your own nights: manifest.csv, or pairs such as p01.edf and p01_hypnogram.csv"
    )


def _is(title: str, folder: Path, marks: Sequence[str]) -> bool:
    return holds(folder, marks) and (title != "CAP" or _cap.is_cap(folder))
