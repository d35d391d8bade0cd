"""Time the raw networks on a 10 h night, each part beside its plain peer.

Usage: python benchmarks/network_speed.py {preprocess,predict,train,insight,batch,alternatives}

preprocess    PPGFilter and Resampler at 256 Hz, beside sosfiltfilt and interp
predict       predict_proba beside a plain Conv1d module, and beside the matrix-multiply peak
train         one training step on one night, beside the plain module
insight       InsightSleepNet's predict_proba, beside its plain layers
batch         the peak memory and step time of a fit on eight nights; run it by itself
alternatives  ONNX Runtime, int8 and torch.compile, beside predict_proba
"""

from __future__ import annotations

import argparse
import platform
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from plain_insightsleepnet import PlainInsightSleepNet
from plain_sleepppg_net import PlainSleepPPGNet
from scipy import signal as sp
from sklearn.pipeline import make_pipeline
from torch.utils.flop_counter import FlopCounterMode

from sklearn_sleepppg import (
    InsightSleepNetClassifier,
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    SleepPPGNetClassifier,
    nn,
)
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg

SECONDS = 36000
STEPS = make_pipeline(PPGFilter(), Resampler())
CLOCK = time.process_time if "--cpu-time" in sys.argv else time.perf_counter


def best(function: Callable[[], Any], repeats: int) -> float:
    """Return the shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        started = CLOCK()
        function()
        times.append(CLOCK() - started)
    return min(times)


def race(functions: dict[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """Return each function's shortest run. They take turns, so a busy spell slows all alike."""
    rounds = [{name: best(run, 1) for name, run in functions.items()} for _ in range(repeats)]
    return {name: min(times[name] for times in rounds) for name in functions}


def processor() -> str:
    """Name the processor, and the instructions that PyTorch uses on it."""
    name, facts = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if facts.exists():
        lines = [line for line in facts.read_text().splitlines() if line.startswith("model name")]
        name = lines[0].partition(":")[2].strip() if lines else name
    native = "with" if has_bfloat16() else "without"
    return f"{name}, {torch.backends.cpu.get_cpu_capability()}, {native} bfloat16"


