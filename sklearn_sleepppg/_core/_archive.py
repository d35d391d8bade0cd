"""The model file's container: a zip of JSON, safetensors and opaque blobs. Nothing is pickled.

It stores a tree of dicts, lists, tuples, JSON scalars, numeric arrays and bytes.
"""

import io
import json
import os
import re
import shutil
import warnings
import zipfile
from importlib.metadata import version
from typing import IO, Any

import numpy as np
import safetensors.numpy

from ._atomic import atomic_path

#: Raise this, and migrate older trees in `read_archive`, when the stored tree changes.
#: Version 2 only adds entries, so a tree of version 1 is read as it is.
FORMAT_VERSION = 2
_FORMAT = "sklearn-sleepppg"

# docs/model-files.md states these limits.
_MB = 2**20
_MOST_BYTES = 2048 * _MB
_ALWAYS_ALLOWED_BYTES = 64 * _MB
_MOST_EXPANSION = 4  # Trained weights hardly compress.
_MOST_JSON_BYTES = 16 * _MB
_MOST_JSON_ENTRIES = 1_500_000  # Each takes up to 150 bytes of memory, however short it is.
_MOST_HEADER_BYTES = 2 * _MB
_CHUNK_BYTES = _MB

#: The losses of one pass's steps. A file of version 1 has them however long its fit was.
_STEPS = re.compile(
    rb'\["batches", \[(?:\{"dict": \[\["(?:train|valid)_loss", [-+.e0-9]++\], '
    rb'\["(?:train|valid)_batch_size", [0-9]++\]\]\}(?:, )?+){100,}+\]\]'
)


def write_archive(path: str | os.PathLike[str], tree: Any) -> None:
    """Write `tree` to one file, atomically. Equal trees give equal bytes."""
    arrays: dict[str, np.ndarray] = {}
    members: dict[str, bytes] = {}

    def pack(node: Any) -> Any:
        if isinstance(node, np.ndarray):
            name = str(len(arrays))
            arrays[name] = np.array(node, order="C")
            return {"array": name}
        if isinstance(node, bytes):
            name = f"blobs/{len(members)}"
            members[name] = node
            return {"bytes": name}
        if isinstance(node, dict):
            return {"dict": [[pack(key), pack(value)] for key, value in node.items()]}
        if isinstance(node, tuple):
            return {"tuple": [pack(item) for item in node]}
        if isinstance(node, list):
            return [pack(item) for item in node]
        if isinstance(node, float | np.floating) and not np.isfinite(node):
            return {"float": str(node)}  # JSON has neither NaN nor infinity.
        return node.item() if isinstance(node, np.generic) else node

    header = {"format": _FORMAT, "format_version": FORMAT_VERSION, "written_by": version(_FORMAT)}
    members["model.json"] = json.dumps({**header, "tree": pack(tree)}).encode()
    members["arrays.safetensors"] = safetensors.numpy.save(arrays)
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in sorted(members.items()):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def read_archive(path: str | os.PathLike[str], *, trusted: bool = False) -> Any:
    """Read the tree that `write_archive` stored. Unless `trusted`, limits on its size hold."""
    with _SmallReads(io.FileIO(path)) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if not trusted:
                    _check_sizes(archive, os.fstat(file.fileno()).st_size)
                text, is_whole = _read_json(archive, trusted)
                tree = _read_tree(archive, text)
        except _NewerFormatError as error:
            raise ValueError(f"{path} has {error}. Upgrade sklearn-sleepppg.") from None
        except _LimitError as error:
            raise ValueError(
                f"{path} is damaged, or is larger than a model file may be: {error}. If you trust "
                "it, open it with load_model(path, trusted=True)."
            ) from None
        except Exception as error:  # The parsers of zip, JSON and safetensors each have their own.
            raise ValueError(
                f"{path} is damaged, or is not a file that save_model wrote ({error!s:.200}). Copy "
                "or save the model again. Pickles are never opened."
            ) from None
    if not is_whole:
        warnings.warn(
            f"{path} holds a very long fit, so its history is read without each step's loss. The "
            "model is the same. For those too, open it with load_model(path, trusted=True).",
            stacklevel=3,
        )
    return tree


class _NewerFormatError(Exception):
    """A later release wrote the file."""


class _LimitError(Exception):
    """Reading on would take too much memory."""


