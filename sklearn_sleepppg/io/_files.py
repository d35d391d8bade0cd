"""Telling formats apart, and gathering the files of one session."""

from __future__ import annotations

import errno
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from ._arrays import numpy_tracks
from ._columns import table_tracks
from ._edf import is_edf
from ._empatica import FILES, empatica_tracks
from ._errors import ReadError, check_unpacked, listing, reading
from ._names import candidates
from ._options import CHANNELS, Options
from ._tables import Table, read_utf8
from ._tracks import Track

_POLAR = re.compile(r".*(^|_)(ppg|acc|ecg|ppi|rr|hr)", re.I)
_RATE = re.compile(
    r"\W*(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))(?:\W+hz)?[^\w.-]+"
    r"((?![1-9]\d{0,2}[.,]\d{3}\b)\d+(?:[.,]\d+)?)\s*(?:\W*hz)?\W*",
    re.I,
)
_TEXT = (".csv", ".txt", ".tsv")
_OTHER_FORMATS = {
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"\xd0\xcf\x11\xe0": "an Excel file",
    b"%PDF": "a PDF",
    b"\x80\x04\x95": "a pickle, and those are never opened",
    b"\x80\x05\x95": "a pickle, and those are never opened",
}


def stem(path: str | os.PathLike[str]) -> str:
    """Return a file's name without its suffix, nor ".gz"; a folder's whole name."""
    path = Path(os.path.abspath(path))
    return path.name if path.is_dir() else Path(re.sub(r"(?i)\.gz$", "", path.name)).stem


def wfdb_header(path: Path) -> Path | None:
    """Return the header of a WFDB record that is given by any of its names."""
    header = path.with_suffix(".hea") if path.suffix in (".hea", ".dat", ".mat") else None
    if header is None and not path.exists():
        header = Path(f"{path}.hea")
    return header if header and header.is_file() else None


def first_bytes(path: Path) -> bytes:
    """Return what tells a file's format; nothing for a folder."""
    if path.is_dir():
        return b""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    with path.open("rb") as file:
        return file.read(256)


def file_tracks(path: Path, options: Options, *, is_part: bool = False) -> list[Track]:
    """Return the signals of a text file, a NumPy file, or a device's folder or zip."""
    if path.is_dir():
        files = {file.name: file.read_bytes for file in session_files(path)}
        return _session(files, [file.name for file in sorted(path.iterdir())], options)
    head = first_bytes(path)
    if head.startswith(b"PK\x03\x04"):
        return _zip_tracks(path, options)
    if head.startswith(b"\x93NUMPY"):
        return numpy_tracks(path, options, zipped=False)
    if is_edf(head) or wfdb_header(path):
        raise ReadError("Only text and NumPy files can be joined. Read this one by itself.")
    for mark, name in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise ReadError(f"It is {name}. Save it as CSV, or load it and pass the DataFrame.")
    return _text_tracks(read_utf8(path, options.encoding), stem(path), options, is_part)


def session_files(folder: Path) -> list[Path]:
    """Return the files of an Empatica or Polar session that we read."""
    return [file for file in sorted(folder.iterdir()) if _is_session_file(file.name)]


def joined_tracks(paths: Sequence[Path], options: Options) -> list[Track]:
    """Return the signals of several files of one night."""
    named = any(getattr(options, kind) is not None for kind in CHANNELS)
    tracks = []
    for path in paths:
        with reading(path):
            tracks += file_tracks(path, options, is_part=named or options.channels != CHANNELS)
    return tracks


def _is_session_file(name: str) -> bool:
    name = name.lower().removesuffix(".gz")
    base, suffix = os.path.splitext(name)
    return (
        not name.startswith(".")
        and suffix in _TEXT
        and bool(base in FILES or _POLAR.fullmatch(base))
    )


def _text_tracks(text: bytes, name: str, options: Options, is_part: bool) -> list[Track]:
    if text.lstrip()[:1] in (b"<", b"{") and not text.lstrip().startswith(b"<NA>"):
        raise ReadError("It is XML or JSON, not a table. Export the signals as EDF or CSV.")
    if is_edf(text[:256]):
        raise ReadError("It is a packed EDF file. Unpack it first.")
    tracks = empatica_tracks(text, options)
    if tracks is None:
        table = Table(_as_column(text), options.decimal)
        if options.fs is None and (fs := _stated_rate(table.preamble)):
            timed = options.time is not None or candidates(table.names, "time")
            options = options if timed else replace(options, fs=fs)
        return table_tracks(table, options, name, is_part=is_part)
    if not tracks and not is_part:
        raise ReadError(
            "It is an Empatica E4 file without the signal sought. Pass the session's folder, or "
            "its BVP.csv, IBI.csv, HR.csv or ACC.csv."
        )
    return tracks


def _stated_rate(preamble: list[str]) -> float | None:
    """Return the rate in a line such as "Sampling rate: 64 Hz", if there is just one."""
    rates = {found[1] for line in preamble if (found := _RATE.fullmatch(line[:200]))}
    return float(rates.pop().replace(",", ".")) if len(rates) == 1 else None


def _as_column(text: bytes) -> bytes:
    """Stand a series that is written on one line, as apps write intervals, on end."""
    lines = [line for line in text.split(b"\n", 20) if line.strip(b" \t,;")]
    if not lines or b"\n" in lines[-1] or any(re.match(rb"\W*\d", line) for line in lines[:-1]):
        return text
    row = lines[-1].strip(b" \t,;[]")
    cells = re.split(rb",?[\s;]+" if re.search(rb"[\s;]", row) else rb",", row)
    if len(cells) < 10 or not re.fullmatch(rb'[-+\d\s.,;eE"]+', row):
        return text
    return b"\n".join(cells)


def _session(
    files: dict[str, Callable[[], bytes]], seen: list[str], options: Options
) -> list[Track]:
    tracks = []
    for name, content in files.items():
        with reading(name):
            text = read_utf8(content(), options.encoding)
            if text.strip():  # The E4 leaves IBI.csv empty when it finds no beats.
                tracks += _text_tracks(text, stem(name), options, is_part=True)
    if not tracks or any(track.zero is None for track in tracks):
        raise ReadError(
            f"It is not an Empatica E4 or Polar session with the signal sought; it holds "
            f"{listing(seen, 20)}. Pass one file, or use datasets.load_folder for many nights."
        )
    return tracks


def _zip_tracks(path: Path, options: Options) -> list[Track]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename
            ]
            check_unpacked(sum(member.file_size for member in members), path.stat().st_size)
            names = [member.filename for member in members]
            if names and all(name.endswith(".npy") for name in names):
                return numpy_tracks(path, options, zipped=True)
            if "xl/workbook.xml" in names:
                raise ReadError("It is an Excel file. Save it as CSV, or pass it as a DataFrame.")
            if len(names) == 1:
                text = read_utf8(archive.read(names[0]), options.encoding)
                return _text_tracks(text, PurePosixPath(names[0]).stem, options, is_part=False)
            files = [name for name in names if _is_session_file(PurePosixPath(name).name)]
            return _session({name: partial(archive.read, name) for name in files}, names, options)
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        raise ReadError(
            f"The zip archive is damaged or encrypted ({error}). Download it again, or unpack it."
        ) from None
