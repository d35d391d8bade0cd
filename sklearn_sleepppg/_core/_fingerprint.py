"""The digest by which cached folds and checkpoints are found."""

import copyreg
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = (
    "neurokit2",
    "numpy",
    "scikit-learn",
    "scipy",
    "skorch",
    "sleepecg",
    "torch",
    "xgboost",
)
#: Our subpackages that cannot change a prediction.
_BYSTANDERS = {"report", "cli", "plotting", "stats"}
#: Parameters that cannot change one.
_COSMETIC = ("verbose", "n_jobs")


def fingerprint(value: Any, *, with_release: bool = True) -> str:
    """Digest a model or any other value, with the weights, files and user's code that it names.

    `with_release` adds our own code and the libraries' versions, which a checkpoint outlives.
    """
    plain = _plain(value, ())
    return joblib.hash([_environment(), plain] if with_release else plain, "sha1")


def file_digest(path: str | os.PathLike[str]) -> str:
    """Return the SHA-256 of a file, in lower-case hexadecimal digits."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _environment() -> list[str]:
    # The shipped model counts too: init_from="pretrained" names it by no path.
    files = sorted([*_PACKAGE.rglob("*.py"), *_PACKAGE.glob("*.sleepppg")])
    ours = [path for path in files if _BYSTANDERS.isdisjoint(path.relative_to(_PACKAGE).parts)]
    return [*map(_version, _LIBRARIES), *map(file_digest, ours)]


def _plain(value: Any, parents: tuple[int, ...]) -> Any:
    """Replace all that pickles by name, by path or by memory address with what it stands for.

    Stored checkpoints are found by the spelling of numbers, text, arrays, lists and dicts.
    """
    if id(value) in parents:
        return "cycle"
    inner = functools.partial(_plain, parents=(*parents, id(value)))
    match value:
        case np.generic():
            return repr(value.item())
        case None | int() | float():
            return repr(value)
        case np.ndarray() if value.dtype.hasobject or np.ma.isMaskedArray(value):
            return inner(value.tolist())
        case np.ndarray() | np.random.RandomState() | bytes():
            return joblib.hash(value, "sha1", coerce_mmap=True)
        case set() | frozenset():
            return sorted(joblib.hash(inner(item)) for item in value)
        case str() | os.PathLike():
            path = os.path.expanduser(value)
            return [repr(value), file_digest(path)] if os.path.isfile(path) else repr(value)
        case list() | tuple():
            return list(map(inner, value))
        case dict():
            return [(str(key), inner(value[key])) for key in sorted(value, key=str)]
        case ModuleType():
            return [value.__name__, _release(value.__name__) or inner(value.__file__)]
        case functools.partial():
            return inner([value.func, value.args, value.keywords])
        case MethodType():
            return inner([value.__func__, value.__self__])
        case type() | FunctionType():
            release = _release(value.__module__)
            return [value.__module__, value.__qualname__, release or inner(_definition(value))]
        case CodeType():
            return [value.co_code, value.co_names, inner(value.co_consts)]
        case BaseEstimator():
            state = vars(value)
            if "classes_" in state and hasattr(type(value), "_get_state"):
                with suppress(ValueError):  # What no model file can hold counts by its attributes.
                    learned = {**value._get_state(), "history": None}  # It holds timings.
                    state = {**value.get_params(deep=False), "learned": learned}
            return inner([type(value), {k: v for k, v in state.items() if k not in _COSMETIC}])
    if hasattr(value, "detach"):  # A tensor's pickle holds its address.
        return inner(value.detach().cpu().numpy())
    reduce = copyreg.dispatch_table.get(type(value))
    parts = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(parts, str):
        return [parts, inner(getattr(value, "__wrapped__", None))]
    return inner([type(value), *(list(p) if isinstance(p, Iterator) else p for p in parts)])


def _definition(value: type | FunctionType) -> list[Any]:
    """Return what a user's own class or function is made of."""
    if isinstance(value, type):
        members = {
            name: getattr(member, "__func__", getattr(member, "fget", member))
            for name, member in vars(value).items()
            if not name.startswith(("_abc_", "__")) or isinstance(member, FunctionType)
        }
        return [value.__bases__, members]
    used = sorted(_names(value.__code__) & set(value.__globals__))
    return [
        value.__code__,
        value.__defaults__,
        value.__kwdefaults__,
        [cell.cell_contents for cell in value.__closure__ or ()],
        [value.__globals__[name] for name in used],
    ]


def _names(code: CodeType) -> set[str]:
    nested = (_names(item) for item in code.co_consts if isinstance(item, CodeType))
    return set(code.co_names).union(*nested)


def _release(module: str | None) -> str | None:
    """Name the release that a module belongs to; None for a user's own code."""
    top = (module or "builtins").partition(".")[0]
    if top in sys.stdlib_module_names or top == _PACKAGE.name:
        return top
    package = sys.modules.get(top)
    installed = {"site-packages", "dist-packages"} & set(
        Path(getattr(package, "__file__", None) or "").parts
    )
    return str(getattr(package, "__version__", top)) if installed else None


def _version(distribution: str) -> str:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return "absent"
