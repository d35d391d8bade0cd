"""`read_recording`: one entry point for every format."""

import datetime as dt
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Recording, Signal
from .._dates import find_zone
from .._errors import ReadError, ReadWarning, reading
from .._names import Choice
from .._signals import CHANNELS, Options, assemble, parse_date, parse_extra, table_tracks
from .._tables import Frame
from ._file import File
from ._mne import read_raw
from ._sessions import files_behind, read_file, read_joined

# The night that was last parsed for lazy signals, so that its other channels need no second parse.
# It is the only one that is kept.
_last_parsed: dict[str, Recording] = {}


def read_recording(
    path: Any,
    *,
    ppg: Choice | None = None,
    ecg: Choice | None = None,
    acc: Choice | None = None,
    ibi: Choice | None = None,
    heart_rate: Choice | None = None,
    beats: Choice | None = None,
    time: Choice | None = None,
    channels: str | Sequence[str] | None = None,
    fs: float | None = None,
    time_unit: str | None = None,
    acc_unit: str | float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    lazy: bool = False,
    extra: str | Sequence[str] | Mapping[str, str | int] | None = None,
    source: str | int | None = None,
    date: str | dt.date | None = None,
    timezone: str | dt.tzinfo | None = None,
    sheet: str | int | None = None,
) -> Recording:
    """Read one night from a file, a device's export, a DataFrame or an MNE Raw.

    Channels and columns are found by their usual names, and the rate is taken from the header or
    the time column. Where a file does not tell, the error lists what it holds and names the
    argument to pass.

    Parameters
    ----------
    path : path-like, list of path-like, DataFrame, ndarray or mne.io.Raw
        An EDF, EDF+ or BDF file; a WFDB record; a BIDS physio file; a table as text, .xlsx,
        Parquet, .mat, .npy or .npz; or the export of an Empatica E4 or EmbracePlus, Polar,
        EmotiBit, Garmin or Suunto (FIT), Fitbit, Fitabase, Apple Health or O2Ring, as a file, a
        folder or a zip. A list of any but EDF and WFDB is one night, aligned by the files' times.
    ppg, ecg, heart_rate : str, int or list of them, optional
        The name of the channel or column, or its position from 0. From a list, the first that is
        there is taken. In EDF and WFDB, ``"ECG1-ECG2"`` subtracts two channels, and a heart rate
        is read only if it is named.
    acc : str or list, optional
        The three axes of acceleration, as a list or as ``"x,y,z"``.
    ibi : str or int, optional
        A column of intervals between beats, in seconds or ms.
    beats : str or int, optional
        A column of beat times, which become ``ibi``.
    time : str or int, optional
        The time column: numbers, Unix times, clock times or dates.
    channels : str or list of str, optional
        Which of ``ppg``, ``ecg``, ``acc``, ``ibi`` and ``heart_rate`` to read, as a list or as
        ``"ppg,acc"``. By default, all that are there.
    fs : float, optional
        The sampling rate in Hz, for a table without times. If a header or a time column differs
        by more than 5 %, that is an error. A device's export keeps its own rate, with a warning.
    time_unit : {"s", "ms", "us", "ns", "min", "h", "d"}, optional
        The unit of `time` or `beats`, where neither its name nor its steps tell.
    acc_unit : {"g", "mg", "m/s2", "1/64g"} or float, optional
        The unit of acceleration, or the counts in 1 g, where neither its name nor gravity tells.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 01/02/2024.
    decimal : {".", ","}, optional
        The decimal mark, where a number such as 1,234 is ambiguous.
    encoding : str, optional
        The encoding of text, if it is not UTF-8, UTF-16 or Windows-1252.
    lazy : bool, default=False
        Leave the signals on disk, to be read each time that their values are asked for. Of EDF
        and WFDB only the header is read now; other files are read once, to learn their length.
        Even without it, an EDF or WFDB file's waveforms of several days stay on disk, and so does
        its ECG beside a PPG, unless `ecg` or `channels` names it.
    extra : str, list of str or dict, optional
        Other signals to bring along, as channels of these names: ``"spo2,temp"``. Write
        ``"name=Label"`` or ``{"name": "Label"}`` where the file calls one something else.
    source : str or int, optional
        The person, in a table of several; or the device or app, in an Apple Health export.
    date : str or datetime.date, optional
        Read only the night that begins on this day, from noon to noon. Without it, an export of
        more than 31 days gives its last 30, with a warning.
    timezone : str or datetime.tzinfo, optional
        The sleeper's zone, such as ``"Europe/Berlin"``. Dates that name no zone are read in it,
        also across a change to or from summer time, and ``meta["start"]`` is given in it.
    sheet : str or int, optional
        The sheet of a workbook. By default, the first that holds a signal.

    Returns
    -------
    Recording
        On one clock that starts at 0. ``ppg``, ``ecg`` and ``acc`` (in g) are evenly sampled,
        each at its own rate, with NaN in gaps. The 16 bits of EDF become float32. ``ibi`` is in
        seconds, stamped with the beat that ends each interval. ``heart_rate`` is in beats per
        minute.

        ``meta["id"]`` is the file's stem, and ``meta["sources"]`` the label behind each channel.
        ``meta["start"]`` is a datetime, or a clock time if the date is unknown. A file with
        neither has ``meta["time_offset"]``, its own time at second 0, unless that is 0.

    Raises
    ------
    ReadError
        A ValueError: the file is damaged, ambiguous or beyond a limit, or has no such signal.

    Warns
    -----
    ReadWarning
        A part was left out or is in doubt, such as one file of a session, or the end of an EDF
        file that was cut short.

    Examples
    --------
    >>> import pandas as pd
    >>> night = read_recording(pd.DataFrame({"RR [ms]": [800, 1000, 900] * 40}))
    >>> night
    Recording(3 epochs, ibi)
    >>> night["ibi"].times[:3]
    array([0.8, 1.8, 2.7])
    """
    if isinstance(channels, str):
        channels = channels.replace(",", " ").split()
    options = Options(
        ppg=ppg,
        ecg=ecg,
        acc=acc,
        ibi=ibi,
        heart_rate=heart_rate,
        beats=beats,
        time=time,
        channels=CHANNELS if channels is None else tuple(channels),
        fs=fs,
        time_unit=time_unit,
        acc_unit=acc_unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        lazy=lazy,
        extra=parse_extra(extra),
        source=None if source is None else str(source),
        date=parse_date(date),
        timezone=None if timezone is None else find_zone(timezone),
        sheet=sheet,
    )
    if isinstance(path, pd.DataFrame | pd.Series | np.ndarray):
        with reading(f"The {type(path).__name__}"):
            return assemble(table_tracks(Frame(path), options), options)
    if hasattr(path, "ch_names") and hasattr(path, "n_times"):
        with reading("The Raw"):
            return read_raw(path, options)
    given = list(path) if isinstance(path, list | tuple) else [path]
    if not given or not all(isinstance(item, str | os.PathLike) for item in given):
        raise TypeError(
            "read_recording takes a path, a list of paths, a DataFrame, an array or an MNE Raw; "
            f"got {path!r:.60}."
        )
    paths = [Path(item).expanduser() for item in given]
    night = _on_disk(paths, options) if lazy else _parse(paths, options)
    return night.replace(meta={"id": File(paths[0]).stem})


