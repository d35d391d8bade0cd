"""Dates and clock times in their many spellings."""

import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from .._core import later
from ._errors import ReadError

DAY = 86400.0

_MONTH_NAMES = (  # The first letters, in English, German, French, Spanish, Italian and Dutch.
    "jan ene gen jän",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott",
    "nov",
    "dec dez déc dic",
)
_WORD = r"[^\W\d_]{3,10}\.?"
_DATE = (
    rf"(?:{_WORD},? )?"
    rf"(?:\d{{1,4}}[-/.] ?\d{{1,2}}[-/.] ?\d{{1,4}}|\d{{1,2}}\.?[- /]?{_WORD}[- /,]+\d{{2,4}}"
    rf"|{_WORD} \d{{1,2}}(?:st|nd|rd|th)?,? \d{{4}}|\d{{8}}(?=[T _]\d))"
)
_STAMP = re.compile(
    rf"(?:(?P<date>{_DATE})(?:,?\s+(?:at )?|[T_/]|$))?"
    r"(?:(?P<h>\d{1,3})(?P<mark>[:.])(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d?)(?:[.,:](?P<f>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?)?\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?)?",
    re.I,
)
_CLOCK_FIRST = re.compile(rf"(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?),? +({_DATE})", re.I)
_MINUTES = re.compile(r"(\d{1,3}):(\d\d[.,]\d+)")
# One place for each usual rule of summer time.
_ZONES_WITH_SUMMER_TIME = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "America/Anchorage",
    "America/Halifax",
    "America/St_Johns",
    "America/Santiago",
    "Australia/Sydney",
    "Australia/Adelaide",
    "Pacific/Auckland",
    "Asia/Jerusalem",
    "Africa/Cairo",
)


class Stamps(NamedTuple):
    """A column of time stamps."""

    #: Seconds from `start`; NaN for an empty cell.
    seconds: np.ndarray
    #: The moment of second 0: a `time` if it has no date, None if the stamps only count time.
    start: datetime | time | None


def _match(text: str) -> re.Match[str] | None:
    """Split a stamp into its parts, whether its date or its clock time comes first."""
    if found := _STAMP.fullmatch(text):
        return found
    text = " ".join(text.split())  # Also the spaces that do not break.
    turned = _CLOCK_FIRST.fullmatch(text)
    return _STAMP.fullmatch(f"{turned[2]} {turned[1]}" if turned else text)


def looks_like_stamp(cell: str) -> bool:
    """Say whether a cell is a date, a clock time or both."""
    if len(cell) > 80:
        return False
    found = _match(cell)
    if found and (found["date"] or found["s"] or found["mark"] == ":"):
        return True
    return bool(_MINUTES.fullmatch(cell))


def parse_stamps(
    cells: Iterable[object],
    date_order: str | None = None,
    *,
    need_date: bool = True,
    where: Callable[[int], str] = "row {}".format,
) -> Stamps:
    """Parse date-time stamps, or clock times that may pass midnight, from the first of them.

    Whether 01/02/2024 is in January follows from `date_order` ("dmy", "mdy" or "ymd"), or from
    the other stamps. If neither tells, that is an error; with ``need_date=False``, the start is
    then a clock time. Dates with full stops are day-first.
    """
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise ReadError(f"date_order must be 'dmy', 'mdy' or 'ymd'; got {date_order!r}.")
    codes, distinct = pd.factorize(pd.Series(cells, dtype=object))
    texts = [str(cell).strip() for cell in distinct]
    filled = [i for i, text in enumerate(texts) if text]
    if not filled:
        raise ReadError("Its time column is empty. Pass another with time=, or the rate with fs=.")
    texts = [texts[i] for i in filled]

    def refuse(index: int) -> ReadError:
        place = where(int(np.argmax(codes == filled[index]))).capitalize()
        return ReadError(
            f"{place} has {texts[index]!r:.50} where a time belongs. Mend it, or write times "
            "as 2024-01-31 23:59:30."
        )

    found = _iso(texts) or _minutes(texts) or _spelt(texts, date_order, need_date, refuse)
    seconds = np.full(len(distinct) + 1, np.nan)
    seconds[filled] = found.seconds
    seconds = seconds[codes]
    if not isinstance(found.start, datetime):
        known = np.flatnonzero(np.isfinite(seconds))
        steps = np.diff(seconds[known], prepend=seconds[known[0]])
        # Spreadsheets show stamps as mm:ss.f, which wraps every hour.
        period = 3600.0 if found.start is None else DAY
        wraps = np.select([steps < -period / 2, steps > period * 23 / 24], [1, -1], 0)
        seconds[known] += period * np.cumsum(wraps)
    return Stamps(seconds, found.start)


