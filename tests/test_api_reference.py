import re
import runpy
from pathlib import Path

from tests.test_layout import public_members


def test_the_api_reference_lists_each_public_name_once():
    page = runpy.run_path(str(Path(__file__).parents[1] / "docs/api_page.py"))["page"]()
    listed = []
    for line in page.splitlines():
        if line.startswith(".. currentmodule::"):
            module = line.split()[-1]
        elif entry := re.fullmatch(r"   (\w+)", line):
            listed.append(f"{module}.{entry[1]}")
    assert sorted(listed) == sorted(f"{home.__name__}.{name}" for home, name in public_members())
