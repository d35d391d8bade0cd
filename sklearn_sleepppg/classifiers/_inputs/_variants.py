"""What the ensemble sees of a night, and the variants of it that it trains on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._core import Recording, Signal
from ...preprocessing import (
    IBIExtractor,
    beat_intervals,
    epoch_activity,
    heart_rate,
    slow_heart_rate,
)
from ...signal import (
    PER_EPOCH,
    activity_context,
    beat_context,
    beats_of_rate,
    bridged,
    is_instant,
    rate_context,
    runs,
)

# The share of the variants that get each change.
_EVENING, _WAKE, _MORNING, _CROP, _APNOEA = 0.2, 0.15, 0.1, 0.25, 0.25


class Sources(NamedTuple):
    """A night before its context features are computed."""

    rate: np.ndarray  # (n_epochs * 6,), from `slow_rate`
    beats: dict[str, np.ndarray]  # from `beat_context`
    activity: np.ndarray  # (n_epochs,)

    @classmethod
    def of(cls, night: Recording) -> Sources:
        """Read a night. A heart rate that follows single beats stands in for them."""
        if not len(beat_intervals(night)[0]) and is_instant(*heart_rate(night)):
            times, intervals = beats_of_rate(*heart_rate(night))
            night = night.replace(ibi=Signal(intervals, times=times))
            night = IBIExtractor(source="ibi", max_acc=None)._transform_night(night)
        context = beat_context(*beat_intervals(night), night.n_epochs)
        return cls(slow_heart_rate(night), context, epoch_activity(night))

    def table(self) -> tuple[np.ndarray, list[str]]:
        """Return rows of context features and six heart rate samples, and the features' names."""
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
    epochs, lift = _add_wake(labels == "WAKE", rng)
    rate = night.rate.reshape(-1, PER_EPOCH)[epochs] + lift[:, None]
    if rng.random() < _CROP:
        length = int(np.ceil(len(epochs) * rng.uniform(0.5, 1)))
        start = rng.integers(len(epochs) - length + 1) * rng.integers(2)
        epochs, rate = epochs[start : start + length], rate[start : start + length]
    rate = rate.ravel()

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


def _add_wake(wake: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Repeat the night's own bouts of wake, within it and around it.

    Return the epochs in their new order, and by how much to raise each one's log heart rate.
    """
    epochs, lift = np.arange(len(wake)), np.zeros(len(wake))
    bouts = [epochs[a:b] for a, b in zip(*runs(wake), strict=True) if b - a >= 6]
    sizes = np.array([len(bout) for bout in bouts])
    additions = []  # of place, length and lift, from the last place to the first
    if rng.random() < _MORNING:
        additions.append((len(wake), rng.integers(10, 120), rng.uniform(0, 0.2)))
    if rng.random() < _WAKE:
        places = np.sort(rng.integers(len(wake), size=rng.integers(1, 4)))[::-1]
        additions += [(place, rng.integers(10, 80), 0) for place in places]
    if rng.random() < _EVENING:
        additions.append((0, rng.integers(10, 300), rng.uniform(0, 0.2)))
    for place, length, rise in additions if bouts else ():
        bout = bouts[rng.choice(len(bouts), p=sizes / sizes.sum())]
        epochs = np.insert(epochs, place, np.resize(np.r_[bout, bout[::-1]], length))
        lift = np.insert(lift, place, np.full(length, rise))
    return epochs, gaussian_filter1d(lift, 2)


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
