"""A package's names are listed once, in its ``__init__.pyi``, and imported on first use."""

import ast
from collections.abc import Callable
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

#: The names below this comment in a stub are no part of the public interface.
NOT_PUBLIC = "# Not public: for our other packages."


def attach(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return a package's ``__getattr__``, ``__dir__`` and ``__all__``."""
    public_homes, inner_homes = read_stub(package)
    homes = public_homes | inner_homes

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(homes[name]), name)

    return find, lambda: sorted(public_homes), sorted(public_homes)


def read_stub(package: str) -> tuple[dict[str, str], dict[str, str]]:
    """Give the module that each name comes from: of the public names, and of the others."""
    folder = Path(__file__).parent.joinpath(*package.split(".")[1:])
    above, _, below = (folder / "__init__.pyi").read_text("utf-8").partition(NOT_PUBLIC)
    return _homes(above, package), _homes(below, package)


def _homes(source: str, package: str) -> dict[str, str]:
    homes: dict[str, str] = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [alias.name for alias in node.names]
            homes |= dict.fromkeys(read_stub(module)[0] if names == ["*"] else names, module)
    return homes


def public(package: str) -> Callable[[Class], Class]:
    """Give a class its public path, so that pickles of it do not depend on our files' names."""

    def rename(kind: Class) -> Class:
        kind.__module__ = package
        return kind

    return rename
