"""Data that is already in arrays: DataFrames, NumPy files and MNE's Raw."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._columns import table_tracks
from ._dates import Stamps, looks_like_stamp, parse_stamps
from ._errors import MAX_SAMPLES, ReadError, check_size, listing
from ._names import candidates
from ._options import Options
from ._tracks import Track

_RATE = r"(?:fs|sr|sfreq|srate|sampl(?:e|ing)_?(?:rate|freq(?:uency)?))"


class Frame:
    """A DataFrame or an array, seen as a table. An index of times becomes a column."""

    def __init__(self, data: pd.DataFrame | pd.Series | np.ndarray) -> None:
        if isinstance(data, np.ndarray):
            data = _as_frame(data)
        elif isinstance(data, pd.Series):
            data = data.to_frame(0 if data.name is None else data.name)
        self.has_header = not all(isinstance(name, int) for name in data.columns)
        self.names = [str(name) if self.has_header else "" for name in data.columns]
        self._columns = [data.iloc[:, index] for index in range(data.shape[1])]
        self._length = len(data)
        index, name = data.index, str(data.index.name or "")
        if index.dtype.kind in "mMf" or candidates([name], "time"):
            self.names.append(name if candidates([name], "time") else "time")
            self._columns.append(index.to_series())

    def __len__(self) -> int:
        return self._length

    def where(self, row: int) -> str:
        """Name a row by its position."""
        return f"row {row}"

    def holds_stamps(self, column: int) -> bool:
        """Say whether a column holds dates, clock times or spans of time."""
        cells = self._columns[column]
        if cells.dtype.kind != "O":
            return cells.dtype.kind in "mM"
        return any(looks_like_stamp(str(cell).strip()) for cell in cells.dropna().iloc[:1])

    def stamps(self, column: int, date_order: str | None = None) -> Stamps:
        """Return a column of dates, clock times or spans of time."""
        cells = self._columns[column]
        if cells.dtype.kind not in "mM" or cells.isna().all():
            return parse_stamps(cells.to_numpy(dtype=object), date_order)
        first = cells.dropna().iloc[0]
        seconds = (cells - first).dt.total_seconds().to_numpy()
        return Stamps(seconds, first.to_pydatetime(warn=False) if cells.dtype.kind == "M" else None)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats."""
        cells = self._columns[column]
        try:
            if cells.dtype.kind in "cmM":
                raise TypeError(f"it holds {cells.dtype}")
            with np.errstate(invalid="ignore"):
                return cells.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ReadError(
                f"Column {self.names[column] or column!r:.40} must hold numbers ({error}). "
                "Convert it, or choose another."
            ) from None


def _as_frame(array: np.ndarray) -> pd.DataFrame:
    if array.size > MAX_SAMPLES or array.ndim not in (1, 2):
        raise ReadError(
            f"Its array has shape {array.shape}. Save one of shape (n_samples,) or (n_samples, "
            f"n_columns), within the limit of {MAX_SAMPLES:.3g} values."
        )
    array = np.asarray(array, array.dtype.newbyteorder("="))
    if array.ndim == 2 and len(array) < min(array.shape[1], 17) and array.shape[1] > 64:
        array = array.T
    if array.ndim == 2 and array.shape[1] > 2000:
        raise ReadError(f"Its array has shape {array.shape}. Save one night, one row per sample.")
    return pd.DataFrame(array)


def numpy_tracks(path: Path, options: Options, *, zipped: bool) -> list[Track]:
    """Read a .npy file, or a .npz file of named arrays and their rates. Pickles are refused."""
    try:
        if not zipped:
            loaded = np.load(path, mmap_mode="r")
        else:
            with path.open("rb") as file, np.load(file) as archive:
                loaded = {name: np.asarray(archive[name]) for name in archive.files}
    except Exception as error:  # NumPy evaluates the header, and that can raise almost anything.
        raise ReadError(
            f"It is damaged, or holds Python objects, which are never unpickled ({error!s:.200}). "
            "Save plain arrays of numbers."
        ) from None
    if isinstance(loaded, dict):
        return _named_arrays(loaded, options, path.stem)
    return table_tracks(Frame(loaded), options, path.stem)


def _named_arrays(arrays: Mapping[str, np.ndarray], options: Options, stem: str) -> list[Track]:
    """Treat the arrays of one length as a table; "fs" is the rate, "acc_fs" that of one array."""
    rates: dict[str, float] = {}
    tables: dict[int, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        rate = re.fullmatch(rf"(?:(.+)_)?{_RATE}(?:_(.+))?", name, re.I)
        if array.size == 1 and rate and array.dtype.kind in "fiu":
            rates[rate[1] or rate[2] or ""] = float(array.item())
        elif array.size > 1:
            frame = _as_frame(array)
            suffixes = {1: [""], 3: [" x", " y", " z"]}.get(frame.shape[1])
            for i, suffix in enumerate(suffixes or [f" {i}" for i in range(frame.shape[1])]):
                tables.setdefault(len(frame), {})[name + suffix] = frame.iloc[:, i].to_numpy()
    if list(arrays) == ["arr_0"]:
        return table_tracks(Frame(arrays["arr_0"]), options, stem)

    tracks: list[Track] = []
    # A lone "fs" belongs to the PPG or, failing that, to the ECG.
    for columns in sorted(tables.values(), key=_waveform_rank):
        own = [rates[key] for name in columns if (key := name.split(" ")[0]) in rates]
        fs = own[0] if own else None
        if not any(track.fs for track in tracks):
            if stated := fs or rates.get(""):
                options.check_rate(stated, "the file")
            fs = stated or options.fs
        table = Frame(pd.DataFrame(columns))
        tracks += table_tracks(table, replace(options, fs=fs), stem, is_part=len(tables) > 1)
    if not tracks:
        raise ReadError(
            f"Found no signal by name. It has the arrays {listing(arrays)}. Name one with ppg=, "
            "ecg=, heart_rate=, ibi= or beats=."
        )
    return tracks


def _waveform_rank(columns: Mapping[str, np.ndarray]) -> tuple[bool, bool, int]:
    names = list(columns)
    return not candidates(names, "ppg"), not candidates(names, "ecg"), -len(columns[names[0]])


class Raw:
    """An MNE Raw, seen as a file with a header."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self.labels = list(raw.ch_names)
        self.units = [""] * len(self.labels)
        self.duration = raw.n_times / raw.info["sfreq"]

    def with_typed_ecg(self, options: Options) -> Options:
        """Name the channel that MNE knows to be an ECG, if no label says so."""
        kinds = self._raw.get_channel_types()
        if options.ecg is None and "ecg" in kinds and not candidates(self.labels, "ecg"):
            return replace(options, ecg=kinds.index("ecg"))
        return options

    @property
    def start(self) -> datetime | None:
        """When the first sample was taken."""
        date = self._raw.info["meas_date"]
        return date and date + timedelta(seconds=self._raw.first_time)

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