class _SmallReads(io.BufferedReader):
    """A file that gives no large piece at once, which is how a zip's list of members is read."""

    def read(self, size: int | None = -1) -> bytes:
        if size is not None and size > _CHUNK_BYTES:
            raise ValueError("it lists too many members")
        return super().read(size)


def _check_sizes(archive: zipfile.ZipFile, file_bytes: int) -> None:
    """Check the sizes that the zip declares. `_read_member` never unpacks more than these."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limit = min(max(_ALWAYS_ALLOWED_BYTES, _MOST_EXPANSION * file_bytes), _MOST_BYTES)
    if unpacked > limit:
        raise _LimitError(f"it unpacks to {unpacked / _MB:.0f} MB, over {limit / _MB:.0f} MB")
    if archive.getinfo("model.json").file_size > _ALWAYS_ALLOWED_BYTES:
        raise _LimitError(f"its JSON is larger than {_MOST_JSON_BYTES / _MB:.0f} MB")


def _read_json(archive: zipfile.ZipFile, trusted: bool) -> tuple[bytes, bool]:
    """Return the JSON, and whether it is whole: the steps' losses may go, to meet the limits."""
    text = _read_member(archive, "model.json")
    if trusted or not _json_excess(text):
        return text, True
    text = _STEPS.sub(b'["batches", []]', text)
    if excess := _json_excess(text):
        raise _LimitError(excess)
    return text, False


def _json_excess(text: bytes) -> str | None:
    if len(text) > _MOST_JSON_BYTES:
        return f"its JSON is larger than {_MOST_JSON_BYTES / _MB:.0f} MB"
    if sum(text.count(mark) for mark in b",[{") > _MOST_JSON_ENTRIES:
        return f"its JSON has more than {_MOST_JSON_ENTRIES:,} entries"
    return None


def _read_tree(archive: zipfile.ZipFile, text: bytes) -> Any:
    used_arrays = set()

    def note_array(node: dict[str, Any]) -> dict[str, Any]:
        if "array" in node:
            used_arrays.add(node["array"])
        return node

    header = json.loads(text, object_hook=note_array)
    if header["format"] != _FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if header["format_version"] > FORMAT_VERSION:
        raise _NewerFormatError(
            f"the newer format version {header['format_version']}, from sklearn-sleepppg "
            f"{header.get('written_by')}; release {version(_FORMAT)} reads up to version "
            f"{FORMAT_VERSION}"
        )
    _check_list_of_arrays(archive, used_arrays)
    arrays = safetensors.numpy.load(_read_member(archive, "arrays.safetensors"))
    blobs = {name for name in archive.namelist() if name.startswith("blobs/")}

    def unpack(node: Any) -> Any:
        """Take each array and blob once, so that a few cannot stand for many."""
        if isinstance(node, list):
            return [unpack(item) if isinstance(item, list | dict) else item for item in node]
        match node:
            case {"dict": pairs}:
                return dict(unpack(pairs))
            case {"tuple": items}:
                return tuple(unpack(items))
            case {"float": number}:
                return float(number)
            case {"array": name}:
                return arrays.pop(name)
            case {"bytes": name}:
                blobs.remove(name)
                return _read_member(archive, name)
            case dict():
                raise ValueError(f"it has an unknown entry {list(node)}")
        return node

    return unpack(header["tree"])


def _check_list_of_arrays(archive: zipfile.ZipFile, used: set[str]) -> None:
    """Refuse padding among or after the arrays, from their header alone."""
    with _open_member(archive, "arrays.safetensors") as member:
        header_bytes = int.from_bytes(member.read(8), "little")
        if header_bytes > _MOST_HEADER_BYTES:
            raise ValueError("it lists too many arrays")
        listed = json.loads(member.read(header_bytes))
    end = max((entry["data_offsets"][1] for entry in listed.values()), default=0)
    if set(listed) != used:
        raise ValueError("its arrays are not those that its JSON names")
    if 8 + header_bytes + end != archive.getinfo("arrays.safetensors").file_size:
        raise ValueError("its arrays are not as large as it says")


def _open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed in a way that cannot be unpacked in pieces")
    return archive.open(name)


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpack in pieces: asked for all at once, zipfile unpacks more than a member declares."""
    content = io.BytesIO()
    with _open_member(archive, name) as member:
        shutil.copyfileobj(member, content, _CHUNK_BYTES)
    return content.getvalue()
