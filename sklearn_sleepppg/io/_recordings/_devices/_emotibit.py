"""EmotiBit, after its DataParser has written a file for each stream: NAME_TAG.csv."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._dates import seconds_between
from ..._errors import ReadError, reading
from ..._signals import Options, Track, table_tracks
from .._file import File

SESSION_FILES = r".*_[A-Z][A-Z\d]\.csv(\.gz)?"

_LIGHTS = {"PG": "green", "PI": "infrared", "PR": "red"}  # The best for a wrist comes first.
_AXES = ("AX", "AY", "AZ")
_KINDS = dict.fromkeys(_LIGHTS, "ppg") | {"AX": "acc", "BI": "ibi", "HR": "heart_rate"}
# The time columns and their units. The first that a file has is its clock.
_CLOCKS = {"localtimestamp": "s", "epochtimestamp": "s", "emotibittimestamp": "ms"}
_OTHERS = {"EA": "EDA", "T1": "temperature", "T0": "temperature", "O2": "SpO2"}


def recognises(file: File) -> bool:
    return bool(re.search(r"(?im)^(?=.*Emoti\W?_?Bit\W?_?Timestamp).*Type\W?_?Tag", file.beginning))


def companions(file: File) -> list[File]:
    """Return the files of all three axes, if this is one of them."""
    if _tag(file) not in _AXES:
        return []
    return [file.beside(re.sub(r"_A[XYZ]\.", f"_{axis}.", file.name)) for axis in _AXES]


def read(file: File, options: Options) -> list[Track]:
    tag = _tag(file)
    kind = "acc" if tag in _AXES else _kind(tag, options)
    if kind is None and not options.is_part:
        raise ReadError(
            f"It is an EmotiBit's stream {tag!r}, which has no pulse. Pass its folder, or the file "
            "that ends in _PG.csv."
        )
    if kind is None or not options.wants(kind):
        return []
    return _acceleration(file, options) if kind == "acc" else _stream(file, kind, options)


def read_session(files: list[File], options: Options) -> list[Track]:
    """Read one colour of PPG, and the other streams that are sought."""
    if len({file.stem[:-3] for file in files if _tag(file) in _KINDS}) > 1:
        raise ReadError("It holds several EmotiBit recordings. Put each in a folder of its own.")
    asked = str(options.ppg).lower()
    lights = [
        tag for tag, name in _LIGHTS.items() if options.ppg is None or asked in (tag.lower(), name)
    ]
    if not lights:
        raise ReadError(f"ppg={options.ppg!r} is not in it. Pass one of {list(_LIGHTS)}.")
    by_tag = {_tag(file): file for file in files}
    tracks: list[Track] = []
    for tag in [*lights, *(tag for tag in by_tag if tag not in _LIGHTS)]:
        kind = _kind(tag, options)
        if tag in by_tag and kind is not None and all(track.kind != kind for track in tracks):
            with by_tag[tag].as_part():
                if not recognises(by_tag[tag]) and by_tag[tag].head.strip():
                    raise ReadError(
                        "It lacks the header that the DataParser writes. Parse it again."
                    )
                tracks += read(by_tag[tag], options)
    return tracks


def _tag(file: File) -> str:
    """Return a stream's tag, from the file's name or else from its header."""
    found = re.search(r"_([A-Z][A-Z\d])$", file.stem)
    found = found or re.search(r"(?i)DataReliability.*\b(\w\w)\W*$", file.beginning, re.M)
    return found[1].upper() if found else ""


def _kind(tag: str, options: Options) -> str | None:
    return _KINDS.get(tag) or options.extra_name(tag) or options.extra_name(_OTHERS.get(tag, tag))


def _stream(file: File, kind: str, options: Options) -> list[Track]:
    """Read a stream's column. Whatever is not a heartbeat is sampled like a PPG."""
    table = file.table(options.decimal)
    names = [re.sub(r"[\W_]", "", name.lower()) for name in table.names]
    clocks = [names.index(name) for name in _CLOCKS if name in names]
    if not clocks or _tag(file).lower() not in names:
        raise ReadError(f"It lacks its times or its column {_tag(file)}. Parse it again.")
    role = kind if kind in ("ibi", "heart_rate") else "ppg"
    column: dict[str, Any] = {role: names.index(_tag(file).lower())}
    own = Options(time=clocks[0], time_unit=_CLOCKS[names[clocks[0]]], channels=(role,), **column)
    own = replace(own, date=options.date, timezone=options.timezone, is_part=options.is_part)
    return [replace(track, kind=kind) for track in table_tracks(table, own)]


def _acceleration(file: File, options: Options) -> list[Track]:
    axes: list[Track] = []
    for other in companions(file):
        if not other.exists:
            raise ReadError(f"The axis {other.name} is missing. Put it beside this file.")
        with reading(other.name):
            axes += _stream(other, "acc", options)
    if len(axes) < len(_AXES):
        return []
    x, columns = axes[0], []
    for axis in axes:
        lag = seconds_between(x.zero, axis.zero) if x.zero and axis.zero else 0.0
        times = axis.later(lag).sample_times
        is_aligned = len(times) == len(x.values) and abs(times[0] - x.offset) < 0.01
        moved = (
            axis.values
            if is_aligned
            else np.interp(x.sample_times, times, axis.values, np.nan, np.nan)
        )
        columns.append(moved)
    # As a piece it may come three times, from a list that names every axis.
    return [replace(x, label=", ".join(_AXES), values=np.column_stack(columns), is_piece=True)]
