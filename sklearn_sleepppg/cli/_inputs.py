"""The cohorts and models that the arguments name."""

import argparse
import ast
from collections.abc import Sequence
from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from ..datasets import concat, load_cohort
from ..pipelines import make_stager
from ._messages import say, with_flags
from ._parser import READER_OPTIONS


def load_cohorts(options: argparse.Namespace) -> Any:
    """Load each folder's cohort, and say what was found and what was left out."""
    folders = options.cohorts
    given = {name: getattr(options, name) for name in [*READER_OPTIONS, "coding"]}
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise ValueError("A folder is named twice. Name each cohort once.")
    cohorts: list[Bunch] = []
    for folder in folders:
        cohort = load_cohort(folder, **given)
        for dataset, name, reason in cohort.skipped.values:
            say(f"left out {dataset} {name}: {with_flags(reason)}")
        if not len(cohort.data):
            raise ValueError(
                f"{folder} has no night that can be used, for the reasons above. Options "
                "that are not flags belong to the loaders in sklearn_sleepppg.datasets."
            )
        for dataset, nights in cohort.frame.groupby("dataset"):
            say(f"{dataset}: {len(nights)} nights of {nights['subject'].nunique()} people")
        cohorts.append(cohort)
    return concat(cohorts)


def make_models(names: Sequence[str], options: argparse.Namespace) -> dict[str, Pipeline]:
    """Build the recipes, with the scheme, the seed and each ``--set``."""
    models = {n: make_stager(n, n_stages=options.stages, random_state=options.seed) for n in names}
    for setting in options.settings:
        key, equals, text = setting.partition("=")
        steps = [model if "__" in key else model[-1] for model in models.values()]
        owners = [step for step in steps if key in step.get_params()]
        if not equals or not owners:
            known = sorted({name for step in steps for name in step.get_params()})
            raise ValueError(f"--set {setting} is not KEY=VALUE with one of {', '.join(known)}.")
        for step in owners:
            step.set_params(**{key: _literal(text)})
    return models


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
