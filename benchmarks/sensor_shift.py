"""Test SleepPPG-Net2's idea on real nights that are rendered through four made-up sensors.

Usage: python benchmarks/sensor_shift.py FOLDER [DATA] [--samples N] [--jobs N] [--report]

DATA, or else SLEEPPPG_DATA, holds the folders slpdb and sleep-accel. FOLDER keeps the rendered
nights and each finished fit, so the same command goes on after an interruption; take a new one
after changing this file. --report prints what is finished, and fits nothing.

The rhythm and the stages are real. The pulse wave is made up and knows nothing of the stage, so
no figure here is an accuracy on real PPG. Each night's heart rate is scaled to a median of 60 a
minute; without that, so small a network learns little from so few people.

People are dealt into four groups, each with a sensor. One group and its sensor are left out, and a
small SleepPPG-Net is trained on

one source        one other group, through its sensor; each seed takes another group
several           the three other groups, each through its sensor
several, DSU      the same, with SleepPPG-Net2's layers
one sensor        the three other groups through a single sensor, which parts the effect of more
                  people from that of more sensors

Every fit takes about as many steps. Each is also tested on the left-out people through a sensor
that it was trained on, which shows how much the unseen sensor costs. The scaling and the network's
settings are the best of three trials of "several", on the first group's people and such a sensor.

With --samples 128 in an epoch, the low-pass leaves little but a pulse's fundamental, so the sensors
differ mostly in wander, gain and noise. With 256, two harmonics stay, and some of its shape.
The network then has one more block, and was not tuned again.
"""

import argparse
import os
import time
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal as sp
from scipy.interpolate import CubicSpline
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    SleepPPGNetClassifier,
    datasets,
)
from sklearn_sleepppg.metrics import kappa_score


@dataclass(frozen=True)
class Sensor:
    """How a device, and the place where it is worn, shape the pulse wave."""

    fs: float  # Hz
    rise: float  # seconds from a pulse's foot to its peak
    echo: float  # the height of the reflected wave, as a share of the pulse's
    band: tuple[float, float]  # Hz that the device's own filter passes
    noise: float  # the SD of white noise, as a share of the pulse's SD
    wander: float  # the SD of the baseline, likewise
    gain_drift: float  # the SD of the logarithm of the gain
    drift_seconds: float  # the time in which the gain changes


SENSORS = {
    "finger": Sensor(100, 0.12, 0.5, (0.6, 12), 0.03, 0.1, 0.1, 20),
    "wrist": Sensor(25, 0.24, 0.1, (0.1, 4), 0.5, 0.8, 0.4, 300),
    "ring": Sensor(50, 0.15, 0.3, (0.3, 8), 0.15, 0.3, 0.5, 60),
    "forehead": Sensor(64, 0.2, 0.7, (0.05, 6), 0.3, 1.2, 0.2, 1200),
}
ARMS = ["one source", "several", "several, DSU", "one sensor"]
CONTRASTS = [("several", "one source"), ("several", "one sensor"), ("several, DSU", "several")]
COLUMNS = ["arm", "left_out", "seed", "unseen", "seen", "cpu_seconds"]
SEEDS = range(3)
NETWORK: dict[str, Any] = {
    "embedding_size": 16,
    "n_temporal_blocks": 1,
    "dilations": (1, 3, 9, 27),
    "dropout": 0.2,
    "class_weight": "balanced",
    "crop": 192,
    "batch_size": 3,
    "lr": 5e-3,
    "lr_schedule": "cosine",
    "weight_decay": 0.1,
    "mixed_precision": False,
    "device": "cpu",
}
TRAINING_EPOCHS = 360_000  # of 30 s, that a fit sees in all its passes
#: The low-pass in Hz, and the residual blocks' widths, for each number of samples in an epoch.
CUTOFFS = {128: 2.5, 256: 4.5}
WIDTHS = {128: (8,) * 5, 256: (8,) * 6}
WANDER_SECONDS = 3.0
ECHO_DELAY_SECONDS = 0.28
LONGEST_HOLE_SECONDS = 60.0


