"""Time zones, and clock times without one that cross a change to or from summer time."""

from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from ...signal import EPOCH
from .._dates import DAY, find_zone, shifted
from ._file import ScoringFile
from ._scoring import Start, time_of_day

HOUR = 3600.0
_LONGEST_EPOCH = 2 * EPOCH + 1
# Wherever clocks change, they do so in these months, from Friday to Sunday, by this hour.
_MONTHS = (3, 4, 9, 10, 11)
_FRIDAY = 4
_LATEST_HOUR = 4


def as_zone(zone: str | tzinfo | None) -> tzinfo | None:
    """Return a zone, given by its name or as any library's object, that `datetime` can use."""
    if zone is None:
        return None
    return find_zone(getattr(zone, "zone", None) or zone)  # pytz's need their own arithmetic.


def local_zone(file: ScoringFile) -> tzinfo | None:
    """Return the zone of times that name none: the user's, or the recording's if it is a place."""
    start = file.recording_start
    if file.timezone is not None or start is None:
        return file.timezone
    zone = as_zone(start.tzinfo)
    is_fixed_offset = zone is None or zone.utcoffset(None) is not None
    return None if is_fixed_offset else zone


def has_date(moment: datetime) -> bool:
    """Tell a real date from 1 January, which anonymised files carry."""
    return (moment.month, moment.day) != (1, 1)


def clock_change(start: datetime, seconds: float, zone: tzinfo, fold: int = 0) -> float:
    """Return how far a zone's clocks were put forward, by `seconds` on the clock after `start`.

    In the hour that is repeated, `fold` is 0 for the first pass and 1 for the second.
    """
    start = start.replace(tzinfo=zone)
    later = (start + timedelta(seconds=seconds)).replace(fold=fold)
    before, after = start.utcoffset(), later.utcoffset()
    return 0.0 if before is None or after is None else (after - before).total_seconds()


def elapsed(
    seconds: np.ndarray, durations: np.ndarray, starts: tuple[Start, ...], file: ScoringFile
) -> np.ndarray:
    """Turn seconds on the wall clock, in the file's order, into seconds that have passed.

    Many programs write the start plus the time since, so that their clock never jumps. Those
    times are left alone. `durations` are the stated ones, or NaN.
    """
    if starts[0] is None or starts[0].tzinfo is not None or len(seconds) < 2:
        return seconds
    start, zone = _dated_start(starts, float(seconds.max()), file), local_zone(file)
    if zone is not None and start is not None:
        return seconds - _changes_in_zone(seconds, durations, start, zone)
    if start is not None and not _clocks_may_change(start):
        return seconds
    return seconds - _changes_seen(seconds, durations, time_of_day(starts[0]), file)


def _dated_start(starts: tuple[Start, ...], span: float, file: ScoringFile) -> datetime | None:
    """Return the scoring's start with its own date, or else with that of its night."""
    dated = [start for start in starts if isinstance(start, datetime) and has_date(start)]
    theirs = file.recording_start
    if len(dated) == 1:
        return dated[0]
    if file.recording is not None and isinstance(theirs, datetime) and has_date(theirs):
        near = theirs.replace(tzinfo=None) + timedelta(seconds=(file.recording.duration - span) / 2)
    elif file.date is not None:
        near = datetime.combine(file.date, time.max)
    else:
        return None
    assert starts[0] is not None
    same_day = datetime.combine(near, time_of_day(starts[0]))
    around = [same_day + timedelta(days=days) for days in (-1, 0, 1)]
    return min(dated or around, key=lambda start: abs(start - near))


def _changes_in_zone(
    seconds: np.ndarray, durations: np.ndarray, start: datetime, zone: tzinfo
) -> np.ndarray:
    """Return how far the clock had been put forward at each stamp."""
    unchanged = np.zeros(len(seconds))
    if clock_change(start, seconds.max(), zone, fold=1) == 0:
        return unchanged
    first_pass, second_pass = (
        np.array([clock_change(start, at, zone, fold) for at in seconds.tolist()])
        for fold in (0, 1)
    )
    # The very start of the skipped hour may be the end of a stage, but no later moment can.
    is_skipped, is_repeated = first_pass < second_pass, first_pass > second_pass
    if len(set(seconds[is_skipped].tolist())) > 1:
        return unchanged
    steps = np.diff(seconds)
    falls = np.where(is_repeated[1:] & is_repeated[:-1], steps, 0)
    if falls.min() < 0:
        return np.where(np.arange(len(seconds)) > falls.argmin(), second_pass, first_pass)
    runs_on = (np.abs(steps) <= _LONGEST_EPOCH) | (np.abs(steps - durations[:-1]) <= 1)
    return unchanged if runs_on[np.diff(first_pass) != 0].any() else first_pass


def _clocks_may_change(start: datetime) -> bool:
    morning = start + timedelta(hours=12)
    return morning.month in _MONTHS and morning.weekday() >= _FRIDAY


def _changes_seen(
    seconds: np.ndarray, durations: np.ndarray, clock: time, file: ScoringFile
) -> np.ndarray:
    """Without a zone, look for the one row after which the clock jumps by an hour."""
    changes, steps = np.zeros(len(seconds)), np.diff(seconds)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else EPOCH
    lengths = np.where(np.isnan(durations[:-1]), min(usual, _LONGEST_EPOCH), durations[:-1])
    of_day = (seconds + clock.hour * HOUR + clock.minute * 60 + clock.second) % DAY
    hours = of_day // HOUR
    is_early = hours[1:] <= _LATEST_HOUR
    reaches_the_hour = (of_day[:-1] + lengths + 1) // HOUR > (of_day[:-1] - 1) // HOUR
    forward = is_early & reaches_the_hour & (np.abs(steps - lengths - HOUR) <= 1)
    # Events that overlap also make the times fall: from an end, or by little and more than once.
    is_clear_fall = (steps < -HOUR / 2) | ((steps < -_LONGEST_EPOCH) & ((steps < 0).sum() == 1))
    back = is_early & is_clear_fall & (lengths > 0) & (hours[1:] == hours[:-1])
    if (forward | back).sum() != 1:
        return changes
    row = int((forward | back).argmax())
    jump = f"Its clock jumps from {shifted(clock, seconds[row])} to "
    jump += f"{shifted(clock, seconds[row + 1])}, as at a change of summer time."
    remedy = 'To be sure, pass timezone="Europe/Berlin" or the like'
    if _dated_start((clock,), 0, file) is None:
        remedy += ", and date= if the file has no dates"
    # A recording whose own stamps jump in the same way has the hour too.
    fits_with_the_hour = file.recording and seconds.max() < file.recording.duration + HOUR / 2
    if forward[row] and fits_with_the_hour:
        file.warn(f"{jump} The hour is left unscored, so later stages may be late. {remedy}.")
    else:
        file.warn(f"{jump} It is read as one, without a gap or a repeated hour. {remedy}.")
        changes[row + 1 :] = HOUR if forward[row] else -HOUR
    return changes
