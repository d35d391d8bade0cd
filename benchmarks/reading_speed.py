"""Time reading the pleth from a 20-channel, 10 h EDF at 256 Hz, against MNE and edfio.

Usage: python benchmarks/reading_speed.py [--repeats 9]

The file (369 MB) is generated in a temporary folder and read from the page cache. Each peer is
told which channel to read; `read_recording` has to find it.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import edfio
import mne
import numpy as np

from sklearn_sleepppg.io import read_recording

FS, HOURS, CHANNELS = 256, 10, 20


def write_night(path: Path, record_seconds: int) -> None:
    """Write ten minutes with edfio, and repeat their records to fill the night."""
    rng = np.random.default_rng(0)
    labels = ["ECG", *(f"EEG {index}" for index in range(CHANNELS - 2))]
    labels.insert(CHANNELS // 2, "Pleth")
    signals = [edfio.EdfSignal(rng.normal(size=600 * FS), FS, label=label) for label in labels]
    content = edfio.Edf(signals, data_record_duration=record_seconds).to_bytes()
    header, records = content[: 256 * (CHANNELS + 1)], content[256 * (CHANNELS + 1) :]
    with path.open("wb") as file:
        file.write(header[:236] + b"%-8d" % (HOURS * 3600 // record_seconds) + header[244:])
        for _ in range(HOURS * 6):
            file.write(records)


def with_sleepppg(path: Path) -> np.ndarray:
    """Read the pleth with this package."""
    return read_recording(path)["ppg"].values


def with_mne(path: Path) -> np.ndarray:
    """Read the pleth alone with MNE."""
    return mne.io.read_raw_edf(path, include=["Pleth"], verbose="error").get_data()[0]


def with_edfio(path: Path) -> np.ndarray:
    """Read the pleth alone with edfio."""
    return edfio.read_edf(path).get_signal("Pleth").data


def main() -> None:
    """Print each reader's median time, and its ratio to ours."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9)
    repeats = parser.parse_args().repeats
    readers = {"read_recording": with_sleepppg, "MNE": with_mne, "edfio": with_edfio}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night.edf")
        for record_seconds in (1, 30):
            write_night(path, record_seconds)
            expected = with_sleepppg(path)
            for read in (with_mne, with_edfio):
                if not np.allclose(read(path), expected, atol=1e-9):
                    raise SystemExit(f"{read.__name__} gives other samples.")
            seconds: dict[str, list[float]] = {name: [] for name in readers}
            for _ in range(repeats):
                for name, read in readers.items():
                    start = time.perf_counter()
                    read(path)
                    seconds[name].append(time.perf_counter() - start)
            ours = np.median(seconds["read_recording"])
            for name, times in seconds.items():
                median = np.median(times)
                print(
                    f"{record_seconds:2} s records  {name:15}{median:7.3f} s {median / ours:5.1f}x"
                )


if __name__ == "__main__":
    main()
