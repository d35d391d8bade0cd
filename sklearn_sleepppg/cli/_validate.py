"""``sleepppg validate``: hypnograms from anywhere against a reference."""

import argparse
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import datasets, io
from .._core import Recording
from .._study import validate
from ..signal import EPOCH
from ._inputs import (
    FLAGS,
    REFERENCE_FLAGS,
    SET_START,
    given,
    lights_span,
    reference_options,
    say_sizes,
    unscored_outside,
)
from ._messages import noting_warnings, remedies_as, say
from ._parser import SCORING_OPTIONS, SHARED_OPTIONS
from ._scores import check_study_outputs, coarsened, finish_study, measure_errors, print_kappas

Start = datetime | time | None
#: The flags that hold for the reference too.
_INHERITED = ("coding", "timezone")


class _Night(NamedTuple):
    """A night's hypnograms, all on the epochs of the reference."""

    reference: np.ndarray
    devices: dict[str, np.ndarray]
    start: Start
    by_clock: bool
    warnings: Sequence[str] = ()  # what the readers said of its files


def run(options: argparse.Namespace) -> int:
    """Pair and align the hypnograms, print the tables and write the report."""
    check_study_outputs(options)
    reference_options(options, _INHERITED)  # A wrong one is refused once, not for each night.
    devices = _devices(options.devices)
    references = _hypnograms_at(options.reference)
    with noting_warnings() as doubts_about_people:
        people = datasets.subjects(list(references))
    paired = {device: _pair(references, people, path) for device, path in devices.items()}
    nights = _read_nights(references, paired, options)
    if not nights:
        raise ValueError("No night can be compared, for the reasons above.")

    frame = pd.DataFrame({"id": list(nights), "subject": [people[name] for name in nights]})
    frame["dataset"] = options.reference.resolve().stem
    say_sizes(frame)
    study = validate(
        {device: [night.devices[device] for night in nights.values()] for device in devices},
        coarsened([night.reference for night in nights.values()], options.stages),
        frame,
        notes=[*doubts_about_people, *_notes(list(references), nights, options)],
    )
    print_kappas(study, "against the reference")
    print("\nErrors of the sleep measures, in minutes or percent: device minus reference.\n")
    print(measure_errors(study).reset_index().to_string(index=False, float_format="{:.1f}".format))
    finish_study(study, options)
    return 0


def _hypnograms_at(path: Path) -> dict[str, Path]:
    """Return the files of a folder by the name of their night, or the one file."""
    if not path.exists():
        raise ValueError(f"{path} does not exist. Pass a folder of hypnograms, or one file.")
    found = datasets.list_scorings(path) if path.is_dir() else {path.stem: path}
    if not found:
        raise ValueError(f"{path} holds no hypnogram, such as p01.csv or p01-nsrr.xml.")
    return found


def _devices(paths: list[Path]) -> dict[str, Path]:
    """Name each device after its folder."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("A device is named twice. Name each once.")
    by_name = {path.resolve().name: path for path in paths}
    return by_name if len(by_name) == len(paths) else {str(path): path for path in paths}


def _pair(references: dict[str, Path], people: dict[str, str], device: Path) -> dict[str, Path]:
    """Return the device's file for each night that has one, by the night's name or the person's."""
    files = _hypnograms_at(device)
    _refuse_shared_files(references, files)
    if device.is_file():
        return dict.fromkeys(references, device)
    by_night = datasets.find_scorings(references.values(), device)
    paired = {}
    for name, of_night in zip(references, by_night, strict=True):
        of_person = files.get(people[name].lower().replace("-", "_"))
        if file := of_night or of_person:
            paired[name] = file
    if unused := [file.name for file in files.values() if file not in paired.values()]:
        say(f"No reference goes with {io.listing(unused, 8)} in {device}.")
    return paired


def _refuse_shared_files(references: dict[str, Path], files: dict[str, Path]) -> None:
    """Refuse a reference among a device's files, where it would agree perfectly with itself."""
    of_device = {file.resolve() for file in files.values()}
    for reference in references.values():
        if reference.resolve() in of_device:
            raise ValueError(
                f"{reference} would count both as a reference and as a device's hypnogram. Keep "
                "them in two folders, of which neither lies inside the other."
            )


def _read_nights(
    references: dict[str, Path], paired: dict[str, dict[str, Path]], options: argparse.Namespace
) -> dict[str, _Night]:
    """Read the nights that every device has, and say which are left out.

    `paired` holds each device's file for each night.
    """
    uses = Counter(file for files in paired.values() for file in files.values())
    starts = _starts_of_polysomnograms(options.reference)
    nights = {}
    for name, reference in references.items():
        if lacking := [device for device in paired if name not in paired[device]]:
            say(f"left out {name}: No hypnogram in {' or '.join(lacking)} has its name.")
            continue
        files = {device: paired[device][name] for device in paired}
        try:
            with noting_warnings() as said:
                night = _read_night(reference, starts.get(reference), files, uses, options)
            nights[name] = night._replace(warnings=said)
        except ValueError as error:
            say(f"left out {name}: {error}")
    for files in paired.values():
        _refuse_two_sleepers(nights, files)
    return nights


