"""Telling which cohort a folder holds."""

import os
from importlib import import_module
from typing import Any

from sklearn.utils import Bunch

from .._exports import read_stub
from ._bunch import concat
from ._folder import MANIFESTS, load_folder, pair_by_name
from ._locate import Published, download_folder, existing_folder, files, holds, levels


def known_cohorts() -> list[Published]:
    """Return the cohorts that ``_cohorts/__init__.pyi`` lists, in its order."""
    homes, _ = read_stub(f"{__package__}._cohorts")
    return [import_module(home).COHORT for home in dict.fromkeys(homes.values())]


def load_cohort(root: str | os.PathLike[str], **options: Any) -> Bunch:
    """Load whatever supported cohorts lie at or below `root`.

    `options` go to `load_folder`, which is tried if there is a manifest or nothing else fits.
    """
    folder = existing_folder(root)
    if holds(folder, MANIFESTS) or options.get("manifest") is not None:
        return load_folder(folder, **options)
    found: list[Published] = []
    for depth, level in enumerate(levels(download_folder(folder))):
        for cohort in known_cohorts():
            is_here = any(holds(at, cohort.marks) and cohort.confirm(at) for at in level)
            if is_here and cohort not in found:
                found.append(cohort)
        if found and depth == 0:
            break
    if found:
        return concat([cohort.load(folder) for cohort in found])
    if wrapped := [path for name in MANIFESTS for path in files(folder, f"*/{name}")]:
        return concat([load_folder(path.parent, **options) for path in wrapped])
    if any(pair.recordings and pair.hypnograms for pair in pair_by_name(folder).values()):
        return load_folder(folder, **options)
    sought = "".join(f"\n  {cohort.title}: {cohort.marks[0]}" for cohort in known_cohorts())
    raise FileNotFoundError(
        f"{root} holds no cohort that is known. These were looked for, also in its subfolders:"
        f"{sought}\n  your own nights: manifest.csv, or pairs such as p01.edf and p01_hypnogram.csv"
    )
