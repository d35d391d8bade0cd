"""Pooled kappa of hrv-xgboost within each open cohort, with its controls.

Usage: python benchmarks/xgboost_accuracy.py [--data DIR]
"""

import numpy as np
from open_cohorts import load, parser
from sklearn.model_selection import cross_val_predict

from sklearn_sleepppg import stages
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.pipelines import make_stager
from sklearn_sleepppg.stats import kappa_interval


def scrambled(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Give each night another night's labels, rolled at random."""
    order = rng.permutation(len(y))
    donors = dict(zip(order, np.roll(order, 1), strict=True))
    swapped = (np.resize(y[donors[k]], len(y[k])) for k in range(len(y)))
    return np.fromiter((np.roll(night, rng.integers(len(night))) for night in swapped), object)


def main() -> None:
    """Print each cohort's kappa with default parameters, minimal features and scrambled labels."""
    for name, (X, y) in load(parser(__doc__).parse_args().data).items():
        people = [night.meta["subject"] for night in X]
        for title, params, labels in [
            ("defaults", {}, y),
            ("minimal features", {"features": "minimal", "smoothing": 0}, y),
            ("scrambled labels", {}, scrambled(stages.collapse(y, 4), np.random.default_rng(0))),
        ]:
            model = make_stager("hrv-xgboost", **params)
            predicted = cross_val_predict(model, X, labels, cv=SubjectKFold(5))
            kappa = kappa_interval(labels, predicted, groups=people, average="pooled")
            print(f"{name}, {title}: {kappa}", flush=True)


if __name__ == "__main__":
    main()
