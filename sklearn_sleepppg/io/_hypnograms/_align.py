"""Finding the second of a recording at which a scoring begins."""

from datetime import UTC, datetime, time, tzinfo
from numbers import Real

import numpy as np

from ..._core import Recording
from ...signal import EPOCH
from .._dates import DAY, seconds_between
from ._file import ScoringFile
from ._scoring import Scoring, Start, time_of_day
from ._summer_time import clock_change, has_date, local_zone


def find_offset(scoring: Scoring, recording: Recording, file: ScoringFile) -> float:
    """Return the second of the recording at which the scoring's second 0 lies."""
    start = file.recording_start
    if scoring.starts == (None,) or (scoring.has_seconds and start is None):
        offset = _by_seconds(scoring, recording, file)
    elif None in scoring.starts and _same_length(scoring, recording):
        offset = 0.0
    elif start is None:
        if None not in scoring.starts and not _same_length(scoring, recording):
            file.warn(
                "The recording has no meta['start'], so the scoring is taken to begin with "
                "it. If it does not, pass recording.replace(meta={'start': ...})."
            )
        offset = 0.0
    else:
        offset = _by_clock(scoring, recording, start, file)
    if scoring.timed and _cropped_at(recording) is None:
        _warn_if_mostly_outside(scoring, offset, recording, file)
    return offset


