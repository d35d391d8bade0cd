"""What a recording's metadata says of its clock."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import pandas as pd

#: The entries of `meta` that tie a recording's second 0 to another clock.
CLOCK_KEYS = ("start", "time_offset", "offset")


def moved_clock(meta: Mapping[str, Any], seconds: float) -> dict[str, Any]:
    """Return the entries that change when second 0 moves some seconds later."""
    if not seconds:
        return {}
    # A scoring in seconds goes on counting from the old zero.
    moved = {"time_offset": meta.get("time_offset", 0.0) + seconds}
    if not pd.isna(meta.get("start")):
        moved["start"] = _later(meta["start"], timedelta(seconds=seconds))
    return moved


def _later(start: Any, step: timedelta) -> datetime | time:
    if isinstance(start, str) and re.match(r"\d\d:", start):
        start = time.fromisoformat(start)
    if isinstance(start, time):
        return (datetime.combine(date(2000, 1, 1), start) + step).timetz()
    if not isinstance(start, datetime):
        try:
            start = pd.Timestamp(start).to_pydatetime()
        except (TypeError, ValueError):
            raise ValueError(
                f"meta['start'] is {start!r:.40}, which is no time. Give a datetime, or None."
            ) from None
    if start.tzinfo is None:
        return start + step
    # Python adds to the wall clock, which is an hour off across a change of summer time.
    return (start.astimezone(UTC) + step).astimezone(start.tzinfo)
