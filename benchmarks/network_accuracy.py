"""Cross-validate DTS, SleepPPG-Net, InsightSleepNet and SLAMSS.

Usage: python benchmarks/network_accuracy.py EXPERIMENT [DATA]

DATA, or else SLEEPPPG_DATA, holds the folders slpdb and sleep-accel.

dts          small DTS on sleep-accel's heart rate, SubjectKFold(5)
dts-default  the same with default parameters
simulated    SleepPPG-Net on simulated cohorts, each left out in turn; this only shows learning
published    make_stager("sleepppg-net") unchanged, on one simulated cohort that it has not seen,
             and the share of epochs that bfloat16 inference changes
rendered     DTS and SleepPPG-Net, with and without DSU, on pulses drawn from slpdb's beats and
             sleep-accel's heart rate, SubjectKFold(3). The rhythm is real and the shape is not.
slamss       make_stager("slamss") unchanged on sleep-accel, SubjectKFold(5)
insight      make_stager("insightsleepnet") for a third of its passes, on one simulated cohort that
             it has not seen; this only shows learning
"""

from __future__ import annotations

import argparse
import os
import time
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    DTSClassifier,
    IBIExtractor,
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    SleepPPGNetClassifier,
    datasets,
)
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.model_selection import LeaveOneDatasetOut, SubjectKFold
from sklearn_sleepppg.pipelines import make_stager

SMALL_DTS: dict[str, Any] = {
    "patch_size": 128,
    "widths": (16, 16, 16),
    "embedding_size": 32,
    "dropout": 0.4,
    "class_weight": "balanced",
    "batch_size": 1,
    "lr": 3e-3,
    "weight_decay": 0.1,
}
SMALL_NET: dict[str, Any] = {
    "widths": (8, 16, 16, 16, 16, 16, 8),
    "embedding_size": 16,
    "dropout": 0.4,
    "augment_gain": 0.3,
    "augment_noise": 0.1,
    "class_weight": "balanced",
    "crop": 256,
    "batch_size": 4,
    "lr": 1e-2,
    "lr_schedule": "cosine",
    "weight_decay": 0.2,
    "max_epochs": 60,
}
WAVEFORM = make_pipeline(PPGFilter(cutoff=2.5), Resampler(samples_per_epoch=128))
PULSE_RATE = 64.0
LONGEST_HOLE = 60.0


