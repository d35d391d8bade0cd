"""What tells a resting wrist from an active one, after Fonseca et al. (2023)."""

import numpy as np
from scipy import fft

from ._epochs import EPOCH

MEASURES = ("intensity", "vertical", "crossings", "periodicity", "cadence")
SUMMARIES = ("mean", "sd", "max", "p95")
MOTION_FEATURES = tuple(f"{measure}_{summary}" for summary in SUMMARIES for measure in MEASURES)

_RATE = 16  # Hz
_STILL = 0.003  # g; added before a logarithm is taken
_NOISIEST = 0.03  # g; more than this in a recording's stillest seconds is movement, not noise
_DEAD_BAND = 0.03  # g; smaller swings neither cross zero nor have a rhythm
_RHYTHM = 4  # seconds over which a rhythm is judged
_SECOND_SLEEP = 3 * 3600 / EPOCH  # epochs of net rest that make a further period count


def motion_features(acc: np.ndarray, fs: float, n_epochs: int) -> np.ndarray:
    """Summarise the one-second measures of acceleration in g: (n_epochs, len(MOTION_FEATURES)).

    A row is NaN if over half of its epoch is missing.
    """
    seconds = _motion_measures(_at_working_rate(acc, fs, int(n_epochs * EPOCH)))
    epochs = np.sort(seconds.reshape(n_epochs, int(EPOCH), -1), axis=1)  # NaN sorts last
    count = np.isfinite(epochs[:, :, 0]).sum(axis=1)
    known = count >= EPOCH / 2
    epochs, last, rows = epochs[known], count[known] - 1, np.arange(known.sum())
    summaries = [
        np.nanmean(epochs, axis=1),
        np.nanstd(epochs, axis=1),
        epochs[rows, last],
        epochs[rows, np.floor(0.95 * last).astype(np.intp)],
    ]
    features = np.full((n_epochs, len(MOTION_FEATURES)), np.nan)
    features[known] = np.hstack(summaries)
    return features


def main_periods(evidence: np.ndarray) -> np.ndarray:
    """Mark the stretch with the largest sum of `evidence` (1 rest, -1 activity, 0 unknown).

    Others are marked too if they hold three hours of net rest, as in split sleep or on the
    further nights of a long recording.
    """
    marked = np.zeros(len(evidence), dtype=bool)
    pending, least = [(0, len(evidence))], 1.0
    while pending:
        first, last = pending.pop()
        total = np.r_[0, np.cumsum(evidence[first:last])]
        gain = total - np.minimum.accumulate(total)
        stop = int(gain.argmax())
        if gain[stop] >= least:
            start = stop - int(total[: stop + 1][::-1].argmin())
            marked[first + start : first + stop] = True
            pending += [(first, first + start), (first + stop, last)]
        least = _SECOND_SLEEP
    return marked


def _at_working_rate(acc: np.ndarray, fs: float, n_seconds: int) -> np.ndarray:
    """Average the samples in each 1/16 s, or repeat slower ones: (axis, second, sample)."""
    edges = np.floor(np.arange(n_seconds * _RATE + 1) * (fs / _RATE) + 1e-6).astype(np.intp)
    starts = edges[:-1][edges[:-1] < len(acc)]
    slow = np.full((3, n_seconds * _RATE), np.nan, dtype=np.float32)
    if len(starts):
        acc = acc[: max(edges[-1], starts[-1] + 1)]
        sizes = np.maximum(np.diff(starts, append=len(acc)), 1)
        for axis in range(3):
            slow[axis, : len(starts)] = np.add.reduceat(acc[:, axis], starts) / sizes
    return slow.reshape(3, n_seconds, _RATE)


def _motion_measures(acc: np.ndarray) -> np.ndarray:
    """Give the `MEASURES` of each second: (n_seconds, 5), NaN where over half of it is missing."""
    present = np.isfinite(acc).all(axis=0)
    count = np.maximum(present.sum(axis=1, dtype=np.float32), 1)
    known = count >= _RATE / 2
    gravity = np.where(present, acc, 0).sum(axis=2) / count
    motion = np.where(present, acc - gravity[..., None], 0)
    down = gravity / np.maximum(np.linalg.norm(gravity, axis=0), 1e-6)
    vertical = np.einsum("ast,as->st", motion, down)

    def level(energy: np.ndarray) -> np.ndarray:
        power = energy / count
        noise = min(np.quantile(power[known], 0.2), _NOISIEST**2) if known.any() else 0
        return np.log10(np.sqrt(np.maximum(power - noise, 0)) + _STILL)

    swings = np.flatnonzero(np.abs(vertical) > _DEAD_BAND)
    crossed = swings[1:][np.diff(vertical.ravel()[swings] > 0)]
    measures = [
        level(np.einsum("ast,ast->s", motion, motion)),
        level(np.einsum("st,st->s", vertical, vertical)),
        np.bincount(crossed // _RATE, minlength=len(vertical)),
        *_rhythm(vertical),
    ]
    return np.where(known[:, None], np.column_stack(measures), np.nan)


def _rhythm(vertical: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the strongest frequency's share of the power around each second, and that in Hz."""
    size = _RHYTHM * _RATE
    padded = np.pad(vertical.ravel(), (size - _RATE) // 2)
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)[::_RATE]
    moving = np.abs(vertical).max(axis=1) > _DEAD_BAND
    power = np.abs(fft.rfft(windows[moving])) ** 2
    share, frequency = np.zeros((2, len(vertical)))
    share[moving] = power.max(axis=1) / power.sum(axis=1)
    frequency[moving] = power.argmax(axis=1) / _RHYTHM
    return share, frequency
