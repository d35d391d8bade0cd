"""The heart rate in an Apple Health export: export.xml, or its zip or folder."""

from array import array
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, tzinfo

import numpy as np

from ..._apple_health import is_export, records
from ..._dates import DAY, as_moment, find_zone
from ..._errors import ReadError, listing, warn_of_file
from ..._names import candidates
from ..._signals import EXPORT_DAYS, Options, Track, unix_track
from .._file import File

_HEART_RATE = "IdentifierHeartRate"
_SLEEP = "IdentifierSleepAnalysis"
_OTHERS = {"spo2": "OxygenSaturation", "temperature": "AppleSleepingWristTemperature"}

#: The Unix time and the value of each reading in turn, by the name of their source.
Sources = dict[str, "array[float]"]


def recognises(file: File) -> bool:
    return file.member is None and is_export(file.path)


def companions(file: File) -> list[File]:
    """Return the XML files, if the export is a folder."""
    return [File(path) for path in sorted(file.path.glob("**/*.xml"))]


def read(file: File, options: Options) -> list[Track]:
    kinds = {_HEART_RATE: "heart_rate"} | {_type(label): name for name, label in options.extra}
    found: dict[str, Sources] = {name: defaultdict(lambda: array("d")) for name in kinds}
    zones: dict[float, str] = {}
    written_in = None
    for record in records(file.path, _SLEEP, *kinds):
        name = record["type"][record["type"].find("Identifier") :]
        moment, value = _reading(record, is_number=name in kinds)
        if name in kinds:
            found[name][record["sourceName"]].extend([moment.timestamp(), value])
        written_in = moment.tzinfo
        if "HKTimeZone" in record:
            zones[moment.timestamp()] = record["HKTimeZone"]
    if not found[_HEART_RATE]:
        raise ReadError("It is an Apple Health export without heart rate. Export it again with it.")

    if options.date is None:
        stop = max(max(readings[::2]) for readings in found[_HEART_RATE].values())
        first = stop - EXPORT_DAYS * DAY
    else:
        first = datetime.combine(options.date, time(12), options.timezone or written_in).timestamp()
        stop = first + DAY
    zone = _sleepers_zone(zones, stop) or written_in
    source = _choose_source(found[_HEART_RATE], first, stop, options.source)
    times, values = np.reshape(found[_HEART_RATE][source], (-1, 2)).T
    tracks = [unix_track("heart_rate", f"HeartRate ({source})", times, values, zone)]
    for name, kind in kinds.items():
        if name != _HEART_RATE and found[name]:
            times, values = np.concatenate(list(found[name].values())).reshape(-1, 2).T
            if name.endswith(_OTHERS["spo2"]):
                values = 100 * values  # It is stored as a fraction.
            tracks.append(unix_track(kind, name.removeprefix("Identifier"), times, values, zone))
    return [replace(t, person=options.source) for t in tracks if options.wants(t.kind)]


def _reading(record: dict[str, str], is_number: bool) -> tuple[datetime, float]:
    try:
        return as_moment(record["startDate"]), float(record["value"]) if is_number else np.nan
    except (KeyError, ValueError):
        raise ReadError(
            f"A record has the time {record.get('startDate')!r:.40} and the value "
            f"{record.get('value')!r:.40}, which is not as Apple writes them. Export it again."
        ) from None


def _type(label: str) -> str:
    """Return the end of the record type that a user means, as by "spo2" or "RespiratoryRate"."""
    usual = [name for kind, name in _OTHERS.items() if candidates([label], kind)]
    return "Identifier" + (usual[0] if usual else label.rpartition("Identifier")[2])


def _sleepers_zone(zones: dict[float, str], moment: float) -> tzinfo | None:
    """Return the zone of the nearest sleep record. Stamps have the offset of the export's day."""
    with suppress(ValueError):
        return find_zone(zones[min(zones, key=lambda at: abs(at - moment))])
    return None


def _choose_source(sources: Sources, first: float, stop: float, wanted: str | None) -> str:
    """Return the source that is named, or else the one with most readings between two times."""
    if wanted is not None:
        alike = [name for name in sources if _plain(wanted) in _plain(name)]
        named = [name for name in alike if _plain(wanted) == _plain(name)] or alike
        if len(named) != 1:
            raise ReadError(f"source={wanted!r} is not one of {listing(sources)}. Pass one.")
        return named[0]
    counts = {name: sum(first <= at <= stop for at in sources[name][::2]) for name in sources}
    chosen = max(counts, key=counts.__getitem__)
    if others := [name for name, count in counts.items() if count and name != chosen]:
        warn_of_file(
            f"The heart rate of {chosen!r} was read, which has the most, and not that of "
            f"{listing(others)}. Name the one that you mean, as in source={chosen!r}."
        )
    return chosen


def _plain(name: str) -> str:
    """Undo the typographic spaces and apostrophes in the names of devices."""
    return " ".join(name.casefold().replace("\u2019", "'").split())
