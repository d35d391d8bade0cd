"""A scoring file, and what its user says of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .._tables import read_text
from ._labels import Vocabulary

MAX_BYTES = 32 * 2**20


@dataclass
class ScoringFile:
    """What each format is given. `read_hypnogram` explains the options."""

    path: Path
    vocabulary: Vocabulary
    column: str | None
    epoch_length: float | None
    encoding: str | None

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        with self.path.open("rb") as file:
            return file.read(256)

    @property
    def is_zip(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    @cached_property
    def text(self) -> str:
        """The content, decoded."""
        self.check_size()
        text = read_text(self.path, self.encoding)
        self.check_size(len(text))
        return text

    def check_size(self, unpacked: int = 0) -> None:
        """Refuse a file that is too large to be read whole."""
        if max(unpacked, self.path.stat().st_size) > MAX_BYTES:
            raise ValueError(
                f"It is larger than the limit of {MAX_BYTES // 2**20} MB for a hypnogram. Check "
                "that it is the scoring file, and write one row per epoch."
            )
