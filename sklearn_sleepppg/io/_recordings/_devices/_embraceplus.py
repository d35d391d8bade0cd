"""Empatica's EmbracePlus, which writes an Avro file every few minutes."""

import zlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from typing import IO, Any

import numpy as np

from ..._archives import inflated_size
from ..._errors import ReadError, check_size, check_unpacked, import_extra
from ..._signals import Options, Track
from .._file import File

SUFFIXES = (".avro",)
SESSION_FILES = r".*\.avro"
SESSION_FOLDERS = r"\w+-\d\w{9}|raw_data|v\d+"  # The first is a wearer and a serial number.

_SYNC_BYTES = 16
_FIRST_SCHEMA_WITH_FACTOR = (6, 5)


def recognises(file: File) -> bool:
    return file.head.startswith(b"Obj\x01")


def read(file: File, options: Options) -> list[Track]:
    fastavro = import_extra("fastavro", "embraceplus")
    with file.stream() as stream:
        try:
            schema = _checked_schema(fastavro, stream)
            if "rawData" not in [field["name"] for field in schema.get("fields", ())]:
                raise ReadError("It is an Avro file, but no EmbracePlus wrote it. Save it as CSV.")
            stream.seek(0)
            return [t for record in fastavro.reader(stream) for t in _tracks(record, options)]
        except ReadError:
            raise
        except Exception as error:  # A damaged file, or one of another schema, fails in many ways.
            raise ReadError(
                f"It is not a whole EmbracePlus file ({error!r:.200}). Download it again."
            ) from None


def _checked_schema(fastavro: Any, stream: IO[bytes]) -> dict[str, Any]:
    """Read the header, and measure the blocks, which fastavro unpacks without a limit."""
    size = stream.seek(0, 2)
    stream.seek(0)
    reader = fastavro.reader(stream)
    if reader.codec not in ("null", "deflate", "snappy"):
        raise ReadError(f"It is packed with {reader.codec!r:.20}. Save it again with 'deflate'.")
    unpacked = 0
    while reader.codec == "deflate" and stream.tell() < size:
        _, length = (fastavro.schemaless_reader(stream, "long") for _ in range(2))
        unpacked += inflated_size(stream, length, -zlib.MAX_WBITS)
        check_unpacked(unpacked, size)
        stream.seek(_SYNC_BYTES, 1)
    return dict(reader.writer_schema)


def _tracks(record: dict[str, Any], options: Options) -> list[Track]:
    raw = record["rawData"]
    kinds = {"bvp": "ppg", "accelerometer": "acc"}
    others = [sensor for sensor, stream in raw.items() if "values" in (stream or {})]
    kinds |= {sensor: name for sensor in others if (name := options.extra_name(sensor))}
    zone = timezone(timedelta(seconds=record.get("timezone") or 0))
    tracks = []
    for sensor, kind in kinds.items():
        stream = raw.get(sensor) or {}
        if options.wants(kind) and stream.get("samplingFrequency"):  # It is 0 if unused.
            values = _in_g(stream, record) if kind == "acc" else np.array(stream["values"], float)
            fs, start = _rate(stream["samplingFrequency"]), stream["timestampStart"]
            check_size(len(values) / fs, fs)
            zero = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=start)
            tracks.append(Track(kind, sensor, values, fs=fs, zero=zero.astimezone(zone)))
    peaks = np.unique((raw.get("systolicPeaks") or {}).get("peaksTimeNanos") or [])
    if len(peaks) > 1 and options.wants("ibi"):
        tracks.append(_beats(peaks, zone))
    person = (record.get("enrollment") or {}).get("participantID")
    return [replace(t, is_piece=True, person=person) for t in tracks if len(t.values)]


def _beats(nanoseconds: np.ndarray, zone: timezone) -> Track:
    second = int(nanoseconds[0]) // 10**9
    times = (nanoseconds - second * 10**9) / 1e9
    zero = datetime.fromtimestamp(second, zone)
    beats = Track("ibi", "systolicPeaks", times, times=times, offset=times[0], zero=zero)
    return replace(beats, are_beats=True)


def _rate(stated: float) -> float:
    """Return a rate without the digits that come from its being stored in 32 bits."""
    return float(f"{stated:.7g}")


def _in_g(stream: dict[str, Any], record: dict[str, Any]) -> np.ndarray:
    limits, version = stream["imuParams"], record.get("schemaVersion") or {}
    span = limits.get("digitalMax", 0) - limits.get("digitalMin", 0)
    is_old = (version.get("major", 99), version.get("minor", 0)) < _FIRST_SCHEMA_WITH_FACTOR
    factor = limits.get("conversionFactor")
    if not factor or (is_old and span):
        factor = (limits["physicalMax"] - limits["physicalMin"]) / span
    return np.column_stack([stream[axis] for axis in "xyz"]) * float(factor)
