"""The time and peak memory of ``sleepppg stage`` on an EDF with days of PPG at 64 Hz.

Usage: python benchmarks/stage_days.py [DAYS ...]    (on Linux; by default 1 and 7 days)
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg

FS, HOUR = 64, 3600
# A child's ru_maxrss starts at its parent's, so the child reads its own peak.
STAGE = """
import sys, time
from sklearn_sleepppg.cli import main
assert main(sys.argv[1:]) == 0
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print(time.process_time(), int(peak) / 1024)
"""


def simulate_day() -> np.ndarray:
    """Return 24 h of PPG: up for 11 h, asleep for 8 h, and up again."""
    rng = np.random.default_rng(0)
    asleep = make_nights(1, hours=8, channels=["ibi"], dropouts=False).data[0]["ibi"].times
    awake = np.cumsum(0.65 + gaussian_filter1d(rng.normal(0, 0.4, 150_000), 30))
    beats = np.r_[awake[awake < 11 * HOUR], 11 * HOUR + asleep, awake[awake > 19 * HOUR]]
    return render_ppg(beats[beats < 24 * HOUR], FS, 24 * HOUR, rng).astype(float)


def main(folder: Path, lengths: list[int]) -> None:
    """Stage each length in a process of its own."""
    day, file = simulate_day(), folder / "days.edf"
    for n_days in lengths:
        edfio.Edf([edfio.EdfSignal(np.tile(day, n_days), FS, label="Pleth")]).write(file)
        command = [sys.executable, "-c", STAGE, "stage", file, "--out", folder, "--overwrite"]
        seconds, megabytes = map(float, subprocess.check_output(command).split()[-2:])
        n_nights = len(pd.read_csv(folder / "days.measures.csv"))
        print(f"{n_days} days: {n_nights} nights, {seconds:.0f} s of CPU, peak {megabytes:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), [int(days) for days in sys.argv[1:]] or [1, 7])
