"""Time `compare` against `cross_val_predict`, and the report of one night, in CPU seconds.

Usage: python benchmarks/study_speed.py
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import cross_val_predict

from sklearn_sleepppg._study.report import Clock, Remarks, Staged, write_night_report
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.model_selection import SubjectKFold, compare
from sklearn_sleepppg.pipelines import make_stager


def seconds(call: Callable[[], object]) -> float:
    """Return the CPU time of one call."""
    start = time.process_time()
    call()
    return time.process_time() - start


def main(folder: Path) -> None:
    """Print the timings."""
    X, y = make_nights(5, hours=8, channels=["ppg"], return_X_y=True)
    model, cv = make_stager("hrv-xgboost").fit(X[:1], y[:1]), SubjectKFold(5)
    peer = seconds(lambda: cross_val_predict(model, X, y, cv=cv))
    recipe = clone(model)
    first, again = (seconds(lambda: compare(recipe, X, y, cv=cv, cache_dir=folder)) for _ in "12")
    print(f"cross_val_predict: {peer:.1f} s")
    print(f"compare, with probabilities: {first:.1f} s ({first / peer:.2f} of that)")
    print(f"compare, from its cache: {again:.2f} s ({again / peer:.2f} of that)")

    stages, proba = model.predict(X[:1])[0], model.predict_proba(X[:1])[0]
    rate = np.random.default_rng(0).normal(60, 3, len(stages))
    classes, quality = tuple(model.classes_), np.ones(len(stages))
    night = Staged(stages, proba, classes, quality, rate, None, Clock.of(X[0]))
    remarks = Remarks("night", [], [], "", "", {})
    times = [
        seconds(lambda: write_night_report(folder / "night.html", night, remarks)) for _ in range(6)
    ]
    print(f"report of an 8 h night: {times[0]:.2f} s at first, then {np.median(times[1:]):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
