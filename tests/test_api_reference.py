import re
from pathlib import Path
from types import ModuleType

import sklearn_sleepppg


def public_names(module):
    for name in module.__all__:
        if isinstance(member := getattr(module, name), ModuleType):
            yield from public_names(member)
        else:
            yield f"{module.__name__}.{name}"


def test_the_api_reference_lists_exactly_the_public_names():
    listed = []
    for line in (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8").splitlines():
        if line.startswith(".. currentmodule::"):
            module = line.split()[-1]
        elif entry := re.fullmatch(r"(?:   |\.\. data:: )(\w+)", line):
            listed.append(f"{module}.{entry[1]}")
    assert sorted(listed) == sorted(public_names(sklearn_sleepppg))