def has_bfloat16() -> bool:
    """Say whether the processor multiplies bfloat16 itself; emulating it is slow."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


def show(name: str, seconds: float, peer: float) -> None:
    """Print a time and how many times as fast as the peer it is."""
    print(f"{name:44} {seconds:7.3f} s {peer / seconds:6.1f} x", flush=True)


def make_night(fs: float, seconds: int = SECONDS) -> Recording:
    """Draw a night of pulses."""
    rng = np.random.default_rng(0)
    beats = np.cumsum(rng.uniform(0.95, 1.05, 2 * seconds))
    return Recording(ppg=Signal(render_ppg(beats, fs, seconds, rng).astype(float), fs))


def make_labels(night: Recording) -> np.ndarray:
    """Label a night with all four stages."""
    return np.resize(["WAKE", "LIGHT", "DEEP", "REM"], night.n_epochs)


def make_models() -> tuple[SleepPPGNetClassifier, PlainSleepPPGNet, np.ndarray, torch.Tensor]:
    """Return both networks with the same weights, and a preprocessed night as each takes it."""
    short, X = (STEPS.transform([make_night(64, seconds)]) for seconds in (600, SECONDS))
    model = SleepPPGNetClassifier(max_epochs=2, device="cpu", random_state=0)
    model.fit(short, [make_labels(short[0])])
    plain = PlainSleepPPGNet().eval()
    plain.load_state_dict(model.net_.module_.state_dict())
    return model, plain, X, torch.from_numpy(model._inputs(X[0]).values[None])


def preprocess() -> None:
    """Filter and resample."""
    night, sos = make_night(256), sp.cheby2(8, 40, 8, fs=256, output="sos")
    ppg, times, grid = night["ppg"].values, night["ppg"].times, np.arange(1228800) * 30 / 1024

    def plain() -> np.ndarray:
        return np.interp(grid, times, sp.sosfiltfilt(sos, ppg))

    seconds = race({"peer": plain, "ours": lambda: STEPS.transform([night])}, 9)
    show("sosfiltfilt + interp", seconds["peer"], seconds["peer"])
    show("PPGFilter + Resampler", seconds["ours"], seconds["peer"])
    error = np.abs(STEPS.transform([night])[0]["ppg"].values - plain())[1024:-1024].max()
    print(f"largest difference: {error / ppg.std():.1e} SD")


def matrix_products() -> dict[str, Callable[[], Any]]:
    """Give a float32 product of two 2048 x 2048 matrices, by each library at hand."""
    a = torch.randn(2048, 2048)
    planes = a.reshape(1, 1, 2048, 2048).permute(0, 3, 1, 2)
    products = {
        "PyTorch": lambda: a @ a,
        "NumPy": lambda: a.numpy() @ a.numpy(),
        "convolution": lambda: torch.conv2d(planes, a[..., None, None], dilation=2),
    }
    if torch.backends.mkldnn.is_available():
        products["oneDNN"] = partial(torch._C._nn.mkldnn_linear, a.to_mkldnn(), a.to_mkldnn())
    return products


def predict() -> None:
    """Stage a preprocessed night."""
    model, plain, X, x = make_models()
    with torch.no_grad():
        with FlopCounterMode(display=False) as counter:
            wanted = plain(x).softmax(1)[0].T.numpy()
        peer = best(lambda: plain(x), 3)
    show("plain module", peer, peer)
    products = matrix_products()
    seconds = race({"ours": lambda: model.predict_proba(X), **products}, 7)
    show("predict_proba, float32", seconds["ours"], peer)
    print(f"    largest difference: {np.abs(model.predict_proba(X)[0] - wanted).max():.1e}")
    reached = counter.get_total_flops() / seconds["ours"]
    peak = 2 * 2048**3 / min(seconds[name] for name in products)
    print(f"    {reached / 1e9:.0f} of {peak / 1e9:.0f} GFLOP/s, {reached / peak:.0%} of the peak")
    if has_bfloat16():
        model.set_params(inference_precision="bfloat16")
        show("predict_proba, bfloat16", best(lambda: model.predict_proba(X), 7), peer)
        print(f"    largest difference: {np.abs(model.predict_proba(X)[0] - wanted).max():.1e}")


def train() -> None:
    """Take forward, backward and Adam steps."""
    x, y = torch.randn(1, 1200, 1024), torch.randint(4, (1, 1200))

    def make_step(module: torch.nn.Module, *, mixed: bool = False) -> Callable[[], None]:
        optimizer = torch.optim.Adam(module.parameters())

        def step() -> None:
            optimizer.zero_grad()
            with torch.autocast("cpu", torch.bfloat16, enabled=mixed):
                loss = torch.nn.functional.cross_entropy(module(x), y)
            loss.backward()
            optimizer.step()

        return step

    steps = {
        "plain module": make_step(PlainSleepPPGNet()),
        "ours, float32": make_step(nn.SleepPPGNet()),
    }
    if has_bfloat16():
        steps["ours, mixed precision"] = make_step(nn.SleepPPGNet(), mixed=True)
    seconds = {name: best(step, 4) for name, step in steps.items()}
    for name in steps:
        show(name, seconds[name], seconds["plain module"])
    # The plain module pays for fresh memory in each step, unless it can reuse what ours has freed.
    print("    and taking turns:")
    seconds = race(steps, 3)
    for name in steps:
        show(name, seconds[name], seconds["plain module"])


def insight() -> None:
    """Stage a preprocessed night with InsightSleepNet."""
    short, X = (STEPS.transform([make_night(64, seconds)]) for seconds in (600, SECONDS))
    model = InsightSleepNetClassifier(max_epochs=1, lr=1e-5, device="cpu", random_state=0)
    module = model.fit(short, [make_labels(short[0])]).net_.module_
    plain = PlainInsightSleepNet().eval()
    plain.load_state_dict(module.state_dict())
    x, found = torch.from_numpy(model._inputs(X[0]).values[None]), {}
    plain.gate.register_forward_hook(lambda *call: found.update(gate=call[2].reshape(x.shape)))
    with torch.no_grad():
        peer = best(lambda: found.update(logits=plain(x)), 2)
        gates_apart = (module.gate(x) - found["gate"]).abs().max()
    show("plain module", peer, peer)
    show("predict_proba", best(lambda: found.update(ours=model.predict_proba(X)[0]), 2), peer)
    apart = np.abs(found["ours"] - found["logits"].softmax(1)[0].T.numpy()).max()
    print(f"    largest difference: {gates_apart:.1e} after the gate, {apart:.1e} in probability")


def batch() -> None:
    """Fit SleepPPG-Net2 on the paper's batch, and time the second step."""
    [night] = STEPS.transform([make_night(64)])
    mixed = has_bfloat16() and "--float32" not in sys.argv
    model = SleepPPGNetClassifier(dsu=0.5, max_epochs=2, mixed_precision=mixed, device="cpu")
    model.fit([night] * 8, [make_labels(night)] * 8)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    step = model.history_[-1, "dur"]
    print(f"mixed_precision={mixed}: peak {peak:.1f} GB, {step:.1f} s, {step / 8:.2f} s per night")


