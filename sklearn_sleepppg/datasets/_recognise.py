"""Finding a cohort in the registry: by what a folder holds, or by its name."""

import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from sklearn.utils import Bunch

from .._core import check_choice
from .._exports import read_stub
from ._bunch import concat
from ._folder import MANIFESTS, load_folder, pair_by_name
from ._locate import Published, download_folder, existing_folder, files, holds, levels


def known_cohorts() -> list[Published]:
    """Return the cohorts that ``_cohorts/__init__.pyi`` lists, in its order."""
    homes, _ = read_stub(f"{__package__}._cohorts")
    return [import_module(home).COHORT for home in dict.fromkeys(homes.values())]


def fetchable() -> dict[str, Callable[..., Any]]:
    """Return the fetcher of each open cohort, by the name that its nights have in ``dataset``."""
    return {cohort.title.lower(): cohort.fetch for cohort in known_cohorts() if cohort.fetch}


def fetch_cohort(
    name: str,
    *,
    n_nights: int | None = None,
    data_home: str | os.PathLike[str] | None = None,
    loader_options: Mapping[str, Any] | None = None,
) -> Bunch:
    """Download and load the cohort of this name."""
    check_choice("The cohort to download", name, fetchable())
    fetch = fetchable()[name]
    (options,) = _share_out(loader_options, [fetch])
    return fetch(**{"data_home": data_home, "n_nights": n_nights} | options)


def load_cohort(
    root: str | os.PathLike[str], loader_options: Mapping[str, Any] | None = None, **options: Any
) -> Bunch:
    """Load whatever supported cohorts lie at or below `root`.

    Each of `loader_options` goes to the loaders that have such a parameter. `options` go to
    `load_folder`, which is tried if there is a manifest or nothing else fits.
    """
    folder = existing_folder(root)

    def load_own(at: Path) -> Any:
        return load_folder(at, **options | _share_out(loader_options, [load_folder])[0])

    if holds(folder, MANIFESTS) or options.get("manifest") is not None:
        return load_own(folder)
    wrapped = [path.parent for name in MANIFESTS for path in files(folder, f"*/{name}")]
    if found := _published_in(folder):
        titles = " and ".join(cohort.title for cohort in found)
        for name in options:
            warnings.warn(f"{name}= changes nothing for {titles}, a known cohort.", stacklevel=2)
        for at in wrapped:
            warnings.warn(
                f"{root} is read as {titles}, without the manifest in {at}. To use that, pass its "
                "folder by itself.",
                stacklevel=2,
            )
        loaders = [cohort.load for cohort in found]
        shares = _share_out(loader_options, loaders)
        return concat([load(folder, **own) for load, own in zip(loaders, shares, strict=True)])
    if wrapped:
        return concat([load_own(at) for at in wrapped])
    if any(pair.recordings and pair.hypnograms for pair in pair_by_name(folder).values()):
        return load_own(folder)
    sought = "".join(f"\n  {cohort.title}: {cohort.marks[0]}" for cohort in known_cohorts())
    raise FileNotFoundError(
        f"{root} holds no cohort that is known. These were looked for, also in its subfolders:"
        f"{sought}\n  your own nights: manifest.csv, or pairs such as p01.edf and p01_hypnogram.csv"
    )


def _published_in(folder: Path) -> list[Published]:
    """Return the cohort whose folder this is, or else all that lie below it."""
    known = known_cohorts()
    found: list[Published] = []
    for depth, level in enumerate(levels(download_folder(folder))):
        for cohort in known:
            is_here = any(holds(at, cohort.marks) and cohort.confirm(at) for at in level)
            if is_here and cohort not in found:
                found.append(cohort)
        if found and depth == 0:
            break
    return found


def _share_out(
    options: Mapping[str, Any] | None, loaders: Sequence[Callable[..., Any]]
) -> list[dict[str, Any]]:
    """Give each loader the options that it takes.

    An option of some other cohort gives a warning, and one that no cohort has is an error.
    """
    options, taken = options or {}, _options_of(loaders)
    names = " or ".join(load.__name__ for load in loaders)
    everyone = [load_folder, *(cohort.load for cohort in known_cohorts()), *fetchable().values()]
    for name in options:
        if name not in _options_of(everyone):
            raise ValueError(f"{name!r} is no option of {names}. Choose from {sorted(taken)}.")
        if name not in taken:
            warnings.warn(
                f"{name}= changes nothing for {names}, which has no such option.", stacklevel=3
            )
    return [
        {name: value for name, value in options.items() if name in _options_of([load])}
        for load in loaders
    ]


def _options_of(loaders: Sequence[Callable[..., Any]]) -> set[str]:
    parameters = {name for load in loaders for name in inspect.signature(load).parameters}
    return parameters - {"root", "return_X_y", "options"}
