"""Finding a cohort's folder, however its download is wrapped."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

#: Deep enough for wget's physionet.org/files/NAME/VERSION.
_DEPTH = 4
_MAX_FOLDERS = 200


@dataclass(frozen=True)
class Published:
    """What each file in ``_cohorts`` says of its cohort, under the name ``COHORT``."""

    title: str
    marks: Sequence[str]  #: Patterns of the files that tell its folder.
    load: Callable[..., Any]
    fetch: Callable[..., Any] | None = None
    #: A closer look at a folder, where a lab's own files could match `marks`.
    confirm: Callable[[Path], bool] = Path.is_dir

    def locate(self, root: str | os.PathLike[str]) -> Path:
        """Return the folder, at or below `root`, that has the cohort's files."""
        for level in levels(download_folder(root)):
            found = [folder for folder in level if holds(folder, self.marks)]
            if len(found) > 1:
                raise ValueError(
                    f"{root} holds {self.title} more than once, in {found[0]} and {found[1]}. "
                    "Pass one."
                )
            if found:
                return found[0]
        remedy = f", or get it with {self.fetch.__name__}()" if self.fetch else ""
        raise FileNotFoundError(
            f"{root} has no {self.title} files, such as {self.marks[0]}. Pass the folder as it "
            f"was downloaded{remedy}."
        )


def files(folder: Path, pattern: str) -> list[Path]:
    """List what matches in either letter case, without the hidden files that copying leaves."""
    above, any_depth, below = pattern.partition("/**/")
    if any_depth:  # glob does not follow linked folders there.
        inner = (path for top in files(folder, above) for path, _ in walk(top))
        return sorted(path for at in inner for path in files(at, below))
    cased = "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in pattern)
    return sorted(path for path in folder.glob(cased) if not path.name.startswith("."))


def walk(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Yield each visible folder once, with the names of its files. Links are followed."""
    seen = set()
    for folder, below, names in os.walk(root, followlinks=True):
        below[:] = sorted(name for name in below if name[0] != "." and name != "__MACOSX")
        if (real := os.path.realpath(folder)) in seen:
            below.clear()
            continue
        seen.add(real)
        for path in (Path(folder, name) for name in names if "." not in name):
            if not path.exists():
                warnings.warn(
                    f"{path} is a link to {path.readlink()}, which is not there. If it is a "
                    "folder of nights, they are left out: mend the link, or mount its disk.",
                    stacklevel=2,
                )
        yield Path(folder), sorted(names)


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
        # A link and its target are one folder.
        level = list({path.resolve(): path for path in below if path.is_dir()}.values())
        level = level[:_MAX_FOLDERS]


def holds(folder: Path, marks: Sequence[str]) -> bool:
    """Tell whether a folder has a file that matches any of the patterns."""
    return any(files(folder, mark) for mark in marks)
