"""The disk and CPU time that MESA would take, from one generated night of 10 hours.

Usage: python benchmarks/cohort_cost.py

Times are CPU seconds on one thread, with the file in the page cache. The published network's
time is measured on two hours and multiplied by five: its cost is linear in the length.
"""

import pickle
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import torch
from cohort_memory import N_EPOCHS, write_nights
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    HRVFeatures,
    IBIExtractor,
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    SleepPPGNetClassifier,
    datasets,
    io,
)

MESA_NIGHTS, N_FILES, N_EVENTS, SHARE = 2056, 20, 1500, 5
EVENT = (
    "<ScoredEvent><EventType>{}</EventType><EventConcept>{}</EventConcept>"
    "<Start>{}</Start><Duration>{}</Duration></ScoredEvent>\n"
)


def write_mesa(root: Path) -> None:
    """Lay one night out many times as MESA, with a scoring that has many other events."""
    write_nights(root, 1)
    stages = enumerate(io.read_hypnogram(root / "p000.csv"))
    events = [EVENT.format("Stages|Stages", name, 30 * epoch, 30) for epoch, name in stages]
    events += [EVENT.format("Respiratory", "Hypopnea", 24 * k, 15) for k in range(N_EVENTS)]
    scoring = f"<PSGAnnotation><ScoredEvents>{''.join(events)}</ScoredEvents></PSGAnnotation>"
    edfs, xmls = (root / "polysomnography" / name for name in ("edfs", "annotations-events-nsrr"))
    edfs.mkdir(parents=True), xmls.mkdir()
    for person in range(N_FILES):
        shutil.copy(root / "p000.edf", edfs / f"mesa-sleep-{person:04d}.edf")
        (xmls / f"mesa-sleep-{person:04d}-nsrr.xml").write_text(scoring)


def cpu_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """Return the least CPU time of some calls."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return min(times)


def main() -> None:
    """Print each step's cost for a night and for the cohort."""
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        write_mesa(Path(folder))
        X, y = datasets.load_mesa(folder, return_X_y=True)
        (raw,) = make_pipeline(PPGFilter(), Resampler()).fit_transform(X[:1])
        beats, wave = IBIExtractor().transform(X[:1]), raw["ppg"].values
        part = [Recording(ppg=Signal(wave[: len(wave) // SHARE], fs=raw["ppg"].fs))]
        labels, network = [y[0][: N_EPOCHS // SHARE]], SleepPPGNetClassifier(max_epochs=1)
        seconds = {
            "load_mesa": cpu_seconds(lambda: datasets.load_mesa(folder)) / N_FILES,
            "read, filter, resample": cpu_seconds(lambda: raw["ppg"].values),
            "read, detect beats": cpu_seconds(lambda: IBIExtractor().transform(X[:1])),
            "HRV features": cpu_seconds(lambda: HRVFeatures().transform(beats)),
            "SleepPPG-Net, one pass": SHARE * cpu_seconds(lambda: network.fit(part, labels), 2),
            "SleepPPG-Net, predict": SHARE * cpu_seconds(lambda: network.predict(part), 2),
        }
        sizes = {
            "X and y, pickled": len(pickle.dumps((X, y))) / N_FILES,
            "network's scratch cache": 4 * len(wave),
            "intervals and heart rate": len(pickle.dumps(beats)),
        }
    for step, cost in seconds.items():
        print(f"{step:26}{cost:9.3f} s a night {cost * MESA_NIGHTS / 60:8.1f} min for MESA")
    for item, size in sizes.items():
        print(f"{item:26}{size / 1e6:8.3f} MB a night {size * MESA_NIGHTS / 1e9:8.2f} GB for MESA")


if __name__ == "__main__":
    main()
