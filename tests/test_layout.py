"""Imports point one way, the heavy libraries load late, and public names are documented."""

import ast
import importlib
import inspect
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_sleepppg

ROOT = Path(sklearn_sleepppg.__file__).parent
# A module may import from its own layer and from those below it.
LAYERS = [
    "cli __main__",
    "pipelines _network_model _persistence _pretrained _onnx plotting stats _report"
    " model_selection._compare model_selection._comparison model_selection._folds"
    " model_selection._fingerprint",
    "classifiers datasets model_selection",
    "preprocessing metrics io",
    "_recording _signal stages _nights",
    "signal nn",
    "_archive _atomic _params",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}
PUBLIC = ["", *(f".{name}" for name in sklearn_sleepppg.__all__ if name in DEPTH)]


def depth(parts):
    return DEPTH.get(".".join(parts[:2]), DEPTH[parts[0]])


def imported(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_down():
    edges = [
        (path.relative_to(ROOT).with_suffix("").parts, target[1:])
        for path in ROOT.rglob("*.py")
        for target in imported(path)
        if target[0] == ROOT.name
    ]
    assert len(edges) > 100
    assert [(source, target) for source, target in edges if depth(target) < depth(source)] == []


def test_heavy_libraries_load_only_when_used():
    code = (
        "import sys, sklearn; before = sklearn.get_config();"
        "from sklearn_sleepppg import IBIExtractor, HRVFeatures, PPGFilter, pipelines;"
        "from sklearn_sleepppg.datasets import load_mesa, make_nights;"
        "from sklearn_sleepppg.metrics import kappa_scorer;"
        "from sklearn_sleepppg.model_selection import SubjectKFold;"
        "assert sklearn.get_config() == before; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "xgboost", "neurokit2", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("module", PUBLIC)
def test_public_names_document_their_parameters(module):
    module = importlib.import_module(ROOT.name + module)
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.isfunction(item) or inspect.isclass(item):
            assert item.__doc__, name
        if inspect.isfunction(item) or (inspect.isclass(item) and hasattr(item, "fit")):
            missing = [p for p in inspect.signature(item).parameters if p not in item.__doc__]
            assert missing == [], name
