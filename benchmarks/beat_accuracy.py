"""Beat F1 and interval error on real PPG, against marks on the simultaneous ECG.

Usage: python benchmarks/beat_accuracy.py [DATA_DIR]
"""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import neurokit2 as nk
import numpy as np
import pandas as pd
import wfdb

from sklearn_sleepppg.signal import detect_beats

TOLERANCE = 0.15  # seconds


def nearest(times: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the index of the time that is closest to each target."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, targets)


def score(beats: np.ndarray, marks: np.ndarray) -> dict[str, float]:
    """Match beats to marks after removing the record's lag, and compare their intervals."""

    def errors(lag: float) -> np.ndarray:
        return np.abs(beats[nearest(beats, marks + lag)] - marks - lag)

    lag = min(np.arange(0, 1.5, 0.005), key=lambda lag: np.minimum(errors(lag), TOLERANCE).sum())
    index, hit = nearest(beats, marks + lag), errors(lag) <= TOLERANCE
    pairs = hit[1:] & hit[:-1] & (np.diff(index) == 1)
    error = 1000 * np.abs(np.diff(beats[index]) - np.diff(marks))[pairs]
    return {
        "f1": 2 * len(set(index[hit])) / (len(beats) + len(marks)),
        "interval_mae_ms": error.mean(),
        "interval_median_ms": np.median(error),
    }


def neurokit(ppg: np.ndarray, fs: float) -> np.ndarray:
    """Run NeuroKit2's default detector."""
    return nk.ppg_findpeaks(nk.ppg_clean(ppg, sampling_rate=fs), sampling_rate=fs)["PPG_Peaks"] / fs


def records(root: Path) -> Iterator[tuple[str, str, np.ndarray, float]]:
    """Yield each record's group, name, PPG and rate."""
    for path in sorted(root.glob("bidmc/*_Signals.csv")):
        yield "bidmc", path.name[:8], pd.read_csv(path)[" PLETH"].to_numpy(), 125
    for name, channel in [("a103l", "PLETH"), ("mixedsignals", "Pleth")]:
        path = root / "wfdb_ppg" / name
        record = wfdb.rdrecord(path, channel_names=[channel], smooth_frames=False)
        yield "other", name, record.e_p_signal[0], record.fs * record.samps_per_frame[0]
    table = pd.read_csv(root / "neurokit/bio_resting_5min_100hz.csv")
    yield "other", "neurokit_5min", table["PPG"].to_numpy(), 100


def main(root: Path) -> None:
    """Print the scores of each record and their means."""
    detectors: dict[str, Callable[..., np.ndarray]] = {"ours": detect_beats, "NeuroKit2": neurokit}
    rows = []
    for group, name, ppg, fs in records(root):
        marks = pd.read_csv(root / f"derived_rpeaks/{name}.csv")["qrs_s"].to_numpy()
        for detector, detect in detectors.items():
            for way, sign in [("upright", 1), ("inverted", -1)]:
                keys = {"group": group, "record": name, "detector": detector, "way": way}
                rows.append(keys | score(detect(sign * ppg, fs), marks))
    table = pd.DataFrame(rows)
    print(table[table.way == "upright"].round(3).to_string(index=False), end="\n\n")
    print(table.groupby(["group", "detector", "way"]).mean(numeric_only=True).round(3))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else os.environ["SLEEPPPG_DATA"]) / "beats")
