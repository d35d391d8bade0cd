"""From the rows of a table to a scoring: which column has the stages, and which their times."""

import json
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, time
from pathlib import Path

import numpy as np

from ...signal import EPOCH
from .._dates import DAY, parse_stamps, seconds_between
from .._dates import looks_like_stamp as is_clock
from .._tables import MISSING, is_number, parse_numbers, read_text
from ._clock import read_clock, with_colons
from ._columns import Column, Row, Table, find_table
from ._events import from_events
from ._file import MAX_BYTES, ScoringFile
from ._labels import Vocabulary, squeeze, stage_code, stage_word, unknown_label
from ._scoring import Scoring, Start

_SECONDS = {"ms": 1e-3, "h": 3600.0, "hour": 3600.0, "hours": 3600.0} | dict.fromkeys(
    ("min", "mins", "minute", "minutes"), 60.0
)
_HUMAN = re.compile(r"hum|manual|expert|consensus", re.IGNORECASE)
_MAX_NUMBER = 1e15
_UNIX_SECONDS = (1e8, 5e9)  # 1973 to 2128


def _stage_column(table: Table, vocabulary: Vocabulary, name: str | None) -> Column:
    """Return the column called `name`, or else the one that holds the stages."""
    names = [column.name for column in table.columns]
    if name is not None:
        for column in table.columns:
            if squeeze(column.name) == squeeze(str(name)):
                return column
        raise ValueError(f"It has no column {name!r}, only {names!r:.300}.")

    def share(column: Column) -> float:
        words = {x for x in set(column.cells) if stage_code(x) is None}
        words = {x for x in words if vocabulary.name(x) not in (None, "UNS")}
        return sum(cell in words for cell in column.cells) / len(column.cells)

    shares = [(column, share(column)) for column in table.columns]
    # RemLogic fills its stage column in the rows of other events too.
    events = [c for c, part in shares if c.role == "event" and part > 0.1 and all(c.cells[:-1])]
    stages = [c for c in table.columns if c.role == "stage" and not _is_fractional(c)]
    found = (
        events
        or [c for c, part in shares if c.role == "stage" and part]
        or [c for c, part in shares if part > 0.5]
        or [c for c in stages if "stag" in c.name.lower()]
        or stages
        or [c for c, part in shares if part]
        or [c for c in table.columns if c.role == "event"]
    )
    if not found and (len(names) <= 2 or (len(names) == 3 and not any(names))):
        found = [c for c in table.columns[-1:] if c.role is None]
    if len({column.cells for column in found}) > 1:
        found = [column for column in found if _HUMAN.search(column.name)] or found
    if len({column.cells for column in found}) != 1:
        names = [column.name for column in found] or names
        raise ValueError(f"Which of its columns {names!r:.300} holds the stages? Pass column=.")
    return found[0]


def _bids_levels(path: Path, column: str) -> dict[str, str]:
    """Return the stages that a BIDS sidecar gives for a column's codes."""
    sidecar = path.with_suffix(".json")
    try:
        if path.suffix != ".tsv" or sidecar.stat().st_size > MAX_BYTES:
            return {}
        levels = json.loads(read_text(sidecar))[column]["Levels"]
        return {code: name for code, text in levels.items() if (name := stage_word(str(text)))}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def from_rows(rows: list[Row], file: ScoringFile) -> Scoring:
    """Place each row by its time, its epoch's number or else its position."""
    vocabulary, epoch_length = file.vocabulary, file.epoch_length
    table = find_table(rows, vocabulary)
    stages = _stage_column(table, vocabulary, file.column)
    vocabulary.assume(_bids_levels(file.path, stages.name))
    if stages.name == "stage_hum":  # The Bitbrain sets' mark for a disconnected recorder.
        vocabulary.assume({8: "UNS"})
    if rate := re.search(r"^rate:\s*(\d+) ?s", table.preamble, re.IGNORECASE | re.MULTILINE):
        epoch_length = epoch_length or float(rate[1])
    others = [column for column in table.columns if column is not stages]
    labels = [cell or "?" for cell in stages.cells]
    clock, onset = _time_columns(others)
    when = onset or clock
    if when is None:
        names = _names(labels, table, vocabulary)
        return _untimed(others, names, table.lines, epoch_length or EPOCH)

    _drop_footers(table, when, [vocabulary.name(label) for label in labels])
    labels = [cell or "?" for cell in stages.cells]
    onsets, starts = _onsets(clock, onset, others, table)
    durations = _durations(others, when, onsets, table.lines)
    named = {label for label in set(labels) if vocabulary.name(label)}
    numbered = sum(stage_code(label) is not None for label in labels) > len(labels) / 2
    if stages.role == "stage" or numbered or (stages.role != "event" and np.isnan(durations).all()):
        labels = _names(labels, table, vocabulary).tolist()
        vocabulary = Vocabulary(None)
    elif named and any(stage_code(label) is not None for label in set(labels) - named):
        vocabulary.translate(labels)
    scoring = from_events(onsets, durations, labels, vocabulary, starts, epoch_length)
    return scoring if None in starts else scoring.from_first_stage()


