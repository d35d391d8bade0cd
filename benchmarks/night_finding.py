"""How well the time in bed is found in the 24 h recordings of MMASH.

Each person is scored with the thresholds that suit the other 13 best. The last line gives those
that suit all, which are the ones to ship.

Usage: python benchmarks/night_finding.py [--data DIR]
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from mmash import Day, load_mmash
from open_cohorts import parser

from sklearn_sleepppg import Recording, load_pretrained
from sklearn_sleepppg.preprocessing._nights import rate_and_activity
from sklearn_sleepppg.signal._nights import Thresholds, sleep_periods

# The last is the share of epochs with movement. Below a quarter, it would lose restless sleepers.
GRID = [
    Thresholds(*values)
    for values in product((0.3, 0.4, 0.5, 0.6), (0.3, 0.5, 0.7), (0.25, 0.35, 0.5))
]


def found_epochs(day: Day) -> np.ndarray:
    """Mark the found night: (n_thresholds, 2, n_epochs), with counts and without."""
    rate, counts = rate_and_activity(day.recording)
    found = np.zeros((len(GRID), 2, len(rate)), dtype=bool)
    for row, thresholds in zip(found, GRID, strict=True):
        for marks, activity in zip(row, [counts, np.full_like(counts, np.nan)], strict=True):
            for first, stop in sleep_periods(rate, activity, 14, thresholds).nights:
                marks[first:stop] = True
    return found


def overlap(found: np.ndarray, in_bed: np.ndarray) -> np.ndarray:
    """Give the intersection over the union, along the last axis."""
    return (found & in_bed).sum(axis=-1) / (found | in_bed).sum(axis=-1)


def best(overlaps: np.ndarray) -> int:
    """Choose one row of `GRID` for both settings from (n_people, n_thresholds, 2) overlaps."""
    return int(overlaps.mean(axis=(0, 2)).argmax())


def score(recording: Recording, found: np.ndarray, in_bed: np.ndarray) -> dict[str, float]:
    """Stage the found night with the shipped model, and compare with the time in bed."""
    row = {"overlap": overlap(found, in_bed), "out of bed called sleep (%)": 0.0}
    if not found.any():
        return row
    epochs, wanted = np.flatnonzero(found), np.flatnonzero(in_bed)
    [labels] = load_pretrained().predict([recording.crop(30 * epochs[0], 30 * epochs[-1] + 30)])
    asleep = np.zeros_like(found)
    asleep[epochs[0] : epochs[-1] + 1] = ~np.isin(labels, ["WAKE", "UNS"])
    start, end = (epochs[[0, -1]] - wanted[[0, -1]]) / 2
    return row | {
        "out of bed called sleep (%)": 100 * asleep[~in_bed].mean(),
        "start error (min)": start,
        "end error (min)": end,
        "absolute start error": abs(start),
        "absolute end error": abs(end),
    }


def main(root: Path) -> None:
    """Print the median, mean and range over people."""
    days = load_mmash(root / "mmash")
    found = [found_epochs(day) for day in days]
    overlaps = np.array([overlap(f, day.in_bed) for f, day in zip(found, days, strict=True)])
    for setting, name in enumerate(["with counts", "heart rate alone"]):
        rows = []
        for person, (recording, in_bed) in enumerate(days):
            chosen = best(np.delete(overlaps, person, axis=0))
            given = recording.replace(activity=None) if setting else recording
            rows.append(score(given, found[person][chosen, setting], in_bed))
        table = pd.DataFrame(rows).agg(["median", "mean", "min", "max"]).T
        print(f"{name}, {len(days)} people\n{table.round(3)}\n")
    print(f"best for all: {GRID[best(overlaps)]}; shipped: {Thresholds()}")


if __name__ == "__main__":
    main(parser(__doc__).parse_args().data)
