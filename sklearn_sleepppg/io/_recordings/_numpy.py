"""NumPy's .npy, and .npz with named arrays and their rates. Pickles are refused."""

import numpy as np

from .._archives import check_zip
from .._errors import ReadError
from .._signals import Options, Track, named_arrays, table_tracks
from .._tables import Frame
from ._file import File

SUFFIXES = (".npy", ".npz")


def recognises(file: File) -> bool:
    names = [inner.name for inner in file.files if inner.member]
    is_npz = bool(names) and all(name.endswith(".npy") for name in names)
    return is_npz or file.head.startswith(b"\x93NUMPY")


def read(file: File, options: Options) -> list[Track]:
    if file.holds_files:
        check_zip(file.path)
    elif file.is_packed:
        raise ReadError("It is a packed NumPy file. Unpack it first.")
    try:
        if file.holds_files:
            with file.path.open("rb") as stream, np.load(stream) as archive:
                arrays = {name: np.asarray(archive[name]) for name in archive.files}
        else:
            arrays = {"arr_0": np.load(file.path, mmap_mode="r")}
    except Exception as error:  # NumPy evaluates the header, and that can raise almost anything.
        raise ReadError(
            f"It is damaged, or holds Python objects, which are never unpickled ({error!s:.200}). "
            "Save plain arrays of numbers."
        ) from None
    if list(arrays) == ["arr_0"]:  # NumPy's name for an array without one.
        return table_tracks(Frame(arrays["arr_0"]), options, file.stem)
    return named_arrays(arrays, options, file.stem)
