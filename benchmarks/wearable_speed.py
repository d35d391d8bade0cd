"""Seconds for an 8 h wrist night: PPG-NN from raw signals, and the full feature set.

Usage: python benchmarks/wearable_speed.py [DATA_DIR]

The night is simulated, with PPG at 32 Hz and acceleration at 128 Hz. With DATA_DIR the features
are also timed on slpdb's real beats. NeuroKit2 is timed on a sample of the windows.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import neurokit2 as nk
import numpy as np

from sklearn_sleepppg import HRVFeatures, IBIExtractor, Recording, Signal, network_cost
from sklearn_sleepppg.datasets import load_slpdb, make_nights
from sklearn_sleepppg.pipelines import make_stager

HOURS, WINDOW, N_SAMPLED = 8, 270, 10


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """Give the median time of a call, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def time_features(title: str, night: Recording) -> None:
    """Compare `HRVFeatures` on a night with `neurokit2.hrv` on each of its windows."""
    step, beats = HRVFeatures("all"), night["ibi"].times
    ours, theirs = seconds(lambda: step.transform([night])), []
    for start in np.linspace(0, night.duration - WINDOW, N_SAMPLED + 1):
        peaks = np.round(1000 * beats[(beats >= start) & (beats < start + WINDOW)]).astype(int)
        begun = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            nk.hrv(peaks, sampling_rate=1000)
        theirs.append(time.perf_counter() - begun)
    window = float(np.median(theirs[1:]))
    print(
        f"{len(step.get_feature_names_out())} features, {title}: {ours:.2f} s; neurokit2.hrv "
        f"{window:.3f} s a window, {window * night.n_epochs / ours:.0f} times as long"
    )


def main(data: str | None) -> None:
    """Print the costs and the times."""
    for name in ["ppg-nn", "hrv-lstm", "conv-gru", "dts", "sleepppg-net"]:
        print(name, network_cost(make_stager(name)))
    night = make_nights(1, hours=HOURS, cohorts=["wrist"], channels=["ppg", "acc"]).data[0]
    night = night.replace(acc=Signal(np.repeat(night["acc"].values, 4, axis=0).astype(float), 128))
    model = make_stager("ppg-nn", max_epochs=1).fit(*make_nights(2, hours=0.1, return_X_y=True))
    print(f"PPG-NN, raw signals to hypnogram: {seconds(lambda: model.predict([night])):.2f} s")
    time_features("simulated PPG and beats", IBIExtractor().transform([night])[0])
    if data:
        records = IBIExtractor().transform(load_slpdb(Path(data) / "slpdb").data)
        beats = np.cumsum(np.concatenate([record["ibi"].values for record in records]))
        time_features("real beats", Recording.from_beats(beats[beats < HOURS * 3600]))


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else os.environ.get("SLEEPPPG_DATA"))
