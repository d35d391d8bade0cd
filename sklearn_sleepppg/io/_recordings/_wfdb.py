"""WFDB records, through the wfdb package."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import Recording
from .._errors import ReadError, check_size
from .._signals import Options, from_source
from ._file import File

SUFFIXES = (".hea",)

_LARGEST_HEADER_BYTES = 2**24
_NO_LENGTH = re.compile(rb"\A((?:#.*\n|\s)*[^#\s/]+[ \t]+\d+[ \t]+\S+)[ \t]+0\b(?!:).*")
_SHORT_YEAR = re.compile(rb"^([^#\n]*:[\d.]+\s+\d\d?/\d\d?/)(\d\d)(?=\s)", re.M)


def recognises(file: File) -> bool:
    is_named = file.path.suffix in (".hea", ".dat", ".mat") or not file.path.exists()
    return is_named and _header(file.path).is_file()


def companions(file: File) -> list[File]:
    """Return the record's headers and signal files."""
    return [File(path) for path in Wfdb(_header(file.path)).files]


def read(file: File, options: Options) -> Recording:
    record = Wfdb(_header(file.path))
    files = [path for path in record.files if path.exists()]
    return from_source(record, options, name=str(file.path), files=files, leads=True)


def _header(path: Path) -> Path:
    """Return the header of a record that is given by its name or by one of its files."""
    return (
        path.with_suffix(".hea") if path.suffix in (".hea", ".dat", ".mat") else Path(f"{path}.hea")
    )


class Wfdb:
    """A WFDB record, of which only the header has been read."""

    def __init__(self, header: Path) -> None:
        import wfdb

        self._header = header.absolute()
        if header.stat().st_size > _LARGEST_HEADER_BYTES:
            raise ReadError("It is too large to be a WFDB header. Pass the record's .hea file.")
        self._headers = [self._header, *_segment_headers(self._header)]
        with self._record([]) as name:
            record = wfdb.rdheader(name, rd_segments=True)
            parts = [part for part in getattr(record, "segments", [record]) if part is not None]
            self._first: Any = parts[0]
            self.labels = [label or "" for label in self._first.sig_name or ()]
            self.units = [unit or "" for unit in self._first.units or ()]
            names = {name for part in parts for name in part.file_name or () if name != "~"}
        self._fs, self._frames = float(record.fs), record.sig_len
        self.start: datetime | time | None = record.base_datetime or record.base_time
        #: The header, then its segments' headers, then the signal files.
        self.files = [*self._headers, *(self._header.with_name(name) for name in sorted(names))]

    @property
    def duration(self) -> float:
        """The length in seconds."""
        if not self._frames:  # A header need not state it.
            self._frames = len(self.read(0)) // self._first.samps_per_frame[0]
        if not self._fs > 0:
            raise ReadError("Its header gives no sampling rate. Mend its first line.")
        return self._frames / self._fs

    def rate(self, index: int) -> float:
        """Return a signal's sampling rate in Hz, having checked that it can be read."""
        fs = self._fs * self._first.samps_per_frame[index]
        check_size(self.duration, fs)
        file = self._header.with_name(self._first.file_name[index])
        if file in self.files and not file.is_file():
            raise ReadError(f"Its signal file {file.name} is missing. Put it beside the header.")
        samples = (self._first.sig_len or 0) * self._first.samps_per_frame[index]
        is_uncompressed = file in self.files and int(self._first.fmt[index]) < 500
        skew = max(frames or 0 for frames in self._first.skew)
        if skew > self._frames or (is_uncompressed and samples > file.stat().st_size):
            raise ReadError(f"{file.name} is shorter than its header states. Copy it again.")
        return fs

    def read(self, index: int, first: int = 0, stop: int | None = None) -> np.ndarray:
        """Return a signal in its physical unit, or its samples from `first` to before `stop`."""
        import wfdb

        frames: dict[str, int] = {}
        per_frame = self._first.samps_per_frame[index]
        is_plain = len(self._headers) == 1 and self._first.sig_len and not any(self._first.skew)
        if is_plain and stop is not None and first < min(stop, self._frames * per_frame):
            frames = {
                "sampfrom": first // per_frame,
                "sampto": min(stop // per_frame + 1, self._frames),
            }
            first, stop = first % per_frame, stop - frames["sampfrom"] * per_frame
        signal_files = self.files[len(self._headers) :]
        with self._record(signal_files) as name, np.errstate(all="ignore"):
            record = wfdb.rdrecord(name, channels=[index], smooth_frames=False, **frames)
            return np.array(record.e_p_signal[0][first:stop], dtype=float)

    @contextmanager
    def _record(self, signal_files: list[Path]) -> Iterator[str]:
        """Yield a record name that wfdb can open, and turn its errors into ours."""
        try:
            texts = {path.name: path.read_bytes() for path in self._headers}
            mended = {name: _mended(text, bool(signal_files)) for name, text in texts.items()}
            if mended == texts:
                yield str(self._header.with_suffix(""))
                return
            with tempfile.TemporaryDirectory() as folder:
                for name, text in mended.items():
                    Path(folder, name).write_bytes(text)
                for file in filter(Path.exists, signal_files):
                    try:
                        Path(folder, file.name).symlink_to(file)
                    except OSError:  # Windows grants links to few users.
                        shutil.copy(file, folder)
                yield str(Path(folder, self._header.stem))
        except Exception as error:  # wfdb raises bare Exceptions, among many others.
            raise ReadError(
                f"It is not a whole WFDB record ({error!s:.200}). Copy its header and signal "
                "files again."
            ) from None


def _segment_headers(header: Path) -> list[Path]:
    """Return the headers of a record's segments, if it has any."""
    lines = [line.split() for line in header.read_text("latin-1").splitlines()]
    names = [words[0] for words in lines if words and not words[0].startswith("#")]
    if not names or "/" not in names[0]:
        return []
    segments = [name for name in dict.fromkeys(names[1:]) if re.fullmatch(r"[-\w]+", name)]
    return [header.with_name(f"{name}.hea") for name in segments]


def _mended(header: bytes, for_samples: bool) -> bytes:
    """Rewrite what the specification allows and wfdb does not."""
    header = header.removeprefix(b"\xef\xbb\xbf")
    if for_samples:  # A length of 0 means that it is not stated.
        header = _NO_LENGTH.sub(rb"\1", header)
    return _SHORT_YEAR.sub(lambda m: m[1] + (b"19" if m[2] > b"69" else b"20") + m[2], header)