def load(folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the nights, their labels and their groups. Each group has its share of both cohorts."""
    cohorts = [
        datasets.load_slpdb(folder / "slpdb"),
        datasets.load_sleep_accel(folder / "sleep-accel"),
    ]
    nights = datasets.concat(cohorts)
    subjects = nights.frame["subject"].astype(str)
    kept = ~subjects.str.contains("7749105").to_numpy()  # Its heart rate is mostly missing.
    groups = pd.factorize(subjects[kept])[0] % len(SENSORS)
    return nights.data[kept], nights.target[kept], groups


def beat_times(night: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Give beats that follow a night's rate around 60 a minute, and when it was measured."""
    if "ibi" in night:
        known = night["ibi"].times
        times, cycles = known, np.arange(len(known))
    else:
        known, rate = night["heart_rate"].times, night["heart_rate"].values
        times, step = np.linspace(0, night.duration, 10 * int(night.duration), retstep=True)
        cycles = np.cumsum(np.interp(times, known, rate)) * step / 60
    cycles_per_second = 1 / np.median(np.diff(times) / np.diff(cycles))
    return np.interp(np.arange(cycles[0], cycles[-1], cycles_per_second), cycles, times), known


def render(night: Recording, sensor: Sensor, rng: np.random.Generator) -> Recording:
    """Draw the pulse wave that a sensor would record. Its shape varies a little by night."""
    beats, known = beat_times(night)
    times = np.arange(round(night.duration * sensor.fs)) / sensor.fs

    def drift(seconds: float) -> np.ndarray:
        knots = np.arange(0, night.duration + 2 * seconds, seconds)
        return CubicSpline(knots, rng.standard_normal(len(knots)))(times)

    rise, echo = np.array([sensor.rise, sensor.echo]) * rng.uniform(0.85, 1.15, 2)
    age = np.linspace(0, 2, 400)
    pulse = (age / rise) ** 2 * np.exp(2 - 2 * age / rise)
    pulse += echo * np.exp(-0.5 * ((age - rise - ECHO_DELAY_SECONDS) / 0.08) ** 2)
    beats = np.r_[-np.inf, -np.inf, beats]
    last = np.searchsorted(beats, times) - 1
    wave = sum(np.interp(times - beats[last - back], age, pulse) for back in (0, 1))
    wave = (
        (wave - wave.mean()) / wave.std() * np.exp(sensor.gain_drift * drift(sensor.drift_seconds))
    )
    wave += sensor.wander * drift(WANDER_SECONDS) + sensor.noise * rng.standard_normal(len(wave))
    wave = sp.sosfilt(sp.butter(2, sensor.band, "bandpass", fs=sensor.fs, output="sos"), wave)
    edges = np.clip([0, *known, night.duration], 0, night.duration)
    for hole in np.flatnonzero(np.diff(edges) > LONGEST_HOLE_SECONDS):
        wave[int(edges[hole] * sensor.fs) : int(edges[hole + 1] * sensor.fs)] = np.nan
    return Recording(ppg=Signal(wave, sensor.fs), duration=night.duration)


def prepare(folder: Path, data: Path, samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give a row of all nights for each sensor, preprocessed; their labels; and their groups."""
    nights, y, groups = load(data)
    steps = make_pipeline(PPGFilter(cutoff=CUTOFFS[samples], polarity="keep"), Resampler(samples))
    X = np.empty((len(SENSORS), len(nights)), dtype=object)
    for row, (name, sensor) in enumerate(SENSORS.items()):
        path = folder / f"{name}.npz"
        if not path.exists():
            rng = np.random.default_rng(round(sensor.fs))
            ready = (steps.transform([render(night, sensor, rng)])[0] for night in nights)
            np.savez(folder / "partial.npz", *(np.float32(n["ppg"].values) for n in ready))
            (folder / "partial.npz").replace(path)
        with np.load(path) as waves:
            for column, (night, wave) in enumerate(zip(nights, waves.values(), strict=True)):
                meta = {"subject": night.meta["subject"], "dataset": name}
                X[row, column] = Recording(ppg=Signal(wave, samples / 30), meta=meta)
    return X, y, groups


def fit_and_test(
    X: np.ndarray, y: np.ndarray, groups: np.ndarray, arm: str, left_out: str, seed: int
) -> dict[str, Any]:
    """Train one arm without one sensor and its people, and give their pooled kappa."""
    started, target = time.process_time(), list(SENSORS).index(left_out)
    source = (target + 1 + seed) % len(SENSORS)
    train = np.flatnonzero(groups == source if arm == "one source" else groups != target)
    sensors = source if arm == "one sensor" else groups[train]
    passes = round(TRAINING_EPOCHS / sum(len(labels) for labels in y[train]))
    dsu = 0.5 if arm == "several, DSU" else 0.0
    widths = WIDTHS[round(30 * X[0, 0]["ppg"].fs)]
    model = SleepPPGNetClassifier(
        **NETWORK, widths=widths, dsu=dsu, max_epochs=passes, random_state=seed
    )
    model.fit(X[sensors, train], y[train])
    test = groups == target
    unseen, seen = (
        kappa_score(y[test], model.predict(X[sensor, test]), average="pooled")
        for sensor in (target, source)
    )
    values = arm, left_out, seed, unseen, seen, time.process_time() - started
    return dict(zip(COLUMNS, values, strict=True))


def report(results: pd.DataFrame, n_left: int) -> None:
    """Print each arm's kappa, and the differences between arms on the same people and seed."""
    print("Pooled 4-stage kappa on left-out people. RENDERED pulses: no accuracy on real PPG.")
    table = results.pivot_table("unseen", "arm", "left_out", sort=False)
    by_seed = results.pivot_table("unseen", "arm", "seed")
    table["mean"], table["SD of seeds"] = by_seed.mean(axis=1), by_seed.std(axis=1)
    table["seen sensor"] = results.groupby("arm")["seen"].mean()
    table["fits"] = results.groupby("arm").size()
    print(table.round(3).to_string())
    pairs = results.pivot_table("unseen", ["left_out", "seed"], "arm").reindex(columns=ARMS)
    for arm, other in CONTRASTS:
        gain = (pairs[arm] - pairs[other]).dropna()
        print(
            f"{arm} minus {other}: {gain.mean():+.3f} (SD {gain.std():.3f}), "
            f"higher in {(gain > 0).sum()} of {len(gain)} pairs"
        )
    if n_left:
        minutes = n_left * results["cpu_seconds"].median() / 60
        print(f"UNFINISHED: {n_left} fits are left, about {minutes:.0f} CPU minutes.")


def main() -> None:
    """Do the fits that are left, and report."""
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("SLEEPPPG_DATA"))
    parser.add_argument("--samples", type=int, choices=CUTOFFS, default=128)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--report", action="store_true")
    args = parser.parse_args()
    if args.data is None and not args.report:
        parser.error("pass the data folder, or set SLEEPPPG_DATA")

    folder = args.folder / f"{args.samples}-samples"
    path = folder / "results.csv"
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    done = {(row["arm"], row["left_out"], row["seed"]) for row in rows}
    plan = [(arm, name, seed) for seed, name, arm in product(SEEDS, SENSORS, ARMS)]
    plan.sort(key=lambda fit: fit[0] == "one sensor")  # The control comes last.
    left = [fit for fit in plan if fit not in done]
    if left and not args.report:
        folder.mkdir(parents=True, exist_ok=True)
        cohort = prepare(folder, args.data, args.samples)
        parallel = Parallel(args.jobs, return_as="generator_unordered")
        for row in parallel(delayed(fit_and_test)(*cohort, *fit) for fit in left):
            rows.append(row)
            pd.DataFrame(rows).to_csv(folder / "partial.csv", index=False)
            (folder / "partial.csv").replace(path)
            print(f"{len(rows)} of {len(plan)}: {row}", flush=True)
    if not rows:
        parser.error(f"{path} holds no finished fit")
    report(pd.DataFrame(rows), len(plan) - len(rows))


if __name__ == "__main__":
    main()
