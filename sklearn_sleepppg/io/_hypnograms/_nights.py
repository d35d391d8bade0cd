"""Choosing the night, and the source, in a device's file of many."""

import json
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple, cast

import numpy as np

from ...stages import DTYPE
from .._dates import shifted
from .._errors import listing
from ._align import seconds_from
from ._file import ScoringFile
from ._labels import squeeze, unknown_label
from ._scoring import Scoring
from ._summer_time import HOUR, has_date, local_zone

#: Sleep that goes on after a shorter break is of the same night.
_LONGEST_BREAK_SECONDS = 3 * HOUR


class Stretch(NamedTuple):
    """A time in one stage. Where stretches overlap, that of the higher layer counts."""

    after: float  #: Seconds from the start of its period.
    seconds: float
    label: str
    layer: int = 0


class Period(NamedTuple):
    """Stretches that a device times from one moment: a night, a nap or a single record."""

    start: datetime
    stretches: Sequence[Stretch]
    source: str = ""

    @property
    def seconds(self) -> float:
        return max(stretch.after + stretch.seconds for stretch in self.stretches)


def entries_with(key: str, content: Any) -> list[dict[str, Any]]:
    """Return the objects that have a key, in JSON that lists them or wraps their list."""
    if isinstance(content, dict):
        content = [content] if key in content else content.get("sleep") or content.get("data")
    listed = content if isinstance(content, list) else []
    return [entry for entry in listed if isinstance(entry, dict) and key in entry]


def as_periods(scoring: Scoring, file: ScoringFile) -> list[Period]:
    """Return each stretch of a scoring as a period of its own; none if its date is not clear."""
    start, *others = scoring.starts
    if others or not isinstance(start, datetime):
        return []
    start = start.replace(tzinfo=start.tzinfo or local_zone(file))
    rows = zip(scoring.onsets.tolist(), scoring.durations.tolist(), scoring.names, strict=True)
    return [
        Period(cast(datetime, shifted(start, onset)), [Stretch(0.0, seconds, str(name))])
        for onset, seconds, name in rows
    ]


def choose_night(periods: Sequence[Period], file: ScoringFile) -> Scoring:
    """Return what was scored in the night of `date`, during the recording, or in the only night."""
    periods = _of_source([period for period in periods if period.stretches], file)
    periods.sort(key=lambda period: seconds_from(datetime(2000, 1, 1), period.start, None))
    sources = sorted({period.source for period in periods})
    nights = [
        night
        for source in sources
        for night in _nights([period for period in periods if period.source == source])
    ]
    chosen = _on_date(nights, file.date) if file.date else _of_recording(nights, file)
    if len(found := sorted({night[0].source for night in chosen})) > 1:
        raise ValueError(
            f"Its stages come from several sources, {listing(found)}. Choose one, as with "
            f"source={json.dumps(found[0], ensure_ascii=False):.100}."
        )
    return _join([period for night in chosen for period in night], file)


def _of_source(periods: list[Period], file: ScoringFile) -> list[Period]:
    if not periods:
        raise ValueError("It holds no sleep stages. Check that the device tracked sleep.")
    sources = sorted({period.source for period in periods})
    if file.source is None or sources == [""]:
        return periods
    # Apple writes names with a curly apostrophe and a no-break space, which nobody types.
    wanted = squeeze(file.source)
    named = (
        [source for source in sources if source == file.source]
        or [source for source in sources if squeeze(source) == wanted]
        or [source for source in sources if wanted in squeeze(source)]
    )
    if not named:
        raise ValueError(f"It has no stages from source={file.source!r}, only {listing(sources)}.")
    return [period for period in periods if period.source in named]


def _nights(periods: list[Period]) -> list[list[Period]]:
    nights: list[list[Period]] = []
    end = 0.0  # In seconds from the start of the latest night.
    for period in periods:
        at = seconds_from(nights[-1][0].start, period.start, None) if nights else np.inf
        if at > end + _LONGEST_BREAK_SECONDS:
            nights.append([])
            at = end = 0.0
        nights[-1].append(period)
        end = max(end, at + period.seconds)
    return nights


def _length(night: list[Period]) -> float:
    return max(seconds_from(night[0].start, each.start, None) + each.seconds for each in night)


def _evening(night: list[Period]) -> date:
    """Return the date on which a night begins, counted from noon to noon."""
    return (night[0].start - timedelta(hours=12)).date()


def _on_date(nights: list[list[Period]], day: date) -> list[list[Period]]:
    """Return each source's longest sleep of a date, and so leave out naps."""
    of_day = sorted((night for night in nights if _evening(night) == day), key=_length)
    if not of_day:
        raise ValueError(f"None of its nights begins on {day}, noon to noon. {_offer(nights)}")
    return list({night[0].source: night for night in of_day}.values())


def _of_recording(nights: list[list[Period]], file: ScoringFile) -> list[list[Period]]:
    start, zone = file.recording_start, local_zone(file)
    if file.recording is not None and isinstance(start, datetime):
        during = [
            night
            for night in nights
            if -_length(night) < seconds_from(start, night[0].start, zone) < file.recording.duration
        ]
        if during:
            return during
        if has_date(start):
            raise ValueError(
                f"Its sleep does not overlap the recording, which starts at {start}. Its nights "
                f"begin on {_dates(nights)}. If a clock is wrong, pass "
                "recording.replace(meta={'start': ...})."
            )
    if len({_evening(night) for night in nights}) > 1:
        raise ValueError(f"It holds several nights, and no recording dates one. {_offer(nights)}")
    if len(nights) > len({night[0].source for night in nights}):
        file.warn("Only its longest sleep is read. A recording of the whole day gets its naps too.")
    return _on_date(nights, _evening(nights[0]))


def _dates(nights: list[list[Period]]) -> str:
    days = sorted({str(_evening(night)) for night in nights})
    return ", ".join(days) if len(days) <= 10 else f"{len(days)} dates, {days[0]} to {days[-1]}"


def _offer(nights: list[list[Period]]) -> str:
    latest = max(map(_evening, nights))
    return f'They begin on {_dates(nights)}. Choose one, as with date="{latest}".'


def _join(periods: list[Period], file: ScoringFile) -> Scoring:
    start, zone = periods[0].start, local_zone(file)
    stretches = [
        stretch._replace(after=seconds_from(start, period.start, zone) + stretch.after)
        for period in periods
        for stretch in period.stretches
    ]
    onsets, durations, labels, layers = zip(*stretches, strict=True)
    names = {label: file.vocabulary.name(label) for label in labels}
    for label, name in names.items():
        if name is None:
            raise unknown_label(label)
    undivided = [label for label, name in names.items() if name == "SLEEP"]
    if undivided and set(names.values()) & {"LIGHT", "DEEP", "REM"}:
        file.warn(
            "Some of its sleep has no stage, so the night can be compared only as sleep and wake. "
            f"coding={{{undivided[0]!r}: 'UNS'}} leaves that sleep unscored instead."
        )
    stages = np.array([names[label] for label in labels], dtype=DTYPE)
    scoring = Scoring(
        np.array(onsets), np.array(durations), stages, (start,), layers=np.array(layers)
    )
    return scoring.from_first_stage()
