"""Downloads of PhysioNet's open cohorts, checked against the publisher's checksums."""

import os
import re
from pathlib import Path

import pooch
from tqdm.auto import tqdm

from .._core import atomic_path

_PHYSIONET = "https://physionet.org/files"
_VERSION = "1.0.0"
_SUMS = "SHA256SUMS.txt"
_SUM_LINE = re.compile(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\s*$", re.MULTILINE)


def download_physionet(
    project: str,
    wanted: list[str],
    data_home: str | os.PathLike[str] | None,
    base_url: str | None,
    progress: bool,
) -> Path:
    """Get the files whose names match the patterns, and return their folder."""
    home = data_home or os.environ.get("SLEEPPPG_CACHE") or pooch.os_cache("sklearn-sleepppg")
    folder = Path(home).expanduser() / project
    base = base_url or os.environ.get("SLEEPPPG_PHYSIONET_URL") or _PHYSIONET
    url = f"{base.rstrip('/')}/{project}/{_VERSION}/"
    sums = _checksums(url, folder)
    registry = {}
    for pattern in wanted:
        # The patterns admit no name that could lead out of the folder.
        found = {name: sha for name, sha in sums.items() if re.fullmatch(pattern, name)}
        if not found:
            raise ValueError(
                f"{url}{_SUMS} lists no file like {pattern}. Check the record's name, and "
                f"that base_url is the address above {project}/{_VERSION}/."
            )
        registry.update(found)
    cache = pooch.create(folder, url, registry=registry, retry_if_failed=1)
    for name in tqdm(sorted(registry), desc=project, unit="file", disable=not progress):
        bar = progress and name.endswith(".edf")
        try:
            cache.fetch(name, downloader=pooch.HTTPDownloader(progressbar=bar, chunk_size=2**20))
        except OSError as error:
            raise _unreachable(url + name, folder, error) from None
        except ValueError:
            raise ValueError(
                f"{url}{name} does not have the SHA-256 checksum that {_SUMS} lists, so it was "
                f"not kept. Try again; if it fails again, delete {folder / _SUMS} or use "
                "another base_url."
            ) from None
    return folder


def _checksums(url: str, folder: Path) -> dict[str, str]:
    """Return each file's SHA-256. The list is kept, so a full cache needs no network."""
    if (folder / _SUMS).exists() and (sums := _parse(folder / _SUMS)):
        return sums
    with atomic_path(folder / _SUMS) as scratch:
        try:
            pooch.HTTPDownloader()(url + _SUMS, str(scratch), None)
        except OSError as error:
            raise _unreachable(url + _SUMS, folder, error) from None
        if not (sums := _parse(scratch)):
            raise ValueError(
                f"{url}{_SUMS} is not a list of checksums. Check base_url, and whether a proxy "
                "or a sign-in page answers in the server's place."
            )
    return sums


def _parse(path: Path) -> dict[str, str]:
    text = path.read_text(encoding="utf-8", errors="replace")
    return {name: f"sha256:{sha.lower()}" for sha, name in _SUM_LINE.findall(text)}


def _unreachable(url: str, folder: Path, error: OSError) -> OSError:
    return OSError(
        f"Could not download {url} to {folder} ({error}). Call again to go on from this file, "
        "or download the folder yourself and pass it to the cohort's load_ function."
    )
