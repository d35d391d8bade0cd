"""Pooled kappa of the wearable networks with their default settings, four stages.

Usage: python benchmarks/wearable_accuracy.py {ppg-nn,hrv-lstm,conv-gru} [DATA_DIR]

PPG-NN and HRV + LSTM are cross-validated on sleep-accel. Conv-GRU needs raw PPG, so it is tested
on a simulated cohort that it has not seen, which shows only that it learns.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from sklearn.model_selection import cross_val_predict

from sklearn_sleepppg.datasets import load_sleep_accel, make_nights
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.model_selection import LeaveOneDatasetOut, SubjectKFold
from sklearn_sleepppg.pipelines import make_stager


def report(title: str, y: np.ndarray, predicted: np.ndarray, seconds: float) -> None:
    """Print the pooled kappa with a 95 % interval from resampling people."""
    draws = np.random.default_rng(0).integers(len(y), size=(200, len(y)))
    kappas = [kappa_score(y[draw], predicted[draw], average="pooled") for draw in draws]
    low, high = np.quantile(kappas, [0.025, 0.975])
    kappa = kappa_score(y, predicted, average="pooled")
    print(f"{title}: {kappa:.3f} ({low:.2f} to {high:.2f}), {seconds:.0f} CPU s a fit", flush=True)


def on_sleep_accel(name: str, data: Path) -> None:
    """Cross-validate by person, with and without the activity counts."""
    cohort = load_sleep_accel(data / "sleep-accel")
    kept = np.array([night.meta["id"] != "7749105" for night in cohort.data])
    X, y = cohort.data[kept], cohort.target[kept]
    for title, nights in [("with", X), ("without", [night.replace(activity=None) for night in X])]:
        start = time.process_time()
        model = make_stager(name, random_state=0)
        predicted = cross_val_predict(model, nights, y, cv=SubjectKFold(5))
        report(f"{name} {title} activity", y, predicted, (time.process_time() - start) / 5)


def on_simulated_cohorts(name: str) -> None:
    """Train on two simulated cohorts and test on the third, in turn."""
    X, y = make_nights(48, hours=2, channels=["ppg"], return_X_y=True)
    for train, test in LeaveOneDatasetOut().split(X, y):
        start = time.process_time()
        predicted = make_stager(name, random_state=0).fit(X[train], y[train]).predict(X[test])
        title = f"{name}, simulated cohort {X[test[0]].meta['dataset']!r} unseen"
        report(title, y[test], predicted, time.process_time() - start)


if __name__ == "__main__":
    if sys.argv[1] == "conv-gru":
        on_simulated_cohorts(sys.argv[1])
    else:
        folder = sys.argv[2] if len(sys.argv) > 2 else os.environ["SLEEPPPG_DATA"]
        on_sleep_accel(sys.argv[1], Path(folder))
