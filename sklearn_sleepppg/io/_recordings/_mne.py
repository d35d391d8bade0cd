"""MNE's Raw."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import Recording
from .._dates import seconds_between, shifted
from .._edf import Edf
from .._errors import check_size
from .._names import candidates
from .._signals import Options, from_source
from ._file import File

_IN_LOCAL_TIME = (".edf", ".bdf", ".eeg", ".vhdr")


def read_raw(raw: Any, options: Options) -> Recording:
    """Read a Raw like a file with a header. MNE's type names the ECG if no label does."""
    kinds = raw.get_channel_types()
    if options.ecg is None and "ecg" in kinds and not candidates(raw.ch_names, "ecg"):
        options = replace(options, ecg=kinds.index("ecg"))
    night = from_source(_Raw(raw), options, name="The Raw")
    meta: dict[str, Any] = {"id": File(path).stem} if (path := _path(raw)) else {}
    if raw.first_time and path and path.suffix.lower() != ".fif":
        meta["time_offset"] = float(raw.first_time)  # It was cropped, and a scoring was not.
    return night.replace(meta=meta)


def _path(raw: Any) -> Path | None:
    name = next(iter(raw.filenames), None)
    return Path(name) if name else None


def _start(raw: Any) -> datetime | time | None:
    """Return the moment of the first sample. MNE calls it UTC, also if the file names no zone."""
    start, path = raw.info["meas_date"], _path(raw)
    if start is not None and path and path.suffix.lower() in _IN_LOCAL_TIME:
        start = start.replace(tzinfo=None)
        with suppress(OSError, ValueError):
            # The file also knows fractions of a second, and whether its date is a real one.
            own = Edf(path).start
            if own is not None and abs(seconds_between(start, own)) < 1:
                start = own
    return shifted(start, raw.first_time)


class _Raw:
    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self.labels = list(raw.ch_names)
        self.units = [""] * len(self.labels)
        self.duration = raw.n_times / raw.info["sfreq"]
        self.start = _start(raw)

    def rate(self, index: int) -> float:
        """Return the sampling rate in Hz."""
        check_size(self.duration, self._raw.info["sfreq"])
        return float(self._raw.info["sfreq"])

    def read(self, index: int, first: int = 0, stop: int | None = None) -> np.ndarray:
        """Return a channel, with NaN where the acquisition paused."""
        values, fs = np.array(self._raw.get_data(picks=[index])[0]), self.rate(index)
        for note in self._raw.annotations:
            if note["description"].upper() == "BAD_ACQ_SKIP":
                onset = note["onset"] - self._raw.first_time
                edges = np.round(np.array([onset, onset + note["duration"]]) * fs).clip(0)
                values[int(edges[0]) : int(edges[1])] = np.nan
        return values[first:stop]
