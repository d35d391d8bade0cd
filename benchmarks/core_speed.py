"""Speed of beat detection and of HRV features, as ratios to NeuroKit2 and sleepecg.

Usage: python benchmarks/core_speed.py
"""

import timeit
import warnings
from collections.abc import Callable
from functools import partial

import neurokit2 as nk
import numpy as np
import sleepecg

from sklearn_sleepppg import HRVFeatures, Recording
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg
from sklearn_sleepppg.signal import detect_beats

FS = 256


def best(run: Callable[[], object], repeat: int = 3) -> float:
    """Return the seconds of the quickest warm call."""
    return min(timeit.repeat(run, number=1, repeat=repeat + 1)[1:])


def neurokit_beats(ppg: np.ndarray) -> object:
    """Run NeuroKit2's default detector."""
    return nk.ppg_findpeaks(nk.ppg_clean(ppg, sampling_rate=FS), sampling_rate=FS)


def sleepecg_features(beats: np.ndarray) -> object:
    """Compute sleepecg's time and frequency features on the same 270 s windows."""
    record = sleepecg.SleepRecord(sleep_stage_duration=30, heartbeat_times=beats)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return sleepecg.extract_features(
            [record], 120, 150, feature_selection=["hrv-time", "hrv-frequency"]
        )


def main() -> None:
    """Time an 8 h night against the peers, and an 80 h one against that."""
    seconds = {}
    for hours in (8, 80):
        beats = make_nights(1, hours=hours, channels=["ibi"]).data[0]["ibi"].times
        ppg = render_ppg(beats, FS, hours * 3600, np.random.default_rng(0)).astype(float)
        features = partial(
            HRVFeatures(["time", "spectral"]).transform, [Recording.from_beats(beats)]
        )
        seconds["beats", hours] = best(partial(detect_beats, ppg, FS))
        seconds["features", hours] = best(features)
        if hours == 8:
            seconds["beats", "NeuroKit2"] = best(partial(neurokit_beats, ppg))
            seconds["features", "sleepecg"] = best(partial(sleepecg_features, beats))
    for job, peer in [("beats", "NeuroKit2"), ("features", "sleepecg")]:
        ours, theirs, long = (seconds[job, key] for key in (8, peer, 80))
        print(
            f"{job}: {ours:.3f} s against {theirs:.3f} s for {peer}, {theirs / ours:.1f} times as "
            f"fast; ten times the length takes {long / ours:.1f} times as long"
        )


if __name__ == "__main__":
    main()