def seconds_between(first: datetime | time, second: datetime | time) -> float:
    """Return `second` minus `first`; within 12 hours either way if one lacks its date."""
    if isinstance(first, datetime) and isinstance(second, datetime):
        if (first.tzinfo is None) != (second.tzinfo is None):
            first, second = first.replace(tzinfo=None), second.replace(tzinfo=None)
        elif first.tzinfo is not None:  # Within one zone, Python subtracts the clocks' readings.
            first = first.astimezone(UTC)
            second = second.astimezone(UTC)
        return (second - first).total_seconds()
    return (_of_day(second) - _of_day(first) + DAY / 2) % DAY - DAY / 2


def shifted(start: datetime | time | None, seconds: float) -> datetime | time | None:
    """Return the moment some seconds after `start`, also if its zone's clocks change."""
    if start is None:
        return None
    if isinstance(start, time):
        return later(start.replace(tzinfo=None), seconds % DAY)
    try:
        return later(start, seconds)
    except OverflowError:
        raise ReadError("Its times lie outside the calendar. Check their unit.") from None


def with_summer_time(
    start: datetime | time | None, last_cell: str, last_second: float
) -> datetime | time | None:
    """Where a column's last stamp has another offset, put its start in a zone that has both."""
    last = _match(last_cell.strip()[:100])
    if not (isinstance(start, datetime) and start.tzinfo and last and last["zone"]):
        return start
    offsets = [start.utcoffset(), timedelta(seconds=_seconds_ahead(last["zone"]))]
    if offsets[0] == offsets[1]:
        return start
    for name in _ZONES_WITH_SUMMER_TIME:
        with suppress(KeyError, OverflowError):  # A system may lack the table of zones.
            local = start.astimezone(ZoneInfo(name))
            if [local.utcoffset(), later(local, last_second).utcoffset()] == offsets:
                return local
    return start


def as_moment(text: Any) -> datetime:
    """Read a device's ISO 8601 stamp, with its offset if it has one. A phone may add AM or PM."""
    moment: datetime | time | None = None
    with suppress(ValueError, AttributeError):
        if "m" in text.lower():
            moment = parse_stamps([text], "ymd").start
        else:
            moment = datetime.fromisoformat(text.replace(" +", "+").replace(" -", "-"))
    if not (isinstance(moment, datetime) and 1900 < moment.year < 3000):
        raise ReadError(f"It has {text!r:.50} where a time belongs. Export it again.")
    return moment


def find_zone(zone: str | tzinfo) -> tzinfo:
    """Return the time zone of a name such as "Europe/Berlin", or of an offset such as "+02:00"."""
    if isinstance(zone, tzinfo):
        return zone
    with suppress(ValueError, KeyError, OSError, TypeError):
        if re.fullmatch(r"[-+]\d\d:?\d\d", zone):
            return timezone(datetime.strptime(zone, "%z").utcoffset() or timedelta())
        return ZoneInfo(zone)
    raise ReadError(f"timezone must be a name such as 'Europe/Berlin'; got {zone!r}.")


def find_date_order(cells: Iterable[str]) -> str | None:
    """Return the order of day and month in some stamps, if only one fits them all."""
    found = (_match(cell.strip()[:100]) for cell in cells)
    days = list(dict.fromkeys(stamp["date"] for stamp in found if stamp and stamp["date"]))
    with suppress(ReadError):
        if days and len(readings := _readings(days, None, lambda _: ReadError())) == 1:
            return next(iter(readings))
    return None


def _of_day(moment: datetime | time) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6


def _seconds_ahead(zone: str) -> int:
    """Return the offset from UTC in the end of a stamp, such as "+02:00" or "Z"."""
    offset = re.search(r"([-+])(\d\d):?(\d\d)?", zone)
    if offset is None:
        return 0
    ahead = int(offset[2]) * 3600 + int(offset[3] or 0) * 60
    return ahead if offset[1] == "+" else -ahead


