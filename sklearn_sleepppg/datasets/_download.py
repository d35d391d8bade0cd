"""The one downloader: it resumes, retries, checks, and never shows a password."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from urllib.parse import unquote

import requests
from filelock import FileLock
from platformdirs import user_cache_dir
from tqdm.auto import tqdm

from .._core import file_digest

#: The seconds to wait before each new attempt. The count starts again whenever more has arrived.
_WAITS = (0.5, 1.0, 2.0)
_TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 2**14  # A cut connection loses the chunk that it was in.
_MAX_UNCHECKED_BYTES = 2**25  # What has no checksum is a list or a small table.
_AS_STORED = {"Accept-Encoding": "identity"}  # Ranges must count the file's own bytes.
# A password may hold any character. Digits and a slash after the colon are a port instead.
_CREDENTIALS = re.compile(r"^(\w+://|(?!\w+://))([^/]*|[^/:]*:(?!\d+/).*)@")


def cache_folder(data_home: str | os.PathLike[str] | None = None) -> Path:
    """Return where downloads are kept: `data_home`, ``$SLEEPPPG_CACHE`` or the user's cache."""
    home = data_home or os.environ.get("SLEEPPPG_CACHE") or user_cache_dir("sklearn-sleepppg")
    return Path(home).expanduser()


def without_password(url: str) -> str:
    """Return an address as it may be shown."""
    return _CREDENTIALS.sub(r"\1", url)


def has_checksum(path: Path, sha256: str | None) -> bool:
    """Tell whether a file is there, with this SHA-256 if one is given."""
    if sha256 is None or not path.is_file():
        return path.is_file()
    return file_digest(path) == sha256.lower()


def remote_size(url: str) -> int | None:
    """Ask the server for a file's size in bytes; None if it does not tell."""
    with suppress(OSError, KeyError, ValueError), _request("HEAD", url, {}) as response:
        response.raise_for_status()
        return int(response.headers["Content-Length"])
    return None


def download(
    url: str, target: Path, *, sha256: str | None, size: int | None = None, progress: bool = True
) -> Path:
    """Get a file, unless `target` already has the checksum.

    The bytes gather in a hidden file beside `target`, from which a later call goes on. It takes
    the name only once it is whole and checked. A server that cannot be reached is an OSError, and
    a file other than the one described by `sha256` and `size` is a ValueError.
    """
    if has_checksum(target, sha256):
        return target
    part = target.with_name(f".{target.name}.part")
    with _alone_at(target):
        if has_checksum(target, sha256):  # Another process got it while this one waited.
            return target
        if sha256 is None:
            part.unlink(missing_ok=True)  # Nothing could show that it is of the same file.
        is_resumed = part.exists()
        most = size or (_MAX_UNCHECKED_BYTES if sha256 is None else None)
        _complete(url, part, most, progress)
        is_right = has_checksum(part, sha256)
        if is_resumed and not is_right:
            part.unlink()
            _complete(url, part, most, progress)
            is_right = has_checksum(part, sha256)
        if not is_right:
            part.unlink()
            raise _wrong_file(url, f"does not have the SHA-256 checksum {sha256}")
        part.replace(target)
    return target


@contextmanager
def _alone_at(target: Path) -> Iterator[None]:
    """Keep other processes from writing to the same download."""
    target.parent.mkdir(parents=True, exist_ok=True)
    lock = target.with_name(f".{target.name}.lock")
    with FileLock(lock):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows removes it on release instead.
                lock.unlink()


def _complete(url: str, part: Path, most: int | None, progress: bool) -> None:
    """Add to `part` until the server has sent the end of the file."""
    name = url.rpartition("/")[2]
    waits, furthest = iter(_WAITS), _size(part)
    with tqdm(desc=name, unit="B", unit_scale=True, disable=not progress, leave=False) as bar:
        while True:
            try:
                return _append(url, part, most, bar)
            except requests.RequestException as error:
                if _size(part) > furthest:
                    waits, furthest = iter(_WAITS), _size(part)
                    continue
                wait = next(waits, None)
                if wait is None or not _may_pass(error):
                    raise _unreachable(url, part, error) from None
                time.sleep(wait)


def _append(url: str, part: Path, most: int | None, bar: tqdm) -> None:
    first = _size(part)
    with _request("GET", url, {"Range": f"bytes={first}-"} if first else {}) as response:
        if first and response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # Nothing is left to send. The checksum tells whether all is there.
        response.raise_for_status()
        if response.status_code != HTTPStatus.PARTIAL_CONTENT:
            first = 0  # This server can only start again.
        length = response.headers.get("Content-Length", "")
        bar.reset(total=first + int(length) if length.isdecimal() else most)
        bar.update(first)
        with part.open("ab" if first else "wb") as file:
            for chunk in response.iter_content(_CHUNK_BYTES):
                bar.update(file.write(chunk))
                if most is not None and file.tell() > most:
                    break
            os.fsync(file.fileno())
    if most is not None and _size(part) > most:
        part.unlink()
        raise _wrong_file(url, f"is larger than {most:,} bytes and cannot have the right checksum")


def _request(method: str, url: str, headers: dict[str, str]) -> requests.Response:
    """Send the password apart from the address, which the library's errors repeat."""
    auth = None
    if credentials := _CREDENTIALS.match(url):
        user, _, password = credentials[2].partition(":")
        auth = unquote(user), unquote(password)
    return requests.request(
        method,
        without_password(url),
        headers=_AS_STORED | headers,
        auth=auth,
        stream=True,
        timeout=_TIMEOUT_SECONDS,
    )


def _may_pass(error: requests.RequestException) -> bool:
    """Tell a fault of the line or a busy server from a refusal or a malformed address."""
    if error.response is None:
        return not isinstance(error, ValueError)
    status = error.response.status_code
    busy = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    return status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in busy


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _unreachable(url: str, part: Path, error: requests.RequestException) -> OSError:
    cause = re.sub(r"://\S*@", "://", str(error))  # A proxy's address may have a password too.
    remedy = "Call again to go on where it stopped" if _may_pass(error) else "Check the address"
    return OSError(
        f"Could not download {without_password(url)} to {part.parent} ({cause:.300}). {remedy}."
    )


def _wrong_file(url: str, fault: str) -> ValueError:
    return ValueError(
        f"{without_password(url)} {fault}, so it was not kept. Try again; if it fails again, the "
        "file on the server has changed, or a proxy answers in the server's place."
    )
