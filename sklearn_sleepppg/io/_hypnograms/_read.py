"""`read_hypnogram`: one entry point for every format."""

import datetime as dt
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core import Recording, check_number
from .._errors import reading
from ._align import find_offset
from ._file import ScoringFile
from ._formats import find_format
from ._labels import Coding, Vocabulary, check_coding
from ._nights import as_periods, choose_night
from ._scoring import Lights, Scoring, Start, time_of_day
from ._summer_time import HOUR, as_zone

_FEWEST_RUNS = 3
_SHORTEST_EPOCH_SECONDS = 19  # Some labs score in 20 s, and stamps jitter.
_LONGEST_NIGHT_SECONDS = 26 * HOUR  # A recording of a whole day may run over a little.


def read_hypnogram(
    path: str | os.PathLike[str],
    coding: Coding = None,
    recording: Recording | None = None,
    *,
    column: str | int | None = None,
    epoch_length: float | None = None,
    encoding: str | None = None,
    date: str | dt.date | None = None,
    source: str | None = None,
    timezone: str | dt.tzinfo | None = None,
) -> np.ndarray:
    r"""Read scored stages, one per 30 s epoch.

    The format is told from the content: NSRR or Profusion XML; EDF+, BDF+ or WFDB annotations;
    RemLogic, Noxturnal, Domino or Visbrain exports; BIDS events; Apple Health, Fitbit or Oura
    exports; or a list or table as text, ``.xlsx`` or ``.npy``.
    Each epoch gets the stage at its middle, and ``UNS`` where none is scored.

    Parameters
    ----------
    path : path-like
        The file.
    coding : {"nsrr", "yasa", "sleepecg"} or dict, optional
        What the file's integers mean, as for `stages.decode`. It is required unless the format
        defines them. A dict may also name words, as in ``{"Vaken": "WAKE"}``.
    recording : Recording, optional
        The night that was scored. Clock times are aligned to its ``meta["start"]``, and the
        result has its `n_epochs`. Without it, a file of clock times starts at its first stage,
        and any other at second 0. Of a device's many nights, it chooses those that it overlaps.
    column : str or int, optional
        The column of stages, where a table has several: its name, or its position from 0. By
        default a human scorer's.
    epoch_length : float, optional
        The seconds that a row lasts, where the file does not say. By default 30.
    encoding : str, optional
        The code page of text that is neither Unicode nor Windows-1252.
    date : str or datetime.date, optional
        Of many nights, the one that begins on this date, such as ``"2024-01-31"``. A day runs
        from noon to noon, so sleep from 00:30 on 1 February is of 31 January. Naps are left out.
        Sleep that goes on within three hours is of the same night, and the break is ``UNS``.
    source : str, optional
        The device or app whose stages to read, where Apple Health has several. A part of its name
        is enough.
    timezone : str or datetime.tzinfo, optional
        The zone, such as ``"Europe/Berlin"``, of clock times that name none, in the file or in
        the recording. It matters beside times in UTC, and across a change of summer time.

    Returns
    -------
    ndarray of str, of shape (n_epochs,)
        The finest stage names that the file has. Stage 4 of Rechtschaffen and Kales is ``N3``.

    Raises
    ------
    ReadError
        If the file is damaged or ambiguous. The message says what to pass.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "night.csv"
    >>> _ = path.write_text("Time;Stage\n23:59:00;W\n23:59:30;N1\n00:00:30;N2\n")
    >>> read_hypnogram(path).tolist()
    ['WAKE', 'N1', 'UNS', 'N2']
    """
    scoring, file = _read(
        path,
        coding,
        recording,
        column=column,
        epoch_length=epoch_length,
        encoding=encoding,
        date=date,
        source=source,
        timezone=timezone,
    )
    with reading(path):
        if recording is None:
            return scoring.epochs()
        return scoring.epochs(find_offset(scoring, recording, file), recording.n_epochs)


