"""Gathering the tracks of one night from a file, several files, a folder or a zip."""

import os
import re
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from ..._core import Recording
from .._errors import ReadError, listing, reading, warn_of_file
from .._names import hinted_kinds
from .._signals import CHANNELS, Options, Track
from . import _wfdb
from ._file import File
from ._registry import FORMATS

_TABLE = re.compile(r".*\.(csv|txt|tsv|xlsx?)(\.gz)?", re.I)


def read_file(file: File, options: Options) -> list[Track] | Recording:
    """Read a file in the first format that recognises it, or else the session that it holds."""
    if module := _format_of(file):
        return module.read(file, options)
    if len(file.files) == 1 and file.files[0].member:
        return read_file(file.files[0], options)
    module, parts = _session(file)
    if module and hasattr(module, "read_session"):
        tracks = module.read_session(parts, replace(options, is_part=True))
    else:
        tracks = _read_parts(file, parts, options)
    if not tracks:
        raise ReadError(
            f"It is no device's session with the signal sought; it holds "
            f"{listing((part.member or part.name for part in file.files), 20)}. Pass one of its "
            "files. In Python, datasets.load_folder reads many nights."
        )
    return tracks


def read_joined(files: list[File], options: Options) -> list[Track]:
    """Return the tracks of several files. Where signals are named, a file may lack them."""
    is_named = any(map(options.asks_for, CHANNELS)) or options.extra or options.date
    tracks = []
    for file in files:
        with reading(file.path):
            tracks += _tracks(file, replace(options, is_part=bool(is_named)))
    return tracks


def is_session(folder: str | os.PathLike[str]) -> bool:
    """Say whether a folder is one device's recording, as opposed to a folder of nights."""
    file = File(Path(folder))
    if not file.path.is_dir():
        return False
    try:
        if _format_of(file):
            return True
        parts = _session(file)[1]
    except (ReadError, OSError):
        return False
    # The names of a session's files differ only in their last word, but for Polar's.
    stems = [re.sub(r"\d{4}-\d\d-\d\d$", "", part.stem).rpartition("_") for part in parts]
    if all(prefix.lower().startswith("polar") for prefix, _, _ in stems):
        return 0 < len(parts) == len({last.lower() for _, _, last in stems})
    if any(inner.path.suffix.lower() in (".edf", ".bdf", ".hea") for inner in file.files):
        return False
    return len({prefix for prefix, _, _ in stems}) == 1 and not _is_one_table(parts)


def files_behind(file: File) -> list[Path]:
    """Return the other files on disk that are opened when this one is read."""
    if not file.path.exists():  # A WFDB record goes by its name without a suffix.
        return [other.path for other in _wfdb.companions(file)] if _wfdb.recognises(file) else []
    module = _format_of(file)
    if module is None:
        return [part.path for part in _session(file)[1] if part.member is None]
    return [other.path for other in getattr(module, "companions", lambda _: [])(file)]


def _format_of(file: File) -> ModuleType | None:
    return next((module for module in FORMATS if module.recognises(file)), None)


def _is_one_table(parts: list[File]) -> bool:
    """Tell a night called p01_hr.csv, which no device wrote, from a session of one file."""
    return len(parts) == 1 and _format_of(parts[0]) is FORMATS[-1]


def _session(folder: File) -> tuple[ModuleType | None, list[File]]:
    """Return the files that formats know by name, and the format if it reads them together."""
    parts: dict[File, None] = {}
    for module in FORMATS:
        if hasattr(module, "SESSION_FILES"):
            inside = _walk(folder, getattr(module, "SESSION_FOLDERS", ""))
            own = [file for file in inside if re.fullmatch(module.SESSION_FILES, file.name, re.I)]
            if not hasattr(module, "read_session"):
                parts |= dict.fromkeys(own)
            elif any(map(module.recognises, own[:20])):
                return module, own
    return None, list(parts)


def _walk(folder: File, subfolders: str, depth: int = 4) -> list[File]:
    files = []
    for file in folder.files:
        if not file.path.is_dir():
            files.append(file)
        elif depth and re.fullmatch(subfolders, file.name, re.I):
            files += _walk(file, subfolders, depth - 1)
    return files


def _read_parts(folder: File, parts: list[File], options: Options) -> list[Track]:
    """Read a session's files, and warn of any other that seems to hold a signal that is sought."""
    options = replace(options, is_part=True)
    found: dict[File, list[Track]] = {}
    for part in parts:
        with part.as_part(alone=len(parts) == 1):
            found[part] = _tracks(part, options) if part.head.strip() else []
    tracks = [track for read in found.values() for track in read if track.zero is not None]
    if not any(found.values()):
        return []
    if not tracks:
        raise ReadError(
            "Its files have no start times, by which a folder's files are aligned. Pass one of "
            "them, or a list of those that share a clock."
        )
    lacking = set(options.channels) - {track.kind for track in tracks}
    for file in folder.files:
        with reading(file.member or file.name):
            if any(track.zero is None for track in found.get(file, ())):
                warn_of_file("It was left out, since it lacks its start time. Read it by itself.")
            elif lacking & set(hinted_kinds(file.stem)) and _has_rows(file):
                gave_nothing = found.get(file) == [] and options.date is None
                if gave_nothing or file not in parts:
                    warn_of_file("It was left out, since it is not understood. Read it by itself.")
    return tracks


def _has_rows(file: File) -> bool:
    """Say whether a file is a table with rows; an E4 that found no beats writes none."""
    return bool(_TABLE.fullmatch(file.name)) and len(file.head.strip().splitlines()) > 2


def _tracks(file: File, options: Options) -> list[Track]:
    found = read_file(file, options)
    if isinstance(found, Recording):
        raise ReadError("EDF and WFDB cannot be joined with other files. Read this one by itself.")
    return found
