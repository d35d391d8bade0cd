"""When each row of a table begins and how long it lasts, from whichever columns tell."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, time

import numpy as np

from ..._core import UNIX_SECONDS
from ...signal import EPOCH
from .._dates import DAY, parse_stamps, seconds_between, shifted
from .._dates import looks_like_stamp as is_clock
from .._tables import MISSING, is_number, parse_numbers
from ._clock import read_clock, with_colons
from ._columns import SECONDS_IN, Column, Table
from ._events import marks_changes, until_the_next
from ._file import ScoringFile
from ._labels import squeeze, stage_code
from ._scoring import Start
from ._summer_time import HOUR, elapsed

_MAX_NUMBER = 1e15
#: Names that leave open whether a number is a row's start, its end or its length.
_VAGUE_NAME = re.compile(r"(t|time|s|secs?|seconds?|mins?|minutes?)*")
#: So many durations do not rise by chance.
_RISING_ROWS = 8


@dataclass
class Times:
    """The seconds of each row. A duration that the table does not give is NaN."""

    onsets: np.ndarray
    durations: np.ndarray
    starts: tuple[Start, ...] = (None,)
    has_seconds: bool = False


class TimeColumns:
    """The columns beside the stages. `when` is the one that places the rows, if any does."""

    def __init__(self, table: Table, stages: Column, file: ScoringFile) -> None:
        self._table, self._stages, self._file = table, stages, file
        self._columns = [column for column in table.columns if column is not stages]
        self._mend_roles()
        self._clock, self._seconds = self._find("onset", "date", None)
        self._are_ends = self._clock is None and self._seconds is None
        if self._are_ends:
            self._clock, self._seconds = self._find("end")
        self.when = self._seconds or self._clock

    def timed(self) -> Times:
        """Place the rows by `when`."""
        times = self._by_seconds(self._seconds) if self._seconds else self._by_clock()
        return self._from_ends(times) if self._are_ends else times

    def untimed(self, names: np.ndarray) -> Times:
        """Place rows that have an epoch's number, a duration or nothing."""
        length = self._file.epoch_length or EPOCH
        unnamed = (column for column in self._columns if not column.name and _counts_rows(column))
        index, duration = self._first("epoch") or next(unnamed, None), self._first("duration")
        durations = self._lengths(duration) if duration else np.full(len(names), length)
        if index and np.ptp(durations):
            numbers = parse_numbers(index.cells)
            onsets = length * (numbers - _first_number(numbers))
            if _follow_each_other(onsets, durations):  # Else they only count the rows.
                return Times(onsets, durations)
        elif index:
            numbers = self._numbers(index)
            onsets = durations * (numbers - _first_number(numbers))
            are_seconds = not (np.diff(numbers) % EPOCH).any()
            if not (duration or are_seconds) and marks_changes(onsets, self._stages.cells, length):
                return Times(onsets, until_the_next(onsets, length))
            if len(numbers) < 3 or 1 in np.abs(np.diff(numbers)):
                return Times(onsets, durations)
        if not duration and (unknown := index or next(filter(_may_be_time, self._columns), None)):
            raise ValueError(
                f"Its column {unknown.name!r} may be a time. If it holds seconds, name it 'onset', "
                "'end' or 'duration'; if not, remove it."
            )
        return Times(durations.cumsum() - durations, durations)

    def _mend_roles(self) -> None:
        """Give a column of numbers the role that its values show, where its name misleads."""
        numeric = [column for column in self._columns if _mostly(is_number, column)]
        has_clock = any(_mostly(is_clock, column) for column in self._columns)
        is_alone = len(numeric) == 1 and not has_clock
        for column in numeric:
            is_vague = _VAGUE_NAME.fullmatch(squeeze(column.name)) and (column.name or is_alone)
            if not (is_vague or (is_alone and column.role == "duration")):
                continue
            values = parse_numbers(column.cells) * SECONDS_IN.get(column.unit, 1.0)
            values = values[np.isfinite(values)]
            if len(values) < 2 or values.min() <= 0:
                continue
            if is_vague and _are_lengths(values, whole_epochs=not column.name):
                column.role = "duration"
            elif is_alone and self._are_ends_after_all(values, column):
                column.role = "end"

    def _are_ends_after_all(self, values: np.ndarray, column: Column) -> bool:
        """Tell whether a table's only numbers are the ends of its rows, whatever their name."""
        recording = self._file.recording
        if (np.diff(values) <= 0).any() or _counts_rows(column):
            return False
        if recording is not None and "time_offset" not in recording.meta:
            if abs(values[-1] - recording.duration) <= 1:  # No stage can begin there.
                return True
            if column.role == "duration" and abs(values.sum() - recording.duration) <= 2 * EPOCH:
                return False
        if column.role == "duration" and len(values) >= _RISING_ROWS:
            self._file.warn(
                f"Its column {column.name!r} only ever rises, so it is read as the second at which "
                "each stage ends. If that is right, name it 'end'."
            )
            return True
        may_be_ends = marks_changes(values, self._stages.cells, None) or values[0] == EPOCH
        is_like_visbrain = column.role == "onset" and self._stages.position < column.position
        if (not column.name or is_like_visbrain) and may_be_ends and values[0] < DAY:
            self._file.warn(
                f"Its times begin at {values[0]:g} s, and are read as onsets. If they are the ends "
                "of the stages, name their column 'end' in a header; if not, 'onset'."
            )
        return False

    def _first(self, role: str) -> Column | None:
        return next((column for column in self._columns if column.role == role), None)

    def _find(self, role: str, *weaker_roles: str | None) -> tuple[Column | None, Column | None]:
        """Return the column of clock times and that of seconds; either may be missing."""
        columns = [column for column in self._columns if column.role in (role, *weaker_roles)]
        if role == "onset" and self._first("end"):  # The date beside an end time is no onset.
            columns = [column for column in columns if not _is_dates(column)]
        columns.sort(key=lambda column: (column.role != role, _is_dates(column)))
        clock = next((c for c in columns if _mostly(is_clock, c)), None)
        named = [c for c in columns if c.role == role and not _mostly(is_clock, c)]
        seconds = next((c for c in named if _mostly(is_number, c)), None)
        if clock is None and seconds is None:
            if named:
                raise ValueError(
                    f"Its column {named[0].name!r} holds {named[0].cells[0]!r:.40}, which is no "
                    "time. Write seconds from the start, or times such as 22:30:00."
                )
            unnamed = [c for c in columns if not c.name and _mostly(is_number, c)]
            seconds = next((c for c in unnamed if not _counts_rows(c)), None)
        return clock, seconds

    def _by_seconds(self, column: Column) -> Times:
        numbers = self._numbers(column)
        if len(numbers) > 1 and 0 < np.ptp(numbers) < 0.01 * len(numbers):
            raise ValueError(
                f"Its times, such as {column.cells[0]!r}, hardly move: they may be a spreadsheet's "
                "day numbers. Save them as 22:30:00, or name the unit, as in 'onset [h]'."
            )
        ticks = _ticks_per_second(np.median(numbers))
        seconds, durations = numbers / ticks, self._stated_durations()
        if not self._first("duration") and not self._are_ends:
            durations = self._beside_seconds(column, numbers, ticks)
        if UNIX_SECONDS[0] < np.median(seconds) < 1000 * UNIX_SECONDS[0]:
            first = float(np.clip(seconds[0], 0, UNIX_SECONDS[1]))
            return Times(seconds - first, durations, (datetime.fromtimestamp(first, UTC),))
        if self._clock is None or not is_clock(self._clock.cells[0]):
            return Times(seconds, durations)
        if seconds[0] == 0:
            starts = read_clock(self._clock.cells[:1], self._table.lines, self._day())[1]
            return self._unless_elapsed(Times(seconds, durations, starts))
        if self._clock.role == "onset" and not _is_dates(self._clock):
            starts = read_clock(self._clock.cells[:1], self._table.lines, self._day())[1]
            starts = tuple(shifted(start, -seconds[0]) for start in starts)
            if starts[0] != time(0):  # That would be the same seconds, written as a time.
                return Times(seconds, durations, starts, has_seconds=True)
        return Times(seconds, durations)

    def _beside_seconds(self, onset: Column, onsets: np.ndarray, ticks: int) -> np.ndarray:
        """Return the durations that a column of ends gives, or one without a telling name."""
        later = self._columns[self._columns.index(onset) + 1 :]
        vague = [c for c in later if c.role is None and squeeze(c.name) in ("", "offset")]
        for column in [*(c for c in self._columns if c.role == "end"), *vague]:
            has_numbers = any(map(is_number, column.cells))
            if column.name and not has_numbers:
                continue
            numbers = self._numbers(column, optional=True)
            if column.role == "end" or (len(numbers) > 1 and (numbers > onsets).all()):
                return (numbers - onsets) / ticks
            if not column.name:
                return numbers
        return np.full(len(onsets), np.nan)

    def _by_clock(self) -> Times:
        assert self._clock is not None
        seconds, starts = read_clock(self._clock.cells, self._table.lines, self._day())
        durations = self._stated_durations()
        wall_durations = None if self._first("duration") else self._until_clock_ends(seconds)
        if wall_durations is None:
            times = Times(elapsed(seconds, durations, starts, self._file), durations, starts)
        else:
            # A row may span the change of summer time, so its end is put right like its start.
            both = np.column_stack([seconds, seconds + np.nan_to_num(wall_durations)]).ravel()
            until_next = np.tile([np.nan, 0.0], len(seconds))  # An end is a moment.
            both = elapsed(both, until_next, starts, self._file)
            durations = np.where(np.isnan(wall_durations), np.nan, (both[1::2] - both[::2]) % DAY)
            times = Times(both[::2], durations, starts)
        return self._unless_elapsed(times)

    def _until_clock_ends(self, seconds: np.ndarray) -> np.ndarray | None:
        """Return the time on the clock from each row's start to its end, if the table has ends."""
        assert self._clock is not None
        later = self._columns[self._columns.index(self._clock) + 1 :]
        named = [c for c in self._columns if c.role == "end" and c is not self._clock]
        for column in [*named, *(c for c in later if c.role is None)]:
            # The last stage may have no end yet.
            ends = column.cells[:-1] if column.cells[-1].lower() in MISSING else column.cells
            if ends and all(map(is_clock, ends)) and not _is_dates(column):
                stamps = parse_stamps(with_colons([self._clock.cells[0], *ends]), need_date=False)
                lengths = np.full(len(seconds), np.nan)
                lengths[: len(ends)] = seconds[0] + stamps.seconds[1:] - seconds[: len(ends)]
                return (lengths + HOUR) % DAY - HOUR  # Up to an hour back is no day forward.
        return None

    def _unless_elapsed(self, times: Times) -> Times:
        """Allow for a clock that shows the time since the start of the recording."""
        assert self._clock is not None
        if isinstance(first := times.starts[0], time):
            if re.search("elapsed|relative", self._clock.name, re.IGNORECASE):
                return Times(times.onsets + seconds_between(time(0), first) % DAY, times.durations)
            if first == time(0) and "remlogic" not in self._table.preamble.lower():
                return Times(times.onsets, times.durations, (*times.starts, None))
        return times

    def _from_ends(self, times: Times) -> Times:
        """Turn the ends of rows into their onsets: each begins where the one before it ends."""
        ends, length = times.onsets, self._file.epoch_length or EPOCH
        if np.isfinite(times.durations).all():
            return Times(ends - times.durations, times.durations, times.starts)
        steps = np.diff(ends)
        if (steps <= 0).any():
            raise ValueError(
                f"Line {self._table.lines[int((steps <= 0).argmax()) + 1]} does not end after the "
                "one before it. Sort the rows, or give each its start in a column 'onset'."
            )
        is_run = np.not_equal(self._stages.cells[1:], self._stages.cells[:-1])
        if len(steps) and not is_run.all() and not marks_changes(ends, self._stages.cells, None):
            usual = self._file.epoch_length or np.median(steps)
            durations = np.append(usual, np.where(steps < 1.1 * usual, steps, usual))
        elif times.starts == (None,):
            durations = np.append(ends[0], steps)
        else:
            self._file.warn(
                "It says when each stage ends, but not when the first began, so that is taken to "
                "last one epoch. A column 'start' would tell."
            )
            durations = np.append(length, steps)
        return Times(ends - durations, durations, times.starts)

    def _day(self) -> str:
        """Return the first row's date, where it stands apart from the time."""
        for column in self._columns:
            if column is not self._clock and _is_dates(column):
                return column.cells[0]
        stated = re.search(r"^start time:\s*(\S{6,10}) \d", self._table.preamble, re.I | re.M)
        return stated[1] if stated else ""

    def _stated_durations(self) -> np.ndarray:
        if column := self._first("duration"):
            return self._lengths(column, optional=True)
        return np.full(len(self._table.lines), np.nan)

    def _lengths(self, column: Column, optional: bool = False) -> np.ndarray:
        if _mostly(is_clock, column) and (optional or column.cells[0].count(":") == 2):
            return parse_stamps(["0:00:00", *column.cells]).seconds[1:]
        return self._numbers(column, optional)

    def _numbers(self, column: Column, optional: bool = False) -> np.ndarray:
        """Read numbers with a decimal point or comma, in seconds if the name gives a unit."""
        values = parse_numbers(column.cells)
        for row in np.flatnonzero(~(np.abs(values) < _MAX_NUMBER)):
            if not (optional and column.cells[row].lower() in MISSING):
                raise ValueError(
                    f"Line {self._table.lines[row]}: {column.cells[row]!r:.40} in the column "
                    f"{column.name!r:.40} is not a number of seconds or epochs. Mend or remove "
                    "the row."
                )
        if column.unit in ("sample", "samples"):
            self._file.warn(
                f"Its column {column.name!r:.40} counts samples, but is read as seconds. Divide it "
                "by the sampling rate."
            )
        if column.role == "duration" and column.unit in ("epoch", "epochs"):
            return values * (self._file.epoch_length or EPOCH)
        return values * SECONDS_IN.get(column.unit, 1.0)


