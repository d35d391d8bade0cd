"""Plot activity counts, the movement gate and rest on real wrist recordings.

Usage: python benchmarks/wrist_motion.py FIGURE.png [DATA_DIR]
"""

import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sklearn_sleepppg import ActivityCounter, IBIExtractor, RestDetector
from sklearn_sleepppg.io import read_recording

FILES = {
    "E4": "e4_biobss/sample_file.zip",
    "Polar": "polar",
    "watch": "csv_watch/201902020222_Data.csv",
}


def main(figure_path: str, data: Path) -> None:
    """Draw one column per device, and print what the gate removes."""
    figure, axes = plt.subplots(3, len(FILES), figsize=(18, 8), sharex="col", layout="constrained")
    for (device, file), (top, middle, bottom) in zip(FILES.items(), axes.T, strict=True):
        nights = [read_recording(data / "formats" / file)]
        night = RestDetector().transform(ActivityCounter().transform(nights))[0]
        found, kept = (IBIExtractor(max_acc=g).transform(nights)[0]["ibi"] for g in (None, 0.1))
        gated = ~np.isin(found.times, kept.times)
        counts, rest = night["activity"].values, night["rest"].values
        print(
            f"{device}: {gated.sum()} of {len(gated)} intervals gated; highest rate "
            f"{60 / found.values.min():.0f} bpm before, {60 / kept.values.min():.0f} after; counts "
            f"{np.nanmin(counts):.1f} to {np.nanmax(counts):.0f}; rest {np.nanmean(rest):.0%}"
        )
        top.plot(night["acc"].times / 60, night["acc"].values, linewidth=0.4)
        top.set(title=device, ylabel="acceleration (g)")
        minutes = np.arange(night.n_epochs) / 2
        for shown, label in [(rest == 1, "rest"), (rest != 1, "not rest")]:
            middle.bar(minutes[shown], counts[shown], 0.5, align="edge", label=label)
        middle.set(ylabel="activity count")
        for shown, label in [(~gated, "kept"), (gated, "gated")]:
            bottom.plot(found.times[shown] / 60, 60 / found.values[shown], ".", ms=3, label=label)
        bottom.set(xlabel="minutes", ylabel="beats per minute")
    for row in axes[1:]:
        row[0].legend()
    figure.savefig(figure_path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2] if len(sys.argv) > 2 else os.environ["SLEEPPPG_DATA"]))
