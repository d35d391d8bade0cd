"""From a file's bytes to UTF-8 text with Unix line ends, a block at a time."""

import codecs
import os
from collections.abc import Iterator
from itertools import chain

from .._archives import check_content, read_chunks
from .._errors import ReadError

#: A file, or its content.
Source = str | os.PathLike[str] | bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BLOCK_BYTES = 2**19
_LONGEST_LINE_BYTES = 64 * 2**20


def read_text(source: Source, encoding: str | None = None) -> str:
    """Return a file's text with Unix line ends, whatever its encoding; it may be gzipped."""
    if not isinstance(source, bytes):
        check_content(source)
    return b"".join(text_blocks(source, encoding)).decode()


def text_blocks(
    source: Source, encoding: str | None = None, member: str | None = None
) -> Iterator[bytes]:
    """Yield the text of a file, or of a `member` of a zip, in blocks of whole lines.

    A byte-order mark wins over `encoding`. Without either, text that is not UTF-8 or UTF-16 is
    taken for Windows-1252: numbers are the same in every code page.
    """
    pending = bytearray()
    for chunk in _without_padding(utf8_chunks(source, encoding, member)):
        if len(pending) >= _BLOCK_BYTES:
            # A carriage return at the end may be half of a line end.
            end = pending.rfind(b"\n") + 1 or pending.rfind(b"\r", 0, -2) + 1
            if end:
                yield _tidy(bytes(pending[:end]))
                del pending[:end]
            elif len(pending) > _LONGEST_LINE_BYTES:
                raise ReadError(
                    f"A line is longer than the limit of {_LONGEST_LINE_BYTES // 2**20} MB. Save "
                    "it with one row per sample."
                )
        pending += chunk
    yield _tidy(bytes(pending))


def utf8_chunks(
    source: Source, encoding: str | None = None, member: str | None = None
) -> Iterator[bytes]:
    """Yield a file's bytes, converted to UTF-8 if their encoding is known."""
    chunks = iter([source]) if isinstance(source, bytes) else read_chunks(source, member)
    first = next(chunks, b"")
    encoding = _find_encoding(first[:2000], encoding)
    if encoding is None:
        yield from chain([first], chunks)
        return
    try:
        "a".encode(encoding)  # Refuses the codecs that are not for text.
        for text in codecs.iterdecode(chain([first], chunks), encoding):
            yield text.lstrip("\ufeff").encode()
    except LookupError:
        raise ReadError(f"encoding={encoding!r} is unknown. Pass one such as 'cp1252'.") from None
    except UnicodeError as error:
        raise ReadError(
            f"It is not valid {encoding} text ({error}). Save it again as UTF-8, or pass the "
            "right encoding=."
        ) from None


def _find_encoding(head: bytes, given: str | None) -> str | None:
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), given)
    if encoding is None and head.count(0) > len(head) / 3:
        if not any(head[1::2][:8]):
            return "utf-16-le"
        if not any(head[::2][:8]):
            return "utf-16-be"
    return encoding


def _without_padding(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Drop the NUL bytes with which loggers fill a file up, and refuse any others."""
    has_ended = False
    for chunk in chunks:
        text = chunk.rstrip(b"\0\x1a")
        if b"\0" in text or (text and has_ended):
            raise ReadError(
                "It holds NUL bytes, so it is not text, nor in another format that is read here. "
                "Export it as EDF or CSV."
            )
        has_ended = has_ended or len(text) < len(chunk)
        yield text


def _tidy(block: bytes) -> bytes:
    if not block.isascii():
        try:
            block.decode()
        except UnicodeError:
            block = block.decode("cp1252", errors="replace").encode()
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block
