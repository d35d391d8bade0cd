"""Choosing channels in the formats that have a header: EDF, WFDB and MNE's Raw."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from ..._core import Recording, Signal
from ...signal import EPOCH
from .._dates import DAY
from .._errors import ReadError, reading, warn
from .._names import candidates, choose, describe, find_axes, find_electrodes, find_extra, locate
from ._options import Options, infer_one_g, one_g, readings
from ._tracks import no_such_night

_KINDS = ("ppg", "ecg", "heart_rate", "acc")
# A signal of more than a day and this many samples stays on disk, to be read in pieces.
_MANY_SAMPLES = 2**24


class Source(Protocol):
    """A set of labelled, evenly sampled signals that can be read one by one."""

    labels: list[str]
    units: list[str]

    @property
    def start(self) -> datetime | time | None:
        """When the first sample was taken."""

    @property
    def duration(self) -> float:
        """The length in seconds."""

    def rate(self, index: int) -> float:
        """Return a signal's sampling rate in Hz."""

    def read(self, index: int, first: int = 0, stop: int | None = None) -> np.ndarray:
        """Return a signal's samples, or those from `first` to before `stop`."""


def from_source(
    source: Source, options: Options, *, name: str, files: Sequence[Path] = (), leads: bool = False
) -> Recording:
    """Make a night from the channels that are asked for, or that have the usual names.

    With `files`, the first of which opens the source again, signals can stay on disk: all if the
    options say so, else those of several days, and an ECG that nobody asked for beside a PPG.
    `leads` says that ECG channels are leads, not single electrodes.
    """
    for option in ("ibi", "beats", "time"):
        if getattr(options, option) is not None:
            raise ReadError(f"{option}= applies to tables, and this is not one. Leave it out.")
    options.warn_of_unused(has_people=False, has_sheets=False)
    picks = _pick(source, options, leads)
    has_pulse = any(kind != "acc" for kind in picks)
    acc_will_do = "acc" in picks and (options.acc is not None or options.channels == ("acc",))
    if not (has_pulse or acc_will_do):
        sought = " or ".join(kind.upper() for kind in ("ppg", "ecg") if kind in options.channels)
        raise ReadError(
            f"Found no {sought or 'such channel'} in it. It has {describe(source.labels)}. Name "
            "a waveform with ppg= or ecg=, or a pulse rate with heart_rate=."
        )
    for kind, label in options.extra:
        found = find_extra(source.labels, label)
        picks[kind] = choose(source.labels, label, "extra") if found is None else [found]
    signals: dict[str, Signal] = {}
    labels = {}
    for kind, indices in picks.items():
        try:
            fs, divisor = _rate(source, indices), _divisor(source, indices, kind, options)
        except ReadError as error:
            is_first = kind == next(iter(picks))
            is_named = kind not in _KINDS or getattr(options, kind) is not None
            if is_first or is_named:
                raise
            warn(name, f"Its {kind} was left out. {error}")
            continue
        if not signals:
            options.check_rate(fs, "its header")
        chosen = tuple(source.labels[index] for index in indices)
        labels[kind] = (", " if kind == "acc" else " - ").join(chosen)
        spare = kind == "ecg" and "ppg" in signals and not options.asks_for("ecg")
        is_long = source.duration > DAY and source.duration * fs > _MANY_SAMPLES
        if not (files and (options.lazy or spare or is_long)):
            signals[kind] = _read(source, kind, indices, divisor)
        else:
            read = partial(_reread, type(source), kind, indices, chosen, divisor)
            signals[kind] = Signal.from_file(
                files[0],
                read,
                duration=source.duration,
                fs=fs,
                columns=("x", "y", "z") if kind == "acc" else None,
                companions=files[1:],
                read_part=read,
            )
    start = source.start
    if isinstance(start, datetime) and options.timezone is not None:
        zone = options.timezone
        start = start.replace(tzinfo=zone) if start.tzinfo is None else start.astimezone(zone)
    meta = {"sources": labels} | ({} if start is None else {"start": start})
    night = Recording(duration=source.duration, meta=meta, **signals)
    return night if options.date is None else _night_of_date(night, options)


