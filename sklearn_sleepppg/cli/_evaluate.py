"""``sleepppg evaluate``."""

import argparse
from typing import Any

import pandas as pd

from .._core import people
from .._study import compare
from ..datasets import make_nights
from ..model_selection import LeaveOneDatasetOut, SubjectKFold
from ._inputs import load_cohorts, make_models
from ._messages import check_outputs, say
from ._parser import DEFAULT_RECIPE


def run(options: argparse.Namespace) -> int:
    """Cross-validate, print the table and write the report."""
    check_outputs([options.report] if options.report else [], options.overwrite)
    models = make_models(options.model or [DEFAULT_RECIPE], options)
    nights: Any
    if options.cohorts:
        nights = load_cohorts(options)
    else:
        say("No folder was given, so three simulated cohorts are used.")
        nights = make_nights(hours=(4, 6), channels=["ppg", "acc"], random_state=options.seed)

    if options.folds is None and nights.frame["dataset"].nunique() > 1:
        cv, split = LeaveOneDatasetOut(), "each data set staged by a model trained on the others"
    else:
        n_groups = len(set(people(nights.data)))
        folds = min(5, n_groups) if options.folds is None else options.folds
        if not 2 <= folds <= n_groups:
            raise ValueError(
                f"People or families found: {n_groups}. Cross-validation needs at least 2, and "
                "--folds must lie between 2 and their number."
            )
        cv, split = SubjectKFold(folds), f"{folds} folds by person"
    study = compare(
        models,
        nights.data,
        nights.target,
        cv=cv,
        cache_dir=options.cache,
        n_jobs=options.jobs,
        verbose=1,
    )

    print(f"\nCohen's kappa in {study.n_stages} stages, {split}.")
    print("Brackets hold 95 % intervals from resampling people.\n")
    print(_table(study.summary()).to_string(index=False))
    for note in study.notes:
        print(f"\n{note}")
    if options.report:
        study.to_html(options.report)
        say(f"wrote {options.report}")
    return 0


def _table(summary: pd.DataFrame) -> pd.DataFrame:
    def interval(average: str) -> list[str]:
        rows = summary[[f"{average}_kappa", f"{average}_low", f"{average}_high"]].to_numpy()
        return [f"{value:.3f} [{low:.2f}, {high:.2f}]" for value, low, high in rows]

    columns = {
        "nights": summary["n_nights"],
        "median kappa": interval("median"),
        "pooled kappa": interval("pooled"),
        "accuracy": summary["accuracy"].map("{:.1%}".format),
        "coverage": summary["coverage"].map("{:.1%}".format),
    }
    if summary["n_undefined"].any():
        columns["nights without kappa"] = summary["n_undefined"]
    return pd.DataFrame(columns).reset_index()
