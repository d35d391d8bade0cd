"""BOAS, the Bitbrain Open Access Sleep data set."""

import csv
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._core import Recording, check_choice
from ...io import Edf, read_hypnogram, reading
from .._bunch import Cohort
from .._collect import as_records, collect, open_psg
from .._download import cache_folder
from .._fetch import RemoteFile, Site, choose_records
from .._locate import Published, files
from .._people import as_number, as_sex, read_people


class _Sensor(NamedTuple):
    device: str  # In the names of its EDF files.
    pulse: str  # The label of its waveform.
    group: str  # The column of channels.tsv that says which nights have it.


_SENSORS = {
    "finger": _Sensor("psg", "PSG_PULSE", "PSG_PPG"),
    "forehead": _Sensor("headband", "HB_PULSE", "HB_PULSE"),
}
_HEAD_AXES = ["HB_IMU_1", "HB_IMU_2", "HB_IMU_3"]
_EDF = "{0}/eeg/{0}_task-Sleep_acq-{1}_eeg.edf"
_EVENTS = "{0}/eeg/{0}_task-Sleep_acq-psg_events.tsv"  # It scores both devices.
_MARKS = (_EVENTS.format("sub-*"),)
_OPENNEURO = "https://s3.amazonaws.com/openneuro.org"
#: The size and SHA-256 of each EDF file of version 1.1.0.
_EDF_FILES = Path(__file__).with_name("boas_files.tsv")


def load_boas(
    root: str | os.PathLike[str],
    sensor: Literal["finger", "forehead"] = "finger",
    *,
    records: Iterable[str] | None = None,
    return_X_y: bool = False,
) -> Cohort:
    """Load BOAS: raw PPG of the general population, with the consensus of three scorers.

    The data are by López-Larraz et al., on OpenNeuro (ds005555) under CC0. A folder ``sub-N`` is
    a night, and some people slept several: ``meta["subject"]`` follows the data set's ``pid``.

    Parameters
    ----------
    root : path-like
        The folder with ``participants.tsv`` and the folders ``sub-N``.
    sensor : {"finger", "forehead"}, default="finger"
        Which waveform is ``ppg``: the polysomnograph's (104 nights of 80 people) or the
        headband's (112 of 88). In most nights the headband also gives the head's acceleration as
        ``acc``. The stages of both are the column ``stage_hum``.
    records : list of str, optional
        The nights to load, such as ``["sub-30", "sub-31"]``. By default all that are there.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings, backed by their files) and ``target`` (five-stage hypnograms) of
        shape (n_nights,), ``frame`` (their metadata) and ``skipped`` (nights left out, and why).
    """
    check_choice("sensor", sensor, _SENSORS)
    folder = COHORT.locate(root)
    if not (table := folder / "participants.tsv").is_file():
        raise FileNotFoundError(
            f"{table} is not there, and only it says which nights are of one person. Download it."
        )
    people = {row.get("participant_id"): row for row in read_people(table)}

    def read(name: str) -> tuple[Recording, np.ndarray]:
        meta = {"id": name} | _person(people.get(name, {})) | {"sensor": sensor}
        night = _open(folder / _EDF.format(name, _SENSORS[sensor].device), sensor, meta)
        events = folder / _EVENTS.format(name)
        return night, read_hypnogram(events, "yasa", night, column="stage_hum")

    there = [path.name for path in files(folder, "sub-*") if path.is_dir()]
    there.sort(key=lambda name: (len(name), name))
    return collect("boas", as_records(records, there), read, return_X_y)


