"""MNE's Raw."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import Recording
from .._errors import check_size
from .._names import candidates
from .._signals import Options, from_source
from ._file import File


def read_raw(raw: Any, options: Options) -> Recording:
    """Read a Raw like a file with a header. MNE's type names the ECG if no label does."""
    kinds = raw.get_channel_types()
    if options.ecg is None and "ecg" in kinds and not candidates(raw.ch_names, "ecg"):
        options = replace(options, ecg=kinds.index("ecg"))
    night = from_source(_Raw(raw), options, name="The Raw")
    path = next(iter(raw.filenames), None)
    return night.replace(meta={"id": File(Path(path)).stem}) if path else night


class _Raw:
    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self.labels = list(raw.ch_names)
        self.units = [""] * len(self.labels)
        self.duration = raw.n_times / raw.info["sfreq"]
        date = raw.info["meas_date"]
        self.start = None if date is None else date + timedelta(seconds=raw.first_time)

    def rate(self, index: int) -> float:
        """Return the sampling rate in Hz."""
        check_size(self.duration, self._raw.info["sfreq"])
        return float(self._raw.info["sfreq"])

    def read(self, index: int) -> np.ndarray:
        """Return a channel, with NaN where the acquisition paused."""
        values, fs = np.array(self._raw.get_data(picks=[index])[0]), self.rate(index)
        for note in self._raw.annotations:
            if note["description"].upper() == "BAD_ACQ_SKIP":
                first = note["onset"] - self._raw.first_time
                edges = np.round(np.array([first, first + note["duration"]]) * fs).clip(0)
                values[int(edges[0]) : int(edges[1])] = np.nan
        return values