def _starts_of_polysomnograms(folder: Path) -> dict[Path, Start]:
    """Return the start of the EDF beside each scoring, which may only count seconds from it."""
    starts: dict[Path, Start] = {}
    for pair in datasets.pair_by_name(folder).values() if folder.is_dir() else ():
        edfs = [path for path in pair.recordings if path.suffix.lower() in (".edf", ".bdf")]
        if len(edfs) == 1:
            with suppress(ValueError, OSError):  # The report then says that there is no clock.
                starts |= dict.fromkeys(pair.hypnograms, io.Edf(edfs[0]).start)
    return starts


def _read_night(
    reference: Path,
    edf_start: Start,
    files: dict[str, Path],
    uses: Counter[Path],
    options: argparse.Namespace,
) -> _Night:
    """Read a reference, and each device on its clock. `uses` counts the nights of each file."""
    own_arguments = reference_options(options, _INHERITED)
    unset = {name: FLAGS[name] for name in _INHERITED if getattr(options, name) is None}
    with remedies_as(REFERENCE_FLAGS | unset):
        labels, start = io.read_timed_hypnogram(reference, **own_arguments)
    start = edf_start if start is None else start
    if options.ignore_dates and isinstance(start, datetime):
        start = start.time()
    night = Recording(duration=len(labels) * EPOCH, meta={"start": start})

    arguments = given(options, [*SCORING_OPTIONS, *SHARED_OPTIONS])
    remedy = "files with the right clock times"
    if isinstance(start, datetime):
        remedy += ", or --ignore-dates if only the dates are wrong"
    devices, by_clock = {}, True
    for device, file in files.items():
        starts = [start, _start_of(file, start, arguments)]
        if uses[file] > 1 and not all(isinstance(moment, datetime) for moment in starts):
            raise ValueError(
                f"{file} would go with several nights, and it takes dates, in it and in "
                f"{reference}, to tell them apart. Give each night a file with its name."
            )
        with remedies_as(FLAGS | {SET_START: remedy}):
            devices[device] = io.read_hypnogram(file, recording=night, **arguments)
        by_clock = by_clock and None not in starts
    if options.lights:
        from_its_start = Recording(duration=night.duration)
        if span := lights_span(reference, from_its_start, own_arguments):
            labels = unscored_outside(labels, [span])
    return _Night(labels, devices, start, by_clock)


def _start_of(file: Path, night: Start, arguments: dict[str, Any]) -> Start:
    """Return when a hypnogram begins. An export that asks which night is meant has dates."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return io.read_timed_hypnogram(file, **arguments)[1]
        except ValueError:
            return night


def _refuse_two_sleepers(nights: dict[str, _Night], files: dict[str, Path]) -> None:
    """Refuse references of the same time that share a device's file: it was on one wrist."""
    dated = sorted(
        (files[name], night.start.replace(tzinfo=None), name)
        for name, night in nights.items()
        if isinstance(night.start, datetime)
    )
    for (file, start, name), (next_file, next_start, next_name) in pairwise(dated):
        end = start + timedelta(seconds=len(nights[name].reference) * EPOCH)
        if file == next_file and next_start < end:
            raise ValueError(
                f"{file} would go with both {name} and {next_name}, which were recorded at the "
                "same time. Pass a folder with a file for each person, named after them."
            )


def _notes(names: list[str], nights: dict[str, _Night], options: argparse.Namespace) -> list[str]:
    notes = []
    if left_out := [name for name in names if name not in nights]:
        notes.append(
            f"{len(left_out)} of {len(names)} nights of the reference are left out, for want of a "
            f"hypnogram that could be read and aligned: {io.listing(left_out, 8)}."
        )
    if unaligned := [name for name, night in nights.items() if not night.by_clock]:
        notes.append(
            f"In {len(unaligned)} of {len(nights)} nights a hypnogram has no clock, so both are "
            f"taken to begin at the same moment: {io.listing(unaligned, 8)}."
        )
    if warned := [name for name, night in nights.items() if night.warnings]:
        notes.append(
            f"In {len(warned)} of {len(nights)} nights a file gave a warning, and they are in the "
            f"scores: {io.listing(warned, 8)}. The first was: {nights[warned[0]].warnings[0]}"
        )
    if options.lights:
        notes.append("Nights are scored from lights off to lights on, where these are marked.")
    return notes
