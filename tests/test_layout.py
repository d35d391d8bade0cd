"""Imports point one way, the heavy libraries load late, and public names are documented."""

import ast
import doctest
import importlib
import inspect
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType

import pytest

import sklearn_sleepppg
from sklearn_sleepppg._exports import read_stub

ROOT = Path(sklearn_sleepppg.__file__).parent
# A module may import from its own layer and from those below it.
LAYERS = [
    "cli __main__",
    "_study",
    "_models pipelines plotting stats",
    "classifiers datasets model_selection",
    "preprocessing metrics io",
    "_core stages",
    "signal nn",
    "_exports _moved",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}
MOST_FILES_IN_A_FOLDER = 16


def public_members(module=sklearn_sleepppg):
    for name in module.__all__:
        if isinstance(member := getattr(module, name), ModuleType):
            yield from public_members(member)
        else:
            yield module, name


PUBLIC = [pytest.param(module, name, id=name) for module, name in public_members()]


def folder_of(module):
    return ROOT.parent.joinpath(*module.split("."))


def exists(module):
    return folder_of(module).is_dir() or folder_of(module).with_suffix(".py").exists()


def our_imports():
    """Yield the importing file, its package, the module that it names, and the name taken."""
    for path in ROOT.rglob("*.py"):
        package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            found = []
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    inner = f"{module}.{alias.name}"
                    found.append((inner, None) if exists(inner) else (module, alias.name))
            elif isinstance(node, ast.Import):
                found = [(alias.name, None) for alias in node.names]
            for module, name in found:
                if module.partition(".")[0] == ROOT.name:
                    yield path.relative_to(ROOT), package, module, name


def home_of(module, name):
    """Follow a name through the packages that offer it, to where it is defined."""
    while name and (folder_of(module) / "__init__.pyi").exists():
        public, inner = read_stub(module)
        module = (public | inner)[name]
    return module


def test_imports_point_down():
    imports = list(our_imports())
    upward = [
        (str(path), module, name)
        for path, _, module, name in imports
        if path.stem != "__init__" or len(path.parts) > 1
        if DEPTH[home_of(module, name).split(".")[1]] < DEPTH[Path(path.parts[0]).stem]
    ]
    assert len(imports) > 100
    assert upward == []


def test_nobody_reaches_into_the_files_of_another_package():
    """A module is visible to the package that holds it, and to that package's subpackages."""
    reaching = [
        (str(path), module)
        for path, package, module, _ in our_imports()
        if not f"{package}.".startswith(module.rpartition(".")[0] + ".")
    ]
    assert reaching == []


def test_no_private_name_is_imported():
    private = [(str(path), name) for path, _, _, name in our_imports() if name and name[0] == "_"]
    assert private == []


def test_a_folder_holds_about_a_dozen_files():
    sizes = {
        init.parent.name: len(list(init.parent.glob("*.py"))) - 1
        for init in ROOT.rglob("__init__.py")
    }
    assert {name: n for name, n in sizes.items() if n > MOST_FILES_IN_A_FOLDER} == {}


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


def documented_parameters(docstring):
    """Return the names that have an entry under the heading Parameters."""
    section = inspect.cleandoc(docstring).partition("Parameters\n----------\n")[2]
    section = re.split(r"^\w[\w ]*\n-{3,}$", section, flags=re.MULTILINE)[0]
    entries = [line.partition(" :")[0] for line in section.splitlines() if line[:1].strip()]
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize(("module", "name"), PUBLIC)
def test_a_public_name_documents_exactly_its_parameters(module, name):
    item = getattr(module, name)
    if inspect.isfunction(item) or inspect.isclass(item):
        assert item.__doc__
    if inspect.isfunction(item) or (inspect.isclass(item) and hasattr(item, "fit")):
        assert documented_parameters(item.__doc__) == set(inspect.signature(item).parameters)


@pytest.mark.parametrize(("module", "name"), PUBLIC)
def test_a_public_class_has_its_public_path_and_working_examples(module, name):
    """pytest takes a class with a public path for an import, and skips its examples."""
    if not inspect.isclass(kind := getattr(module, name)):
        assert callable(kind)
        return
    assert kind.__module__ == module.__name__, f'Decorate it with @public("{module.__name__}").'
    names = vars(importlib.import_module(home_of(module.__name__, name)))
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(kind, module=False, globs=names):
        assert runner.run(example).failed == 0
