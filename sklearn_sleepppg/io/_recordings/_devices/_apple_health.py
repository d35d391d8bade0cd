"""The heart rate in an Apple Health export: export.xml, or its zip or folder."""

from array import array
from collections import defaultdict
from contextlib import suppress
from datetime import datetime, tzinfo

import numpy as np

from ..._apple_health import is_export, records
from ..._dates import DAY, find_zone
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
        try:
            moment = datetime.fromisoformat(
                record["startDate"].replace(" +", "+").replace(" -", "-")
            )
            if name in kinds:
                found[name][record["sourceName"]].extend(
                    [moment.timestamp(), float(record["value"])]
                )
        except (KeyError, ValueError):
            raise ReadError(
                f"A record has the time {record.get('startDate')!r:.40} and the value "
                f"{record.get('value')!r:.40}, which is not as Apple writes them. Export it again."
            ) from None
        written_in = moment.tzinfo
        if "HKTimeZone" in record:
            zones[moment.timestamp()] = record["HKTimeZone"]
    if not found[_HEART_RATE]:
        raise ReadError("It is an Apple Health export without heart rate. Export it again with it.")

    last = max(max(readings[::2]) for readings in found[_HEART_RATE].values())
    if options.date is not None:
        last = (
            datetime.fromordinal(options.date.toordinal() + 1)
            .replace(tzinfo=written_in)
            .timestamp()
        )
    zone = _sleepers_zone(zones, last) or written_in
    tracks = [_one_source(found[_HEART_RATE], zone, last, options)]
    for name, kind in kinds.items():
        if name != _HEART_RATE and found[name]:
            times, values = np.concatenate(list(found[name].values())).reshape(-1, 2).T
            scale = 100 if name.endswith(_OTHERS["spo2"]) else 1  # It is stored as a fraction.
            tracks.append(
                unix_track(kind, name.removeprefix("Identifier"), times, scale * values, zone)
            )
    return [track for track in tracks if options.wants(track.kind)]


def _type(label: str) -> str:
    """Return the end of the record type that a user means, as by "spo2" or "RespiratoryRate"."""
    usual = [name for kind, name in _OTHERS.items() if candidates([label], kind)]
    return "Identifier" + (usual[0] if usual else label.rpartition("Identifier")[2])


def _sleepers_zone(zones: dict[float, str], moment: float) -> tzinfo | None:
    """Return the zone of the nearest sleep record. Stamps have the offset of the export's day."""
    with suppress(ValueError):
        return find_zone(zones[min(zones, key=lambda at: abs(at - moment))])
    return None


def _one_source(sources: Sources, zone: tzinfo | None, last: float, options: Options) -> Track:
    """Return the heart rate of the source that is named, or that has most of it at the time."""
    readings = {name: np.reshape(values, (-1, 2)).T for name, values in sources.items()}
    if options.source is not None:
        named = [name for name in readings if _plain(options.source) in _plain(name)]
        named = [name for name in named if _plain(options.source) == _plain(name)] or named
        if len(named) != 1:
            raise ReadError(
                f"source={options.source!r} is not one of {listing(readings)}. Pass one."
            )
        chosen = named[0]
    else:
        # `last` is the midnight in the night that was asked for, or else the last reading.
        first, stop = (
            (last - DAY / 2, last + DAY / 2) if options.date else (last - EXPORT_DAYS * DAY, last)
        )
        counts = {name: np.sum((at >= first) & (at <= stop)) for name, (at, _) in readings.items()}
        chosen = max(counts, key=counts.__getitem__)
        if others := [name for name, count in counts.items() if count and name != chosen]:
            warn_of_file(
                f"The heart rate of {chosen!r} was read, which has the most, and not that of "
                f"{listing(others)}. Name the one that you mean, as in source={chosen!r}."
            )
    times, values = readings[chosen]
    return unix_track("heart_rate", f"HeartRate ({chosen})", times, values, zone)


def _plain(name: str) -> str:
    """Undo the typographic spaces and apostrophes in the names of devices."""
    return " ".join(name.casefold().replace("\u2019", "'").split())
