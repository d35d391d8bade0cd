"""A scoring file, and what its user says of it."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..._core import Recording, is_known
from .._archives import GZIP_MARK, ZIP_MARK, members
from .._errors import listing, warn
from .._json import read_json
from .._tables import read_sheet, read_text
from ._columns import Row, split_text
from ._labels import Vocabulary
from ._scoring import Start

MAX_BYTES = 32 * 2**20


@dataclass
class ScoringFile:
    """What each format is given. `read_hypnogram` explains the options."""

    path: Path
    vocabulary: Vocabulary
    recording: Recording | None = None
    column: str | int | None = None
    epoch_length: float | None = None
    encoding: str | None = None
    date: dt.date | None = None
    source: str | None = None
    timezone: dt.tzinfo | None = None

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        if self.path.is_dir():
            raise ValueError("It is a folder. Pass the scoring file in it.")
        with self.path.open("rb") as file:
            return file.read(256)

    @property
    def is_zip(self) -> bool:
        return self.head.startswith(ZIP_MARK)

    @property
    def is_gzip(self) -> bool:
        return self.head.startswith(GZIP_MARK)

    @cached_property
    def text(self) -> str:
        """The content, decoded."""
        self.check_size()
        text = read_text(self.path, self.encoding)
        self.check_size(len(text))
        return text

    @cached_property
    def rows(self) -> list[Row]:
        """The cells of a text or a workbook."""
        if not self.is_zip:
            return split_text(self.text)
        if "xl/workbook.xml" not in (inside := members(self.path)):
            raise ValueError(
                f"It is a zip of {listing(inside, 5)}, and neither an Excel workbook nor an Apple "
                "Health export. Unpack it and pass the scoring, such as Fitbit's sleep-DATE.json."
            )
        self.check_size()
        return list(enumerate(read_sheet(self.path), 1))

    @cached_property
    def json(self) -> Any:
        """The content if it is JSON that holds objects, and else None."""
        letters = self.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        if self.is_gzip:
            letters = self.text[:256].encode()
        return read_json(self.path) if re.match(rb'[\s\[]*\{\s*["}]', letters) else None

    @cached_property
    def recording_start(self) -> Start:
        return start_of(self.recording)

    def check_size(self, unpacked: int = 0) -> None:
        """Refuse a file that is too large to be read whole."""
        if max(unpacked, self.path.stat().st_size) > MAX_BYTES:
            raise ValueError(
                f"It is larger than the limit of {MAX_BYTES // 2**20} MB for a hypnogram. Check "
                "that it is the scoring file, and write one row per epoch."
            )

    def warn(self, message: str) -> None:
        """Say that the file was read, but on a guess or not all of it."""
        warn(self.path, message)


def start_of(recording: Recording | None) -> Start:
    """Return a recording's start, which a user may have given as text."""
    start: Any = None if recording is None else recording.meta.get("start")
    if not is_known(start):
        return None
    if isinstance(start, str) and re.match(r"\d\d:", start):
        return dt.time.fromisoformat(start)
    return start if isinstance(start, dt.time) else pd.Timestamp(start).to_pydatetime(warn=False)
