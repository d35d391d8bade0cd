"""Kappa on the epochs that RejectingStager keeps, for held-out people of the two open cohorts.

Run as: python benchmarks/rejection.py FOLDER, where the folder holds slpdb and sleep-accel.
"""

import sys
from pathlib import Path

import numpy as np
import torch
from sklearn.pipeline import make_pipeline

import sklearn_sleepppg as sp
from sklearn_sleepppg import datasets, stages
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.model_selection import SubjectKFold

TREES = sp.HRVXGBoostClassifier(n_jobs=1)
NETWORK = sp.HRVEnsembleClassifier(n_networks=1, n_steps=200, n_variants=2)


def fold_models(X: np.ndarray, y: np.ndarray) -> dict[str, sp.RejectingStager]:
    """Fit each rejecting stager on one fold's training people."""
    models = {
        "trees, confidence": sp.RejectingStager(TREES),
        "trees, confidence, cv=None": sp.RejectingStager(TREES, cv=None),
        "network, confidence": sp.RejectingStager(NETWORK),
        "network, energy": sp.RejectingStager(NETWORK, criterion="energy"),
    }
    return {name: model.fit(X, y) for name, model in models.items()}


def report(cohort: str, X: np.ndarray, y: np.ndarray) -> None:
    """Print pooled kappa on all staged epochs and on the kept ones, with their share."""
    X = make_pipeline(sp.IBIExtractor(), sp.ActivityCounter(), sp.HRVFeatures()).transform(X)
    answers: dict[str, list[np.ndarray]] = {}
    for train, test in SubjectKFold(2).split(X):
        truth = stages.collapse(y[test], 4)
        for name, model in fold_models(X[train], y[train]).items():
            rows = truth, model.estimator_.predict(X[test]), model.predict(X[test])
            answers.setdefault(name, []).append(np.array([np.concatenate(row) for row in rows]))
    for name, folds in answers.items():
        truth, every, some = np.hstack(folds)
        staged = (truth != "UNS") & (every != "UNS")
        kept = staged & (some != "UNS")
        print(
            f"{cohort:12} {name:26} kappa {kappa_score(truth[staged], every[staged]):.3f}, and "
            f"{kappa_score(truth[kept], some[kept]):.3f} on the {kept[staged].mean():.0%} kept"
        )


if __name__ == "__main__":
    torch.set_num_threads(1)
    root = Path(sys.argv[1])
    report("slpdb", *datasets.load_slpdb(root / "slpdb", return_X_y=True))
    report("sleep-accel", *datasets.load_sleep_accel(root / "sleep-accel", return_X_y=True))
