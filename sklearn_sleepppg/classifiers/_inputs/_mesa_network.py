"""A second opinion on beats: the small GRU that sleepecg trained on MESA.

Its weights are read from the installed sleepecg, which also computes its features. Running the
few layers in PyTorch spares users Keras.
"""

import hashlib
import io
import warnings
import zipfile
from functools import cache
from importlib.resources import files

import h5py
import numpy as np
import sleepecg
import torch

from ...signal import EPOCH

_FILE = "classifiers/wrn-gru-mesa-weighted.zip"
_SHA256 = "3756efdb9143653a71e273b27b128bfcd1c1e4d60e846f11208dcb76195c6129"

# How the network's features were computed in its training.
_SECONDS_BEFORE, _SECONDS_AFTER = 120, 150
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.3, 2.0  # seconds
_MOST_MISSING_SHARE, _UNKNOWN = 0.5, -1
_NORM_EPSILON = 1e-3

#: The start in seconds after midnight, the age and the sex (0 female, 1 male) that every night is
#: given, so that its stages depend on its beats alone.
_PERSON = (23 * 3600, 55, 0.5)
#: The network has a say in an epoch if beats cover this share of the window around it.
_LEAST_COVERAGE = 0.4
#: sleepecg's time grows with the square of the length, so it gets at most 14 h at once.
_PIECE_EPOCHS = 1680


def blend_with_mesa(
    proba: np.ndarray, classes: np.ndarray, times: np.ndarray, intervals: np.ndarray, weight: float
) -> np.ndarray:
    """Average a night's probabilities with the network's, in the epochs that have beats.

    The network knows wake, REM and NREM. Its NREM is divided as `proba` divides it.
    """
    enough_beats = _coverage(times, intervals, len(proba)) >= _LEAST_COVERAGE
    if not enough_beats.any():
        return proba
    nrem, rem, wake = mesa_proba(mesa_features(times, intervals, len(proba))).T
    theirs = np.zeros_like(proba)
    theirs[:, classes == "WAKE"] = wake[:, None]
    if "REM" in classes:
        theirs[:, classes == "REM"] = rem[:, None]
        is_nrem = ~np.isin(classes, ["WAKE", "REM"])
        others = proba[:, is_nrem] + 1e-12
        shares = others / others.sum(axis=1, keepdims=True)
        theirs[:, is_nrem] = nrem[:, None] * shares
    else:
        theirs[:, classes == "SLEEP"] = (nrem + rem)[:, None]
    return np.where(enough_beats[:, None], (1 - weight) * proba + weight * theirs, proba)


def mesa_features(times: np.ndarray, intervals: np.ndarray, n_epochs: int) -> np.ndarray:
    """Return the network's input, of shape (n_epochs, 36), from intervals and their ends."""
    beats = _beat_times(times, intervals)
    pieces = [
        _piece_features(beats, first, min(_PIECE_EPOCHS, n_epochs - first))
        for first in range(0, n_epochs, _PIECE_EPOCHS)
    ]
    features = np.column_stack([np.vstack(pieces), np.tile(_PERSON, (n_epochs, 1))])
    return np.where(np.isfinite(features), features, _UNKNOWN).astype(np.float32)


@torch.no_grad()
def mesa_proba(features: np.ndarray) -> np.ndarray:
    """Return the probabilities of NREM, REM and wake, of shape (n_epochs, 3)."""
    weights = _weights()
    gain, shift, mean, variance = (weights[f"batch_normalization/vars/{k}"] for k in range(4))
    hidden = (torch.from_numpy(features) - mean) / torch.sqrt(variance + _NORM_EPSILON)
    hidden = torch.relu((gain * hidden + shift) @ weights["dense/vars/0"] + weights["dense/vars/1"])
    for name in ("bidirectional", "bidirectional_1"):
        hidden, _ = _recurrent_layer(name)(hidden)
    logits = hidden @ weights["dense_1/vars/0"] + weights["dense_1/vars/1"]
    return logits[:, 1:].softmax(dim=1).numpy()  # The first class is "undefined".


