"""
What the scripts share
======================

The options ``--out``, ``--jobs`` and ``--set``, and the writing of tables. For a quick trial of
any script, add ``--set max_epochs=1``.
"""

import argparse
import ast
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from sklearn_sleepppg import datasets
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
        default=[],
        metavar="NAME=VALUE",
        help="parameters for every network of the script, such as max_epochs=1 device=cpu",
    )
    return parser


def network(name: str, args: argparse.Namespace, **params: Any) -> Pipeline:
    """Build a published recipe that is seeded, and keeps a checkpoint after each pass."""
    shared = {"random_state": 42, "checkpoint": args.out / "checkpoints", "n_jobs": args.jobs}
    return make_stager(name, **shared | params | dict(args.set))


def join(cohorts: list[Bunch]) -> Bunch:
    """Join cohorts, and say which nights their loaders left out."""
    nights = datasets.concat(cohorts)
    print(nights.frame["dataset"].value_counts(sort=False).to_string())
    if len(nights.skipped):
        print(f"Left out:\n{nights.skipped.to_string(index=False)}")
    return nights


def publish(table: pd.DataFrame, title: str, path: Path) -> None:
    """Print a table, and write it as CSV."""
    print(f"\n{title}\n{table.round(3).to_string()}")
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path)


def _setting(text: str) -> tuple[str, Any]:
    name, value = text.split("=", 1)
    try:
        return name, ast.literal_eval(value)
    except (SyntaxError, ValueError):
        return name, value