def _drop_footers(table: Table, when: Column, names: list[str | None]) -> None:
    """Remove the rows that have neither a time nor a stage."""
    keep = [
        row
        for row, (cell, name) in enumerate(zip(when.cells, names, strict=True))
        if name not in (None, "UNS") or is_number(cell) or is_clock(cell)
    ]
    for column in table.columns:
        column.cells = tuple(column.cells[row] for row in keep)
    table.lines = [table.lines[row] for row in keep]


def _names(labels: list[str], table: Table, vocabulary: Vocabulary) -> np.ndarray:
    """Translate a column in which every cell has to be a stage."""
    legend = re.search(r"^.*\d\s*[:=]\s*rem\b.*$", table.preamble[:5000], re.I | re.MULTILINE)
    names = vocabulary.translate(labels, f" The file says: {legend[0]!r:.120}" if legend else "")
    for line, label in zip(table.lines, labels, strict=True):
        if names[label] is None:
            raise unknown_label(label, f"Line {line}: ")
    return np.array([names[label] for label in labels])


def _time_columns(columns: list[Column]) -> tuple[Column | None, Column | None]:
    """Return the column of clock times and that of seconds; either may be missing."""
    starts = [column for column in columns if column.role in ("onset", "date", None)]
    starts.sort(key=lambda column: (column.role != "onset", _is_dates(column)))
    clock = next((c for c in starts if _mostly(is_clock, c)), None)
    named = [c for c in starts if c.role == "onset" and not _mostly(is_clock, c)]
    onset = next((c for c in named if _mostly(is_number, c)), None)
    if clock is None and onset is None:
        if named:
            raise ValueError(
                f"Its column {named[0].name!r} holds {named[0].cells[0]!r:.40}, which is no time. "
                "Write seconds from the start, or times such as 22:30:00."
            )
        unnamed = [c for c in columns if not c.name and _mostly(is_number, c)]
        onset = next((c for c in unnamed if not _counts_rows(c)), None)
    return clock, onset


def _untimed(columns: list[Column], names: np.ndarray, lines: list[int], length: float) -> Scoring:
    """Place rows that have an epoch's number, a duration or nothing."""
    index = next((c for c in columns if c.role == "epoch"), None) or next(
        (c for c in columns if not c.name and _counts_rows(c)), None
    )
    duration = next((c for c in columns if c.role == "duration"), None)
    durations = _numbers(duration, lines) if duration else np.full(len(names), length)
    if index and not np.ptp(durations):
        numbers = _numbers(index, lines)
        if len(numbers) < 3 or 1 in np.abs(np.diff(numbers)):
            first = 1 if numbers.min() > 0 else 0
            return Scoring(durations * (numbers - first), durations, names, timed=False)
    if not duration and (unknown := index or next(filter(_may_be_time, columns), None)):
        raise ValueError(
            f"Its column {unknown.name!r} may be a time. If it holds seconds, name it 'onset'; "
            "if not, remove it."
        )
    return Scoring(durations.cumsum() - durations, durations, names, timed=False)


