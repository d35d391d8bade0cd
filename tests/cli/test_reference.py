import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from sklearn_sleepppg.cli import main
from sklearn_sleepppg.pipelines import RECIPES

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/commands.md").read_text("utf-8")


def help_of(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    return capsys.readouterr().out


def test_the_page_is_what_the_parser_gives():
    write = runpy.run_path(ROOT / "scripts/write_command_reference.py")["command_reference"]
    assert write() == PAGE, "Run scripts/write_command_reference.py."


@pytest.mark.parametrize("command", ["stage", "evaluate", "validate", "train"])
def test_the_page_has_every_flag_of_the_help(command, capsys):
    flags = set(re.findall(r"^  (--[\w-]+)", help_of(command, capsys), re.MULTILINE))
    assert len(flags) > 5
    assert flags <= set(re.findall(r"^\| `(--[\w-]+)", PAGE, re.MULTILINE))


@pytest.mark.parametrize("command", ["evaluate", "train"])
def test_a_new_recipe_is_offered_without_a_change_to_the_command(command, capsys, monkeypatch):
    monkeypatch.setitem(RECIPES, "newcomer", RECIPES["dts"])
    assert "newcomer" in help_of(command, capsys)


def test_help_loads_no_heavy_library():
    code = "import sys; from sklearn_sleepppg import cli; cli.make_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "argparse" in loaded
    assert not {"numpy", "pandas", "sklearn"} & set(loaded)
