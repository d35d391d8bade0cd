"""What the fetchers share: choosing nights, saying the size, and PhysioNet's checksums."""

import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tqdm.auto import tqdm

from .._core import check_number
from ..io import listing
from ._collect import as_records
from ._download import cache_folder, download, has_checksum, remote_size, without_password

_PHYSIONET = "https://physionet.org/files"
_VERSION = "1.0.0"
_SUMS = "SHA256SUMS.txt"
_SUM_LINE = re.compile(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\s*$", re.MULTILINE)
_LARGE_BYTES = 10**7  # A file that is usually larger gets a bar of its own.


class RemoteFile(NamedTuple):
    """A file on a server. Unless `is_exact`, `size` is only what such files usually have."""

    name: str
    sha256: str | None
    size: int
    is_exact: bool = False


@dataclass(frozen=True)
class Site:
    """A cohort's address, which ends in a slash, and the folder that keeps its files."""

    url: str
    folder: Path
    progress: bool

    def text(self, name: str, pattern: str, kind: str) -> str:
        """Return a small file that has no checksum, but must match `pattern` to be of its `kind`.

        It is kept, so that a full cache needs no network.
        """
        path = self.folder / name
        if not re.search(pattern, _read(path), re.MULTILINE):
            path.unlink(missing_ok=True)
            self._download(RemoteFile(name, None, 0))
        if not re.search(pattern, text := _read(path), re.MULTILINE):
            path.unlink()
            raise ValueError(
                f"{without_password(self.url)}{name} is not {kind}. Check base_url, and whether a "
                "proxy or a sign-in page answers in the server's place."
            )
        return text

    def get(self, files: Iterable[RemoteFile]) -> None:
        """Say how much is missing from the folder, and then download it."""
        kept = tqdm(list(files), desc="checking", delay=2, leave=False, disable=not self.progress)
        missing = [file for file in kept if not has_checksum(self.folder / file.name, file.sha256)]
        if not missing:
            return
        if self.progress:
            size = tqdm.format_sizeof(sum(map(self._size, missing)), "B")
            where = f"from {without_password(self.url)} to {self.folder}"
            print(f"Downloading about {size} in {len(missing)} files {where}", file=sys.stderr)
        for file in tqdm(missing, desc=self.folder.name, unit="file", disable=not self.progress):
            self._download(file)

    def _size(self, file: RemoteFile) -> int:
        if file.is_exact or file.size < _LARGE_BYTES:
            return file.size
        return remote_size(self.url + file.name) or file.size

    def _download(self, file: RemoteFile) -> None:
        try:
            download(
                self.url + file.name,
                self.folder / file.name,
                sha256=file.sha256,
                size=file.size if file.is_exact else None,
                progress=self.progress and file.size >= _LARGE_BYTES,
            )
        except OSError as error:
            remedy = "Or download the folder yourself and pass it to the cohort's load_ function."
            raise OSError(f"{error} {remedy}") from None


class PhysioNet:
    """One of PhysioNet's projects, whose list of checksums says which files it has."""

    def __init__(
        self,
        project: str,
        data_home: str | os.PathLike[str] | None,
        base_url: str | None,
        progress: bool,
    ) -> None:
        base = base_url or os.environ.get("SLEEPPPG_PHYSIONET_URL") or _PHYSIONET
        self.folder = cache_folder(data_home) / project
        self._site = Site(f"{base.rstrip('/')}/{project}/{_VERSION}/", self.folder, progress)
        text = self._site.text(_SUMS, _SUM_LINE.pattern, "a list of checksums")
        self._sums = {name: sha256 for sha256, name in _SUM_LINE.findall(text)}

    def records(self, pattern: str) -> list[str]:
        """Return what the pattern's group captures, which must not lead out of the folder."""
        return sorted(found[1] for name in self._sums if (found := re.fullmatch(pattern, name)))

    def get(self, usual_sizes: Mapping[str, int]) -> None:
        """Download the files of these names, as far as the project has them."""
        listed = [name for name in usual_sizes if name in self._sums]
        self._site.get(RemoteFile(name, self._sums[name], usual_sizes[name]) for name in listed)


def choose_records(
    people: Mapping[str, str], records: Iterable[str] | None, n_nights: int | None
) -> list[str]:
    """Return the nights to download. `people` has each night's person, the best night first."""
    check_number("n_nights", n_nights, least=1, integer=True, optional=True)
    if not people:
        raise ValueError("The server lists none of the cohort's nights. Check base_url.")
    names: Sequence[str] = as_records(records, people)
    if unknown := [name for name in names if name not in people]:
        raise ValueError(
            f"The records {listing(unknown)} are not among those that can be downloaded: "
            f"{listing(people, 130)}."
        )
    if n_nights is None:
        return list(names)
    firsts: dict[str, str] = {}
    for name in names:
        firsts.setdefault(people[name], name)
    # Everybody's first night comes before anybody's second, so that a few nights can be split.
    return list(dict.fromkeys([*firsts.values(), *names]))[:n_nights]


def _read(path: Path) -> str:
    return path.read_text("utf-8-sig", errors="replace") if path.is_file() else ""
