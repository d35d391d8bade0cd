"""Train a recipe on one open cohort and test it on the other: pooled kappa for each seed.

Usage: python benchmarks/transfer.py [--data DIR] [--published] [--seeds N] [--set KEY=VALUE]
       [RECIPE ...]
"""

import ast
import time
from typing import Any

import numpy as np
from open_cohorts import Cohorts, load, parser

from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.pipelines import make_stager


def across(cohorts: Cohorts, recipe: str, n_seeds: int, **settings: Any) -> None:
    """Print one row for each cohort that is tested."""
    for (name, (X, y)), other in zip(cohorts.items(), reversed(cohorts.values()), strict=True):
        start, kappas = time.process_time(), []
        for seed in range(n_seeds):
            model = make_stager(recipe, random_state=seed, **settings).fit(*other)
            kappas.append(kappa_score(y, model.predict(X), "pooled"))
        seconds = (time.process_time() - start) / n_seeds
        row = f"{recipe} | {name} | {np.mean(kappas):.3f} | {np.round(kappas, 3)} | {seconds:.0f}"
        print(row, flush=True)


def literal_or_text(text: str) -> Any:
    """Read a setting's value, such as 0.5 or balanced."""
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("recipes", nargs="*", default=["dts", "ppg-nn", "hrv-lstm"])
    arguments.add_argument("--published", action="store_true", help="leave transferable off")
    arguments.add_argument("--seeds", type=int, default=3)
    arguments.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = arguments.parse_args()
    pairs = (setting.split("=") for setting in options.set)
    chosen = {key: literal_or_text(value) for key, value in pairs}
    both = load(options.data)
    print("recipe | tested on | mean kappa | each seed | CPU seconds a fit")
    for each in options.recipes:
        across(both, each, options.seeds, transferable=not options.published, **chosen)
