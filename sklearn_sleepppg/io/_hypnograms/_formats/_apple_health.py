"""Apple Health's export, as XML or its zip: years of nights, from several devices and apps."""

from contextlib import suppress
from datetime import datetime, timezone

from ..._apple_health import is_export, records
from ..._dates import as_moment
from .._align import seconds_from
from .._file import ScoringFile
from .._nights import Period, Stretch, choose_night
from .._scoring import Scoring
from .._summer_time import as_zone

OPTIONS = ("date", "source")
_STAGES = {
    "Awake": "WAKE",
    "AsleepCore": "LIGHT",
    "AsleepDeep": "DEEP",
    "AsleepREM": "REM",
    "AsleepUnspecified": "SLEEP",
    "Asleep": "SLEEP",  # Before iOS 16.
}


def matches(file: ScoringFile) -> bool:
    may_be_one = file.path.is_dir() or file.is_zip or b"<" in file.head[:8] or file.is_gzip
    return may_be_one and is_export(file.path)


def read(file: ScoringFile) -> Scoring:
    file.vocabulary.assume(_STAGES)
    periods = []
    for record in records(file.path, "SleepAnalysis"):
        label = record.get("value", "").removeprefix("HKCategoryValueSleepAnalysis")
        if label != "InBed":
            start = _local(as_moment(record.get("startDate")), record)
            seconds = seconds_from(start, as_moment(record.get("endDate")), None)
            # Some apps lay their stages over one record of the whole sleep.
            layer = 0 if _STAGES.get(label) == "SLEEP" else 1
            stretch = Stretch(0.0, seconds, label, layer)
            periods.append(Period(start, [stretch], record.get("sourceName", "")))
    scoring = choose_night(periods, file)
    ours, theirs = scoring.starts[0], file.recording_start
    has_only_offset = ours is not None and isinstance(ours.tzinfo, timezone)
    if has_only_offset and theirs is not None and theirs.tzinfo is None and file.timezone is None:
        file.warn(
            "Neither its records nor the recording name a zone, so that of the export is used. If "
            'the night was in another zone or season, pass timezone="Europe/Berlin" or the like.'
        )
    return scoring


def _local(moment: datetime, record: dict[str, str]) -> datetime:
    """Give a stamp the zone that it was taken in. It is written in that of the export."""
    with suppress(KeyError, ValueError):
        return moment.astimezone(as_zone(record["HKTimeZone"]))
    return moment