def alternatives() -> None:
    """Run the residual blocks through other engines, in the tiles that predict_proba uses."""
    import onnxruntime
    from onnxruntime import quantization

    model, _, _, x = make_models()
    module, tiles = model.net_.module_.eval(), x.reshape(10, 1, 120, 1024)

    class Encoder(torch.nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.module = module

        def forward(self, tile: torch.Tensor) -> torch.Tensor:
            return self.module._encode(tile)

    class Calibration(quantization.CalibrationDataReader):
        feeds = iter([{"x": tiles[0].numpy()}])

        def get_next(self) -> dict[str, np.ndarray] | None:
            return next(self.feeds, None)

    def time_tiles(encode: Callable[[torch.Tensor], Any]) -> float:
        return best(lambda: [encode(tile) for tile in tiles], 4)

    def session(path: Path) -> Callable[[torch.Tensor], Any]:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = torch.get_num_threads()
        running = onnxruntime.InferenceSession(path, options)
        return lambda tile: running.run(None, {"x": tile.numpy()})

    with torch.no_grad(), tempfile.TemporaryDirectory() as folder:
        peer = time_tiles(model._predictor()._encode)
        show("ours, float32", peer, peer)
        model.set_params(inference_precision="bfloat16")
        lossy = model._predictor()
        show("ours, bfloat16", time_tiles(lambda tile: lossy._encode(tile.bfloat16())), peer)
        exact, small = Path(folder, "float32.onnx"), Path(folder, "int8.onnx")
        torch.onnx.export(Encoder().eval(), (tiles[0],), exact, input_names=["x"], dynamo=False)
        show("ONNX Runtime, float32", time_tiles(session(exact)), peer)
        types = {"activation_type": quantization.QuantType.QUInt8, "per_channel": True}
        quantization.quantize_static(exact, small, Calibration(), **types)
        show("ONNX Runtime, int8", time_tiles(session(small)), peer)
        compiled = torch.compile(Encoder().eval(), options={"freezing": True})
        print(f"torch.compile's first call: {best(lambda: compiled(tiles[0]), 1):.0f} s")
        show("torch.compile, float32", time_tiles(compiled), peer)


if __name__ == "__main__":
    functions = preprocess, predict, train, insight, batch, alternatives
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--cpu-time", action="store_true", help="for one thread on a busy machine")
    parser.add_argument("--float32", action="store_true", help="no mixed precision in batch")
    chosen = parser.parse_args().parts
    print(f"{processor()}; PyTorch {torch.__version__}")
    for name in chosen:
        print(f"{name}, {torch.get_num_threads()} threads")
        parts[name]()
