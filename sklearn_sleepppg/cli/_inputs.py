"""Reading the recordings, hypnograms and cohorts that the arguments name."""

import argparse
import inspect
import warnings
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .. import datasets, io
from .._core import Recording, check_choice
from ..signal import EPOCH, Span
from ._in_bed import span_of
from ._messages import Spellings, flag, remedies_as, say, with_flags
from ._parser import RECORDING_OPTIONS, SCORING_OPTIONS, SHARED_OPTIONS, TYPES
from ._values import literal

#: How the readers' remedies are typed.
FLAGS = {name: f"{flag(name)} " for name in [*RECORDING_OPTIONS, *SCORING_OPTIONS]}
REFERENCE_FLAGS = {
    name: f"--reference-option {name}=" for name in [*SCORING_OPTIONS, *SHARED_OPTIONS]
}
#: The readers' remedy for a wrong clock, which each command has its own way to follow.
SET_START = "recording.replace(meta={'start': ...})"
STAGE_FLAGS = FLAGS | {SET_START: "--start '2025-03-10 22:45'"}


def given(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the named options that the user set."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def reference_options(options: argparse.Namespace, inherited: Iterable[str]) -> dict[str, Any]:
    """Return the arguments for reading a reference: the `inherited` flags, and its own."""
    arguments = given(options, inherited)
    for name, text in options.reference_option:
        check_choice("The key of --reference-option", name, list(REFERENCE_FLAGS))
        try:
            arguments[name] = TYPES.get(name, str)(text)
        except ValueError:
            raise ValueError(f"--reference-option {name} must be a number; got {text!r}.") from None
    return arguments


def read_recording(file: Path, options: argparse.Namespace) -> Recording:
    """Read a file, and set its clock by ``--start``."""
    with remedies_as(STAGE_FLAGS):
        recording = io.read_recording(file, **given(options, RECORDING_OPTIONS))
    if not recording.n_epochs:
        raise ValueError(
            f"It lasts {recording.duration:.3g} s, less than one 30 s epoch. If it should be "
            "longer, check its rate (--fs) and the unit of its times (--time-unit)."
        )
    start = options.start
    if isinstance(start, datetime) and options.timezone is not None:
        zone = io.find_zone(options.timezone)
        start = start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)
    return recording if start is None else recording.replace(meta={"start": start})


def lights_span(reference: Path, recording: Recording, arguments: dict[str, Any]) -> Span | None:
    """Return the epochs from lights off to lights on, or None if neither is marked."""
    with warnings.catch_warnings(action="ignore"):  # They came when its stages were read.
        off, on = io.read_lights(reference, recording, **arguments)
    end = recording.n_epochs * EPOCH
    for marker, second, edge in [("lights-off", off, "start"), ("lights-on", on, "end")]:
        if second is None:
            problem = f"has no {marker} marker"
        elif not -EPOCH <= second <= end + EPOCH:
            problem = f"has its {marker} marker outside the recording"
        else:
            continue
        warnings.warn(f"{reference} {problem}, so the night's {edge} stands for it.", stacklevel=1)
    if off is None and on is None:
        return None
    first, stop = span_of(0 if off is None else off, end if on is None else on, recording)
    if first >= stop:
        raise ValueError(f"{reference} has no epoch between its markers. Leave --lights out.")
    return first, stop


def unscored_outside(labels: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """Return a hypnogram with ``UNS`` outside the spans."""
    inside = np.zeros(len(labels), dtype=bool)
    for first, stop in spans:
        inside[first:stop] = True
    return np.where(inside, labels, "UNS")


def load_cohorts(options: argparse.Namespace) -> list[Bunch]:
    """Load each folder and fetch each named cohort."""
    folders = options.cohorts
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise ValueError("A folder is named twice. Name each cohort once.")
    if options.nights is not None and not options.fetch:
        raise ValueError("--nights limits what --fetch downloads. Pass both, or neither.")
    names = list(dict.fromkeys(name.lower() for name in options.fetch))
    for name in names:
        check_choice("--fetch", name, datasets.fetchable())
    cohorts = [load_cohort(folder, options) for folder in folders]
    for name in names:
        with remedies_as(_cohort_flags()):
            cohort = datasets.fetch_cohort(
                name, n_nights=options.nights, loader_options=_loader_options(options)
            )
        cohorts.append(_announced(cohort, name))
    return cohorts


def load_cohort(folder: Path, options: argparse.Namespace) -> Bunch:
    """Load the cohort in a folder."""
    reading = given(options, [*RECORDING_OPTIONS, *SCORING_OPTIONS])
    with remedies_as(_cohort_flags()):
        cohort = datasets.load_cohort(folder, loader_options=_loader_options(options), **reading)
    return _announced(cohort, folder)


def _loader_options(options: argparse.Namespace) -> dict[str, Any]:
    return {name: literal(text) for name, text in options.loader}


def _cohort_flags() -> Spellings:
    loaders = [name for name in dir(datasets) if name.startswith(("load_", "fetch_"))]
    signatures = [inspect.signature(getattr(datasets, loader)) for loader in loaders]
    flags = {name: f"--loader {name}=" for found in signatures for name in found.parameters}
    return flags | FLAGS | {"n_nights": "--nights ", SET_START: "a manifest with a column `start`"}


def _announced(cohort: Bunch, origin: str | Path) -> Bunch:
    """Say what a cohort holds and what was left out, and refuse an empty one."""
    flags = _cohort_flags()
    for dataset, name, reason in cohort.skipped.values:
        say(f"left out {dataset} {name}: {with_flags(reason, flags)}")
    if not len(cohort.data):
        raise ValueError(f"{origin} has no night that can be used, for the reasons above.")
    say_sizes(cohort.frame)
    return cohort


def say_sizes(frame: pd.DataFrame) -> None:
    """Say how many nights and people each data set has."""
    for dataset, nights in frame.groupby("dataset"):
        n_people = nights["subject"].nunique()
        of_whom = "1 person" if n_people == 1 else f"{n_people} people"
        how_many = "1 night" if len(nights) == 1 else f"{len(nights)} nights"
        say(f"{dataset}: {how_many} of {of_whom}")
