"""Files for the command's tests."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from sklearn_sleepppg.cli import main
from sklearn_sleepppg.datasets import make_nights
from tests.days import days

EVENING = datetime(2025, 3, 10, 22, 30)


def sleepppg(*arguments):
    return main([str(argument) for argument in arguments])


def write_cohort(folder, n_nights=3, hours=0.5, random_state=0):
    """Write p0.csv, with beat times, and p0_hypnogram.txt, and so on. Return the labels."""
    folder.mkdir(parents=True)
    X, y = make_nights(
        n_nights, hours=hours, channels=["ibi"], random_state=random_state, return_X_y=True
    )
    for number, (night, labels) in enumerate(zip(X, y, strict=True)):
        beats = np.r_[0, night["ibi"].times, 3600 * hours]
        np.savetxt(folder / f"p{number}.csv", beats, fmt="%.3f", header="beats", comments="")
        np.savetxt(folder / f"p{number}_hypnogram.txt", labels, fmt="%s")
    return y


def write_timed_hypnogram(path, labels, start=EVENING):
    path.parent.mkdir(parents=True, exist_ok=True)
    clock = [(start + timedelta(seconds=30 * epoch)).isoformat() for epoch in range(len(labels))]
    pd.DataFrame({"time": clock, "stage": labels}).to_csv(path, index=False)
    return path


def write_days(path, n_days):
    """Write a heart rate every 5 s from noon on. Each day has sleep from 23:00 to 07:00."""
    rate = days(*[("up", 11), ("sleep", 8), ("up", 5)] * n_days)["heart_rate"].values
    times = pd.date_range("2025-03-10 12:00", periods=len(rate), freq="5s")
    pd.DataFrame({"time": times, "heart_rate": rate}).to_csv(path, index=False)
    return path
