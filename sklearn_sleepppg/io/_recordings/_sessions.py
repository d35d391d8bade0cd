"""Gathering the tracks of one night from a file, several files, a folder or a zip."""

import re
from dataclasses import replace

from ..._core import Recording
from .._errors import ReadError, listing, reading
from .._signals import CHANNELS, Options, Track
from ._file import File
from ._registry import FORMATS


def read_file(file: File, options: Options) -> list[Track] | Recording:
    """Read a file in the first format that recognises it, or else the session that it holds."""
    for module in FORMATS:
        if module.recognises(file):
            return module.read(file, options)
    inside = file.files()
    if len(inside) == 1 and inside[0].member:
        return read_file(inside[0], options)
    tracks = []
    for part in session_files(file):
        with reading(part.member or part.name):
            if part.text.strip():  # The E4 leaves IBI.csv empty when it finds no beats.
                tracks += _tracks(part, replace(options, is_part=True))
    if not tracks or any(track.zero is None for track in tracks):
        raise ReadError(
            f"It is not an Empatica E4 or Polar session with the signal sought; it holds "
            f"{listing((part.member or part.name for part in inside), 20)}. Pass one file, or "
            "use datasets.load_folder for many nights."
        )
    return tracks


def read_joined(files: list[File], options: Options) -> list[Track]:
    """Return the tracks of several files. Where signals are named, a file may lack them."""
    options = replace(options, is_part=any(map(options.asks_for, CHANNELS)))
    tracks = []
    for file in files:
        with reading(file.path):
            tracks += _tracks(file, options)
    return tracks


def session_files(folder: File) -> list[File]:
    """Return the files in a folder or a zip that a device's format knows by name."""
    names = "|".join(module.SESSION_FILES for module in FORMATS if hasattr(module, "SESSION_FILES"))
    visible = [file for file in folder.files() if not file.name.startswith(".")]
    return [file for file in visible if re.fullmatch(names, file.name, re.I)]


def _tracks(file: File, options: Options) -> list[Track]:
    found = read_file(file, options)
    if isinstance(found, Recording):
        raise ReadError("Only text and NumPy files can be joined. Read this one by itself.")
    return found
