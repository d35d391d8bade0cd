"""Peak memory of fitting and scoring the raw pipeline on 10 to 100 EDF nights of 10 hours.

Usage: python benchmarks/cohort_memory.py [SCRATCH_DIR]

Each size runs in a fresh process. The generated files take 1.9 GB and are removed afterwards.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import PPGFilter, Resampler, Windower, datasets, io
from sklearn_sleepppg.datasets._simulation._physiology import simulate_beats, simulate_hypnogram
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg

SIZES = (10, 16, 100)  # 16 nights make full batches of 8, as 100 do.
N_EPOCHS, FS = 1200, 256


def write_nights(folder: Path, n_nights: int) -> None:
    """Write one simulated night, turned by another number of epochs for each file."""
    rng = np.random.default_rng(0)
    labels = simulate_hypnogram(N_EPOCHS, 60, 5, rng)
    pulse = render_ppg(simulate_beats(labels, 60, rng), FS, 30 * N_EPOCHS, rng).astype(float)
    edf = edfio.Edf([edfio.EdfSignal(pulse, FS, label="Pleth")])
    samples = edf.signals[0].digital
    for night in range(n_nights):
        edf.write(folder / f"p{night:03d}.edf")
        io.write_hypnogram(folder / f"p{night:03d}.csv", np.roll(labels, 7 * night))
        samples[:] = np.roll(samples, 7 * 30 * FS)


def measure(folder: Path, n_nights: int) -> dict[str, float]:
    """Fit and score, and return this process's peak resident memory, mapped pages included."""
    from sklearn_sleepppg import SleepPPGNetClassifier

    X, y = datasets.load_folder(folder, return_X_y=True)
    X, y = X[:n_nights], y[:n_nights]
    narrow = SleepPPGNetClassifier(widths=(2,) * 8, embedding_size=8, max_epochs=1, random_state=0)
    started = time.process_time()
    make_pipeline(PPGFilter(), Resampler(), Windower(), narrow).fit(X, y).score(X, y)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "nights": len(X),
        "peak_gb": round(peak * (1 if sys.platform == "darwin" else 1024) / 1e9, 3),
        "cpu_seconds": round(time.process_time() - started, 1),
    }


def main() -> None:
    """Print each size's peak, and their ratio."""
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(Path(sys.argv[2]), int(sys.argv[3]))))
        return
    if sys.argv[1:2] == ["--write"]:
        write_nights(Path(sys.argv[2]), max(SIZES))
        return
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as folder:
        # A child inherits its parent's peak, so the parent does no work itself.
        subprocess.check_call([sys.executable, __file__, "--write", folder])
        peaks = []
        for size in SIZES:
            command = [sys.executable, __file__, "--measure", folder, str(size)]
            result = json.loads(subprocess.check_output(command))
            peaks.append(result["peak_gb"])
            print(result, flush=True)
    print(f"ratio of peaks: {peaks[-1] / peaks[0]:.2f}")


if __name__ == "__main__":
    main()
