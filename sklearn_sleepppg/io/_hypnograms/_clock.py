"""Columns of clock times in a scoring, where the date is often missing or ambiguous."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from .._dates import DAY, parse_stamps, shifted
from ._scoring import Start
from ._summer_time import HOUR

_LONGEST_STEP_SECONDS = 600  # Between two rows, where a 12-hour clock turns over.


def with_colons(cells: Sequence[str]) -> list[str]:
    """Respell RemLogic's 22.09.33, which could pass for a date."""
    return [re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)(?=$|[.,]| ?[AP]M)", r"\1:\2:\3", x) for x in cells]


def read_clock(
    cells: Sequence[str], lines: Sequence[int], day: str = ""
) -> tuple[np.ndarray, tuple[Start, ...]]:
    """Return the seconds since the earliest cell, and each moment that it may be.

    `day` is the first cell's date, where the file gives it elsewhere.
    """

    def where(row: int) -> str:
        return f"Line {lines[row]}"

    cells = with_colons(cells)
    seconds, start = parse_stamps(cells, need_date=False, where=where)
    if np.isnan(seconds).any():
        raise ValueError(
            f"{where(int(np.isnan(seconds).argmax()))} has no time. Mend or remove it."
        )
    steps = np.diff(seconds)
    # Without their seconds, every other stamp of 30 s epochs repeats the one before.
    repeats_minutes = len(steps) > 3 and (steps == 0).mean() > 0.4 and not (steps % 60).any()
    if start is None or repeats_minutes:
        raise ValueError(
            f"Its times, such as {cells[0]!r}, have lost their hours or seconds, as when a "
            "spreadsheet saves them. Export them again as 22:30:00."
        )
    past_half_a_day = steps % DAY - DAY / 2
    if (
        jumps := np.flatnonzero((past_half_a_day >= 0) & (past_half_a_day <= _LONGEST_STEP_SECONDS))
    ).size:
        raise ValueError(
            f"Its clock jumps by half a day, from {cells[jumps[0]]!r} to {cells[jumps[0] + 1]!r}. "
            "Write the times with 24 hours, or with AM and PM."
        )
    # Some programs keep the evening's date all night.
    seconds[1:] += DAY * np.cumsum((steps > -DAY) & (steps < HOUR - DAY))
    starts: list[Start] = []
    if not isinstance(start, datetime):
        for order in ("dmy", "mdy"):
            with suppress(ValueError):
                starts.append(parse_stamps([f"{day} {cells[0]}".strip()], order).start)
    earliest = seconds.min()
    return seconds - earliest, tuple(shifted(s, earliest) for s in dict.fromkeys(starts or [start]))
