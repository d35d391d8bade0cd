"""The bytes of a file, gzipped or inside a zip, with limits that hold while they are unpacked."""

import bz2
import copy
import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from ._errors import MAX_BYTES, ReadError, check_unpacked

Path = str | os.PathLike[str]

ZIP_MARK = b"PK\x03\x04"
GZIP_MARK = b"\x1f\x8b"
_CHUNK_BYTES = 2**19
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def members(path: Path) -> list[str]:
    """Return the names of the files in a zip."""
    with open(path, "rb") as file, _unpacking(), zipfile.ZipFile(file) as archive:
        found = [member for member in archive.infolist() if not member.is_dir()]
    check_unpacked(sum(member.file_size for member in found), os.path.getsize(path))
    return [member.filename for member in found if "__MACOSX" not in member.filename]


def read_chunks(path: Path, member: str | None = None) -> Iterator[bytes]:
    """Yield the content of a file, or of a member of a zip, unpacked if it is gzipped."""
    with open(path, "rb") as file:
        if member is None and file.peek(2)[:2] != GZIP_MARK:
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            return
        with _unpacking():
            if member is None:
                yield from _watched(gzip.GzipFile(fileobj=file), file)
                return
            with zipfile.ZipFile(file) as archive:
                yield from _member_chunks(archive, archive.getinfo(member), file)


def check_content(path: Path, member: str | None = None) -> None:
    """Refuse what is too large to keep in memory, or is not what its archive states.

    The sizes in an archive may be false, so the content is unpacked once and thrown away.
    """
    with open(path, "rb") as file:
        is_packed = member is not None or file.read(2) == GZIP_MARK
    sizes = map(len, read_chunks(path, member)) if is_packed else [os.path.getsize(path)]
    _check_total(sizes)


def check_zip(path: Path) -> None:
    """Check every member of a zip, before a library that trusts it opens it."""
    members(path)
    with open(path, "rb") as file, _unpacking(), zipfile.ZipFile(file) as archive:
        _check_total([member.file_size for member in archive.infolist()])
        for member in archive.infolist():
            _check_total(map(len, _member_chunks(archive, member, file)))


def read_bytes(path: Path, member: str | None = None) -> bytes:
    """Return the whole content of a file, or of a member of a zip."""
    check_content(path, member)
    return b"".join(read_chunks(path, member))


def inflated_size(stream: IO[bytes], length: int, window_bits: int) -> int:
    """Read `length` deflated bytes, and return their size unpacked, which is never in memory."""
    inflater, size, taken = zlib.decompressobj(window_bits), 0, 0
    while taken < length and (packed := stream.read(min(length - taken, 2**13))):
        size, taken = size + len(inflater.decompress(packed)), taken + len(packed)
        check_unpacked(size, taken)
    return size


def _check_total(sizes: Iterator[int] | list[int]) -> None:
    total = 0
    for size in sizes:
        total += size
        if total > MAX_BYTES:
            raise ReadError(f"It is larger than the limit of {MAX_BYTES // 2**30} GB. Split it.")


def _member_chunks(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, file: IO[bytes]
) -> Iterator[bytes]:
    # zipfile stops at the stated size. It is told of a larger one, so that a false one shows.
    opened = copy.copy(member)
    opened.file_size += 1
    stream: Any
    if member.compress_type == zipfile.ZIP_BZIP2:
        # zipfile unpacks bzip2 without a bound, so it only hands over the packed bytes.
        opened.compress_type, opened.file_size = zipfile.ZIP_STORED, member.compress_size
        del opened.CRC
        stream = bz2.BZ2File(archive.open(opened))
    else:
        stream = archive.open(opened)
    with stream:
        if stream.peek(2)[:2] == GZIP_MARK:
            # The zip does not state this size, and may hold any number of such members.
            unpacked = gzip.GzipFile(fileobj=stream)
            for chunk in _watched(unpacked, file):
                check_unpacked(unpacked.tell(), member.compress_size, always_allowed=2**20)
                yield chunk
            return
        # It unpacks all the LZMA that it reads, which may grow 7,000 times.
        size = 2**12 if member.compress_type == zipfile.ZIP_LZMA else _CHUNK_BYTES
        for chunk in _watched(stream, file, size):
            if stream.tell() > member.file_size:
                raise zipfile.BadZipFile(f"{member.filename} is larger than it states")
            yield chunk


def _watched(stream: Any, packed: IO[bytes], size: int = _CHUNK_BYTES) -> Iterator[bytes]:
    """Yield a stream's content while it stays in proportion to the packed bytes that it took."""
    start = packed.tell()
    # Streams read ahead, so large reads would hide how few packed bytes they needed.
    while chunk := b"".join(stream.read(min(size, 2**15)) for _ in range(16)):
        check_unpacked(stream.tell(), packed.tell() - start)
        yield chunk


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ReadError(
            f"The archive is damaged or encrypted, or packed in an unusual way ({error}). Download "
            "it again, or unpack it."
        ) from None
