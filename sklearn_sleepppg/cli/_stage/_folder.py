"""The folder of results, which remembers what is finished and may be shared by several runs."""

import json
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, SoftFileLock

from ..._core import atomic_path, file_digest
from ...io import write_table
from .._messages import check_replaceable, check_writable
from ._files import SUFFIXES, SUMMARY, Source

_RECORD, _LOCK = ".sleepppg.json", ".sleepppg.lock"
_LOCK_SECONDS = 120


@dataclass
class _Entry:
    """The claim of one recording to a name."""

    file: str
    digest: str | None = None  # of the inputs and settings, once it is staged
    row: dict[str, Any] = field(default_factory=dict)


class ResultFolder:
    """Gives each recording a name, and keeps ``summary.csv`` whole.

    A hidden record says whose each name is. Only files under a recording's own name are replaced
    unasked, and only until it is finished. Every change is made under a lock.
    """

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self.overwrite = path, overwrite
        self.summary = path / SUMMARY
        self._entries: dict[str, _Entry] = {}
        self._summaries: list[str] = []  # the digests of the last two that were written

    def outputs(self, name: str) -> list[Path]:
        """Return the files that are written for a recording."""
        return [self.path / f"{name}{suffix}" for suffix in SUFFIXES]

    def claim(
        self, sources: Sequence[Source], digests: Sequence[str], inputs: set[Path]
    ) -> dict[str, int]:
        """Return the name and the place in `sources` of each recording that is still to do.

        Nothing is claimed if an output may not be written, or is one of the `inputs`.
        """
        check_writable(self.path)
        with self._record():
            self._forget_deleted()
            names = self._choose_names(sources)
            outputs = [self.summary, *(path for name in names for path in self.outputs(name))]
            if clash := [path for path in outputs if path.resolve() in inputs]:
                raise ValueError(
                    f"{clash[0]} is both an input and an output. Choose another --out."
                )
            check_replaceable(self.summary, self.overwrite or self._summary_is_ours())
            pending = {
                name: place
                for place, name in enumerate(names)
                if self._needs_staging(name, digests[place])
            }
            claims = {}
            for name, place in pending.items():
                earlier_row = self._entries[name].row if name in self._entries else {}
                claims[name] = _Entry(str(sources[place].file.resolve()), row=earlier_row)
            # With --overwrite, the summary begins with the rows of this run.
            self._entries = (claims if self.overwrite else {}) | self._entries | claims
            if not pending:
                self._write_summary()
        return pending

    def finish(self, name: str, file: Path, digest: str, row: dict[str, Any]) -> None:
        """Record a recording's outcome, and write the summary with the rows of all runs."""
        with self._record():
            is_staged = row["status"] == "staged"
            self._entries[name] = _Entry(str(file.resolve()), digest if is_staged else None, row)
            self._write_summary()

    @contextmanager
    def _record(self) -> Iterator[None]:
        """Read the record, and write it back if the block succeeds."""
        with self._lock():
            try:
                stored = json.loads((self.path / _RECORD).read_bytes())
                self._entries = {name: _Entry(**entry) for name, entry in stored["nights"].items()}
                self._summaries = list(stored["summaries"])
            except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
                self._entries, self._summaries = {}, []  # Then no file here counts as ours.
            yield
            self._write_record()

    def _lock(self) -> AbstractContextManager[Any]:
        try:
            return FileLock(self.path / _LOCK).acquire()
        except NotImplementedError:  # Some clusters' file systems have no locks.
            return SoftFileLock(self.path / f"{_LOCK}ed").acquire(timeout=_LOCK_SECONDS)

    def _write_record(self) -> None:
        nights = {name: asdict(entry) for name, entry in self._entries.items()}
        with atomic_path(self.path / _RECORD) as scratch:
            scratch.write_text(json.dumps({"nights": nights, "summaries": self._summaries}))

    def _write_summary(self) -> None:
        table = pd.DataFrame([entry.row for entry in self._entries.values() if entry.row])
        last = [name for name in ("warnings", "error") if name in table]
        with atomic_path(self.summary) as scratch:
            write_table(scratch, table.drop(columns=last).join(table[last]).round(3))
            # The record knows the old and the new summary, so a crash leaves one that it knows.
            old = [file_digest(self.summary)] if self.summary.exists() else []
            self._summaries = [*old, file_digest(scratch)]
            self._write_record()

    def _summary_is_ours(self) -> bool:
        return self.summary.is_file() and file_digest(self.summary) in self._summaries

    def _forget_deleted(self) -> None:
        """Start afresh for the recordings whose results the user has removed, summary and all."""
        if not self.summary.exists():
            self._entries = {
                name: entry
                for name, entry in self._entries.items()
                if not entry.row or any(path.exists() for path in self.outputs(name))
            }

    def _choose_names(self, sources: Sequence[Source]) -> list[str]:
        """Give a recording the name that it had, or else its own, numbered if that is taken."""
        earlier: dict[str, list[str]] = {}
        for name, entry in self._entries.items():
            earlier.setdefault(entry.file, []).append(name)
        kept = {}
        for place, source in enumerate(sources):
            if own := earlier.get(str(source.file.resolve())):
                kept[place] = own.pop(0)

        taken = {name.casefold() for name in (kept.values() if self.overwrite else self._entries)}
        names = []
        for place, source in enumerate(sources):
            names.append(kept[place] if place in kept else _free_name(source.name, taken))
            taken.add(names[-1].casefold())
        return names

    def _needs_staging(self, name: str, digest: str) -> bool:
        entry, outputs = self._entries.get(name), self.outputs(name)
        for path in outputs:
            check_replaceable(path, self.overwrite or entry is not None)
        if self.overwrite or entry is None or entry.digest is None:
            return True
        if entry.digest == digest:
            return not all(path.exists() for path in outputs)
        if existing := [path for path in outputs if path.exists()]:
            raise ValueError(
                f"{existing[0]} exists, and was made with another model, version or setting, or "
                "from a file that has changed since. Choose another --out, or pass --overwrite."
            )
        return True


def _free_name(wanted: str, taken: set[str]) -> str:
    """Add a number to a name that is taken. Case does not count, as on some file systems."""
    name, number = wanted, 1
    while name.casefold() in taken:
        number += 1
        name = f"{wanted}-{number}"
    return name
