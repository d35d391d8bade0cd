"""JSON files of bounded size."""

import json
import os
from typing import Any

from ._errors import ReadError
from ._tables import text_blocks

#: Parsed JSON takes about ten times the memory of its text.
MAX_JSON_BYTES = 32 * 2**20


def read_json(source: str | os.PathLike[str] | bytes, member: str | None = None) -> Any:
    """Parse a file in any usual encoding, a `member` of a zip, or a file's content."""
    text = bytearray()
    for block in text_blocks(source, member=member):
        text += block
        if len(text) > MAX_JSON_BYTES:
            raise ReadError(
                f"It is larger than the limit of {MAX_JSON_BYTES // 2**20} MB for JSON. Split it."
            )
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ReadError(f"It is not whole JSON ({error!s:.100}). Export it again.") from None