def _coverage(times: np.ndarray, intervals: np.ndarray, n_epochs: int) -> np.ndarray:
    starts, covered = EPOCH * np.arange(n_epochs), np.r_[0, np.cumsum(intervals)]
    first = np.searchsorted(times, starts - _SECONDS_BEFORE)
    stop = np.searchsorted(times, starts + _SECONDS_AFTER)
    return (covered[stop] - covered[first]) / (_SECONDS_BEFORE + _SECONDS_AFTER)


def _beat_times(times: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Turn intervals with gaps into the unbroken list of beats that sleepecg takes.

    A short gap would pass for an interval. It is cut into pieces that are too short for one, so
    that sleepecg leaves it out.
    """
    starts = times - intervals
    after_gap = np.flatnonzero(starts[1:] - times[:-1] > 1e-3) + 1
    gap_starts, gap_ends = times[after_gap - 1], starts[after_gap]
    short = gap_ends - gap_starts <= _LONGEST_INTERVAL
    n_pieces = int(_LONGEST_INTERVAL / _SHORTEST_INTERVAL) + 1
    cuts = np.linspace(gap_starts[short], gap_ends[short], n_pieces + 1)[1:-1]
    return np.unique(np.concatenate([starts[:1], times, gap_ends, cuts.ravel()]))


def _piece_features(beats: np.ndarray, first: int, n_epochs: int) -> np.ndarray:
    seconds = beats - first * EPOCH
    last_needed = n_epochs * EPOCH + _SECONDS_AFTER
    start, stop = np.searchsorted(seconds, [-_SECONDS_BEFORE, last_needed])
    seconds = seconds[max(start - 2, 0) : stop + 1]
    seconds = seconds[seconds < last_needed + EPOCH]
    # sleepecg fails unless some window has no gap. Slow, even beats long after the end give it one.
    window = _SECONDS_BEFORE + _SECONDS_AFTER
    spare = last_needed + window + np.arange(0, 2 * window, _LONGEST_INTERVAL - 0.5)
    record = sleepecg.SleepRecord(
        sleep_stages=np.zeros(int(spare[-1] // EPOCH)),
        sleep_stage_duration=int(EPOCH),
        heartbeat_times=np.concatenate([seconds, spare]),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Windows without beats become NaN.
        tables, _, _ = sleepecg.extract_features(
            [record],
            lookback=_SECONDS_BEFORE,
            lookforward=_SECONDS_AFTER,
            feature_selection=["hrv-time", "hrv-frequency"],
            min_rri=_SHORTEST_INTERVAL,
            max_rri=_LONGEST_INTERVAL,
            max_nans=_MOST_MISSING_SHARE,
        )
    return tables[0][:n_epochs]


@cache
def _weights() -> dict[str, torch.Tensor]:
    file = files(sleepecg).joinpath(_FILE)
    content = file.read_bytes() if file.is_file() else b""
    if hashlib.sha256(content).hexdigest() != _SHA256:
        raise ValueError(
            f"sleepecg {sleepecg.__version__} does not have the network that mesa_weight blends "
            "in. Run pip install sleepecg==0.6.0, or set mesa_weight=0."
        )
    keras_file = zipfile.ZipFile(io.BytesIO(content)).read("classifier.keras")
    h5_file = zipfile.ZipFile(io.BytesIO(keras_file)).read("model.weights.h5")
    with h5py.File(io.BytesIO(h5_file)) as stored:
        layers = stored["layers"]
        names: list[str] = []
        layers.visit(names.append)
        arrays = [name for name in names if isinstance(layers[name], h5py.Dataset)]
        return {name: torch.from_numpy(layers[name][()]) for name in arrays}


@cache
def _recurrent_layer(name: str) -> torch.nn.GRU:
    state = {}
    for direction, suffix in [("forward_layer", "l0"), ("backward_layer", "l0_reverse")]:
        inputs, hidden, biases = (_weights()[f"{name}/{direction}/cell/vars/{k}"] for k in range(3))
        parts = {"weight_ih": inputs.T, "weight_hh": hidden.T}
        parts |= {"bias_ih": biases[0], "bias_hh": biases[1]}
        for part, values in parts.items():
            update, reset, new = values.chunk(3)  # Keras's order; PyTorch has the reset gate first.
            state[f"{part}_{suffix}"] = torch.cat([reset, update, new])
    layer = torch.nn.GRU(len(inputs), len(hidden), bidirectional=True, device="meta")
    layer.load_state_dict(state, assign=True)
    return layer.eval()
