"""EDF, EDF+ and BDF: the header, one channel's samples, and the annotations.

edfio loads a BDF file whole and does not place the records of an EDF+D file in time, so the few
fields that we need are read here. Each is parsed only for the channels that are used.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ._dates import shifted
from ._errors import MAX_GAP, ReadError, check_size, warn

_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filter": 80,
    "samples": 8,
}
_WINDOW = 2**25  # Bytes of the file that are mapped at a time.
_ONSET = re.compile(rb"([-+]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")


class Annotation(NamedTuple):
    """An EDF+ annotation, in seconds from the first sample."""

    onset: float
    duration: float | None
    text: str


@dataclass(frozen=True)
class _Channel:
    fields: dict[str, str]
    offset: int  # Bytes from the start of a record.
    samples: int  # In one record.


def is_edf(head: bytes) -> bool:
    """Say whether a file's first 256 bytes are those of EDF or BDF."""
    return head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and b"\n" not in head)


class Edf:
    """An EDF, EDF+ or BDF file, of which only the header has been read.

    Attributes
    ----------
    labels, units : list of str
        Of the signals, without the annotation channels. Methods take positions in these lists.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        with self.path.open("rb") as file:
            self._head = head = file.read(256)
            count = _number(_decode(head[252:256]))
            if len(head) < 256 or not 0 < count < 10_000 or count % 1:
                raise ReadError("It is not an EDF file, or its header is damaged. Export it again.")
            block = file.read(256 * int(count))
        if len(block) < 256 * count:
            raise ReadError("It ends within its EDF header. Copy or download it again.")
        self._width = 3 if head[0] == 0xFF else 2
        self._data_start = 256 + len(block)
        self._stated_records = _number(_decode(head[236:244]))
        self._record_duration = _number(_decode(head[244:252]))
        data_bytes = self.path.stat().st_size - self._data_start
        channels = self._channels(block, data_bytes)
        self._record_bytes = sum(channel.samples for channel in channels) * self._width
        self._records = data_bytes // self._record_bytes if self._record_bytes else 0
        notes = ("EDF Annotations", "BDF Annotations")
        self._notes = [channel for channel in channels if channel.fields["label"] in notes]
        self._signals = [channel for channel in channels if channel.fields["label"] not in notes]
        self.labels = [channel.fields["label"] for channel in self._signals]
        self.units = [channel.fields["unit"] for channel in self._signals]

    def check_length(self) -> None:
        """Warn if the file holds another number of records than its header states."""
        if self._stated_records > 0 and self._stated_records != self._records:
            warn(
                self.path,
                f"Its header states {self._stated_records:.0f} data records, but it holds "
                f"{self._records}, which were read. If it was cut short, copy it again.",
            )

    @property
    def start(self) -> datetime | time | None:
        """When the first sample was taken; only a clock time if the date is blank or masked."""
        try:
            hour, minute, second = map(int, re.findall(r"\d+", _decode(self._head[176:184])))
            clock = time(hour, minute, second)
        except ValueError:
            return None
        day = self._date()
        return shifted(datetime.combine(day, clock) if day else clock, self._first_onset)

    @property
    def duration(self) -> float:
        """The seconds from the first sample to the end of the last record."""
        if not self._records:
            raise ReadError("It holds a header but no data. Copy or export it again.")
        if not 0 < self._record_duration < np.inf:
            raise ReadError("Its header gives no length for a data record. Export it again.")
        if self._onsets is None:
            return self._records * self._record_duration
        return float(self._onsets[-1]) + self._record_duration

    def rate(self, index: int) -> float:
        """Return a signal's sampling rate in Hz, having checked that it can be read."""
        channel, duration = self._signals[index], self.duration
        self._scale(channel)
        fs = channel.samples / self._record_duration
        check_size(duration, fs, channel.samples * self._records)
        return fs

    def read(self, index: int, first: int = 0, stop: int | None = None) -> np.ndarray:
        """Return a signal in its physical unit, with NaN between the records of EDF+D.

        Only the records that hold the samples from `first` to before `stop` are touched.
        """
        channel, fs = self._signals[index], self.rate(index)
        if self._onsets is None:
            starts = np.arange(self._records) * channel.samples
        else:
            starts = np.round(self._onsets * fs).astype(np.intp)
        first, stop, _ = slice(first, stop).indices(starts[-1] + channel.samples)
        stop = max(first, stop)
        records = range(*np.searchsorted(starts, [first - channel.samples + 1, stop]))
        values = self._physical(channel, records)
        if self._onsets is None:
            if len(values) == stop - first:
                return values
            return values[first - records.start * channel.samples :][: stop - first]
        placed = np.full(stop - first, np.nan, values.dtype)
        for start, row in zip(
            starts[records.start : records.stop] - first,
            values.reshape(-1, channel.samples),
            strict=True,
        ):
            row = row[max(-start, 0) : len(placed) - start]
            placed[max(start, 0) :][: len(row)] = row
        return placed

    def _physical(self, channel: _Channel, records: range) -> np.ndarray:
        gain, offset = self._scale(channel)
        # float32 holds every step of 16 bits, unless they sit on a huge offset.
        dtype = np.float32 if self._width == 2 and abs(offset) < 2**18 else np.float64
        values: np.ndarray = np.empty(len(records) * channel.samples, dtype)
        rows = values.reshape(len(records), channel.samples)
        whole = round(offset)  # Added apart from its fraction, so that no digits cancel.
        for raw in self._blocks(channel, records):
            block, rows = rows[: len(raw)], rows[len(raw) :]
            np.add(_integers(raw, self._width), dtype(whole), out=block)
            block += offset - whole
            block *= gain
        return values

    def annotations(self) -> list[Annotation]:
        """Return the EDF+ annotations in time order."""
        found = [
            Annotation(
                float(onset) - self._first_onset, float(span) if span else None, _decode(text)
            )
            for channel in self._notes
            for record in self._records_of(channel)
            for onset, span, texts in _ONSET.findall(record)
            for text in texts.split(b"\x14")
            if text
        ]
        return sorted(found, key=lambda annotation: annotation.onset)

    def _channels(self, block: bytes, data_bytes: int) -> list[_Channel]:
        count, position = len(block) // 256, 0
        fields: list[dict[str, str]] = [{} for _ in range(count)]
        for name, width in _WIDTHS.items():
            for channel in fields:
                channel[name] = _decode(block[position : position + width])
                position += width
        samples = np.array([_number(channel["samples"]) for channel in fields])
        bad = ~((samples >= 0) & (samples < 1e8) & (samples == np.round(samples)))
        if bad.any():
            # One unreadable length follows from the size of the file.
            rest = data_bytes / self._width / max(self._stated_records, 1e-9) - samples[~bad].sum()
            if bad.sum() > 1 or not 0 <= rest < 1e8 or rest % 1:
                channel = fields[int(bad.argmax())]
                raise ReadError(
                    f"Its header gives {channel['samples']!r} as the samples per record of "
                    f"{channel['label']!r}, so no channel can be located. Export it again."
                )
            samples[bad] = rest
        offsets = (np.cumsum(samples) - samples) * self._width
        return [
            _Channel(f, int(o), int(n)) for f, o, n in zip(fields, offsets, samples, strict=True)
        ]

    def _date(self) -> date | None:
        recording = _decode(self._head[88:168])
        if recording.startswith("Startdate X"):
            return None
        with suppress(ValueError):
            day, month, year = re.findall(r"\d+|yy", _decode(self._head[168:176]))
            # After 2084 the short year is "yy", and only EDF+'s own field tells.
            if full := re.match(r"Startdate \d\d-\w{3}-(\d{4})", recording):
                return date(int(full[1]), int(month), int(day))
            return date(int(year) + (1900 if int(year) > 84 else 2000), int(month), int(day))
        return None

    @cached_property
    def _first_onset(self) -> float:
        first = next(self._records_of(self._notes[0]), b"") if self._notes else b""
        found = _ONSET.match(first)
        # Only a stamp without text keeps time.
        return float(found[1]) if found and found[3][:1] in b"\x14" else 0.0

    @cached_property
    def _onsets(self) -> np.ndarray | None:
        """The second at which each record of a discontinuous file starts."""
        if self._head[195:197] != b"+D":
            return None
        records = self._records_of(self._notes[0]) if self._notes else ()
        onsets = np.array([float(m[1]) if (m := _ONSET.match(r)) else np.nan for r in records])
        if len(onsets) < self._records or not np.isfinite(onsets).all():
            raise ReadError("It is discontinuous, but a record lacks its time. Export it again.")
        gaps = np.diff(onsets) - self._record_duration
        wrong = (gaps < -0.01 * self._record_duration) | (gaps > MAX_GAP)
        if wrong.any():
            record = int(wrong.argmax()) + 1
            raise ReadError(
                f"Data record {record + 1} starts at {onsets[record]:g} s, after one at "
                f"{onsets[record - 1]:g} s. Records must not overlap, and the limit for a gap is "
                "24 hours. Export it again, or split it there."
            )
        return onsets - onsets[0]

    def _scale(self, channel: _Channel) -> tuple[float, float]:
        names = ("physical_min", "physical_max", "digital_min", "digital_max")
        low, high, digital_low, digital_high = limits = [_number(channel.fields[n]) for n in names]
        if (
            not np.all(np.abs(limits) < 1e12)
            or abs(digital_high - digital_low) < 1
            or not channel.samples
        ):
            shown = ", ".join(f"{name} {channel.fields[name]!r}" for name in (*names, "samples"))
            raise ReadError(
                f"The header of channel {channel.fields['label']!r} is damaged ({shown}). Export "
                "it again, or choose another channel."
            )
        if abs(high - low) < 1e-20:  # An uncalibrated channel still has its shape.
            return 1.0, 0.0
        gain = (high - low) / (digital_high - digital_low)
        return gain, high / gain - digital_high

    def _blocks(self, channel: _Channel, records: range) -> Iterator[np.ndarray]:
        """Yield a channel's bytes, one row per record, touching only the pages that hold them."""
        step = max(1, _WINDOW // max(1, self._record_bytes))
        for first in records[::step] if channel.samples else ():
            shape = (min(step, records.stop - first), self._record_bytes)
            start = self._data_start + first * self._record_bytes
            window = np.memmap(self.path, np.uint8, "r", start, shape)
            end = channel.offset + channel.samples * self._width
            yield np.asarray(window[:, channel.offset : end])

    def _records_of(self, channel: _Channel) -> Iterator[bytes]:
        blocks = self._blocks(channel, range(self._records))
        return (row.tobytes() for raw in blocks for row in raw)


def _integers(raw: np.ndarray, width: int) -> np.ndarray:
    if width == 2:
        return raw.view("<i2")
    high = raw[:, 2::3].view(np.int8).astype(np.int32)
    return high << 16 | raw[:, 1::3].astype(np.int32) << 8 | raw[:, 0::3]


def _decode(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(field: str) -> float:
    try:
        return float(field.replace(",", "."))
    except ValueError:
        return np.nan