def _iso(texts: list[str]) -> Stamps | None:
    """Take the fast way for ISO 8601."""
    if not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", texts[0]):
        return None
    try:
        first = pd.Timestamp(texts[0])
        with warnings.catch_warnings():
            warnings.simplefilter("error", FutureWarning)  # pandas 2 only warns of mixed zones.
            stamps = pd.to_datetime(texts, format="ISO8601", utc=first.tzinfo is not None)
        seconds = np.asarray((stamps - stamps[0]) / pd.Timedelta(seconds=1), dtype=float)
        return Stamps(seconds, first.to_pydatetime(warn=False))
    except (ValueError, TypeError, OverflowError, FutureWarning):
        return None


def _minutes(texts: list[str]) -> Stamps | None:
    if not _MINUTES.fullmatch(texts[0]):
        return None
    parts = [found for text in texts if (found := _MINUTES.fullmatch(text))]
    seconds = np.array([int(part[1]) * 60 + float(part[2].replace(",", ".")) for part in parts])
    return Stamps(seconds - seconds[0], None) if len(parts) == len(texts) else None


def _spelt(
    texts: list[str], order: str | None, need_date: bool, refuse: Callable[[int], ReadError]
) -> Stamps:
    clocks, zones = np.empty(len(texts)), np.zeros(len(texts))
    days: list[str | None] = []
    for index, text in enumerate(texts):
        found = _match(text[:100])
        if not found or (days and bool(found["date"]) != bool(days[0])):
            raise refuse(index)
        day, hours, _, minutes, seconds, fraction, half, zone = found.groups()
        hour, minute, second = int(hours or 0), int(minutes or 0), int(seconds or 0)
        if minute > 59 or second > 60 or (half and hour > 12) or (day and hour > 24):
            raise refuse(index)
        if half:
            hour = hour % 12 + 12 if half in "pP" else hour % 12
        clocks[index] = hour * 3600 + minute * 60 + second + float(f"0.{fraction or 0}")
        if zone:
            zones[index] = _seconds_ahead(zone)
        days.append(day)
    elapsed = clocks - zones - (clocks[0] - zones[0])
    clock = shifted(time(), clocks[0])
    if not days[0]:
        return Stamps(elapsed, clock)

    codes, distinct = pd.factorize(np.array(days, dtype=object))
    readings = _readings(list(distinct), order, lambda i: refuse(int(np.argmax(codes == i))))
    ordinals = next(iter(readings.values()))
    elapsed += (ordinals[codes] - ordinals[0]) * DAY
    if len(readings) > 1:
        if not need_date:
            return Stamps(elapsed, clock)
        raise ReadError(
            f"The date {distinct[0]!r} may be day-first or month-first. Pass date_order='dmy' "
            "or date_order='mdy'."
        )
    start = datetime.fromordinal(ordinals[0])
    if (first := _match(texts[0])) and first["zone"]:
        if abs(zones[0]) >= DAY:
            raise refuse(0)
        start = start.replace(tzinfo=timezone(timedelta(seconds=zones[0])))
    return Stamps(elapsed, shifted(start, clocks[0]))


def _readings(
    days: list[str], order: str | None, refuse: Callable[[int], ReadError]
) -> dict[str, np.ndarray]:
    """Return the dates' ordinals under each order of day and month that fits them all."""
    dotted = re.search(r"\d\. ?\d+\.", days[0])
    usual = ["dmy"] if dotted else ["dmy", "mdy"]
    orders = [order] if order else usual
    tried = {order: np.array([_ordinal(day, order) for day in days]) for order in orders}
    valid = {order: ordinals for order, ordinals in tried.items() if ordinals.all()}
    if not valid:
        raise refuse(max(int(np.argmin(ordinals > 0)) for ordinals in tried.values()))
    if len(valid) == 2:
        if (valid["dmy"] == valid["mdy"]).all():
            del valid["mdy"]
        elif np.ptp(valid["dmy"]) != np.ptp(valid["mdy"]):
            # A night that passes midnight moves on by a day, not by a month.
            del valid[max(valid, key=lambda order: np.ptp(valid[order]))]
    return valid


def _ordinal(text: str, order: str) -> int:
    """Return a date's ordinal, or 0 if there is no such date."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2:
        word = re.findall(r"[^\W\d_]{3,}", text.lower())[-1]
        months = [
            i for i, names in enumerate(_MONTH_NAMES) if word.startswith(tuple(names.split()))
        ]
        numbers, order = [numbers[0], str(months[0] + 1 if months else 0), numbers[1]], "dmy"
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, map(int, numbers), strict=True))
    year = parts["y"]
    if year < 100:
        year += 1900 if year >= 70 else 2000
    with suppress(ValueError):
        return date(year, parts["m"], parts["d"]).toordinal()
    return 0