def _first_number(epochs: np.ndarray) -> int:
    """Return the number of a night's first epoch: 1, unless there is a 0."""
    return 1 if epochs.min() > 0 else 0


def _follow_each_other(onsets: np.ndarray, durations: np.ndarray) -> bool:
    """Tell whether no row reaches into the next, and most end where the next begins."""
    gaps = np.diff(onsets) - durations[:-1]
    return bool((gaps > -1).all() and (gaps < 1).mean() >= 0.5)


def _are_lengths(values: np.ndarray, whole_epochs: bool) -> bool:
    """Tell durations from times, which rise, or fall if the latest stands first."""
    steps = np.diff(values)
    mostly_repeats = not steps.any() or ((steps == 0).mean() > 0.6 and (steps < 0).any())
    goes_both_ways = (steps < 0).mean() > 0.2 and (steps >= 0).mean() > 0.2
    # Epochs last 20 or 30 s. Other numbers without a name may be anything, such as a heart rate.
    is_plausible = values.max() < DAY and not (whole_epochs and (values % 10).any())
    return bool(is_plausible and (mostly_repeats or goes_both_ways))


def _ticks_per_second(stamp: float) -> int:
    """Tell Unix milliseconds from seconds."""
    return 1000 if UNIX_SECONDS[0] < stamp / 1000 < UNIX_SECONDS[1] else 1


def _mostly(test: Callable[[str], bool], column: Column) -> bool:
    cells = column.cells[:50]
    return sum(map(test, cells)) > len(cells) / 2


def _counts_rows(column: Column) -> bool:
    """Tell epoch numbers from seconds."""
    numbers = [code for cell in column.cells[:50] if (code := stage_code(cell)) is not None]
    if len(numbers) < len(column.cells[:50]):
        return False
    return len(numbers) < 2 or bool(np.median(np.diff(numbers)) == 1)


def _may_be_time(column: Column) -> bool:
    """Tell whether numbers rise, and in another way than the rows' positions do."""
    if len(column.cells) < 3 or not all(map(is_number, column.cells)):
        return False
    whole = [float(re.sub(r"\D.*", "", cell) or 0) for cell in column.cells]
    steps = set(np.diff(whole).tolist())
    return min(steps) >= 1 and not (whole[0] <= 1 and steps in ({1}, {EPOCH}))


def _is_dates(column: Column) -> bool:
    """Tell a column of dates alone from one with times of day."""
    return is_clock(column.cells[0]) and not re.search(r":|^\d\d?(\.\d\d){2}\b", column.cells[0])
