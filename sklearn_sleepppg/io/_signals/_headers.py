"""Choosing channels in the formats that have a header: EDF, WFDB and MNE's Raw."""

from collections.abc import Callable, Sequence
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from ..._core import Recording, Signal
from .._errors import ReadError, reading, warn
from .._names import candidates, choose, describe, find_axes, find_electrodes, locate
from ._options import Options, infer_one_g, one_g

_KINDS = ("ppg", "ecg", "heart_rate", "acc")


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

    def read(self, index: int) -> np.ndarray:
        """Return a signal's samples."""


def from_source(
    source: Source, options: Options, *, name: str, files: Sequence[Path] = (), leads: bool = False
) -> Recording:
    """Make a night from the channels that are asked for, or that have the usual names.

    With `files`, the first of which opens the source again, signals can stay on disk: all if the
    options say so, else an ECG that nobody asked for beside a PPG. `leads` says that ECG channels
    are leads, not single electrodes.
    """
    for option in ("ibi", "beats", "time"):
        if getattr(options, option) is not None:
            raise ReadError(f"{option}= applies to tables, and this is not one. Leave it out.")
    picks = _pick(source, options, leads)
    named = options.acc is not None or options.channels == ("acc",)
    if not set(picks) - {"acc"} and not (picks and named):
        sought = " or ".join(kind.upper() for kind in ("ppg", "ecg") if kind in options.channels)
        raise ReadError(
            f"Found no {sought or 'such channel'} in it. It has {describe(source.labels)}. Name "
            "a waveform with ppg= or ecg=, or a pulse rate with heart_rate=."
        )
    signals: dict[str, Signal] = {}
    labels = {}
    for kind, indices in picks.items():
        try:
            fs, divisor = _rate(source, indices), _divisor(source, indices, kind, options)
        except ReadError as error:
            if kind == next(iter(picks)) or getattr(options, kind) is not None:
                raise
            warn(name, f"Its {kind} was left out. {error}")
            continue
        if not signals:
            options.check_rate(fs, "its header")
        chosen = tuple(source.labels[index] for index in indices)
        labels[kind] = (", " if kind == "acc" else " - ").join(chosen)
        spare = kind == "ecg" and "ppg" in signals and not options.asks_for("ecg")
        if not (files and (options.lazy or spare)):
            signals[kind] = _read(source, kind, indices, divisor)
        else:
            signals[kind] = Signal.from_file(
                files[0],
                partial(_reread, type(source), kind, indices, chosen, divisor),
                duration=source.duration,
                fs=fs,
                columns=("x", "y", "z") if kind == "acc" else None,
                companions=files[1:],
            )
    meta = {"sources": labels} | ({} if source.start is None else {"start": source.start})
    return Recording(duration=source.duration, meta=meta, **signals)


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
    return stated or infer_one_g(np.column_stack([source.read(index) for index in indices]))


def _read(source: Source, kind: str, indices: list[int], divisor: float) -> Signal:
    fs = source.rate(indices[0])
    if kind == "acc":
        axes = np.column_stack([source.read(index) for index in indices])
        return Signal(axes / divisor, fs, columns=("x", "y", "z"))
    values = source.read(indices[0])
    if len(indices) == 2:
        values = values - source.read(indices[1])
    if kind == "heart_rate":  # Oximeters write 0, which scaling makes nearly 0, for no reading.
        values = np.where(values >= 1, values, np.nan)
    values.flags.writeable = False  # Spares Signal a copy.
    return Signal(values, fs)


def _reread(
    opener: Callable[[Path], Source],
    kind: str,
    indices: list[int],
    labels: tuple[str, ...],
    divisor: float,
    path: Path,
) -> Signal:
    with reading(path):
        source = opener(path)
        if tuple(label for i in indices for label in source.labels[i : i + 1]) != labels:
            raise ReadError("Its channels have changed since it was opened. Load it again.")
        return _read(source, kind, indices, divisor)
