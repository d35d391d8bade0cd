"""NumPy's .npy, and .npz with named arrays and their rates. Pickles are refused."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import ReadError, listing
from .._names import candidates
from .._signals import Options, Track, table_tracks
from .._tables import Frame, as_frame
from ._file import File

_RATE = r"(?:fs|sr|sfreq|srate|sampl(?:e|ing)_?(?:rate|freq(?:uency)?))"


def recognises(file: File) -> bool:
    names = [inner.name for inner in file.files() if inner.member]
    is_npz = bool(names) and all(name.endswith(".npy") for name in names)
    return is_npz or file.head.startswith(b"\x93NUMPY")


def read(file: File, options: Options) -> list[Track]:
    try:
        if file.holds_files:
            with file.path.open("rb") as stream, np.load(stream) as archive:
                arrays = {name: np.asarray(archive[name]) for name in archive.files}
        else:
            arrays = {"arr_0": np.load(file.path, mmap_mode="r")}
    except Exception as error:  # NumPy evaluates the header, and that can raise almost anything.
        raise ReadError(
            f"It is damaged, or holds Python objects, which are never unpickled ({error!s:.200}). "
            "Save plain arrays of numbers."
        ) from None
    if list(arrays) == ["arr_0"]:  # NumPy's name for an array without one.
        return table_tracks(Frame(arrays["arr_0"]), options, file.stem)
    return _named_arrays(arrays, options, file.stem)


def _named_arrays(arrays: Mapping[str, np.ndarray], options: Options, stem: str) -> list[Track]:
    """Treat the arrays of one length as a table; "fs" is the rate, "acc_fs" that of one array."""
    rates: dict[str, float] = {}
    tables: dict[int, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        rate = re.fullmatch(rf"(?:(.+)_)?{_RATE}(?:_(.+))?", name, re.I)
        if array.size == 1 and rate and array.dtype.kind in "fiu":
            rates[rate[1] or rate[2] or ""] = float(array.item())
        elif array.size > 1:
            frame = as_frame(array)
            suffixes = {1: [""], 3: [" x", " y", " z"]}.get(frame.shape[1])
            for i, suffix in enumerate(suffixes or [f" {i}" for i in range(frame.shape[1])]):
                tables.setdefault(len(frame), {})[name + suffix] = frame.iloc[:, i].to_numpy()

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
        tracks += table_tracks(table, replace(options, fs=fs, is_part=len(tables) > 1), stem)
    if not tracks:
        raise ReadError(
            f"Found no signal by name. It has the arrays {listing(arrays)}. Name one with ppg=, "
            "ecg=, heart_rate=, ibi= or beats=."
        )
    return tracks


def _waveform_rank(columns: Mapping[str, np.ndarray]) -> tuple[bool, bool, int]:
    names = list(columns)
    return not candidates(names, "ppg"), not candidates(names, "ecg"), -len(columns[names[0]])
