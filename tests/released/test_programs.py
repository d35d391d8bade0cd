"""A released version's docs and examples run unchanged on today's package."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sklearn_sleepppg
from tests.datasets import folders

TINY = "--set max_epochs=1 widths=(2,2) mixed_precision=False"
PAPER_SCRIPTS = {
    "attia2024.py": f"--mesa mesa --cfs cfs {TINY} embedding_size=4 dilations=(1,)",
    "quino2024.py": f"--mesa mesa --folds 2 {TINY} embedding_size=4 dilations=(1,)",
    "conv_gru.py": f"--mesa mesa {TINY} hidden_size=4",
    "fonseca2023.py": "--train cfs=cfs --test mesa=mesa --set max_epochs=1 hidden_size=4",
}


@pytest.fixture(scope="module")
def programs(release):
    """The release without its package, so that its programs import ours."""
    shutil.rmtree(release / "sklearn_sleepppg")
    (release / "sklearn_sleepppg").symlink_to(Path(sklearn_sleepppg.__file__).parent)
    return release


def run_pytest(folder, *arguments):
    # A later release may warn where the old one was silent.
    options = ["-q", "-p", "no:cacheprovider", "-o", "filterwarnings=default"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-5000:]


def test_its_docs_run(programs):
    run_pytest(programs, "README.md", "docs")


def test_its_gallery_gives_the_results_that_it_describes(programs):
    run_pytest(programs, "tests/examples/test_gallery.py")


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("script", PAPER_SCRIPTS)
def test_its_paper_scripts_run(script, programs, tmp_path, monkeypatch):
    folders.write_mesa(tmp_path / "mesa", n_nights=5)
    folders.write_cfs(tmp_path / "cfs", n_nights=2)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(programs / "examples/papers")
    monkeypatch.delitem(sys.modules, "common", raising=False)  # Today's scripts have one too.
    try:
        main = runpy.run_path(str(programs / "examples/papers" / script))["main"]
        main(["--out", "out", *PAPER_SCRIPTS[script].split()])
    finally:
        sys.modules.pop("common", None)
    assert list((tmp_path / "out").glob("*.csv"))
