"""What a recording's metadata says of its clock."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, overload

import numpy as np
import pandas as pd

#: The entries of `meta` that tie a recording's second 0 to another clock.
CLOCK_KEYS = ("start", "time_offset", "offset")
#: Seconds between these are taken for Unix times: 1973 to 2128.
UNIX_SECONDS = (1e8, 5e9)


def moved_clock(meta: Mapping[str, Any], seconds: float) -> dict[str, Any]:
    """Return the entries that change when second 0 moves some seconds later."""
    if not seconds:
        return {}
    # A scoring in seconds goes on counting from the old zero.
    moved = {"time_offset": meta.get("time_offset", 0.0) + seconds}
    if not pd.isna(meta.get("start")):
        if (start := as_moment(meta["start"])) is None:
            raise ValueError(
                f"meta['start'] is {meta['start']!r:.40}, which is no time. Give a datetime, or "
                "None."
            )
        moved["start"] = later(start, seconds)
    return moved


def as_moment(start: Any) -> datetime | time | None:
    """Read a user's ``meta["start"]``; None if it is no time. A bare number names no unit."""
    if isinstance(start, datetime | time):
        return start
    if not isinstance(start, str | date | np.datetime64):
        return None
    try:
        if isinstance(start, str) and re.match(r"\d\d?:", start):
            return pd.Timestamp(f"2000-01-01 {start}").timetz()
        return pd.Timestamp(start).to_pydatetime()
    except ValueError:
        return None


@overload
def later(start: datetime, seconds: float) -> datetime: ...
@overload
def later(start: time, seconds: float) -> time: ...
def later(start: datetime | time, seconds: float) -> datetime | time:
    """Return the moment some seconds after `start`, also if its zone's clocks change."""
    step = timedelta(seconds=seconds)
    if isinstance(start, time):
        return (datetime.combine(date(2000, 1, 1), start) + step).timetz()
    if start.tzinfo is None:
        return start + step
    # Python adds to the wall clock, which is an hour off across a change of summer time.
    return (start.astimezone(UTC) + step).astimezone(start.tzinfo)
