"""Time and peak memory for days of 64 Hz PPG in an EDF, and the nights found in them.

The PPG is rendered from the heart rates of MMASH's people, joined end to end. Each length is
staged by the shipped model in a process of its own.

Usage: python benchmarks/long_recordings.py [--data DIR] [--days 2 7]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from mmash import DAY, load_mmash
from open_cohorts import parser
from sklearn.pipeline import make_pipeline
from sklearn_sleepppg.datasets._waveforms import render_ppg

from sklearn_sleepppg import NightFinder, io, load_pretrained

FS = 64


def write_days(root: Path, n_days: int, path: Path) -> None:
    """Write the first people's days as one EDF."""
    rng, waves = np.random.default_rng(0), []
    for recording, _ in load_mmash(root / "mmash")[:n_days]:
        rate, seconds = recording["heart_rate"], np.arange(DAY)
        known = rate.values > 0
        phase = np.cumsum(np.interp(seconds, rate.times[known], rate.values[known]) / 60)
        beats = np.interp(np.arange(phase[0], phase[-1]), phase, seconds)
        wave = render_ppg(beats, FS, DAY, rng)
        measured = np.convolve(np.isin(seconds, rate.times[known]), np.ones(61), "same") > 0
        waves.append(np.where(np.repeat(measured, FS), wave, 0))
    edfio.Edf([edfio.EdfSignal(np.concatenate(waves), FS, label="Pleth")]).write(path)


def stage(path: Path) -> None:
    """Stage one file, and print what it took."""
    steps = [step for _, step in load_pretrained().steps if not isinstance(step, NightFinder)]
    started = time.process_time()
    ready = make_pipeline(*steps[:-1], NightFinder()).transform([io.read_recording(path)])
    [labels] = steps[-1].predict(ready)
    seconds, n_days = time.process_time() - started, ready[0].duration / DAY
    status = Path("/proc/self/status").read_text()
    peak = int(status.partition("VmHWM:")[2].split()[0]) / 1024
    print(
        f"{n_days:.0f} days: {np.nanmax(ready[0]['night'].values):.0f} nights, "
        f"{np.sum(~np.isin(labels, ['WAKE', 'UNS'])) / 120 / n_days:.1f} h of sleep a day, "
        f"{seconds / n_days:.2f} CPU seconds a day, peak {peak:.0f} MB"
    )


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--days", type=int, nargs="+", default=[2, 7])
    options.add_argument("--stage", type=Path, help="stage this EDF, and nothing else")
    args = options.parse_args()
    if args.stage:
        stage(args.stage)
        sys.exit()
    with tempfile.TemporaryDirectory() as folder:
        for n_days in args.days:
            write_days(args.data, n_days, file := Path(folder, "days.edf"))
            command = [sys.executable, __file__, "--data", args.data, "--stage", file]
            subprocess.run(command, check=True)