def load_watch(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Load sleep-accel without the night whose heart rate is mostly missing."""
    X, y = datasets.load_sleep_accel(folder / "sleep-accel", return_X_y=True)
    complete = np.array(["7749105" not in str(night.meta["subject"]) for night in X])
    return X[complete], y[complete]


def render(night: Recording, rng: np.random.Generator) -> Recording:
    """Replace a night's channels by a pulse wave that follows its beats or its heart rate."""
    if "ibi" in night:
        known = beats = night["ibi"].times
    else:
        known, rate = night["heart_rate"].times, night["heart_rate"].values
        grid = np.arange(0, night.duration, 0.1)
        cycles = np.cumsum(np.interp(grid, known, rate)) * 0.1 / 60
        beats = np.interp(np.arange(1, cycles[-1]), cycles, grid)
    wave = render_ppg(beats, PULSE_RATE, night.duration, rng)
    edges = np.clip([0, *known, night.duration], 0, night.duration)
    for hole in np.flatnonzero(np.diff(edges) > LONGEST_HOLE):
        wave[int(edges[hole] * PULSE_RATE) : int(edges[hole + 1] * PULSE_RATE)] = np.nan
    return Recording(ppg=Signal(wave, PULSE_RATE), duration=night.duration, meta=night.meta)


def load_rendered(folder: Path) -> tuple[list[Recording], np.ndarray]:
    """Load both cohorts as pulse waves."""
    cohorts = [datasets.load_slpdb(folder / "slpdb", return_X_y=True), load_watch(folder)]
    X, y = (np.concatenate(parts) for parts in zip(*cohorts, strict=True))
    rng = np.random.default_rng(0)
    return [render(night, rng) for night in X], y


def interval(X: np.ndarray, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Give the 95 % interval of the pooled kappa, from resampling people."""
    subjects = np.array([night.meta["subject"] for night in X])
    people = [np.flatnonzero(subjects == subject) for subject in np.unique(subjects)]
    rng = np.random.default_rng(0)
    draws = (rng.integers(len(people), size=len(people)) for _ in range(200))
    picks = (np.concatenate([people[i] for i in draw]) for draw in draws)
    kappas = [kappa_score(y[pick], predicted[pick], average="pooled") for pick in picks]
    return np.quantile(kappas, [0.025, 0.975])


def report(name: str, model: Any, X: np.ndarray, y: np.ndarray, cv: Any) -> None:
    """Print each cohort's 4-stage kappa on held-out people."""
    started = time.process_time()
    predicted = cross_val_predict(model, X, y, cv=cv)
    per_fold = (time.process_time() - started) / cv.get_n_splits(X)
    cohorts = np.array([night.meta["dataset"] for night in X])
    for cohort in np.unique(cohorts):
        nights, truth, found = (part[cohorts == cohort] for part in (X, y, predicted))
        low, high = interval(nights, truth, found)
        print(
            f"{name:16} {cohort:12} pooled {kappa_score(truth, found, average='pooled'):.3f} "
            f"({low:.2f} to {high:.2f}), median {kappa_score(truth, found):.3f}, "
            f"{per_fold:.0f} CPU s per fold",
            flush=True,
        )


def published(seed: int) -> None:
    """Train the published recipe on two simulated cohorts, and predict in both precisions."""
    options: dict[str, Any] = {"hours": 1, "channels": ["ppg"], "return_X_y": True}
    train = datasets.make_nights(24, cohorts=["clinic", "home"], **options)
    X, y = datasets.make_nights(24, cohorts=["wrist"], **options)
    started = time.process_time()
    stager = make_stager("sleepppg-net", random_state=seed).fit(*train)
    print(f"fitted in {time.process_time() - started:.0f} CPU s")
    found = []
    for precision in ("float32", "bfloat16"):
        stager[-1].set_params(inference_precision=precision)
        found.append(stager.predict(X))
        print(f"{precision}: pooled {kappa_score(y, found[-1], average='pooled'):.3f}")
    changed = np.not_equal(*map(np.concatenate, found))
    print(f"bfloat16 changes {changed.sum()} of {len(changed)} epochs, {changed.mean():.2%}")


def insight(seed: int) -> None:
    """Train InsightSleepNet's published sizes on two simulated cohorts, and test on the third."""
    options: dict[str, Any] = {"hours": 1, "channels": ["ppg"], "return_X_y": True}
    train = datasets.make_nights(24, cohorts=["clinic", "home"], **options)
    X, y = datasets.make_nights(12, cohorts=["wrist"], **options)
    started = time.process_time()
    stager = make_stager("insightsleepnet", max_epochs=10, random_state=seed).fit(*train)
    print(f"fitted in {time.process_time() - started:.0f} CPU s")
    print("losses:", np.round(stager[-1].history_[:, "train_loss"], 2))
    print(f"simulated, unseen: pooled {kappa_score(y, stager.predict(X), average='pooled'):.3f}")


def main() -> None:
    """Run one experiment."""
    parser = argparse.ArgumentParser(usage=__doc__)
    experiments = ["dts", "dts-default", "simulated", "published", "rendered", "slamss", "insight"]
    parser.add_argument("experiment", choices=experiments)
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("SLEEPPPG_DATA"))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.data is None and args.experiment not in ("simulated", "published", "insight"):
        parser.error("pass the data folder, or set SLEEPPPG_DATA")
    dts = DTSClassifier(random_state=args.seed)
    net = SleepPPGNetClassifier(**SMALL_NET, random_state=args.seed)
    if args.experiment != "dts-default":
        dts.set_params(**SMALL_DTS)

    # The transformers learn nothing and treat each night alone, so they can run before the split.
    if args.experiment.startswith("dts"):
        X, y = load_watch(args.data)
        report("DTS", dts, IBIExtractor().transform(X), y, SubjectKFold(5))
    elif args.experiment == "simulated":
        X, y = datasets.make_nights(18, hours=4, channels=["ppg"], return_X_y=True)
        report("SleepPPG-Net", net, WAVEFORM.fit_transform(X), y, LeaveOneDatasetOut())
    elif args.experiment == "slamss":
        X, y = load_watch(args.data)
        report("SLAMSS", make_stager("slamss", random_state=args.seed), X, y, SubjectKFold(5))
    elif args.experiment == "insight":
        insight(args.seed)
    elif args.experiment == "published":
        published(args.seed)
    else:
        nights, y = load_rendered(args.data)
        cv = SubjectKFold(3)
        report("DTS", dts, IBIExtractor().transform(nights), y, cv)
        X = WAVEFORM.fit_transform(nights)
        report("SleepPPG-Net", net, X, y, cv)
        report("SleepPPG-Net2", net.set_params(dsu=0.5), X, y, cv)


if __name__ == "__main__":
    main()
