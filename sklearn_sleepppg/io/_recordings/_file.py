"""What a format is given: a file or folder on disk, or a file inside a zip."""

from __future__ import annotations

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .._errors import ReadError, check_unpacked
from .._tables import read_utf8

_ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


@dataclass(frozen=True)
class File:
    """A path, or the `member` of the zip at that path."""

    path: Path
    encoding: str | None = None
    member: str | None = None

    @property
    def name(self) -> str:
        """Its name without the folders."""
        return Path(self.member or os.path.abspath(self.path)).name

    @property
    def stem(self) -> str:
        """A file's name without its suffix, nor ".gz"; a folder's whole name."""
        return self.name if self.path.is_dir() else Path(re.sub(r"(?i)\.gz$", "", self.name)).stem

    @cached_property
    def head(self) -> bytes:
        """The first bytes of a file on disk, which tell its format."""
        if self.member or self.path.is_dir():
            return b""
        with self.path.open("rb") as file:
            return file.read(256)

    @cached_property
    def text(self) -> bytes:
        """Its content as UTF-8; nothing for a folder or a zip."""
        if self.member is None:
            return b"" if self.holds_files else read_utf8(self.path, self.encoding)
        with self._archive() as archive:
            return read_utf8(archive.read(self.member), self.encoding)

    @property
    def holds_files(self) -> bool:
        """Whether it is a folder or a zip."""
        return self.path.is_dir() or self.head.startswith(b"PK\x03\x04")

    def files(self) -> list[File]:
        """Return what a folder or a zip holds."""
        if self.path.is_dir():
            return [File(path, self.encoding) for path in sorted(self.path.iterdir())]
        if not self.holds_files:
            return []
        with self._archive() as archive:
            members = [m for m in archive.infolist() if not m.is_dir()]
        members = [member for member in members if "__MACOSX" not in member.filename]
        check_unpacked(sum(member.file_size for member in members), self.path.stat().st_size)
        return [File(self.path, self.encoding, member.filename) for member in members]

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except _ZIP_DAMAGE as error:
            raise ReadError(
                f"The zip archive is damaged or encrypted ({error}). Download it again, or "
                "unpack it."
            ) from None
