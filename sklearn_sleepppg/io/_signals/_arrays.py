"""Named arrays and their rates, as NumPy and MATLAB save them."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import ReadError, listing
from .._names import candidates
from .._tables import Frame, as_frame
from ._columns import UnknownRate, table_tracks
from ._options import Options
from ._tracks import Track

_RATE = r"(?:fs|sr|sfreq|srate|sampl(?:e|ing)_?(?:rate|freq(?:uency)?))"


def stated_rates(arrays: Mapping[str, np.ndarray]) -> dict[str, float]:
    """Return the sampling rates in Hz, by the array that each names; "" if it names none."""
    rates = {}
    for name, array in arrays.items():
        rate = re.fullmatch(rf"(?:(.+)_)?{_RATE}(?:_(.+))?", name, re.I)
        if array.size == 1 and rate and array.dtype.kind in "fiu":
            rates[(rate[2] or rate[1] or "").lower()] = float(array.item())
    return rates


def named_arrays(arrays: Mapping[str, np.ndarray], options: Options, stem: str) -> list[Track]:
    """Treat the arrays of one length as a table; "fs" is the rate, "acc_fs" that of one array."""
    rates = stated_rates(arrays)
    tables: dict[int, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        if array.size > 1:
            frame = as_frame(array)
            suffixes = {1: [""], 3: [" x", " y", " z"]}.get(frame.shape[1])
            for i, suffix in enumerate(suffixes or [f" {i}" for i in range(frame.shape[1])]):
                tables.setdefault(len(frame), {})[name + suffix] = frame.iloc[:, i].to_numpy()

    tracks: list[Track] = []
    # A lone "fs" belongs to the PPG or, failing that, to the ECG.
    for columns in sorted(tables.values(), key=_waveform_rank):
        names = [name.split(" ")[0].lower() for name in columns]
        own = [rates[key] for key in rates for name in names if f"_{name}".endswith(f"_{key}")]
        fs = own[0] if own else None
        if not any(track.fs for track in tracks):
            if stated := fs or rates.get(""):
                options.check_rate(stated, "the file")
            fs = stated or options.fs
        table = Frame(pd.DataFrame(columns))
        try:
            tracks += table_tracks(table, replace(options, fs=fs, is_part=len(tables) > 1), stem)
        except UnknownRate:
            if not tracks:
                raise
            raise ReadError(
                f"Its arrays differ in length, and the sampling rate of {names[0]!r} is "
                f"unknown. Save it in the file as {names[0]}_fs, or leave that signal out with "
                f"channels={tracks[0].kind!r}."
            ) from None
    if not tracks:
        raise ReadError(
            f"Found no signal by name. It has the arrays {listing(arrays)}. Name one with ppg=, "
            "ecg=, heart_rate=, ibi= or beats=."
        )
    return tracks


def _waveform_rank(columns: Mapping[str, np.ndarray]) -> tuple[bool, bool, int]:
    names = list(columns)
    return not candidates(names, "ppg"), not candidates(names, "ecg"), -len(columns[names[0]])
