"""What a format is given: a file or folder on disk, or a file inside a zip."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO

from .._archives import GZIP_MARK, ZIP_MARK, check_content, members, read_bytes, read_chunks
from .._errors import MissingExtra, ReadError, ReadWarning, reading, warn_of_file
from .._tables import Table, read_text, text_blocks, utf8_chunks

_HEAD_BYTES = 1024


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
        """Its first bytes, unpacked, which tell its format; nothing for a folder."""
        if self.path.is_dir():
            return b""
        if self.is_packed:
            return next(read_chunks(self.path, self.member), b"")[:_HEAD_BYTES]
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def beginning(self) -> str:
        """The first lines of its text; nothing if it is not text."""
        if self.holds_files:
            return ""
        with suppress(ReadError):
            first = next(utf8_chunks(self.path, self.encoding, self.member), b"")[:4096]
            return read_text(first.decode(errors="replace").encode())
        return ""

    @property
    def holds_files(self) -> bool:
        """Whether it is a folder, or a zip on disk."""
        return self.path.is_dir() or (self.member is None and self.head.startswith(ZIP_MARK))

    @property
    def is_packed(self) -> bool:
        """Whether it is gzipped or lies in a zip."""
        with self.path.open("rb") as file:
            return self.member is not None or file.read(2) == GZIP_MARK

    @cached_property
    def files(self) -> list[File]:
        """What a folder or a zip holds, without hidden files."""
        if self.path.is_dir():
            inside = [File(path, self.encoding) for path in sorted(self.path.iterdir())]
        else:
            names = members(self.path) if self.holds_files else []
            inside = [File(self.path, self.encoding, name) for name in names]
        return [file for file in inside if not file.name.startswith(".")]

    @property
    def exists(self) -> bool:
        """Whether it is there."""
        return self.path.exists() if self.member is None else self.member in members(self.path)

    def beside(self, name: str) -> File:
        """Return another file in the same folder."""
        if self.member is None:
            return replace(self, path=self.path.with_name(name))
        return replace(self, member=self.member.removesuffix(self.name) + name)

    def text(self) -> Iterator[bytes]:
        """Yield its content as UTF-8, in blocks of whole lines."""
        return text_blocks(self.path, self.encoding, self.member)

    def table(
        self,
        decimal: str | None,
        mend: Callable[[Iterator[bytes]], Iterator[bytes]] = iter,
        header: bool | None = None,
    ) -> Table:
        """Return its text as a table. `mend` may rewrite the blocks of text."""
        check_content(self.path, self.member)
        return Table(lambda: mend(self.text()), decimal, header)

    def stream(self) -> IO[bytes]:
        """Open its content, unpacked, for a library."""
        if self.is_packed:
            return io.BytesIO(read_bytes(self.path, self.member))
        return self.path.open("rb")

    @contextmanager
    def as_part(self, alone: bool = False) -> Iterator[None]:
        """Turn an error in one file of a session into a warning, unless it is `alone` in it.

        An archive that is false or too large stays an error.
        """
        with reading(self.member or self.name):
            check_content(self.path, self.member)
            try:
                yield
            except ValueError as error:
                if alone or isinstance(error, ReadWarning | MissingExtra):
                    raise
                warn_of_file(f"It was left out. {error}")
