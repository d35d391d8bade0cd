"""The model file's container: a zip of JSON, safetensors and opaque blobs. Nothing is pickled.

It stores a tree of dicts, lists, tuples, JSON scalars, numeric arrays and bytes.
"""

import json
import os
import zipfile
from importlib.metadata import version
from typing import Any

import numpy as np
import safetensors.numpy

from ._atomic import atomic_path

#: Raise this, and migrate older trees in `read_archive`, when the stored tree changes.
FORMAT_VERSION = 1
_FORMAT = "sklearn-sleepppg"
_MAX_BYTES = 2**31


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


def read_archive(path: str | os.PathLike[str]) -> Any:
    """Read the tree that `write_archive` stored."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                    raise ValueError("it unpacks to more than 2 GB")
                header = json.loads(archive.read("model.json"))
                if header["format"] != _FORMAT:
                    raise ValueError(f"its format is {header['format']!r}")
                if header["format_version"] <= FORMAT_VERSION:
                    arrays = safetensors.numpy.load(archive.read("arrays.safetensors"))
                    return _unpack(header["tree"], arrays, archive)
        except Exception as error:  # The parsers of zip, JSON and safetensors each have their own.
            raise ValueError(
                f"{path} is damaged, or is not a file that save_model wrote ({error}). Copy or "
                "save the model again. Pickles are never opened."
            ) from None
    raise ValueError(
        f"{path} has the newer format version {header['format_version']}, from sklearn-sleepppg "
        f"{header.get('written_by')}; release {version(_FORMAT)} reads up to version "
        f"{FORMAT_VERSION}. Upgrade sklearn-sleepppg."
    )


def _unpack(node: Any, arrays: dict[str, np.ndarray], archive: zipfile.ZipFile) -> Any:
    match node:
        case {"array": name}:
            return arrays[name]
        case {"bytes": name}:
            return archive.read(name)
        case {"float": text}:
            return float(text)
        case {"dict": pairs}:
            return dict(_unpack(pairs, arrays, archive))
        case {"tuple": items}:
            return tuple(_unpack(items, arrays, archive))
        case list():
            return [_unpack(item, arrays, archive) for item in node]
        case dict():
            raise ValueError(f"it has an unknown entry {list(node)}")
    return node
