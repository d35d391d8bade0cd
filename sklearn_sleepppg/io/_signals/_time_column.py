"""A table's time column: which one it is, its unit, and the moment at which it shows 0."""

from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, tzinfo

import numpy as np
import pandas as pd

from ..._core import MAX_DURATION
from .._dates import DAY, Stamps, seconds_between, shifted
from .._errors import MAX_RATE, ReadError, warn_of_file
from .._names import candidates, choose, parse_name
from .._tables import Columns
from ._options import SECONDS, Options, seconds_in
from ._row_order import rough_step, thinned

_UNIX = (6e8, 4.2e9)  # 1989 to 2103
_SPREADSHEET_DAYS = (32_000, 75_000)  # 1987 to 2105
_SPREADSHEET_ZERO = datetime(1899, 12, 30)
_DATENUM_OF_SPREADSHEET_ZERO = 693_960  # MATLAB counts days from the year 0.
#: The shortest and the longest time from one row to the next, by the table's content.
_STEP_SECONDS = {"waveform": (1 / MAX_RATE, 0.5), "heart_rate": (1e-3, DAY), "beats": (1e-3, DAY)}
_SLOWEST_HEART_RATE_SECONDS = 900
_DATES = ("date", "datum")
_UNITS = [SECONDS[name] for name in ("s", "ms", "us", "ns")]


def find_time(table: Columns, options: Options, taken: set[int]) -> int | None:
    """Return the position of the time column, if there is one."""
    if options.time is not None:
        return choose(table.names, options.time, "time")[0]
    free = [index for index in range(len(table.names)) if index not in taken]
    if len(table.names) == 1:
        return None
    found = [index for index in candidates(table.names, "time") if index in free]
    if options.fs is not None:  # An empty column does not stand in the way of a given rate.
        found = [index for index in found if not _is_empty(table, index)]
    found += [index for index in free if index not in found and table.holds_stamps(index)]
    if found:
        # A column of dates is no use by itself if there is one of clock times.
        return next((i for i in found if parse_name(table.names[i])[0] not in _DATES), found[0])
    return 0 if 0 in free and len(table) > 2 and _looks_like_time(table) else None


def _is_empty(table: Columns, column: int) -> bool:
    try:
        return not table.holds_stamps(column) and bool(np.isnan(table.numbers(column)).all())
    except ReadError:
        return False


def _looks_like_time(table: Columns) -> bool:
    """Say whether the first column rises and either has no name or holds Unix times."""
    try:
        numbers = table.numbers(0)[: 2**20]
    except ReadError:
        return False
    numbers = numbers[np.isfinite(numbers)]
    rises, falls = np.sum(numbers[1:] > numbers[:-1]), np.sum(numbers[1:] < numbers[:-1])
    if not rises or falls > 0.01 * rises:
        return False
    is_unix = any(_is_unix(numbers[0] * unit) for unit in _UNITS)
    return is_unix or (not table.has_header and rises > len(numbers) / 2)


def _is_unix(seconds: float) -> bool:
    return _UNIX[0] < seconds < _UNIX[1]


def stated_unit(table: Columns, column: int, options: Options) -> float | None:
    """Return the seconds in a time column's unit, if an option or its name gives it."""
    name, unit = parse_name(table.names[column])
    return seconds_in(options.time_unit or unit or name)


def read_clock(
    table: Columns, column: int, options: Options, content: str, expected: float | None = None
) -> Stamps:
    """Convert a time column to seconds.

    `content` is "waveform", "heart_rate" or "beats", whose usual steps tell the unit. For beats,
    `expected` is the median interval if that is known.
    """
    if table.holds_stamps(column):
        clock = _from_stamps(table, column, options)
    else:
        clock = _from_numbers(table, column, options, content, expected)
    if not isinstance(clock.start, datetime):
        return clock
    if clock.start.tzinfo is not None:
        return Stamps(clock.seconds, clock.start.astimezone(options.timezone or clock.start.tzinfo))
    if options.timezone is not None:
        return _in_zone(clock.seconds, clock.start, options.timezone)
    _warn_of_summer_time(clock.seconds, clock.start, table)
    return clock


