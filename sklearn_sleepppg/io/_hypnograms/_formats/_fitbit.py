"""Fitbit's sleep logs, from its export or its web API."""

from typing import Any

from ..._dates import DAY, as_moment
from ..._tables import parse_numbers
from .._align import seconds_from
from .._file import ScoringFile
from .._nights import Period, Stretch, choose_night, entries_with
from .._scoring import Scoring
from .._summer_time import HOUR

OPTIONS = ("date",)


def matches(file: ScoringFile) -> bool:
    return bool(entries_with("levels", file.json))


def read(file: ScoringFile) -> Scoring:
    # A log without stages has "asleep", "awake" and "restless", which Fitbit counts as no sleep.
    file.vocabulary.assume({"restless": "WAKE"})
    logs = [log["levels"] for log in entries_with("levels", file.json)]
    try:
        periods = [_period(levels) for levels in logs if levels and levels["data"]]
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            f"One of its sleep logs is not as Fitbit writes them ({error!r:.60}). Export it again."
        ) from None
    return choose_night(periods, file)


def _period(levels: dict[str, Any]) -> Period:
    """Place a log's stages, and lay its brief wakes over them."""
    start = as_moment(levels["data"][0]["dateTime"])

    def as_written(entry: dict[str, Any], layer: int) -> Stretch:
        after = seconds_from(start, as_moment(entry["dateTime"]), None)
        if not 0 <= (seconds := parse_numbers([str(entry["seconds"])])[0]) <= DAY:
            raise ValueError(f"A stage lasts {entry['seconds']!r:.40} seconds. Export it again.")
        return Stretch(after, seconds, str(entry["level"]), layer)

    # Stages follow each other without a gap, so an hour between two is a change of summer time.
    stages: list[Stretch] = []
    changes, change, end = [], 0.0, 0.0
    for entry in levels["data"]:
        stage = as_written(entry, layer=0)
        if abs(stage.after - change - end) == HOUR:
            change = stage.after - end
        stages.append(stage._replace(after=stage.after - change))
        changes.append((stage.after, change))
        end = stages[-1].after + stage.seconds

    wakes = []
    for entry in levels.get("shortData") or []:
        wake = as_written(entry, layer=1)
        change = next((by for since, by in reversed(changes) if since <= wake.after), 0.0)
        wakes.append(wake._replace(after=wake.after - change))
    return Period(start, stages + wakes)