def _parse(paths: list[Path], options: Options) -> Recording:
    files = [File(path, options.encoding) for path in paths]
    with reading(paths[0]):
        found = read_joined(files, options) if len(files) > 1 else read_file(files[0], options)
        return found if isinstance(found, Recording) else assemble(found, options)


def _parse_once(paths: list[Path], options: Options) -> Recording:
    """Parse the files, unless they are the last that were parsed and have not changed."""
    states = [(path.absolute(), path.stat()) for path in all_files(paths) if path.exists()]
    key = repr([options, *((p, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for p, s in states)])
    if (night := _last_parsed.get(key)) is None:
        _last_parsed.clear()
        night = _parse(paths, options)
        if not any(night[kind].path for kind in night.channels):
            _last_parsed[key] = night
    return night


def all_files(paths: list[Path]) -> list[Path]:
    """Return the paths, and the other files that are opened when they are read."""
    with reading(paths[0]):
        return [*paths, *(other for path in paths for other in files_behind(File(path)))]


def _on_disk(paths: list[Path], options: Options) -> Recording:
    _last_parsed.clear()  # Whoever opens a file gets its warnings.
    night, paths = _parse_once(paths, options), [path.absolute() for path in paths]
    companions = all_files(paths)[1:]
    signals = {
        kind: Signal.from_file(
            paths[0],
            partial(_reread, paths[1:], options, kind),
            duration=night[kind].duration,
            fs=night[kind].fs,
            columns=night[kind].columns,
            companions=companions,
        )
        for kind in night.channels
        if night[kind].path is None
    }
    return night.replace(meta=None, **signals)


def _reread(others: list[Path], options: Options, kind: str, path: Path) -> Signal:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReadWarning)  # They were given when it was opened.
        night = _parse_once([path, *others], options)
    if kind not in night:
        raise ReadError(f"{path}: Its channels have changed since it was opened. Load it again.")
    return night[kind]
