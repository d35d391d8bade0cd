"""BIDS physiological recordings: a table without a header, and the sidecar that describes it."""

import re
from dataclasses import replace
from typing import Any

from .._errors import ReadError, reading
from .._json import read_json
from .._names import candidates
from .._signals import Options, Track, table_tracks
from ._file import File

# A file lies at most this deep in its data set: sub-01/ses-1/func/.
_DEEPEST_FOLDER = 4


def recognises(file: File) -> bool:
    is_physio = re.fullmatch(r"(.*_)?physio\.tsv(\.gz)?", file.name) and file.member is None
    return bool(is_physio and file.path.is_file() and companions(file))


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
    sidecar: dict[str, Any] = {}
    for other in companions(file):
        with reading(other.name):
            fields = read_json(other.path)
        sidecar |= fields if isinstance(fields, dict) else {}
    names, fs = sidecar.get("Columns"), sidecar.get("SamplingFrequency")
    start = sidecar.get("StartTime", 0)
    table = file.table(options.decimal)
    if not (isinstance(names, list) and len(names) == len(table.names)):
        raise ReadError(
            f"It has {len(table.names)} columns, but its sidecar's Columns are {names!r:.200}. "
            "Mend the sidecar."
        )
    if not (isinstance(fs, int | float) and fs > 0 and isinstance(start, int | float)):
        raise ReadError("Its sidecar needs numbers for SamplingFrequency and StartTime. Mend it.")
    options.check_rate(float(fs), "its sidecar")
    table.names, table.has_header = [str(name) for name in names], True

    if "cardiac" in names and options.ppg is None and options.ecg is None:
        # BIDS means the pulse by it, but some data sets say that theirs is an ECG.
        is_ecg = re.search(r"(?i)\be[ck]g|electrocardio", f"{file.stem} {sidecar.get('cardiac')}")
        if is_ecg and not candidates(table.names, "ecg"):
            options = replace(options, ecg="cardiac")
        elif not candidates(table.names, "ppg"):
            options = replace(options, ppg="cardiac")
    tracks = table_tracks(table, replace(options, fs=float(fs)))
    return tracks if candidates(table.names, "time") else [t.later(float(start)) for t in tracks]
