"""The results of ``evaluate`` and ``validate``: printed, as tables, and as a report."""

import argparse
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from .. import stages
from .._study import Comparison
from ..io import write_table
from ._messages import check_outputs, say

_TABLES: dict[str, Callable[[Comparison], pd.DataFrame]] = {
    "agreement.csv": lambda study: study.summary().reset_index(),
    "nights.csv": lambda study: study.night_table(),
    "measure_errors.csv": lambda study: measure_errors(study).reset_index(),
}


def check_study_outputs(options: argparse.Namespace) -> None:
    """Refuse, before any work is done, a report or tables that cannot be written."""
    if options.report:
        check_outputs([options.report], options.overwrite)
    if options.tables:
        check_outputs([options.tables / name for name in _TABLES], options.overwrite)


def coarsened(hypnograms: Iterable[np.ndarray], n_stages: int | None) -> list[np.ndarray]:
    """Collapse the references that are finer than ``--stages``, to score in that scheme."""
    return [
        stages.collapse(labels, n_stages)
        if n_stages and n_stages < stages.finest_scheme([labels])
        else labels
        for labels in hypnograms
    ]


def print_kappas(study: Comparison, method: str) -> None:
    """Print each model's agreement, after a phrase that says how it was tested."""
    summary = study.summary()

    def interval(average: str) -> list[str]:
        rows = summary[[f"{average}_kappa", f"{average}_low", f"{average}_high"]].to_numpy()
        return [
            f"{value:.3f}" if np.isnan(low) else f"{value:.3f} [{low:.2f}, {high:.2f}]"
            for value, low, high in rows
        ]

    columns = {
        "nights": summary["n_nights"],
        "median kappa": interval("median"),
        "pooled kappa": interval("pooled"),
        "accuracy": summary["accuracy"].map("{:.1%}".format),
        "coverage": summary["coverage"].map("{:.1%}".format),
    }
    if summary["n_undefined"].any():
        columns["nights without kappa"] = summary["n_undefined"]
    print(f"\nCohen's kappa in {study.n_stages} stages, {method}.")
    print("Brackets hold 95 % intervals from resampling people.\n")
    print(pd.DataFrame(columns).reset_index().to_string(index=False))


def measure_errors(study: Comparison) -> pd.DataFrame:
    """Tabulate the bias and mean absolute error of each model's sleep measures."""
    errors = {name: study.measure_table(name).unstack() for name in ("bias", "mae")}
    return pd.DataFrame(errors).rename_axis(["measure", "model"])


def finish_study(study: Comparison, options: argparse.Namespace) -> None:
    """Print the notes, and write the files that were asked for."""
    for note in study.notes:
        print(f"\n{note}")
    if options.tables:
        for name, make_table in _TABLES.items():
            write_table(options.tables / name, make_table(study).round(4))
            say(f"wrote {options.tables / name}")
    if options.report:
        study.to_html(options.report)
        say(f"wrote {options.report}")
