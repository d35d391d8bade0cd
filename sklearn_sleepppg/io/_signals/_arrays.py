"""Named arrays and their rates, as NumPy and MATLAB save them."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import ReadError, listing, warn_of_file
from .._names import candidates, locate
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
    rates, tables = stated_rates(arrays), _tables(arrays)
    tracks: list[Track] = []
    for columns in tables:
        names = [name.split(" ")[0].lower() for name in columns]
        own = [rates[key] for key in rates for name in names if f"_{name}".endswith(f"_{key}")]
        fs = own[0] if own else None
        if not any(track.fs for track in tracks):  # A lone "fs" goes to the first signal.
            if stated := fs or rates.get(""):
                options.check_rate(stated, "the file")
            fs = stated or options.fs
        elif fs is None and _holds_beats(list(columns), options):
            fs = rates.get("") or options.fs  # They may count the samples of that signal.
        table = Frame(pd.DataFrame(columns))
        try:
            found = table_tracks(table, replace(options, fs=fs, is_part=len(tables) > 1), stem)
        except UnknownRate:
            if not tracks:
                raise
            raise ReadError(
                f"Its arrays differ in length, and the sampling rate of {names[0]!r} is "
                f"unknown. Save it in the file as {names[0]}_fs, or leave that signal out with "
                f"channels={tracks[0].kind!r}."
            ) from None
        is_borrowed = columns is not tables[0] and not own and options.fs is None
        if is_borrowed and any(track.fs for track in found):
            warn_of_file(
                f"Its rate of {fs:g} Hz was taken for that of {names[0]!r}, but may belong to a "
                f"longer array. Save the right one in the file as {names[0]}_fs."
            )
        tracks += found
    if not tracks:
        raise ReadError(
            f"Found no signal by name. It has the arrays {listing(arrays)}. Name one with ppg=, "
            "ecg=, heart_rate=, ibi= or beats=."
        )
    return tracks


def _tables(arrays: Mapping[str, np.ndarray]) -> list[dict[str, np.ndarray]]:
    """Group the arrays' columns by length. The PPG's come first, then the ECG's, then by length."""
    tables: dict[int, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        if array.size > 1:
            frame = as_frame(array)
            suffixes = {1: [""], 3: [" x", " y", " z"]}.get(frame.shape[1])
            for i, suffix in enumerate(suffixes or [f" {i}" for i in range(frame.shape[1])]):
                tables.setdefault(len(frame), {})[name + suffix] = frame.iloc[:, i].to_numpy()
    return sorted(tables.values(), key=_waveform_rank)


def _holds_beats(names: list[str], options: Options) -> bool:
    """Say whether a table is one column of beat times."""
    if len(names) > 1:
        return False
    if isinstance(options.beats, str):
        return locate(names, options.beats) is not None
    return bool(candidates(names, "beats"))


def _waveform_rank(columns: Mapping[str, np.ndarray]) -> tuple[bool, bool, int]:
    names = list(columns)
    return not candidates(names, "ppg"), not candidates(names, "ecg"), -len(columns[names[0]])
