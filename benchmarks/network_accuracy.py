"""Cross-validate DTS, SleepPPG-Net, InsightSleepNet and SLAMSS.

Usage: python benchmarks/network_accuracy.py EXPERIMENT [DATA]

DATA, or else SLEEPPPG_DATA, holds the folders slpdb and sleep-accel.

On real nights, with SubjectKFold:
dts                small DTS on sleep-accel's heart rate
dts-default        the same with default parameters
slamss             make_stager("slamss") unchanged on sleep-accel
rendered           DTS and SleepPPG-Net, with and without DSU, on pulses drawn from slpdb's beats
                   and sleep-accel's heart rate. The rhythm is real and the shape is not.

On simulated cohorts that the network has not seen, which only shows that it learns:
simulated          small SleepPPG-Net, with each cohort left out in turn
simulated-insight  the same for a small InsightSleepNet
simulated-slamss   the same for make_stager("slamss") unchanged
published          make_stager("sleepppg-net") unchanged on one cohort, and the share of epochs
                   that bfloat16 inference changes
insight            make_stager("insightsleepnet") for a third of its passes, on the same nights
clock              what the time of night alone scores in these five, which a network must beat
"""

from __future__ import annotations

import argparse
import os
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    DTSClassifier,
    IBIExtractor,
    InsightSleepNetClassifier,
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    SleepPPGNetClassifier,
    datasets,
    stages,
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
SMALL_INSIGHT: dict[str, Any] = {
    "gate_epochs": 1,
    "stride": 5,
    "stem_width": 16,
    "widths": (4,),
    "embedding_size": 16,
    "hidden_size": 16,
    "dilations": (1, 2, 4, 8),
    "crop": 256,
    "batch_size": 4,
    "lr": 3e-3,
}
WAVEFORM = make_pipeline(PPGFilter(cutoff=2.5), Resampler(samples_per_epoch=128))
PULSE_RATE = 64.0  # Hz
LONGEST_HOLE = 60.0  # seconds without a beat, beyond which no pulse is drawn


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


def dts(folder: Path, seed: int) -> None:
    """Cross-validate the small DTS."""
    model = make_stager("dts", **SMALL_DTS, random_state=seed)
    report("DTS", model, *load_watch(folder), SubjectKFold(5))


def dts_default(folder: Path, seed: int) -> None:
    """Cross-validate DTS as it comes."""
    report("DTS", make_stager("dts", random_state=seed), *load_watch(folder), SubjectKFold(5))


def slamss(folder: Path, seed: int) -> None:
    """Cross-validate SLAMSS as it comes."""
    model = make_stager("slamss", random_state=seed)
    report("SLAMSS", model, *load_watch(folder), SubjectKFold(5))


def rendered(folder: Path, seed: int) -> None:
    """Cross-validate the small networks on rendered pulses."""
    nights, y = load_rendered(folder)
    cv = SubjectKFold(3)
    # The transformers learn nothing and treat each night alone, so they can run before the split.
    network = DTSClassifier(**SMALL_DTS, random_state=seed)
    report("DTS", network, IBIExtractor().transform(nights), y, cv)
    X = WAVEFORM.fit_transform(nights)
    net = SleepPPGNetClassifier(**SMALL_NET, random_state=seed)
    report("SleepPPG-Net", net, X, y, cv)
    report("SleepPPG-Net2", net.set_params(dsu=0.5), X, y, cv)


def three_cohorts(channels: list[str]) -> Any:
    """Give ``(X, y)`` of three simulated cohorts."""
    return datasets.make_nights(18, hours=4, channels=channels, return_X_y=True)


def leave_each_out(name: str, model: Any, channels: list[str]) -> None:
    """Test each simulated cohort with a model of the other two."""
    X, y = three_cohorts(channels)
    report(name, model, X, y, LeaveOneDatasetOut())


def simulated(seed: int) -> None:
    """Leave each simulated cohort out for the small SleepPPG-Net."""
    net = SleepPPGNetClassifier(**SMALL_NET, random_state=seed)
    leave_each_out("SleepPPG-Net", make_pipeline(WAVEFORM, net), ["ppg"])


