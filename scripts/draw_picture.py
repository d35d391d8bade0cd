"""Draw the picture in the README: a simulated night, staged by a model fitted on eight others.

Usage: python scripts/draw_picture.py
"""

from pathlib import Path

import matplotlib.pyplot as plt

from sklearn_sleepppg import datasets, plotting
from sklearn_sleepppg.pipelines import make_stager

if __name__ == "__main__":
    X, y = datasets.make_nights(9, channels=["ppg", "acc"], return_X_y=True)
    model = make_stager("hrv-xgboost").fit(X[:-1], y[:-1])
    figure, axes = plt.subplots(3, figsize=(9, 5.2), height_ratios=[2, 3, 2], layout="constrained")
    plotting.BeatsDisplay.from_recording(X[-1], start=7200, ax=axes[0])
    plotting.HypnogramDisplay.from_estimator(model, X[-1], y[-1], ax=axes[1])
    plotting.StageProbabilityDisplay.from_estimator(model, X[-1], ax=axes[2])
    figure.suptitle("A simulated night, from pulse to hypnogram")
    figure.savefig(Path(__file__).parents[1] / "docs" / "night.png", dpi=110)