def read_timed_hypnogram(
    path: str | os.PathLike[str], coding: Coding = None, **options: Any
) -> tuple[np.ndarray, Start]:
    """Read stages without a recording, and the time at which the first epoch starts.

    That is a clock time if the date is missing or ambiguous, and None if the file has no clock.
    `options` are those of `read_hypnogram`.
    """
    scoring, file = _read(path, coding, None, **options)
    with reading(path):
        labels = scoring.epochs()
    start, *others = scoring.starts
    if start is None or (None in others and isinstance(start, dt.time)):
        return labels, None  # 00:00:00 may be the time since the start.
    if any(others):
        return labels, time_of_day(start)
    if isinstance(start, dt.datetime) and start.tzinfo is None:
        return labels, start.replace(tzinfo=file.timezone)
    return labels, start


def read_lights(
    path: str | os.PathLike[str],
    recording: Recording | None = None,
    coding: Coding = None,
    **options: Any,
) -> Lights:
    """Read a scoring's markers of lights off and on, in seconds as `read_hypnogram` counts them.

    A marker may lie outside the recording. `options` are those of `read_hypnogram`.
    """
    scoring, file = _read(path, coding, recording, **options)
    with reading(path):
        return scoring.lights.moved(find_offset(scoring, recording, file) if recording else 0.0)


def _read(
    path: str | os.PathLike[str],
    coding: Coding,
    recording: Recording | None,
    date: str | dt.date | None = None,
    timezone: str | dt.tzinfo | None = None,
    **options: Any,
) -> tuple[Scoring, ScoringFile]:
    check_coding(coding)
    check_number("epoch_length", options.get("epoch_length"), above=0, most=3600, optional=True)
    if recording is not None and not isinstance(recording, Recording):
        raise ValueError(
            f"recording must be a Recording; got a {type(recording).__name__}. Write "
            "recording=read_recording(path)."
        )
    options |= {"date": _as_date(date), "timezone": as_zone(timezone)}
    file = ScoringFile(Path(path).expanduser(), Vocabulary(coding), recording, **options)
    with reading(path):
        kind = find_format(file)
        scoring, used = kind.read(file), set(kind.OPTIONS)
        if file.date and "date" not in used and (periods := as_periods(scoring, file)):
            scoring = _one_night(scoring, choose_night(periods, file))
            used.add("date")
    _warn_of_brief_stages(scoring, file)
    if file.date and scoring.end > _LONGEST_NIGHT_SECONDS:
        file.warn(
            f"The night of date= lasts {scoring.end / HOUR:.0f} hours, since no break in the "
            "scoring ends it. Pass recording= instead, or save a file for each night."
        )
    if file.timezone and scoring.starts != (None,):
        used.add("date")  # It tells on which night the clocks changed.
    for name in ("column", "epoch_length", "date", "source"):
        if options.get(name) is not None and name not in used:
            file.warn(f"{name}= has no effect, since this file offers no such choice.")
    return scoring, file


def _warn_of_brief_stages(scoring: Scoring, file: ScoringFile) -> None:
    """Minutes or epoch numbers that are read as seconds leave most stages without an epoch."""
    order = np.argsort(scoring.onsets, kind="stable")
    names = scoring.names[order]
    firsts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    runs = np.add.reduceat(scoring.durations[order], firsts)
    if len(runs) >= _FEWEST_RUNS and np.median(runs) < _SHORTEST_EPOCH_SECONDS:
        file.warn(
            f"Most of its stages last {np.median(runs):g} s or less, too short for an epoch. If "
            "its numbers are not seconds, name the columns like 'onset [min]', 'duration [min]', "
            "'duration [epochs]' or, for the number of a row's first epoch, 'epoch'."
        )


def _one_night(whole: Scoring, night: Scoring) -> Scoring:
    """Keep the markers and the zero of a scoring in which there was nothing to choose."""
    return whole if len(night.names) == len(whole.names) else night


def _as_date(date: str | dt.date | None) -> dt.date | None:
    if date is None:
        return None
    try:
        return pd.Timestamp(dt.date.fromisoformat(date) if isinstance(date, str) else date).date()
    except (ValueError, TypeError):
        raise ValueError(f'date must be written as "2024-01-31"; got {date!r}.') from None