def fetch_boas(
    data_home: str | os.PathLike[str] | None = None,
    sensor: Literal["finger", "forehead"] = "finger",
    *,
    records: Iterable[str] | None = None,
    n_nights: int | None = None,
    base_url: str | None = None,
    progress: bool = True,
    return_X_y: bool = False,
) -> Cohort:
    """Download and load BOAS's nights that have a PPG: 19 GB, or 13 GB for the forehead.

    Parameters
    ----------
    sensor, records
        As for `load_boas`.
    base_url : str, optional
        The address above ``ds005555/``, for a mirror. By default ``$SLEEPPPG_OPENNEURO_URL``, or
        else ``https://s3.amazonaws.com/openneuro.org``. The EDF files must have the checksums of
        version 1.1.0, unless a mirror lists its own in ``ds005555/edf_files.tsv``, with the
        columns ``path``, ``bytes`` and ``sha256``. The tables have no checksums.
    data_home, n_nights, progress, return_X_y
        As for `fetch_slpdb`. The result is that of `load_boas`.
    """
    check_choice("sensor", sensor, _SENSORS)
    device, _, group = _SENSORS[sensor]
    base = (base_url or os.environ.get("SLEEPPPG_OPENNEURO_URL") or _OPENNEURO).rstrip("/")
    url = f"{base.removesuffix('/ds005555')}/ds005555/"
    site = Site(url, cache_folder(data_home) / "boas", progress)
    participants = site.text("participants.tsv", r"^participant_id\t.*\bpid\b", "BOAS's table")
    channels = site.text("channels.tsv", rf"^REC\t.*\b{group}\b", "BOAS's table")
    edfs = _edf_files(site, is_mirror=base != _OPENNEURO)

    with_pulse = {row["REC"] for row in _rows(channels) if row[group] == "1"}
    people = {
        name: row["pid"]
        for row in _rows(participants)
        if re.fullmatch(r"sub-\d+", name := row["participant_id"])  # It becomes a path.
        if name in with_pulse and _EDF.format(name, device) in edfs
    }
    names = choose_records(people, records, n_nights)
    site.get(edfs[_EDF.format(name, device)] for name in names)
    for name in names:
        site.text(_EVENTS.format(name), r"^onset\t.*\bstage_hum\b", "BOAS's table")
    return load_boas(site.folder, sensor, records=names, return_X_y=return_X_y)


def _person(row: dict[str, str]) -> dict[str, Any]:
    if "pid" not in row:
        raise ValueError("participants.tsv gives no pid for it, so its person is unknown.")
    return {
        "subject": f"boas-{row['pid']}",
        "dataset": "boas",
        "age": as_number(row.get("age")),
        "sex": as_sex(row.get("sex")),
        "bmi": as_number(row.get("bmi")),
    }


def _open(path: Path, sensor: str, meta: dict[str, Any]) -> Recording:
    if not path.exists():
        raise ValueError(f"Its file {path.name} is not there.")
    with reading(path):
        labels = Edf(path).labels
    pulse = _SENSORS[sensor].pulse
    if pulse not in labels:
        raise ValueError(f"It was recorded without the {sensor} PPG, {pulse}.")
    if set(_HEAD_AXES) <= set(labels):
        return open_psg(path, meta, channels="ppg,acc", ppg=pulse, acc=_HEAD_AXES, acc_unit="g")
    return open_psg(path, meta, channels="ppg", ppg=pulse)


def _edf_files(site: Site, is_mirror: bool) -> dict[str, RemoteFile]:
    listed = _EDF_FILES.read_text("utf-8")
    if is_mirror:
        with suppress(OSError, ValueError):  # A plain copy of the data set has no such list.
            listed = site.text("edf_files.tsv", r"^path\tbytes\tsha256$", "a list of checksums")
    return {
        row["path"]: RemoteFile(row["path"], row["sha256"], int(row["bytes"]), is_exact=True)
        for row in _rows(listed)
    }


def _rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(text.splitlines(), delimiter="\t", restval=""))


def _is_boas(folder: Path) -> bool:
    """Tell the data set from other studies in the BIDS layout."""
    with files(folder, _MARKS[0])[0].open("rb") as file:
        return b"stage_hum" in file.readline(1000)


COHORT = Published("BOAS", _MARKS, load_boas, fetch_boas, confirm=_is_boas)
