"""MATLAB's .mat files: numeric arrays and their rates, also inside structs."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from .._archives import inflated_size
from .._errors import ReadError, check_unpacked
from .._names import hinted_kinds
from .._signals import Options, Track, named_arrays, stated_rates, table_tracks
from .._tables import Frame
from ._file import File

SUFFIXES = (".mat",)

_HEADER_BYTES = 128
_VERSION_7_3 = (b"\0\x02IM", b"\x02\0MI")  # In either byte order.
_COMPRESSED = 15
_NOT_NUMBERS = ("cell", "char", "sparse", "object", "function", "unknown", "opaque")
_DEEPEST_STRUCT = 5
# A field of this name, as in ppg.values, goes by the name of its struct.
_SAMPLES = ("v", "y", "values", "data", "signal", "samples")

Variables = Iterator[tuple[tuple[str, ...], np.ndarray]]


def recognises(file: File) -> bool:
    return file.head.startswith(b"MATLAB") and file.head[126:128] in (b"IM", b"MI")


def read(file: File, options: Options) -> list[Track]:
    with file.stream() as stream:
        try:
            load = _from_hdf5 if file.head[124:128] in _VERSION_7_3 else _from_level_5
            variables = dict(load(stream, file))
        except ReadError:
            raise
        except Exception as error:  # SciPy and h5py fail in many ways.
            raise ReadError(
                f"It is not a whole MATLAB file ({error!s:.200}). Copy or save it again."
            ) from None
    arrays = _by_name(variables)
    signals = [name for name, array in arrays.items() if array.size > 1]
    if not signals:
        raise ReadError(
            "It holds no array of numbers; MATLAB's tables and cell arrays are not read. Save "
            "the columns as variables, or write a CSV with writetable."
        )
    if len(signals) > 1 or hinted_kinds(signals[0]) or _is_named(signals[0], options):
        return named_arrays(arrays, options, file.stem)
    # A lone matrix, called "data" or the like, is a table without names.
    rates = stated_rates(arrays)
    if fs := rates.get(signals[0].lower()) or rates.get(""):
        options.check_rate(fs, "the file")
        options = replace(options, fs=fs)
    return table_tracks(Frame(arrays[signals[0]]), options, file.stem)


def _is_named(variable: str, options: Options) -> bool:
    """Say whether an option names a variable, or one of its columns, as in "data 1"."""
    choices = [options.ppg, options.ecg, options.ibi, options.heart_rate, options.beats]
    names = [str(name) for choice in choices if choice is not None for name in np.ravel(choice)]
    return any(name.partition(" ")[0].lower() == variable.lower() for name in names)


def _by_name(variables: dict[tuple[str, ...], np.ndarray]) -> dict[str, np.ndarray]:
    """Name each array by its path, without the struct that holds them all."""
    is_wrapped = len({path[0] for path in variables}) == 1
    arrays = {}
    for path, array in variables.items():
        if is_wrapped and len(path) > 1 and not hinted_kinds(path[0]):
            path = path[1:]
        if len(path) > 1 and path[-1].lower() in _SAMPLES:
            path = path[:-1]
        if array.size and array.squeeze().ndim <= 2:
            arrays["_".join(path)] = array.squeeze()
    return arrays


def _from_level_5(stream: IO[bytes], file: File) -> Variables:
    from scipy.io.matlab import loadmat, varmats_from_mat

    _check_unpacked_size(stream, file)
    for name, variable in varmats_from_mat(stream):
        if name and not name.startswith("__") and _may_hold_numbers(variable):
            yield from _fields((name,), loadmat(variable)[name])


def _check_unpacked_size(stream: IO[bytes], file: File) -> None:
    """Measure the compressed variables, which SciPy unpacks without a limit."""
    order = "<" if file.head[126:128] == b"IM" else ">"
    unpacked = 0
    stream.seek(_HEADER_BYTES)
    while len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        if kind == _COMPRESSED:
            unpacked += inflated_size(stream, size, zlib.MAX_WBITS)
            check_unpacked(unpacked, file.path.stat().st_size)
        else:
            stream.seek(size, 1)


def _may_hold_numbers(variable: IO[bytes]) -> bool:
    """Say from its header whether a variable is an array of numbers or a single struct."""
    from scipy.io.matlab import whosmat

    try:
        [(_, shape, kind)] = whosmat(variable)
    except TypeError:  # SciPy fails at a string, a datetime or a table, which have no shape.
        return False
    return max(shape) == 1 if kind == "struct" else kind not in _NOT_NUMBERS


def _fields(path: tuple[str, ...], value: Any) -> Variables:
    if not isinstance(value, np.ndarray) or len(path) > _DEEPEST_STRUCT:
        return
    if value.dtype.kind in "fiu":
        yield path, value
    elif value.dtype.names and value.size == 1 and type(value) is np.ndarray:
        for name in value.dtype.names:
            yield from _fields((*path, name), value[name].item())


def _from_hdf5(stream: IO[bytes], file: File) -> Variables:
    import h5py

    with h5py.File(stream, "r") as root:
        names: list[str] = []
        root.visit(names.append)  # It follows no links to other files.
        datasets = {
            name: item
            for name in names
            if isinstance(item := root[name], h5py.Dataset) and not name.startswith("#")
            if item.dtype.kind in "fiu" and not (item.external or item.is_virtual)
            if item.attrs.get("MATLAB_class") != b"char"
            if not {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
        }
        check_unpacked(sum(item.nbytes for item in datasets.values()), file.path.stat().st_size)
        for name, item in datasets.items():
            yield tuple(name.split("/")), np.asarray(item).T