def simulated_insight(seed: int) -> None:
    """Leave each simulated cohort out for the small InsightSleepNet."""
    net = InsightSleepNetClassifier(**SMALL_INSIGHT, random_state=seed)
    model = make_pipeline(PPGFilter(cutoff=4), Resampler(samples_per_epoch=256), net)
    leave_each_out("InsightSleepNet", model, ["ppg"])


def simulated_slamss(seed: int) -> None:
    """Leave each simulated cohort out for SLAMSS as it comes."""
    leave_each_out("SLAMSS", make_stager("slamss", random_state=seed), ["ppg", "acc"])


def short_nights(channels: list[str]) -> tuple[Any, Any]:
    """Give ``(X, y)`` of two simulated cohorts to train on, and of the third to test on."""
    options: dict[str, Any] = {"hours": 1, "channels": channels, "return_X_y": True}
    train = datasets.make_nights(24, cohorts=["clinic", "home"], **options)
    return train, datasets.make_nights(24, cohorts=["wrist"], **options)


def fit_on_two_cohorts(stager: Any) -> Any:
    """Fit on short nights of two simulated cohorts, and return the third cohort."""
    train, test = short_nights(["ppg"])
    started = time.process_time()
    stager.fit(*train)
    print(f"fitted in {time.process_time() - started:.0f} CPU s")
    print("losses:", np.round(stager[-1].history_[:, "train_loss"], 2))
    return test


def published(seed: int) -> None:
    """Train SleepPPG-Net's published recipe, and predict in both precisions."""
    stager = make_stager("sleepppg-net", random_state=seed)
    X, y = fit_on_two_cohorts(stager)
    found = []
    for precision in ("float32", "bfloat16"):
        stager[-1].set_params(inference_precision=precision)
        found.append(stager.predict(X))
        print(f"{precision}: pooled {kappa_score(y, found[-1], average='pooled'):.3f}")
    changed = np.not_equal(*map(np.concatenate, found))
    print(f"bfloat16 changes {changed.sum()} of {len(changed)} epochs, {changed.mean():.2%}")


def insight(seed: int) -> None:
    """Train InsightSleepNet at its published sizes."""
    stager = make_stager("insightsleepnet", max_epochs=10, random_state=seed)
    X, y = fit_on_two_cohorts(stager)
    print(f"pooled {kappa_score(y, stager.predict(X), average='pooled'):.3f}")


def kappa_by_the_clock(y_train: np.ndarray, y_test: np.ndarray) -> float:
    """Score the commonest training stage at each epoch. All nights have the same length."""
    commonest = pd.DataFrame(list(stages.collapse(y_train, 4))).mode().iloc[0].tolist()
    return kappa_score(y_test, [commonest] * len(y_test), average="pooled")


def clock(seed: int) -> None:
    """Score the simulated nights without reading a signal. The seed changes nothing."""
    X, y = three_cohorts(["heart_rate"])
    for train, test in LeaveOneDatasetOut().split(X):
        cohort = X[test[0]].meta["dataset"]
        print(f"left out, {cohort:8} pooled {kappa_by_the_clock(y[train], y[test]):.3f}")
    (_, y_train), (_, y_test) = short_nights(["heart_rate"])
    print(f"short nights, wrist pooled {kappa_by_the_clock(y_train, y_test):.3f}")


ON_REAL_NIGHTS = {"dts": dts, "dts-default": dts_default, "slamss": slamss, "rendered": rendered}
ON_SIMULATED_NIGHTS = {
    "simulated": simulated,
    "simulated-insight": simulated_insight,
    "simulated-slamss": simulated_slamss,
    "published": published,
    "insight": insight,
    "clock": clock,
}


def main() -> None:
    """Run one experiment."""
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("experiment", choices=[*ON_REAL_NIGHTS, *ON_SIMULATED_NIGHTS])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("SLEEPPPG_DATA"))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.experiment in ON_SIMULATED_NIGHTS:
        ON_SIMULATED_NIGHTS[args.experiment](args.seed)
    elif args.data is None:
        parser.error("pass the data folder, or set SLEEPPPG_DATA")
    else:
        ON_REAL_NIGHTS[args.experiment](args.data, args.seed)


if __name__ == "__main__":
    main()
