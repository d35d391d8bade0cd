"""BIDS physiological recordings: a table without a header, and the sidecar that describes it."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from .._errors import ReadError, ReadWarning, listing, reading, warn_of_file
from .._json import read_json
from .._names import candidates, locate
from .._signals import Options, Track, table_tracks
from .._tables import Table, is_number
from ._file import File

# A file lies at most this deep in its data set: sub-01/ses-1/func/.
_DEEPEST_FOLDER = 4


def recognises(file: File) -> bool:
    is_physio = re.fullmatch(r"(.*_)?physio\.tsv(\.gz)?", file.name, re.I)
    return bool(is_physio and file.member is None and file.path.is_file() and companions(file))


def companions(file: File) -> list[File]:
    """Return the sidecars that apply to a file. The most specific comes last."""
    entities, found = set(file.stem.split("_")), []
    for folder in file.path.absolute().parents[:_DEEPEST_FOLDER]:
        sidecars = [p for p in folder.glob("*physio.json") if set(p.stem.split("_")) <= entities]
        found += sorted(sidecars, key=lambda path: -len(path.stem))
        if (folder / "dataset_description.json").exists():
            break
    return [File(path) for path in reversed(found)]


def read(file: File, options: Options) -> list[Track]:
    table = file.table(options.decimal)
    try:
        sidecar = _read_sidecars(file)
        fs, start = _clock(sidecar)
        table.names, table.has_header = _names(sidecar, table), True
    except ReadError as error:
        if options.fs is None or isinstance(error, ReadWarning):
            raise
        warn_of_file(f"It was read as a plain table. {error}")
        return table_tracks(table, options, file.stem)
    options.check_rate(fs, "its sidecar")

    cardiac = locate(table.names, "cardiac")
    if cardiac is not None and options.ppg is None and options.ecg is None:
        # BIDS means the pulse by it, but some data sets say that theirs is an ECG.
        about = f"{file.stem} {sidecar.get(table.names[cardiac])}"
        if re.search(r"(?i)\be[ck]g|electrocardio", about) and not candidates(table.names, "ecg"):
            options = replace(options, ecg=cardiac)
        elif not candidates(table.names, "ppg"):
            options = replace(options, ppg=cardiac)
    tracks = table_tracks(table, replace(options, fs=fs))
    return tracks if candidates(table.names, "time") else [track.later(start) for track in tracks]


def _read_sidecars(file: File) -> dict[str, Any]:
    sidecar: dict[str, Any] = {}
    for other in companions(file):
        with reading(other.name):
            fields = read_json(other.path)
        sidecar |= fields if isinstance(fields, dict) else {}
    return sidecar


def _clock(sidecar: dict[str, Any]) -> tuple[float, float]:
    """Return the rate in Hz, and the second of the first sample."""
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        fs, start = float(sidecar["SamplingFrequency"]), float(sidecar.get("StartTime", 0))
        if fs > 0 and math.isfinite(start):
            return fs, start
    raise ReadError("Its sidecar needs numbers for SamplingFrequency and StartTime. Mend it.")


def _names(sidecar: dict[str, Any], table: Table) -> list[str]:
    """Return the names of the columns. BIDS forbids a header, but one that is there knows best."""
    listed = sidecar.get("Columns")
    if not (isinstance(listed, list) and len(listed) == len(table.names)):
        raise ReadError(
            f"It has {len(table.names)} columns with values, but its sidecar's Columns are "
            f"{listed!r:.200}. Mend the sidecar."
        )
    names = [str(name) for name in listed]
    if names != table.names and sorted(names) == sorted(table.names):
        warn_of_file("Its header has another order than its sidecar's Columns, and was followed.")
        return table.names
    if any(map(is_number, table.names)):
        warn_of_file(f"Its first row, {listing(table.names, 10)}, was left out. Mend it.")
    return names
