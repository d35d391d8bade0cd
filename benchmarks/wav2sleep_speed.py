"""Measure wav2sleep at its published sizes, with random weights.

Usage: python benchmarks/wav2sleep_speed.py {predict,day,fine-tune,frozen} [--cpu-time]

predict    10 h of PPG through the tuned path, beside the same network in stock layers
day        the peak memory of predicting 24 h at 256 Hz as one night, from PPG and ECG
fine-tune  the time and peak memory of one step of a fit with the default settings, on 10 h nights
frozen     the time of a whole fit with the encoders frozen, on 10 h nights

--cpu-time runs on one thread and counts its time only, for a machine that is not idle.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.torch
import torch
from plain_wav2sleep import PlainWav2Sleep
from sklearn.pipeline import Pipeline

from sklearn_sleepppg import Recording, Signal, load_pretrained, network_input
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.nn import FrozenWav2Sleep
from sklearn_sleepppg.pipelines import make_stager

CLOCK = time.process_time if "--cpu-time" in sys.argv else time.perf_counter


def timed(function: Callable[[], Any]) -> float:
    """Return the seconds of one run."""
    started = CLOCK()
    function()
    return CLOCK() - started


def peak_gb() -> float:
    """Return the most memory that this process has held, imports and input included."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def predict(model: Pipeline, plain: PlainWav2Sleep) -> None:
    """Take turns, so that both meet the same machine."""
    night = make_nights(1, hours=10, cohorts=["clinic"], channels=["ppg"]).data[0]
    x, tuned = torch.from_numpy(network_input(model, night)), FrozenWav2Sleep(model[-1].module_)
    runs = {
        "stock layers": lambda: plain(x[0, :, :1024]),
        "tuned path": lambda: tuned(x),
        "predict_proba, from the raw signal": lambda: model.predict_proba([night]),
    }
    with torch.no_grad():
        seconds = np.min([[timed(run) for run in runs.values()] for _ in range(5)], axis=0)
        apart = (plain(x[0, :, :1024])[:, [2, 1, 3, 0]] - tuned(x)[0].T).abs().max()
    for name, own in zip(runs, seconds, strict=True):
        print(f"{name:36} {own:6.3f} s {seconds[0] / own:5.2f} x")
    print(f"The logits differ by {apart:.1e} at most, on {torch.get_num_threads()} threads.")


def day(model: Pipeline, plain: PlainWav2Sleep) -> None:
    """Leave out `NightFinder`, which would cut the day into a shorter night."""
    hour = make_nights(1, hours=1, cohorts=["clinic"], channels=["ppg", "ecg"]).data[0]
    signals = {}
    for name in ("ppg", "ecg"):
        values = np.interp(np.arange(3600 * 256) / 256, hour[name].times, hour[name].values)
        signals[name] = Signal(np.tile(values, 24), fs=256)
    classifier = model[-1].set_params(channels="both")
    seconds = timed(lambda: classifier.predict([Recording(**signals)]))
    print(f"24 h in {seconds:.1f} s, with a peak of {peak_gb():.2f} GB.")


def fine_tune(model: Pipeline, plain: PlainWav2Sleep) -> None:
    """Fit on one full batch."""
    tuned = make_stager("wav2sleep", init_from=model, max_epochs=1)
    X, y = make_nights(tuned[-1].batch_size, hours=10, channels=["ppg"], return_X_y=True)
    seconds = timed(lambda: tuned.fit(X, y))
    print(f"One pass over {len(X)} nights in {seconds:.0f} s, with a peak of {peak_gb():.2f} GB.")


def frozen(model: Pipeline, plain: PlainWav2Sleep) -> None:
    """Fit with the default number of passes."""
    tuned = make_stager("wav2sleep", init_from=model, freeze_encoder=True)
    X, y = make_nights(4, hours=10, channels=["ppg"], return_X_y=True)
    seconds = timed(lambda: tuned.fit(X, y))
    print(f"{tuned[-1].max_epochs} passes in {seconds / len(X):.1f} s a night, {peak_gb():.2f} GB.")


def main() -> None:
    """Give both networks the same weights, and run one measurement."""
    parts = {"predict": predict, "day": day, "fine-tune": fine_tune, "frozen": frozen}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--cpu-time", action="store_true")
    options = parser.parse_args()
    if options.cpu_time:
        torch.set_num_threads(1)
    torch.manual_seed(0)
    plain = PlainWav2Sleep().eval()
    with tempfile.TemporaryDirectory() as folder:
        safetensors.torch.save_file(plain.state_dict(), path := Path(folder, "w.safetensors"))
        model = load_pretrained("wav2sleep", path=path)
    parts[options.part](model.set_params(wav2sleepclassifier__device="cpu"), plain)


if __name__ == "__main__":
    main()
