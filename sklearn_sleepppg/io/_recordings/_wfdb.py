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

_SHORT_YEAR = re.compile(rb"^([^#\n]*:[\d.]+\s+\d\d?/\d\d?/)(\d\d)(?=\s)", re.M)


def recognises(file: File) -> bool:
    is_named = file.path.suffix in (".hea", ".dat", ".mat") or not file.path.exists()
    return is_named and _header(file.path).is_file()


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
        if header.stat().st_size > 2**24:
            raise ReadError("It is too large to be a WFDB header. Pass the record's .hea file.")
        with self._record([]) as name:
            record = wfdb.rdheader(name, rd_segments=True)
            parts = [part for part in getattr(record, "segments", [record]) if part is not None]
            self._first: Any = parts[0]
            self.labels = [label or "" for label in self._first.sig_name or ()]
            self.units = [unit or "" for unit in self._first.units or ()]
            names = {name for part in parts for name in part.file_name or () if name != "~"}
        self._fs, self._frames = float(record.fs), record.sig_len
        self.start: datetime | time | None = record.base_datetime or record.base_time
        #: The header, then the signal files.
        self.files = [self._header, *(self._header.with_name(name) for name in sorted(names))]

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

    def read(self, index: int) -> np.ndarray:
        """Return one signal in its physical unit."""
        import wfdb

        with self._record(self.files[1:]) as name, np.errstate(all="ignore"):
            record = wfdb.rdrecord(name, channels=[index], smooth_frames=False)
            return np.array(record.e_p_signal[0], dtype=float)

    @contextmanager
    def _record(self, signal_files: list[Path]) -> Iterator[str]:
        """Yield a record name that wfdb can open, and turn its errors into ours."""
        text = self._header.read_bytes()
        # Old headers have two-digit years, which wfdb rejects; it is given a mended copy.
        mended = _SHORT_YEAR.sub(lambda m: m[1] + (b"19" if m[2] > b"69" else b"20") + m[2], text)
        mended = mended.removeprefix(b"\xef\xbb\xbf")
        try:
            if mended == text:
                yield str(self._header.with_suffix(""))
                return
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "record.hea").write_bytes(mended)
                for file in filter(Path.exists, signal_files):
                    try:
                        Path(folder, file.name).symlink_to(file)
                    except OSError:  # Windows grants links to few users.
                        shutil.copy(file, folder)
                yield str(Path(folder, "record"))
        except Exception as error:  # wfdb raises bare Exceptions, among many others.
            raise ReadError(
                f"It is not a whole WFDB record ({error!s:.200}). Copy its header and signal "
                "files again."
            ) from None
