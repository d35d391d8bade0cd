"""The private paths that released pickles name, and what stands for each today."""

from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

#: From a whole module or a ``module:name`` to its new place, both within the package.
MOVED = {
    "_network_model": "_models._cost",
    "_recording": "_core._recording",
    "_signal": "_core._signal",
    "classifiers._network_skorch": "classifiers._training._net",
    "datasets._dreamt": "datasets._cohorts._dreamt",
    "datasets._nsrr_tables:_read_activity": "datasets._cohorts._mesa:_read_activity",
    "datasets._physiology": "datasets._simulation._physiology",
    "datasets._sleep_accel": "datasets._cohorts._sleep_accel",
    "datasets._waveforms": "datasets._simulation._waveforms",
    "io._channels": "io._signals._headers",
    "io._options": "io._signals._options",
    "io._read": "io._recordings._read",
    "io._wfdb": "io._recordings._wfdb",
    "model_selection._comparison": "_study._comparison",
    "model_selection._folds": "_study._folds",
}


def find_moved(old: str) -> Any:
    """Return what a module, or a ``module:name``, has become."""
    module, _, name = old.partition(":")
    new = MOVED[old] if old in MOVED else f"{MOVED[module]}:{name}"
    return resolve_name(f"{__package__}.{new}")


class MovedModules(MetaPathFinder, Loader):
    """Imports a module that is gone as one that looks its names up in `MOVED`."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        gone = {f"{__package__}.{old.partition(':')[0]}" for old in MOVED}
        return ModuleSpec(fullname, self) if fullname in gone else None

    def exec_module(self, module: ModuleType) -> None:
        old_module = module.__name__.removeprefix(f"{__package__}.")

        def find(name: str) -> Any:
            old = f"{old_module}:{name}"
            if name.startswith("__") or not (old in MOVED or old_module in MOVED):
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return find_moved(old)

        vars(module)["__getattr__"] = find
