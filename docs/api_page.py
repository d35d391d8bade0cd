"""Makes the API reference from the names that the packages export."""

from collections.abc import Iterator
from types import ModuleType

import sklearn_sleepppg
from sklearn_sleepppg import classifiers, preprocessing

INTRODUCTION = """\
# API reference

These are all the public names. Those of the first three sections import from `sklearn_sleepppg`
itself, and the others from the module in the heading.
"""


def sections() -> Iterator[tuple[str, ModuleType, list[str]]]:
    """Yield each section's heading, the module to import from, and its names."""
    top = {name: getattr(sklearn_sleepppg, name) for name in sklearn_sleepppg.__all__}
    modules = {name: item for name, item in top.items() if isinstance(item, ModuleType)}
    others = top.keys() - {*modules, *preprocessing.__all__, *classifiers.__all__}
    yield "Nights and fitted models", sklearn_sleepppg, sorted(others)
    yield "Preprocessing", sklearn_sleepppg, preprocessing.__all__
    yield "Classifiers", sklearn_sleepppg, classifiers.__all__
    for name, module in modules.items():
        yield f"`{name}`", module, module.__all__


def page() -> str:
    """Return the page in MyST Markdown."""
    parts = [INTRODUCTION]
    for heading, module, names in sections():
        parts += [f"## {heading}\n", f"```{{eval-rst}}\n.. currentmodule:: {module.__name__}\n"]
        if module is not sklearn_sleepppg:
            parts.append(f".. automodule:: {module.__name__}\n")
        parts.append(".. autosummary::\n   :toctree: generated\n   :nosignatures:\n")
        parts += [f"   {name}" for name in names]
        parts.append("```\n")
    return "\n".join(parts)
