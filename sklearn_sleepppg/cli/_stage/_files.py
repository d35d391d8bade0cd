"""The recordings that files, folders and patterns stand for, each with its reference."""

import glob
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ... import datasets, io
from .._messages import say

SUFFIXES = (".stages.csv", ".measures.csv", ".html")
SUMMARY = "summary.csv"
_LONGEST_NAME = 200  # bytes, so that a number and a suffix still fit in a file's name


class Source(NamedTuple):
    """A recording to stage."""

    file: Path
    name: str  # what its results are called, unless another recording has that name
    reference: Path | None = None


def find_sources(paths: Sequence[Path], references: Sequence[Path], out: Path) -> list[Source]:
    """List the recordings, in the order of the arguments."""
    sources = [source for path in paths for source in _expand(path.expanduser(), out)]
    if not references:
        return sources
    files = [source.file for source in sources]
    found: Sequence[Path | None] = references
    if len(references) == 1 and references[0].is_dir():
        found = datasets.find_scorings(files, references[0])
        if not any(found):
            raise ValueError(
                f"No file in {references[0]} is named after a recording, as "
                f"{sources[0].name}_hypnogram.csv would be. Rename them, or give --reference once "
                "for each file, in the same order."
            )
    elif len(references) != len(sources):
        raise ValueError(
            f"There are {len(sources)} files and {len(references)} references. Give --reference "
            "once for each file, in the same order, or once with a folder."
        )
    elif len(sources) > len(paths):
        raise ValueError(
            "The references of a folder or a pattern are paired by name. Give --reference once, "
            "with their folder."
        )
    return [source._replace(reference=path) for source, path in zip(sources, found, strict=True)]


def _expand(path: Path, out: Path) -> list[Source]:
    if not path.exists() and glob.has_magic(str(path)):
        matches = [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]
        matches = [match for match in matches if not _is_result(match, out)]
        if matches:
            files = [file for match in matches for file in _recordings_at(match, out)]
            return _named(list(dict.fromkeys(files)))
        say(f"No file matches the pattern {path}.")
    return _named(_recordings_at(path, out) or [path])


def _recordings_at(path: Path, out: Path) -> list[Path]:
    """Return a file or a device's session as it is, and the nights of any other folder."""
    if not path.is_dir() or io.is_session(path):
        return [path]
    pairs = datasets.pair_by_name(path).values()
    files = [file for pair in pairs for file in pair.recordings if not _is_result(file, out)]
    if not files:  # By its name, a workbook counts as a scoring. Alone, it may be a recording.
        files = [file for pair in pairs for file in pair.hypnograms if file.suffix == ".xlsx"]
    others = [
        str(file.relative_to(path))
        for file in _unused_files(path, files)
        if not _is_result(file, out)
    ]
    if files and others:
        say(f"Not staged, being hypnograms or no recordings: {io.listing(others, 8)} in {path}.")
    return files


def _unused_files(folder: Path, recordings: Sequence[Path]) -> list[Path]:
    """List what belongs to no recording, be that a file, a session or a WFDB record."""
    used = set(recordings)
    return [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
        and used.isdisjoint([file, file.with_suffix(".hea"), *file.parents])
    ]


def _is_result(path: Path, out: Path) -> bool:
    """Tell what this command wrote, since the results may lie among the recordings."""
    if path.name == SUMMARY:
        return path.parent.resolve() == out.resolve() or any(path.parent.glob(f"*{SUFFIXES[0]}"))
    return path.name.endswith(SUFFIXES)


def _named(files: Sequence[Path]) -> list[Source]:
    """Name each night after its file, and after its folders too where files share a name."""
    stems = [Path(file.resolve().name.removesuffix(".gz")).stem or "night" for file in files]
    counts, sources = Counter(stems), []
    top = os.path.commonpath([file.absolute().parent for file in files]) if files else ""
    for file, stem in zip(files, stems, strict=True):
        folders = file.absolute().parent.relative_to(top).parts if counts[stem] > 1 else ()
        name = "_".join([*folders, stem])
        while len(os.fsencode(name)) > _LONGEST_NAME:
            name = name[:-1]
        sources.append(Source(file, name))
    return sources
