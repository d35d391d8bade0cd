"""The rows of a text table, without the comments, blank lines and totals among them."""

import re
from collections.abc import Iterable, Iterator

from .._errors import ReadError
from ._cells import COMMENT, split
from ._sniffer import Layout

_SUMMARY = re.compile(r"(totals?|sum(me)?|mean|average|median|min|max|count):?", re.I)
_MOST_NOTES = 5
_BLANK = b" \t,;\n"
_MOST_BLANK_BYTES = 32 * 2**20


def row_blocks(
    blocks: Iterable[bytes], layout: Layout, header: bytes, skipped: list[tuple[int, int]]
) -> Iterator[bytes]:
    """Yield the rows in the text below a `header` line.

    Each run of other lines is noted in `skipped`, as the row that follows it and its length.
    """
    again = b"|" + re.escape(header) if header.strip() and layout.numeric else b""
    aside = re.compile(rb"\n(?:[ \t,;\n]*|%b[^\n]*%b)(?=\n)" % (COMMENT.encode(), again))
    row = 0
    for block in _recut(blocks, layout):
        # Here every line begins with its line end, and one more closes the last.
        text, kept, position = b"\n" + block + b"\n", [], 0
        for start, end in _runs(aside, text):
            is_at_top = row == 0 and start == 0
            if is_at_top or not _is_hole(text[start : end + 1], layout):
                row += text.count(b"\n", position, start)
                skipped.append((row, text.count(b"\n", start, end)))
                kept.append(text[position:start])
                position = end
        row += text.count(b"\n", position) - 1
        yield b"".join([*kept, text[position:]])[1:]


def _is_hole(lines: bytes, layout: Layout) -> bool:
    """Say whether lines are three or more empty rows, which stand for missing samples."""
    has_all_cells = layout.width == 1 or not (b"\n\n" in lines or b" " in lines)
    return lines.count(b"\n") > 3 and has_all_cells and not lines.strip(_BLANK)


def _runs(pattern: re.Pattern[bytes], text: bytes) -> list[list[int]]:
    """Return the start and end of each run of matches."""
    runs: list[list[int]] = []
    for found in pattern.finditer(text):
        if runs and runs[-1][1] == found.start():
            runs[-1][1] = found.end()
        else:
            runs.append([found.start(), found.end()])
    return runs


def _recut(blocks: Iterable[bytes], layout: Layout) -> Iterator[bytes]:
    """Yield blocks that end in a row, and split no quoted cell and no run of blank lines."""
    pending = bytearray()
    for block in blocks:
        if not block.strip(_BLANK):
            pending += block
            if len(pending) > _MOST_BLANK_BYTES:
                raise ReadError("It has tens of millions of blank lines in a run. Remove them.")
            continue
        end = len(pending)
        for _ in range(_MOST_NOTES + 1):  # These lines may turn out to be the footer.
            end = max(pending.rfind(b"\n", 0, _filled_end(pending, end)), 0)
        end = pending.find(b"\n", _filled_end(pending, end)) if end else 0
        # A quote that stays open for long is a sign for inches or seconds.
        is_in_quotes = pending.count(b'"', 0, end) % 2 == 1 and len(pending) < 4 * len(block)
        if end > 0 and not is_in_quotes:
            yield bytes(pending[:end])
            del pending[: end + 1]
        pending += block
    yield _without_footer(bytes(pending), layout)


def _filled_end(text: bytes | bytearray, end: int) -> int:
    return len(text[:end].rstrip(_BLANK))


def _without_footer(body: bytes, layout: Layout) -> bytes:
    """Drop blank rows, and a few notes or totals, from the end of a table of numbers."""
    end, notes = len(body), 0
    if filled := _filled_end(body, end):
        end = (body + b"\n").index(b"\n", filled)
    while end > 0:
        start = body.rfind(b"\n", 0, end) + 1
        line = body[start:end].decode(errors="replace")
        if line.strip(" \t,;\xa0"):
            cells = [cell for cell in split(line, layout.delimiter) if cell]
            first = cells[0] if cells else ""
            is_note = layout.width > 1 and len(cells) == 1 and re.match(r"\D+ ", first)
            is_summary = _SUMMARY.fullmatch(first)
            if not (layout.numeric and (is_note or is_summary) and notes < _MOST_NOTES):
                break
            notes += 1
        end = start - 1
    return body[: max(end, 0)]
