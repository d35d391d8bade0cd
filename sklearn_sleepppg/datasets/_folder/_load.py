"""`load_folder`: nights that are paired by name or listed in a manifest."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Recording, meta_key, warn_user
from ...io import (
    Coding,
    check_coding,
    listing,
    parse_stamps,
    read_hypnogram,
    read_recording,
    read_table,
    reading,
)
from .._bunch import Cohort
from .._collect import collect
from .._locate import existing_folder, files
from .._people import as_number, as_sex
from ._pairing import Pair, pair_by_name
from ._subjects import is_person_in_folder, subjects

MANIFESTS = ("manifest.csv", "manifest.tsv", "manifest.xlsx")
_ALIASES = {
    "recording": ("path", "file", "filename", "signal", "edf", "psg"),
    "hypnogram": ("scoring", "labels", "stages", "annotations"),
    "subject": ("subject_id", "participant", "participant_id", "person", "patient", "patient_id"),
    "sex": ("gender",),
}
#: Other names of a manifest's column of people, for one that has no ``subject``.
_PERSON_COLUMN = re.compile(
    r"(subj(ect)?|participant|patient|person|user)[-_.]?(id|code|name|n[or]|number)?|pid"
)
_TEXT = ("recording", "hypnogram", "id", "subject", "family", "dataset")
_SHARED_OPTIONS = ("encoding", "date", "source")
_NUMBERS = ("age", "ahi", "bmi")
_UNKNOWN = ("na", "?", "-", "x", "u", "unknown", "other", "not reported")


def load_folder(
    root: str | os.PathLike[str],
    manifest: str | os.PathLike[str] | pd.DataFrame | None = None,
    *,
    dataset: str | None = None,
    coding: Coding = None,
    column: str | None = None,
    epoch_length: float | None = None,
    timezone: str | None = None,
    return_X_y: bool = False,
    **options: Any,
) -> Cohort:
    """Load a folder of recordings and their hypnograms, paired by name or by a manifest.

    By name, ``p01.edf`` pairs with ``p01.txt``, ``p01_hypnogram.csv``, ``p01-nsrr.xml`` or
    ``labels/p01.csv``, and a night's own folder may hold one of each. FIT, Parquet, ``.mat``
    and JSON files count only where a night lacks an EDF or text file. ``p01_night1`` and
    ``p01_night2`` are one person; check ``frame["subject"]``, or give it in a manifest.

    Parameters
    ----------
    root : path-like
        The folder. Its subfolders are searched too.
    manifest : path-like or DataFrame, optional
        One row per night, with paths from `root` in the columns ``recording`` and ``hypnogram``.
        The other columns, such as ``subject``, ``age`` and ``sex``, become metadata. By default
        ``manifest.csv``, ``.tsv`` or ``.xlsx`` in `root`, if it is there.
    dataset : str, optional
        The name in ``meta["dataset"]``. By default the folder's.
    coding, column, epoch_length
        Passed to `io.read_hypnogram`.
    timezone : str, optional
        Passed to both `io.read_recording` and `io.read_hypnogram`.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.
    **options
        Passed to `io.read_recording`, such as ``ppg="IR"`` or ``fs=64``. A hypnogram that
        cannot be read without them also gets ``encoding``, ``date`` and ``source``.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (hypnograms) of shape
        (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    check_coding(coding)
    folder = existing_folder(root)
    dataset = dataset or folder.resolve().name
    if manifest is None:
        manifest = next((path for name in MANIFESTS for path in files(folder, name)), None)
    nights = _by_name(folder, dataset) if manifest is None else _listed(folder, manifest, dataset)
    if not nights:
        raise FileNotFoundError(
            f"{root} has no recordings or hypnograms, such as p01.edf and p01_hypnogram.csv."
        )

    def read(name: str) -> tuple[Recording, np.ndarray]:
        pair, meta = nights[name]
        night = read_recording(_only_recording(pair), lazy=True, timezone=timezone, **options)
        night = night.replace(meta={"dataset": dataset} | meta)
        return night, _agreed_labels(pair, partial(read_labels, recording=night))

    def read_labels(path: Path, recording: Recording) -> np.ndarray:
        own: dict[str, Any] = {"column": column, "epoch_length": epoch_length, "timezone": timezone}
        shared = {name: options[name] for name in _SHARED_OPTIONS if name in options}
        try:
            return read_hypnogram(path, coding, recording, **own)
        except ValueError:
            if not shared:
                raise
        return read_hypnogram(path, coding, recording, **own, **shared)

    return collect(dataset, nights, read, return_X_y)


def _by_name(folder: Path, dataset: str) -> dict[str, tuple[Pair, dict[str, Any]]]:
    pairs = pair_by_name(folder)
    people = subjects([name for name, pair in pairs.items() if pair.recordings])
    details = {
        row.pop("subject", "").lower(): row
        for path in files(folder, "participants.tsv")
        for row in _read_rows(path, strict=False)
    }
    # Where BIDS's "sub-N" is a night, as in BOAS, the column `pid` names the person.
    has_pids = len({row.get("pid") for row in details.values()}) > 1
    nights = {}
    for name, pair in pairs.items():
        person = people.get(name, name)
        row = details.get(person.lower(), {})
        if has_pids and "pid" in row:
            person = f"pid-{meta_key(row['pid'])}"
        nights[name] = pair, row | {"id": name, "subject": f"{dataset}-{person}"}
    return nights


def _listed(
    folder: Path, manifest: str | os.PathLike[str] | pd.DataFrame, dataset: str
) -> dict[str, tuple[Pair, dict[str, Any]]]:
    if not isinstance(manifest, pd.DataFrame):
        manifest = folder / manifest if (folder / manifest).exists() else Path(manifest)
    rows = _read_rows(manifest, strict=True)
    paths = [row.get("recording", "").replace("\\", "/") for row in rows]
    stems = [Path(path.removesuffix(".gz")).stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else paths
    people, nights = _people_of(rows, paths, names), {}
    for number, (row, name, person) in enumerate(zip(rows, names, people, strict=True), 1):
        recordings, hypnograms = (
            [folder / row.pop(key).replace("\\", "/")] if key in row else []
            for key in ("recording", "hypnogram")
        )
        meta = {"id": name or f"row {number}", "subject": f"{dataset}-{person}"} | row
        if meta["id"] in nights:
            raise ValueError(
                f"The manifest lists the night {meta['id']!r} twice. Remove a row, or give each "
                "its own `id`; a person's nights share a `subject`."
            )
        nights[meta["id"]] = Pair(recordings, hypnograms), meta
    return nights


def _people_of(rows: list[dict[str, Any]], paths: list[str], names: list[str]) -> list[str]:
    """Return each row's person: as a column gives it, or else as the file's name suggests."""
    column = _person_column(rows)
    clues = []
    for path, name in zip(paths, names, strict=True):
        folder = path.rpartition("/")[0]
        is_stem = name != path
        clues.append(f"{folder}/{name}" if is_stem and is_person_in_folder(folder, name) else name)
    guessed = {} if all(column in row for row in rows) else subjects(clues)
    return [
        meta_key(row[column]) if column in row else guessed[clue]
        for row, clue in zip(rows, clues, strict=True)
    ]


def _person_column(rows: list[dict[str, Any]]) -> str:
    """Name the manifest's column of people; the name is empty if it has none."""
    names = dict.fromkeys(name for row in rows for name in row)
    if "subject" in names:
        return "subject"
    for name in filter(_PERSON_COLUMN.fullmatch, names):
        values = {row.get(name) for row in rows}
        may_be_technician = name.startswith("user") and len(values) == 1 < len(rows)
        if not may_be_technician:
            return name
        warn_user(
            f"The manifest's column {name!r} has {values.pop()!r} in every row, so it may name "
            "who made the recordings, and is not used to tell people apart. If all nights are "
            "one person's, name it 'subject'."
        )
    return ""


def _read_rows(source: Path | pd.DataFrame, strict: bool) -> list[dict[str, Any]]:
    """Return a table's filled cells under the names and types that `meta` uses."""
    with reading("The manifest" if isinstance(source, pd.DataFrame) else source):
        if isinstance(source, pd.DataFrame):
            frame = source.convert_dtypes().astype(object).fillna("").astype(str)
        else:
            frame = read_table(source, header=True).frame()
        names = [str(name).strip().lower().replace(" ", "_") for name in frame.columns]
        for name, others in _ALIASES.items():
            known = [other for other in (name, *others) if other in names]
            if known:
                names[names.index(known[0])] = name
        if strict and not {"recording", "hypnogram"} <= set(names):
            raise ValueError(
                f"It needs the columns 'recording' and 'hypnogram', but has {listing(names)}."
            )
        return [
            {
                name: _typed(name, cell.strip(), strict)
                for name, cell in zip(names, row, strict=True)
                if name and cell.strip().lower() not in ("", "n/a", "nan")
            }
            for row in frame.to_numpy().tolist()
        ]


def _typed(name: str, cell: str, strict: bool) -> Any:
    if name == "start":
        return parse_stamps([cell], need_date=False).start
    if name in _TEXT:
        return cell
    value = as_sex(cell) if name == "sex" else as_number(cell)
    if name not in ("sex", *_NUMBERS):
        return cell if value is None else value
    if value is None and strict and cell.lower() not in _UNKNOWN:
        expected = "'female' or 'male'" if name == "sex" else "a number"
        raise ValueError(f"Its {name} {cell!r:.40} is not {expected}. Mend or empty the cell.")
    return value


def _only_recording(pair: Pair) -> Path:
    if not pair.recordings:
        raise ValueError(f"No recording goes with {listing(p.name for p in pair.hypnograms)}.")
    if not pair.hypnograms:
        raise ValueError(
            f"No hypnogram goes with {pair.recordings[0].name}. Give it the same name with "
            "'_hypnogram' added, or list both in a manifest."
        )
    if len(pair.recordings) > 1:
        raise ValueError(
            f"Any of {listing(p.name for p in pair.recordings)} could be its recording. Choose "
            "one in a manifest."
        )
    return pair.recordings[0]


def _agreed_labels(pair: Pair, read: Callable[[Path], np.ndarray]) -> np.ndarray:
    """Read the scoring. Of several files, those that hold stages have to agree."""
    found, errors = {}, []
    for path in pair.hypnograms:
        try:
            found[path.name] = read(path)
        except ValueError as error:
            errors.append(str(error))
    if not found:
        raise ValueError(" ".join(errors))
    if len({tuple(labels) for labels in found.values()}) > 1:
        raise ValueError(f"Its hypnograms {listing(found)} differ. Choose one in a manifest.")
    return next(iter(found.values()))
