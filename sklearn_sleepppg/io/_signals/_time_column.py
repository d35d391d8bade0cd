"""A table's time column: which one it is, its unit, and the moment at which it shows 0."""

from datetime import UTC, datetime, time

import numpy as np

from .._dates import DAY, Stamps, shifted
from .._errors import MAX_RATE, ReadError
from .._names import candidates, choose, parse_name
from .._tables import Columns
from ._even_sampling import rough_step
from ._options import SECONDS, Options, seconds_in

_UNIX = (6e8, 4.2e9)  # 1989 to 2103
_SPREADSHEET_DAYS = (32_000, 75_000)  # 1987 to 2105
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
    found += [index for index in free if index not in found and table.holds_stamps(index)]
    if found:
        # A column of dates is no use by itself if there is one of clock times.
        return next((i for i in found if parse_name(table.names[i])[0] not in _DATES), found[0])
    return 0 if 0 in free and len(table) > 2 and _looks_like_time(table) else None


def _looks_like_time(table: Columns) -> bool:
    """Say whether the first column rises and either has no name or holds Unix times."""
    try:
        numbers = table.numbers(0)
    except ReadError:
        return False
    numbers = numbers[np.isfinite(numbers)]
    rises, falls = np.sum(numbers[1:] > numbers[:-1]), np.sum(numbers[1:] < numbers[:-1])
    if not rises or falls > 0.01 * rises:
        return False
    is_unix = any(_UNIX[0] < numbers[0] * unit < _UNIX[1] for unit in _UNITS)
    return is_unix or (not table.has_header and rises > len(numbers) / 2)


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
        seconds, start = table.stamps(column, options.date_order)
        day = _other_stamp(table, column, options) if isinstance(start, time) else None
        if isinstance(start, time) and isinstance(day, datetime):
            if start == time() and day.time() != time():
                return Stamps(seconds, day)
            return Stamps(seconds, datetime.combine(day.date(), start))
        # A clock that starts at 00:00:00 counts the time that has passed.
        return Stamps(seconds, None if start == time() else start)

    numbers = table.numbers(column)
    numbers = np.where(np.abs(numbers) < 1e30, numbers, np.nan)
    if not np.isfinite(numbers).any():
        raise ReadError("Its time column is empty. Pass another with time=, or the rate with fs=.")
    middle, step = float(np.nanmedian(numbers)), rough_step(numbers)
    unit = stated_unit(table, column, options) or _infer_unit(
        middle, step, options, content, expected
    )
    if unit is None:
        raise ReadError(
            f"Its time column {table.names[column] or column!r:.40} advances by {step:.4g} a row, "
            "which does not tell its unit. Pass time_unit= ('s', 'ms', 'us' or 'ns'), or fs= if "
            "it counts samples."
        )
    if unit == DAY and _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1]:
        first = float(numbers[np.isfinite(numbers)][0])
        # Spreadsheets keep 15 digits, which is some microseconds.
        start = shifted(datetime(1899, 12, 30), round(first * DAY, 4))
        return Stamps(np.round((numbers - first) * DAY, 4), start)
    if is_sensor_clock(table, column) or not _UNIX[0] < middle * unit < _UNIX[1]:
        seconds = numbers * unit
        start = _other_stamp(table, column, options)
        if isinstance(start, datetime) and start.time() == time():  # A date alone is no moment.
            start = None
        return Stamps(seconds, shifted(start, -seconds[np.isfinite(seconds)][0]))
    whole = np.floor(middle * unit)
    return Stamps((numbers - whole / unit) * unit, datetime.fromtimestamp(whole, UTC))


def is_sensor_clock(table: Columns, column: int) -> bool:
    """Say whether a column is a Polar sensor's own clock, which counts from the year 2000."""
    return parse_name(table.names[column])[0] == "sensor timestamp"


def _other_stamp(table: Columns, column: int, options: Options) -> datetime | time | None:
    """Return the first stamp of another time column, which dates this one."""
    for index in candidates(table.names, "time"):
        if index != column and table.holds_stamps(index):
            return table.stamps(index, options.date_order).start
    return None


def _infer_unit(
    middle: float, step: float, options: Options, content: str, expected: float | None
) -> float | None:
    low, high = (1 / MAX_RATE, 0.5) if content == "waveform" else (1e-3, DAY)
    for unit in _UNITS:
        if _UNIX[0] < middle * unit < _UNIX[1] and (low <= step * unit <= high or not step):
            return unit
    if not step:
        return 1.0
    if _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1] and step < low / 4:
        return DAY
    if content == "beats" and not expected:
        # Steps of hundreds may be ms or samples.
        if step < 5:
            return 1.0
        return 1 / options.fs if options.fs else None
    if content != "beats" and options.fs:
        if abs(step - 1) < 1e-9:
            return 1 / options.fs
        expected = 1 / options.fs
    if expected:
        near = [unit for unit in (*_UNITS, 60.0) if 0.3 < step * unit / expected < 10]
        if near or content == "beats":
            return near[0] if near else None
    if content == "waveform":
        fitting = [unit for unit in _UNITS if 1 / 4000 <= step * unit < 1 / 4]
        return fitting[0] if fitting and abs(step - 1) > 1e-9 else None
    if step < 200:  # A heart rate comes at least every few minutes.
        return SECONDS["s"]
    return SECONDS["ms"] if 950 < step < 200_000 else None
