"""The time in bed that ``--from`` and ``--to`` set."""

import warnings
from datetime import datetime, time, timedelta

from .._core import Recording
from .._study import Clock
from ..signal import EPOCH, Span
from ._values import Moment

_DAY_SECONDS = 24 * 3600
#: A night of which less was recorded is left out, unless no other night has more.
_LEAST_RECORDED_SHARE = 0.5


def spans_in_bed(recording: Recording, bed: Moment | None, rise: Moment | None) -> list[Span]:
    """Return the epochs between two moments. Two times of day hold for every day."""
    clock, end = Clock.of(recording), recording.n_epochs * EPOCH
    shares = {}  # of each time in bed, the part that was recorded
    for went, rose in _seconds_in_bed(bed, rise, clock, end):
        first, stop = span_of(went, rose, recording)
        if stop > first:
            shares[first, stop] = (stop - first) * EPOCH / (rose - went)
    if not shares:
        extent = f", from {clock.iso(0)} to {clock.iso(end)}" if clock.has_time else ""
        raise ValueError(
            f"None of it lies between --from and --to. It lasts {end:.0f} s{extent}. A plain "
            "number counts seconds from its start; write a time of day as 23:00."
        )
    least = min(_LEAST_RECORDED_SHARE, max(shares.values()))
    spans = [span for span, share in shares.items() if share >= least]
    for first, stop in sorted(shares.keys() - spans):
        warnings.warn(
            f"The time in bed from {clock.iso(first * EPOCH)} to {clock.iso(stop * EPOCH)} is left "
            "out, because under half of that night was recorded.",
            stacklevel=1,
        )
    return spans


def span_of(start: float, stop: float, recording: Recording) -> Span:
    """Round seconds to the nearest epoch boundaries within a recording."""
    end = recording.n_epochs * EPOCH
    return round(min(max(start, 0), end) / EPOCH), round(min(max(stop, 0), end) / EPOCH)


def _seconds_in_bed(
    bed: Moment | None, rise: Moment | None, clock: Clock, end: float
) -> list[tuple[float, float]]:
    """Return when each time in bed starts and stops, which may be outside the recording."""
    starts = [0.0] if bed is None else _seconds_of(bed, clock, end)
    stops = [end] if rise is None else _seconds_of(rise, clock, end)
    if isinstance(bed, time) and isinstance(rise, time):  # Every day has one.
        return [(start, _next(stops, start)) for start in starts if start < stops[-1]]
    if isinstance(bed, time) and rise is not None:  # The last bedtime before a fixed end.
        return [(max((start for start in starts if start < stops[0]), default=0), stops[0])]
    if isinstance(rise, time) and bed is not None:  # The first rising after a fixed start.
        return [(starts[0], _next([*stops, float("inf")], starts[0]))]
    # A time of day by itself means its first occurrence as a start, and its last as an end.
    return [(_nearest(starts, end), _nearest(stops[::-1], end))]


def _next(seconds: list[float], after: float) -> float:
    return min(second for second in seconds if second > after)


def _nearest(seconds: list[float], end: float) -> float:
    """Return the first of the seconds that lies inside the recording, or else the nearest."""
    return min(seconds, key=lambda second: max(0, -second, second - end))


def _seconds_of(moment: Moment, clock: Clock, end: float) -> list[float]:
    """Return a moment's second in a recording. A time of day has one on each day around it."""
    if not isinstance(moment, time | datetime):
        return [moment]
    if not clock.has_time or (isinstance(moment, datetime) and not clock.has_date):
        raise ValueError(
            f"It does not say when {moment} was. Pass when it began, as --start '2025-03-10 22:45'"
            ", or count --from and --to from its start, as 1.5h."
        )
    if moment.tzinfo is not None and clock.start.tzinfo is None:
        raise ValueError(
            f"Its clock names no time zone, and {moment} does. Leave the offset out, or pass the "
            "recording's zone, as --timezone Europe/Berlin."
        )
    if moment.tzinfo is None and clock.start.tzname() == "UTC":
        warnings.warn(
            "Its clock is in UTC, so --from and --to are taken as UTC. For local time pass the "
            "zone, as --timezone Europe/Berlin.",
            stacklevel=1,
        )
    if isinstance(moment, datetime):
        return [clock.seconds_to(moment)]
    days = (clock.start.date() + timedelta(n) for n in range(-2, int(end // _DAY_SECONDS) + 4))
    return [clock.seconds_to(datetime.combine(day, moment)) for day in days]