def seconds_from(start: datetime, own: datetime, zone: tzinfo | None) -> float:
    """Return the seconds from `start` to `own`. One that names no zone is in `zone`, if given."""
    if zone is not None:
        start, own = (at if at.tzinfo else at.replace(tzinfo=zone) for at in (start, own))
    if start.tzinfo and own.tzinfo:
        return own.timestamp() - start.timestamp()
    return (own.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()


def overlap(scoring: Scoring, offset: float, recording: Recording) -> float:
    """Return the seconds that the two share; not above 0 if there are none."""
    return min(offset + scoring.end, recording.duration) - max(offset + scoring.onsets.min(), 0)


def _by_seconds(scoring: Scoring, recording: Recording, file: ScoringFile) -> float:
    """Count as the recording's own time column does, unless that fits worse."""
    cropped_at = _cropped_at(recording)
    if cropped_at and not _same_length(scoring, recording):
        own_zero = recording.meta.get("time_offset", cropped_at)
        if scoring.end > cropped_at:
            return -own_zero if scoring.timed and scoring.end > own_zero else -cropped_at
        file.warn(
            f"The recording was cropped at {cropped_at:g} s, and the scoring ends before that, so "
            "it is taken to count from the crop. Check that they are the same night."
        )
        return 0.0
    if not scoring.timed:
        _warn_of_other_length(scoring, recording, file)
        return 0.0
    shared = -recording.meta.get("time_offset", 0.0)
    if overlap(scoring, shared, recording) <= 0:
        return 0.0
    if shared >= EPOCH / 2 and _is_whole(scoring, recording):
        file.warn(
            f"The recording's own times begin at {-shared:g} s, but the scoring has just its "
            "epochs, so it is taken to count from there. If both count from the same zero, crop "
            "the recording there."
        )
        return 0.0
    # Otherwise, times below zero exist only to share their zero with something else.
    if shared > 0 or overlap(scoring, shared, recording) >= overlap(scoring, 0.0, recording):
        return shared
    if -shared >= EPOCH / 2 and not _same_length(scoring, recording):
        file.warn(
            f"The recording's own times begin at {-shared:g} s, and the scoring is taken to "
            "count from there. If both count from the same zero, add a row at 0 s, without a "
            "value, to the recording."
        )
    return 0.0


def _by_clock(
    scoring: Scoring, recording: Recording, start: datetime | time, file: ScoringFile
) -> float:
    first, zone = scoring.starts[0], local_zone(file)
    if zone is None and first is not None and {first.tzinfo, start.tzinfo} == {None, UTC}:
        file.warn(
            "One of it and the recording is timed in UTC and the other names no zone, so both "
            'are read as UTC. If that is wrong, pass timezone="Europe/Berlin" or the like.'
        )
    offsets = {at for own in scoring.starts for at in _offsets(scoring, own, recording, file)}
    shared = {at: overlap(scoring, at, recording) for at in offsets}
    best, *others = sorted(offsets, key=shared.__getitem__, reverse=True)
    is_tie = bool(others) and shared[others[0]] > shared[best] - 1 and abs(others[0] - best) > 1
    if scoring.has_seconds and (shared[best] <= 0 or is_tie):
        file.warn("Its clock times do not place it in the recording, so its seconds are used.")
        return _by_seconds(scoring, recording, file)
    if shared[best] <= 0:
        raise ValueError(
            f"Its scoring starts at {first} and does not overlap the recording, "
            f"which starts at {start}. Check that they are the same night; if a clock is "
            "wrong or masked, pass recording.replace(meta={'start': ...})."
        )
    if is_tie:
        raise ValueError(
            f"Its times have no clear date, and fit the recording at {best:g} s as well as at "
            f"{others[0]:g} s. Write them as 2024-01-31 22:30:00, or as seconds from the start."
        )
    return best


def _offsets(scoring: Scoring, own: Start, recording: Recording, file: ScoringFile) -> list[float]:
    """List the seconds from the recording's start at which a scoring may start."""
    start, zone = file.recording_start, local_zone(file)
    if own is None or start is None:
        return [0.0]
    if isinstance(own, datetime) and isinstance(start, datetime):
        by_date = seconds_from(start, own, zone)
        is_certain = (own.tzinfo and start.tzinfo) or (has_date(own) and has_date(start))
        if is_certain or overlap(scoring, by_date, recording) >= min(scoring.end, DAY / 2):
            return [by_date]
    own, start = _on_the_wall(own, zone), _on_the_wall(start, zone)
    on_first_day = seconds_between(time_of_day(start), time_of_day(own)) % DAY
    offsets = [on_first_day + DAY * day for day in range(-1, int(recording.duration // DAY) + 1)]
    if zone is not None and isinstance(start, datetime):
        return [offset - clock_change(start, offset, zone) for offset in offsets]
    return offsets


def _on_the_wall(moment: datetime | time, zone: tzinfo | None) -> datetime | time:
    if isinstance(moment, datetime) and moment.tzinfo and zone:
        moment = moment.astimezone(zone)
    return moment.replace(tzinfo=None)


def _same_length(scoring: Scoring, recording: Recording) -> bool:
    return abs(scoring.end - recording.duration) < 2 * EPOCH


def _is_whole(scoring: Scoring, recording: Recording) -> bool:
    """Tell a scoring that spans exactly a recording's epochs, as `write_hypnogram`'s does."""
    return scoring.onsets.min() == 0 and scoring.end == recording.n_epochs * EPOCH


def _cropped_at(recording: Recording) -> float | None:
    """Return the second at which `Recording.crop` cut a recording, if it did."""
    offset = recording.meta.get("offset")
    # A user's own metadata may have that name too, but only a crop moves the zero with it.
    if isinstance(offset, Real) and (offset == 0 or "time_offset" in recording.meta):
        return float(offset)
    return None


def _warn_of_other_length(scoring: Scoring, recording: Recording, file: ScoringFile) -> None:
    if scoring.end > 1.25 * recording.duration + 10 * EPOCH and _cropped_at(recording) is None:
        file.warn(
            f"A list of stages that covers {scoring.end:g} s was cut to a recording of "
            f"{recording.duration:g} s. If its rows are not 30 s long, pass epoch_length."
        )
    if scoring.end < 0.75 * recording.duration - 10 * EPOCH:
        file.warn(
            f"A list of stages covers only the first {scoring.end:g} s of a recording of "
            f"{recording.duration:g} s. If its rows are not 30 s long, pass epoch_length; if "
            "the scoring began later, give its times."
        )


def _warn_if_mostly_outside(
    scoring: Scoring, offset: float, recording: Recording, file: ScoringFile
) -> None:
    is_scored = scoring.names != "UNS"
    onsets, durations = scoring.onsets[is_scored] + offset, scoring.durations[is_scored]
    first, last = np.clip([onsets, onsets + durations], 0, recording.duration)
    outside, total = (durations - (last - first)).sum(), durations.sum()
    if outside > total / 2 + EPOCH:
        file.warn(
            f"Of its {total / 60:.0f} scored minutes, {outside / 60:.0f} lie outside the recording "
            f"and are left out: its first stage is {onsets.min() / 60:+.0f} minutes from the start "
            f"of a recording of {recording.duration / 60:.0f}. Check that they are the same night, "
            "and the unit of its times; if a clock is wrong, pass "
            "recording.replace(meta={'start': ...})."
        )
