"""From a file's bytes to UTF-8 text with Unix line ends."""

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

from .._errors import MAX_BYTES, ReadError, check_unpacked

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(source: str | os.PathLike[str] | bytes, encoding: str | None = None) -> str:
    """Return a file's text with Unix line ends, whatever its encoding; it may be gzipped."""
    return read_utf8(source, encoding).decode()


def read_utf8(source: str | os.PathLike[str] | bytes, encoding: str | None = None) -> bytes:
    """Return the text of a file, or of its content, unzipped if it is gzipped.

    A byte-order mark wins over `encoding`. Without either, text that is not UTF-8 or UTF-16 is
    taken for Windows-1252: numbers are the same in every code page.
    """
    if not isinstance(source, bytes):
        if os.path.getsize(source) > MAX_BYTES:
            raise ReadError(f"It is larger than the limit of {MAX_BYTES // 2**30} GB. Split it.")
        source = Path(source).read_bytes()
    data = _gunzip(source) if source.startswith(b"\x1f\x8b") else source
    data = _to_utf8(data, encoding)
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise ReadError(
            "It is not text, or it is damaged: it holds NUL bytes. Export it again as EDF or CSV."
        )
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _to_utf8(data: bytes, encoding: str | None) -> bytes:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 3:
        if not any(head[1::2][:8]):
            encoding = "utf-16-le"
        elif not any(head[::2][:8]):
            encoding = "utf-16-be"
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except LookupError:
        raise ReadError(f"encoding={encoding!r} is unknown. Pass one such as 'cp1252'.") from None
    except UnicodeError as error:
        if encoding is None:
            return data.decode("cp1252", errors="replace").encode()
        raise ReadError(
            f"It is not valid {encoding} text ({error}). Save it again as UTF-8, or pass the "
            "right encoding=."
        ) from None


def _gunzip(packed: bytes) -> bytes:
    try:
        # The size that the stream states may be false, so it is measured before any is kept.
        with gzip.open(io.BytesIO(packed)) as file:
            while file.read(2**22):
                check_unpacked(file.tell(), len(packed))
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError(f"Its gzip stream is damaged ({error}). Copy it again.") from None
