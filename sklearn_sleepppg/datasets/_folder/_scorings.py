"""Finding the scorings in a folder of their own, for files that lie elsewhere."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from ...io import Edf, listing
from .._locate import existing_folder
from ._pairing import EDFS, holds_stages, night_files, night_of
from ._subjects import is_visit

_SUFFIXES = (".csv", ".tsv", ".txt", ".npy", ".xlsx", ".xml", ".st", ".json", ".zip", *EDFS)
#: What ``sleepppg stage`` writes beside the stages.
_NO_STAGES = re.compile(r"summary\.csv|.*\.measures\.csv")
#: Words that say who scored a night, and not which night it is.
_SCORER = re.compile(
    r"(?<![a-z\d])(fitbit|oura|apple|health|watch|visbrain|export|device|ref|reference|manual)"
    r"(?![a-z\d])"
)


def list_scorings(folder: str | os.PathLike[str]) -> dict[str, Path]:
    """Return the one scoring of each night below a folder, by the night's name."""
    return {name: _only(paths, name) for name, paths in _candidates(folder).items()}


def find_scorings(
    paths: Iterable[str | os.PathLike[str]], folder: str | os.PathLike[str]
) -> list[Path | None]:
    """Return the scoring below `folder` of each recording or device's hypnogram, or else None."""
    candidates = {tuple(name.split("/")): files for name, files in _candidates(folder).items()}
    by_last_part = defaultdict(list)
    for parts in candidates:
        by_last_part[parts[-1]].append(parts)
    found: list[Path | None] = []
    claimed: dict[Path, tuple[str, ...]] = {}
    for path in (Path(os.path.abspath(path)) for path in paths):
        own = tuple(_night_name(path.relative_to(path.anchor)).split("/"))
        names = _nearest(own, by_last_part[own[-1]])
        others = [file for name in names for file in candidates[name]]
        others = [file for file in others if file != path or path.suffix.lower() in EDFS]
        scoring = _only(others, path.name) if others else None
        if scoring and is_visit(own[-1]) and claimed.setdefault(scoring, own[-2:]) != own[-2:]:
            raise ValueError(
                f"{scoring} could be the scoring of {'/'.join(claimed[scoring])} or of "
                f"{'/'.join(own[-2:])}. Put it in a folder that is named after its person."
            )
        found.append(scoring)
    return found


def _candidates(folder: str | os.PathLike[str]) -> dict[str, list[Path]]:
    """Group what may be a scoring by night. Files whose names say so push out the others."""
    root = existing_folder(folder)
    certain: dict[str, list[Path]] = defaultdict(list)
    possible: dict[str, list[Path]] = defaultdict(list)
    for path in night_files(root, _SUFFIXES):
        if not path.is_file() or _NO_STAGES.fullmatch(path.name.lower()) or _is_signals(path):
            continue
        relative = path.relative_to(root)
        says_so = night_of(relative)[1] or path.suffix.lower() in (".xml", ".st", ".json", *EDFS)
        name = _night_name(relative) or _night_name(Path(root.name))
        (certain if says_so else possible)[name].append(path)
    return dict(sorted((possible | certain).items()))


def _is_signals(path: Path) -> bool:
    try:
        return path.suffix.lower() in EDFS and bool(Edf(path).labels) and not holds_stages(path)
    except (OSError, ValueError):
        return False  # Reading it will say what is wrong.


def _night_name(path: Path) -> str:
    parts = _SCORER.sub("", night_of(path)[0].lower()).split("/")
    return "/".join(filter(None, (re.sub(r"[-_ .]+", "_", part).strip("_") for part in parts)))


def _nearest(own: tuple[str, ...], names: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Of the names that end as `own` does, return those whose folders agree best with it."""
    if whole := [name for name in names if own[-len(name) :] == name]:
        return [max(whole, key=len)]
    # In another folder, "night1" is another person's, and so is anything in a numbered folder.
    if is_visit(own[-1]):
        return []
    is_numbered = re.search(r"\d", "".join(own[-2:-1]))
    return [name for name in names if not (is_numbered and re.search(r"\d", "".join(name[:-1])))]


def _only(paths: list[Path], night: str) -> Path:
    if len(paths) > 1:
        names = listing(f"{path.parent.name}/{path.name}" for path in paths)
        raise ValueError(f"Any of {names} could be the scoring of {night}. Keep one in the folder.")
    return paths[0]
