"""The records of an Apple Health export, one at a time.

Exports run to gigabytes, and some versions of iOS write a DTD or attributes that XML parsers
refuse. So the text is searched for records, and nothing in it is ever expanded or fetched.
"""

import html
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ._archives import ZIP_MARK, members
from ._errors import ReadError, warn
from ._tables import utf8_chunks

_ROOT = re.compile(rb"(\xef\xbb\xbf)?\s*(<[?!].*?)?<(!DOCTYPE )?HealthData\b", re.S)
_ATTRIBUTES = rb"""(?:[^<>"']++|"[^"]*+"|'[^']*+')*+>"""
_RECORD = re.compile(rb"<Record\s%b(?:\s*+<MetadataEntry\s%b)*+" % (_ATTRIBUTES, _ATTRIBUTES))
_ATTRIBUTE = re.compile(r"""\b(\w++)\s*=\s*("[^"]*"|'[^']*')""")
_LONGEST_RECORD_BYTES = 2**16


def is_export(path: str | os.PathLike[str]) -> bool:
    """Say whether a file, a zip or a folder is an Apple Health export."""
    return _locate(Path(path)) is not None


def records(path: str | os.PathLike[str], *type_suffixes: str) -> Iterator[dict[str, str]]:
    """Yield each record whose type ends so, such as "SleepAnalysis".

    A record is its attributes, and its metadata by their keys, such as "HKTimeZone".
    """
    place = _locate(Path(path))
    if place is None:
        raise ReadError("It is not an Apple Health export. Pass export.zip or its export.xml.")
    sought = re.compile("|".join(f"{re.escape(suffix)}[\"']" for suffix in type_suffixes).encode())
    rest = b""
    for chunk in utf8_chunks(place[0], member=place[1]):
        text = rest + chunk
        # The last record may go on in the next chunk.
        cut = text.rfind(b"<Record", -_LONGEST_RECORD_BYTES)
        if cut < 0:
            cut = max(len(text) - len(b"</HealthData>\r\n"), 0)
        yield from _parse(text[:cut], sought, type_suffixes)
        rest = text[cut:]
    yield from _parse(rest, sought, type_suffixes)
    if b"</HealthData" not in rest:
        warn(path, "It ends early, so records may be missing. Export or copy it again.")


def _parse(
    text: bytes, sought: re.Pattern[bytes], type_suffixes: tuple[str, ...]
) -> Iterator[dict[str, str]]:
    if not sought.search(text):
        return
    for element in filter(sought.search, _RECORD.findall(text)):
        tags = element.decode(errors="replace").split("<MetadataEntry")
        record, *entries = ({k: v[1:-1] for k, v in _ATTRIBUTE.findall(tag)} for tag in tags)
        if record.get("type", "").endswith(type_suffixes):
            record["sourceName"] = html.unescape(record.get("sourceName", ""))
            yield {entry.get("key", ""): entry.get("value", "") for entry in entries} | record


def _locate(path: Path) -> tuple[Path, str | None] | None:
    """Return the XML file, or the zip and its member. Its name depends on the phone's language."""
    places: list[tuple[Path, str | None]] = [(path, None)]
    if path.is_dir():
        files = [*path.glob("*.xml"), *path.glob("apple_health_export/*.xml")]
        places = [(file, None) for file in sorted(files) if file.is_file()]
    else:
        with path.open("rb") as file:
            if file.read(4) == ZIP_MARK:
                places = [(path, name) for name in members(path) if name.endswith(".xml")]
    for file_path, member in places[:10]:
        if _ROOT.match(next(utf8_chunks(file_path, member=member), b"")[: 2**16]):
            return file_path, member
    return None
