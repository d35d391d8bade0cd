"""What the ensemble sees of a night, and the variants of it that it trains on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._recording import Recording
from ..preprocessing._cardiac import beat_intervals, epoch_activity, heart_rate, slow_heart_rate
from ..signal._context import activity_context, beat_context, rate_context
from ..signal._epochs import runs
from ..signal._slow_rate import PER_EPOCH, beats_of_rate, is_instant
from ..signal._smoothing import bridged


class Sources(NamedTuple):
    """A night before its context features are computed."""

    rate: np.ndarray  # (n_epochs * 6,), from `slow_rate`
    beats: dict[str, np.ndarray]  # from `beat_context`
    activity: np.ndarray  # (n_epochs,)

    @classmethod
    def of(cls, night: Recording) -> Sources:
        """Read a night. A heart rate that follows single beats stands in for them."""
        beats = beat_intervals(night)
        if not len(beats[0]) and is_instant(*heart_rate(night)):
            beats = beats_of_rate(*heart_rate(night))
        context = beat_context(*beats, night.n_epochs)
        return cls(slow_heart_rate(night), context, epoch_activity(night))

    def table(self) -> tuple[np.ndarray, list[str]]:
        """Return the ``"context"`` features, then six samples of heart rate, and the features' names."""
        columns = rate_context(self.rate) | self.beats | activity_context(self.activity)
        rate = bridged(self.rate)
        local = np.arcsinh(25 * (rate - gaussian_filter1d(rate, 10 * PER_EPOCH)))
        table = np.column_stack([*columns.values(), local.reshape(-1, PER_EPOCH)])
        return table.astype(np.float32), list(columns)


def vary(
    night: Sources, labels: np.ndarray, rng: np.random.Generator
) -> tuple[Sources, np.ndarray]:
    """Make another night that could have been, and say from which epoch each of its own comes.

    Open cohorts are small and unlike a clinic's, so this gives a night more wake, another length
    and pace, another sensor, a livelier or duller heart, and sometimes sleep apnoea.
    """
    epochs = np.arange(len(labels))
    if rng.random() < _WAKE:
        epochs = _add_wake(labels == "WAKE", rng)
    if rng.random() < _CROP:
        length = int(np.ceil(len(epochs) * rng.uniform(0.5, 1)))
        epochs = epochs[rng.integers(len(epochs) - length + 1) * rng.integers(2) :][:length]
    rate = night.rate.reshape(-1, PER_EPOCH)[epochs].ravel()

    n_epochs = round(len(epochs) * np.exp(rng.uniform(-0.2, 0.2)))
    places = (np.arange(n_epochs * PER_EPOCH) + 0.5) * len(epochs) / n_epochs - 0.5
    epochs = epochs[(places[PER_EPOCH // 2 :: PER_EPOCH] // PER_EPOCH).astype(np.intp)]
    rate = np.interp(places + rng.uniform(-1.5, 1.5), np.arange(len(rate)), rate)
    rate = gaussian_filter1d(rate, rng.uniform(0.1, 1.0)) * np.exp(rng.uniform(-0.5, 0.3))
    rate += 0.02 * _wander(len(rate), 720, rng)
    if rng.random() < _APNOEA:
        rate += _apnoea(labels[epochs], rng)

    with_beats, with_activity = np.where(rng.random(2) < [0.75, 0.5], 1, np.nan)
    beats = {name: with_beats * values[epochs] for name, values in night.beats.items()}
    return Sources(rate, beats, with_activity * night.activity[epochs]), epochs


_WAKE, _CROP, _APNOEA = 0.4, 0.3, 0.25  # the share of the variants that get each


def _add_wake(wake: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Insert copies of the night's own bouts of wake, also before its start."""
    epochs = np.arange(len(wake))
    bouts = [epochs[a:b] for a, b in zip(*runs(wake), strict=True) if b - a >= 6]
    lengths = np.array([len(bout) for bout in bouts])
    places = rng.integers(len(wake), size=rng.integers(1, 5)) if bouts else np.empty(0, dtype=int)
    for place in np.sort(places * (rng.random(len(places)) < 0.8))[::-1]:
        bout = bouts[rng.choice(len(bouts), p=lengths / lengths.sum())]
        epochs = np.insert(epochs, place, np.resize(np.r_[bout, bout[::-1]], rng.integers(10, 80)))
    return epochs


def _apnoea(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw cycles of 35 to 70 s in sleep: rare in deep sleep, longer and less regular in REM."""
    labels = np.repeat(labels, PER_EPOCH)
    n, rem = len(labels), labels == "REM"
    depth = np.select(
        [np.isin(labels, ["WAKE", "UNS"]), np.isin(labels, ["DEEP", "N3"])], [0, 0.15], 1
    )
    depth = gaussian_filter1d(depth * (_wander(n, 240, rng) > rng.uniform(-1.5, 0.7)), 3)
    period = (
        rng.uniform(7, 14) * (1 + 0.4 * rem) * np.exp((0.15 + 0.25 * rem) * _wander(n, 10, rng))
    )
    size = rng.uniform(0.01, 0.06) * np.exp(0.3 * _wander(n, 12, rng))
    return depth * size * np.sin(2 * np.pi * np.cumsum(1 / period))


def _wander(n: int, scale: int, rng: np.random.Generator) -> np.ndarray:
    knots = np.arange(0, n + scale, scale)
    return np.interp(np.arange(n), knots, rng.standard_normal(len(knots)))