def _onsets(
    clock: Column | None, onset: Column | None, columns: list[Column], table: Table
) -> tuple[np.ndarray, tuple[Start, ...]]:
    if onset is not None:
        seconds = _numbers(onset, table.lines)
        if len(seconds) > 1 and 0 < np.ptp(seconds) < 0.01 * len(seconds):
            raise ValueError(
                f"Its times, such as {onset.cells[0]!r}, hardly move: they may be a spreadsheet's "
                "day numbers. Save them as 22:30:00, or name the unit, as in 'onset [h]'."
            )
        seconds = seconds / _ticks_per_second(np.median(seconds))
        if _UNIX_SECONDS[0] < np.median(seconds) < 1000 * _UNIX_SECONDS[0]:
            first = float(np.clip(seconds[0], 0, _UNIX_SECONDS[1]))
            return seconds - first, (datetime.fromtimestamp(first, UTC),)
        if clock is None or seconds[0] != 0 or not is_clock(clock.cells[0]):
            return seconds, (None,)
    assert clock is not None
    dates = next((c for c in columns if c is not clock and _is_dates(c)), None)
    stated = re.search(r"^start time:\s*(\S{6,10}) \d", table.preamble, re.I | re.MULTILINE)
    day = dates.cells[0] if dates else stated[1] if stated else ""
    if onset is not None:
        starts = read_clock(clock.cells[:1], table.lines, day)[1]
    else:
        seconds, starts = read_clock(clock.cells, table.lines, day)
    if isinstance(first_time := starts[0], time):
        if re.search("elapsed|relative", clock.name, re.IGNORECASE):
            return seconds + seconds_between(time(0), first_time) % DAY, (None,)
        if first_time == time(0) and "remlogic" not in table.preamble.lower():
            starts = (*starts, None)  # Midnight, or the time since the start.
    return seconds, starts


def _ticks_per_second(stamp: float) -> int:
    """Tell Unix milliseconds from seconds."""
    return 1000 if _UNIX_SECONDS[0] < stamp / 1000 < _UNIX_SECONDS[1] else 1


def _durations(
    columns: list[Column], when: Column, onsets: np.ndarray, lines: list[int]
) -> np.ndarray:
    """Return each row's seconds, from a duration or an end; NaN where there are none."""
    for column in columns:
        if column.role == "duration":
            if _mostly(is_clock, column):
                return parse_stamps(["0:00:00", *column.cells]).seconds[1:]
            return _numbers(column, lines, optional=True)
    for column in columns[columns.index(when) + 1 :]:
        if column.role not in ("end", None):
            continue
        if _mostly(is_clock, when) and all(map(is_clock, column.cells)):
            if _is_dates(column):
                continue
            stamps = parse_stamps(with_colons([when.cells[0], *column.cells]), need_date=False)
            return (onsets[0] + stamps.seconds[1:] - onsets) % DAY
        if _mostly(is_number, when) and (column.role or not column.name):
            numbers = _numbers(column, lines, optional=True)
            since = numbers - _numbers(when, lines)
            if column.role == "end" or (len(numbers) > 1 and (since > 0).all()):
                return since / _ticks_per_second(numbers[0])
            return numbers
    return np.full(len(onsets), np.nan)


def _numbers(column: Column, lines: Sequence[int], optional: bool = False) -> np.ndarray:
    """Read numbers with a decimal point or comma, in seconds if the name gives a unit."""
    values = parse_numbers(column.cells)
    for row in np.flatnonzero(~(np.abs(values) < _MAX_NUMBER)):
        if not (optional and column.cells[row].lower() in MISSING):
            raise ValueError(
                f"Line {lines[row]}: {column.cells[row]!r:.40} in the column {column.name!r:.40} "
                "is not a number of seconds or epochs. Mend or remove the row."
            )
    return values * _SECONDS.get(column.unit, 1.0)


def _mostly(test: Callable[[str], bool], column: Column) -> bool:
    cells = column.cells[:50]
    return sum(map(test, cells)) > len(cells) / 2


def _counts_rows(column: Column) -> bool:
    """Tell epoch numbers from seconds."""
    numbers = [stage_code(cell) for cell in column.cells[:50]]
    return None not in numbers and (len(numbers) < 2 or np.median(np.diff(numbers)) == 1)  # type: ignore[arg-type]


def _may_be_time(column: Column) -> bool:
    """Tell whether numbers rise, and in another way than the rows' positions do."""
    if len(column.cells) < 3 or not all(map(is_number, column.cells)):
        return False
    whole = [float(re.sub(r"\D.*", "", cell) or 0) for cell in column.cells]
    steps = set(np.diff(whole).tolist())
    return min(steps) >= 1 and not (whole[0] <= 1 and steps in ({1}, {EPOCH}))


def _is_fractional(column: Column) -> bool:
    """Tell a column of probabilities from one of codes."""
    return any(is_number(cell) and stage_code(cell) is None for cell in column.cells[:50])


def _is_dates(column: Column) -> bool:
    """Tell a column of dates alone from one with times of day."""
    return is_clock(column.cells[0]) and not re.search(r":|^\d\d?(\.\d\d){2}\b", column.cells[0])