def _night_of_date(night: Recording, options: Options) -> Recording:
    """Crop to the epochs between two noons."""
    start = night.meta.get("start")
    first, stop = (math.ceil(second / EPOCH) * EPOCH for second in options.night_on(start))
    if stop <= 0 or first + EPOCH > night.duration:
        raise no_such_night(options, start, np.array([0, night.duration]))
    return night.crop(max(first, 0), stop if stop < night.duration else None)


def _pick(source: Source, options: Options, leads: bool) -> dict[str, list[int]]:
    """Return each channel's positions in the file; two are to be subtracted."""
    labels, picks = source.labels, {}
    for kind in _KINDS:
        if kind in options.channels and (wanted := getattr(options, kind)) is not None:
            picks[kind] = _difference(labels, wanted) or choose(labels, wanted, kind)
    taken = {index for indices in picks.values() for index in indices}
    free = ["" if index in taken else label for index, label in enumerate(labels)]
    usual = {kind: candidates(free, kind, leads=leads)[:1] for kind in ("ppg", "ecg")}
    usual["acc"] = find_axes(free)
    pair = [] if leads else find_electrodes(free)
    if pair and usual["ecg"] and _is_electrode(labels[usual["ecg"][0]]):
        usual["ecg"] = pair if _same_rate(source, pair) else usual["ecg"]
    found = usual | picks
    return {kind: found[kind] for kind in _KINDS if found.get(kind) and kind in options.channels}


def _is_electrode(label: str) -> bool:
    """Say whether an ECG's label is like ECG1 or ECG L."""
    name = "".join(filter(str.isalnum, label.lower()))
    return len(name) == 4 and name[3] in "123lr"


def _same_rate(source: Source, indices: list[int]) -> bool:
    try:
        _rate(source, indices)
    except ReadError:
        return False
    return True


def _difference(labels: list[str], wanted: object) -> list[int]:
    """Return the two channels of "ECG1-ECG2", unless the file has a channel of that name."""
    if not isinstance(wanted, str) or locate(labels, wanted) is not None:
        return []
    found = [locate(labels, part) for part in wanted.split(" - " if " - " in wanted else "-")]
    return [i for i in found if i is not None] if len(found) == 2 and None not in found else []


def _rate(source: Source, indices: list[int]) -> float:
    rates = {source.rate(index) for index in indices}
    if len(rates) > 1:
        labels = [source.labels[index] for index in indices]
        raise ReadError(f"The channels {labels} have different rates. Choose others.")
    return rates.pop()


def _divisor(source: Source, indices: list[int], kind: str, options: Options) -> float:
    if kind != "acc":
        return 1.0
    stated = one_g(options.acc_unit or source.units[indices[0]])
    return stated or infer_one_g(np.column_stack([source.read(i, 0, 2**22) for i in indices]))


def _read(
    source: Source,
    kind: str,
    indices: list[int],
    divisor: float,
    first: int = 0,
    stop: int | None = None,
) -> Signal:
    fs, columns = source.rate(indices[0]), [source.read(index, first, stop) for index in indices]
    if kind == "acc":
        values = np.column_stack(columns)
        values /= divisor
    else:
        values = columns[0] - columns[1] if len(columns) == 2 else columns[0]
        values = readings(kind, source.labels[indices[0]], values)
    values.flags.writeable = False  # Spares Signal a copy.
    return Signal(values, fs, columns=("x", "y", "z") if kind == "acc" else None)


def _reread(
    opener: Callable[[Path], Source],
    kind: str,
    indices: list[int],
    labels: tuple[str, ...],
    divisor: float,
    path: Path,
    first: int = 0,
    stop: int | None = None,
) -> Signal:
    with reading(path):
        source = opener(path)
        if tuple(label for i in indices for label in source.labels[i : i + 1]) != labels:
            raise ReadError("Its channels have changed since it was opened. Load it again.")
        return _read(source, kind, indices, divisor, first, stop)