def _from_stamps(table: Columns, column: int, options: Options) -> Stamps:
    seconds, start = table.stamps(column, options.date_order)
    if not isinstance(start, time):
        return Stamps(seconds, start)
    days, day = _other_clock(table, column, options)
    if not isinstance(day, datetime):
        # A clock that starts at 00:00:00 counts the time that has passed.
        return Stamps(seconds, None if start == time() else start)
    if start == time() and day.time() != time():
        return Stamps(seconds, _zoned(day, options))
    # Clock times cannot show a gap of a day, but the dates beside them do.
    if day.time() == time():
        since_midnight = seconds + seconds_between(time(), start) % DAY
        seconds += DAY * np.fmax(np.round(days / DAY) - since_midnight // DAY, 0)
    return Stamps(seconds, datetime.combine(day.date(), start))


def _from_numbers(
    table: Columns, column: int, options: Options, content: str, expected: float | None
) -> Stamps:
    numbers = table.numbers(column)
    if (numbers >= 1e30).any() or (numbers <= -1e30).any():
        numbers = np.where(np.abs(numbers) < 1e30, numbers, np.nan)
    if not np.isfinite(numbers).any():
        raise ReadError("Its time column is empty. Pass another with time=, or the rate with fs=.")
    first = float(numbers[np.isfinite(numbers).argmax()])
    middle, step = _middle(numbers), rough_step(numbers)
    # Unix times need no other column, and stamps are slow to parse.
    stated = stated_unit(table, column, options)
    is_unix = any(_is_unix(middle * unit) for unit in ([stated] if stated else _UNITS))
    needs_date = is_sensor_clock(table, column) or not is_unix
    days, day = _other_clock(table, column, options) if needs_date else (np.empty(0), None)
    is_date = isinstance(day, datetime) and day.time() == time()
    may_be_days = is_date and stated in (None, DAY) and step < 1e-3
    if may_be_days and np.nanmin(numbers) >= 0 and np.nanmax(numbers) < 1:  # The time of day.
        return Stamps(np.round(days + numbers * DAY, 4), day)
    if _is_day_number(middle):
        is_in_days = stated == DAY if stated else _steps_are_days(numbers, step, content)
        if is_in_days:
            return _from_day_numbers(numbers)
    unit = stated or _infer_unit(middle, step, options, content, expected)
    if unit is None:
        raise ReadError(
            f"Its time column {table.names[column] or column!r:.40} advances by {step:.4g} a row, "
            "which does not tell its unit. Pass time_unit= ('s', 'ms', 'us' or 'ns'), or fs= if "
            "it counts samples."
        )
    if is_sensor_clock(table, column) or not _is_unix(middle * unit):
        # A date alone is no moment.
        zero = None if is_date else shifted(_zoned(day, options), -first * unit)
        return Stamps(_past_midnight(numbers * unit), zero)
    whole = np.floor(middle * unit)
    seconds = numbers - whole / unit
    seconds *= unit
    return Stamps(seconds, datetime.fromtimestamp(whole, UTC))


def _middle(numbers: np.ndarray) -> float:
    some = thinned(numbers)
    return float(np.nanmedian(some if np.isfinite(some).any() else numbers))


def _zoned(moment: datetime | time | None, options: Options) -> datetime | time | None:
    """Put the start of a counter in the sleeper's zone, so that summer time leaves it alone."""
    if isinstance(moment, datetime) and moment.tzinfo is None:
        return moment.replace(tzinfo=options.timezone)
    return moment


def _past_midnight(seconds: np.ndarray) -> np.ndarray:
    """Let seconds since midnight count on where they fall from the end of a day to its start."""
    if not seconds[-1] < seconds[0] or np.nanmin(seconds) < 0 or np.nanmax(seconds) > DAY:
        return seconds
    known = np.flatnonzero(np.isfinite(seconds))
    is_midnight = np.diff(seconds[known]) < -23 * 3600
    seconds[known[1:]] += DAY * np.cumsum(is_midnight)
    return seconds


def _is_day_number(number: float) -> bool:
    """Say whether a number may be a date as a spreadsheet or MATLAB's datenum counts it."""
    low, high = _SPREADSHEET_DAYS
    return low < number < high or low < number - _DATENUM_OF_SPREADSHEET_ZERO < high


def _steps_are_days(numbers: np.ndarray, step: float, content: str) -> bool:
    """Say whether a column advances too slowly to be in seconds."""
    if 0 < step < _STEP_SECONDS[content][0] / 4:
        return True
    # In seconds, these heart rates would come a hundred times a second, for one epoch at most.
    is_slow_rate = content == "heart_rate" and 0 < round(step * DAY) <= _SLOWEST_HEART_RATE_SECONDS
    return is_slow_rate and bool(np.nanmax(numbers) - np.nanmin(numbers) <= MAX_DURATION / DAY)


def _from_day_numbers(days: np.ndarray) -> Stamps:
    """Convert day numbers. They have 15 digits, which is some microseconds."""
    first = float(days[np.isfinite(days).argmax()])
    seconds = days - first
    seconds *= DAY
    if first > _DATENUM_OF_SPREADSHEET_ZERO:
        first -= _DATENUM_OF_SPREADSHEET_ZERO
    start = shifted(_SPREADSHEET_ZERO, round(first * DAY, 4))
    return Stamps(seconds.round(4, out=seconds), start)


def _in_zone(seconds: np.ndarray, start: datetime, zone: tzinfo) -> Stamps:
    """Turn the readings of a zone's clocks into the time that has passed."""
    known = np.flatnonzero(np.isfinite(seconds))
    # Clocks change on a whole minute, so each minute is looked up once.
    minutes, wall = pd.factorize((seconds[known] + start.second + start.microsecond / 1e6) // 60)
    aware = start.replace(tzinfo=zone)
    clocks = [aware.replace(second=0) + timedelta(minutes=minute) for minute in wall]
    offsets = np.array([[_offset(clock), _offset(clock.replace(fold=1))] for clock in clocks])
    # In the hour that comes twice, the second time begins where the stamps go back.
    fold = np.zeros(len(known), np.intp)
    twice = np.flatnonzero((offsets[:, 0] > offsets[:, 1])[minutes])
    if (back := np.flatnonzero(np.diff(seconds[known[twice]]) < -60)).size:
        fold[twice[back[0] + 1 :]] = 1
    seconds[known] -= offsets[minutes, fold] - _offset(aware)
    return Stamps(seconds, aware)


def _offset(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


def _warn_of_summer_time(seconds: np.ndarray, start: datetime, table: Columns) -> None:
    """Warn of a jump by just one hour, in the small hours of a day on which clocks may change."""
    steps = np.diff(seconds)
    for row in np.flatnonzero((steps > 3600) & (steps <= 3600 + 300))[:100]:
        after = start + timedelta(seconds=seconds[row + 1])
        is_on_the_hour = after.minute * 60 + after.second < steps[row] - 3600
        if is_on_the_hour and 1 <= after.hour <= 4 and after.month in (3, 4, 9, 10):
            warn_of_file(
                f"At {table.where(row + 1)} its clock jumps by an hour, which was read as a gap. "
                "If summer time began, name the zone, as in timezone='Europe/Berlin'."
            )


def is_sensor_clock(table: Columns, column: int) -> bool:
    """Say whether a column is a Polar sensor's own clock, which counts from the year 2000."""
    return parse_name(table.names[column])[0] == "sensor timestamp"


def _other_clock(table: Columns, column: int, options: Options) -> Stamps:
    """Return another time column, which dates this one: of stamps, or of serial dates."""
    for index in candidates(table.names, "time"):
        if index != column and table.holds_stamps(index):
            return table.stamps(index, options.date_order)
    for index, name in enumerate(table.names):
        if index != column and parse_name(name)[0] in _DATES:
            with suppress(ReadError):
                days = table.numbers(index)
                if np.mean((days > _SPREADSHEET_DAYS[0]) & (days < _SPREADSHEET_DAYS[1])) > 0.5:
                    return _from_day_numbers(days)
    return Stamps(np.empty(0), None)


def _infer_unit(
    middle: float, step: float, options: Options, content: str, expected: float | None
) -> float | None:
    """Return the seconds in the unit of a column with this median and step, if they tell it."""
    low, high = _STEP_SECONDS[content]
    for unit in _UNITS:
        if _is_unix(middle * unit) and (low <= step * unit <= high or not step):
            return unit
    if not step:
        return 1.0
    if content == "beats" and not expected:
        # Steps of hundreds may be ms or samples.
        if step < 5:
            return 1.0
        return 1 / options.fs if options.fs else None
    may_count_rows = abs(step - 1) < 1e-9
    if content != "beats" and options.fs:
        if may_count_rows:
            return 1 / options.fs
        expected = 1 / options.fs
    if expected:
        near = [unit for unit in (*_UNITS, SECONDS["min"]) if 0.3 < step * unit / expected < 10]
        if near or content == "beats":
            return near[0] if near else None
    if content == "waveform":
        fitting = [unit for unit in _UNITS if 1 / 4000 <= step * unit < 1 / 4]
        return fitting[0] if fitting and not may_count_rows else None
    if step < 200:  # A heart rate comes at least every few minutes.
        return SECONDS["s"]
    return SECONDS["ms"] if 950 < step < 200_000 else None
