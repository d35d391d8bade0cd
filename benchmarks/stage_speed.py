"""The time of ``sleepppg stage`` as a whole process, beside Python importing its libraries.

Usage: python benchmarks/stage_speed.py
"""

import shutil
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import edfio
import numpy as np

from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.datasets._simulation._waveforms import render_ecg, render_ppg

FS, HOURS, MORE = 256, 8, 5


def seconds(*arguments: object) -> float:
    """Return the quicker of two runs of Python."""
    command = [sys.executable, *map(str, arguments)]
    return min(
        timeit.repeat(
            lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=2
        )
    )


def main(folder: Path) -> None:
    """Stage one 8 h EDF with PPG and ECG at 256 Hz, and then several."""
    beats, rng = (
        make_nights(1, hours=HOURS, channels=["ibi"]).data[0]["ibi"].times,
        np.random.default_rng(0),
    )
    waves = {"Pleth": render_ppg, "ECG": render_ecg}
    signals = [
        edfio.EdfSignal(draw(beats, FS, HOURS * 3600, rng).astype(float), FS, label=label)
        for label, draw in waves.items()
    ]
    edfio.Edf(signals).write(folder / "0.edf")
    files = [
        folder / "0.edf",
        *(shutil.copy(folder / "0.edf", folder / f"{k + 1}.edf") for k in range(MORE)),
    ]
    stage = ["-m", "sklearn_sleepppg", "stage", "--out", folder / "out", "--overwrite"]
    one, several = seconds(*stage, files[0]), seconds(*stage, *files)
    imports = seconds(
        "-c", "import torch, sklearn.pipeline, scipy.signal, pandas, matplotlib.figure"
    )
    print(f"one night: {one:.1f} s, {one / imports:.1f} times the bare imports ({imports:.1f} s)")
    print(f"each further night: {(several - one) / MORE:.2f} s")
    print(f"--help: {seconds('-m', 'sklearn_sleepppg', '--help'):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
