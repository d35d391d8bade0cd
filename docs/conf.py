"""Sphinx configuration. The build needs no network; it runs the gallery's examples."""

import logging
import runpy
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

project = "sklearn-sleepppg"
author = copyright = "The sklearn-sleepppg developers"
release = installed_version(project)

HERE = Path(__file__).parent
(HERE / "api.md").write_text(runpy.run_path(str(HERE / "api_page.py"))["page"](), "utf-8")

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3

html_theme = "furo"
html_title = project
html_theme_options = {
    "light_css_variables": {"color-brand-primary": "#0b3d6e", "color-brand-content": "#0072b2"},
    "dark_css_variables": {"color-brand-primary": "#56b4e9", "color-brand-content": "#56b4e9"},
}

autodoc_typehints = "none"  # The docstrings give types, with shapes and units.
add_module_names = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
}
# The theme's highlighter sets up a root logger, which would print all of Dask's progress.
logging.getLogger("distributed").propagate = False


def _link_from_the_top(app: Any, env: Any, node: Any, text: Any) -> Any:
    """Resolve names such as `stats.describe` from any module's docstrings."""
    if node.get("refdomain") != "py":
        return None
    target = f"sklearn_sleepppg.{node['reftarget']}"
    page = node.get("refdoc", env.docname)
    return env.domains["py"].resolve_xref(env, page, app.builder, "obj", target, node, text)


def setup(app: Any) -> None:
    """Register the hook."""
    app.connect("missing-reference", _link_from_the_top)
