"""
What the scripts share
======================

The options ``--out``, ``--jobs`` and ``--set``, and the writing of tables and figures. For a
quick trial of any script, add ``--set max_epochs=1``.
"""

import argparse
import ast
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from sklearn_sleepppg import datasets
from sklearn_sleepppg.io import write_table
from sklearn_sleepppg.pipelines import make_stager


def make_parser(description: str) -> argparse.ArgumentParser:
    """Start a script's command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--jobs", type=int, help="nights to read, or folds to fit, at once")
    parser.add_argument(
        "--set",
        type=_setting,
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="parameters for each network that has them, such as max_epochs=1 device=cpu",
    )
    return parser


def parse(
    parser: argparse.ArgumentParser, argv: Sequence[str] | None, recipes: Sequence[str]
) -> argparse.Namespace:
    """Read the command line. Each name in ``--set`` must belong to one of the script's recipes."""
    args = parser.parse_args(argv)
    known = {key for name in recipes for key in make_stager(name)[-1].get_params()}
    if unknown := sorted(dict(args.set).keys() - known):
        parser.error(f"--set takes {', '.join(sorted(known))}; got {', '.join(unknown)}")
    return args


def network(name: str, args: argparse.Namespace, **params: Any) -> Pipeline:
    """Build a published recipe that is seeded, and keeps a checkpoint after each pass."""
    shared = {"random_state": 42, "checkpoint": args.out / "checkpoints", "n_jobs": args.jobs}
    known = make_stager(name)[-1].get_params()
    settings = {key: value for key, value in args.set if key in known}
    return make_stager(name, **(shared | params | settings))


def join(cohorts: list[Bunch]) -> Bunch:
    """Join cohorts, and say which nights their loaders left out."""
    nights = datasets.concat(cohorts)
    if not len(nights.data):
        reasons = nights.skipped.to_string(index=False)
        raise SystemExit(f"No night of a cohort can be used, for these reasons:\n{reasons}")
    print(nights.frame["dataset"].value_counts(sort=False).to_string())
    if len(nights.skipped):
        print(f"Left out:\n{nights.skipped.to_string(index=False)}")
    return nights


def publish(table: pd.DataFrame, title: str, path: Path) -> None:
    """Print a table, and write it as CSV in which a spreadsheet takes no text for a formula."""
    print(f"\n{title}\n{table.round(3).to_string()}")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(path, table, index=True)


def draw(
    displays: Mapping[str, Any],
    path: Path,
    columns: int = 3,
    size: tuple[float, float] = (4.2, 3.6),
) -> None:
    """Draw displays under their titles, in a grid of panels of `size` inches, and write it."""
    if not displays:
        return
    columns = min(columns, len(displays))
    rows = math.ceil(len(displays) / columns)
    figure = Figure(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    panels = figure.subfigures(rows, columns, squeeze=False)
    for panel, (title, display) in zip(panels.flat, displays.items(), strict=False):
        panel.suptitle(title, parse_math=False)
        display.plot(panel.subplots())
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    """Write a figure, and say where."""
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
    print(f"Drew {path}")


def _setting(text: str) -> tuple[str, Any]:
    """Read ``NAME=VALUE``. A value that is no Python literal stays text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write a setting as max_epochs=1, not as {text}")
    try:
        return name, ast.literal_eval(value)
    except (SyntaxError, ValueError):
        return name, value
