"""A simulated sleeper: sleep cycles, movements and the heart rhythm that goes with them."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...signal import EPOCH
from ...stages import DTYPE

_FS = 4  # Hz, at which the heart rhythm is computed
_FULL_PACE_EPOCHS = 260  # A shorter night runs through its cycle faster.
_MOVEMENT_SECONDS = (1.5, 8)
_RESTING_BPM = (52, 72)
_BREATHING_HZ = (0.21, 0.29)
_MAYER_HZ = 0.09


class _Body(NamedTuple):
    """What the body does in a stage. The depths of its rhythms are fractions of the heart rate."""

    relative_rate: float
    breathing_depth: float
    mayer_depth: float
    slow_depth: float
    breathing_irregularity: float
    movement_chance: float  # in an epoch


_STAGES = {
    "WAKE": _Body(1.16, 0.014, 0.030, 0.045, 0.25, 0.55),
    "N1": _Body(1.04, 0.024, 0.026, 0.022, 0.14, 0.06),
    "N2": _Body(1.00, 0.032, 0.020, 0.014, 0.08, 0.015),
    "N3": _Body(0.97, 0.044, 0.007, 0.004, 0.03, 0.003),
    "REM": _Body(1.09, 0.012, 0.030, 0.040, 0.22, 0.02),
}


def simulate_hypnogram(
    n_epochs: int, age: float, ahi: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw 90 min cycles, with deep sleep early and REM late. A short night gets a faster one."""
    pace = min(1.0, n_epochs / _FULL_PACE_EPOCHS)
    bouts = [("WAKE", 36.0)]  # Each stage, and the epochs that it usually lasts.
    for cycle in range(n_epochs // 60 + 3):  # More than the night needs.
        deep = (80 - 0.6 * age) * 0.55**cycle
        rem = min(28 + 10 * cycle, 60)
        bouts += [("N1", 7), ("N2", 45), ("N3", deep), ("N2", max(20, 110 - deep - rem))]
        bouts += [("REM", rem), ("WAKE", 2 + age / 6)]
    names, lengths = zip(*bouts, strict=True)
    epochs = np.round(pace * np.array(lengths) * rng.lognormal(0, 0.3, len(bouts))).astype(int)
    labels = np.resize(np.repeat(np.array(names, DTYPE), np.maximum(epochs, 1)), n_epochs)

    # Brief awakenings, more of them with apnoea. Two epochs of N1 follow each.
    awakening_chance = 0.006 + ahi / 3000
    for start in np.flatnonzero(rng.random(n_epochs) < awakening_chance):
        length = rng.geometric(0.45)
        if labels[start] != "WAKE":
            labels[start : start + length + 2] = "N1"
            labels[start : start + length] = "WAKE"
    return labels


def simulate_movements(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw movements as rows of start and end, in seconds."""
    chances = [_STAGES[name].movement_chance for name in labels]
    epochs = np.flatnonzero(rng.random(len(labels)) < chances)
    starts = EPOCH * epochs + rng.uniform(0, EPOCH - max(_MOVEMENT_SECONDS), len(epochs))
    return np.column_stack([starts, starts + rng.uniform(*_MOVEMENT_SECONDS, len(epochs))])


def simulate_beats(labels: np.ndarray, age: float, rng: np.random.Generator) -> np.ndarray:
    """Draw beat times in seconds, by integrating a heart rate that follows the stages."""
    steps = np.repeat([_STAGES[name] for name in labels], int(EPOCH * _FS), axis=0)
    level, breath, mayer, slow, irregular, _ = gaussian_filter1d(steps, 4 * _FS, axis=0).T
    t = np.arange(len(level)) / _FS

    def noise(seconds: float) -> np.ndarray:
        knots = np.arange(0, t[-1] + seconds, seconds)
        return np.interp(t, knots, rng.standard_normal(len(knots)))

    def rhythm(hz: float, unsteady: np.ndarray | float) -> np.ndarray:
        return np.sin(2 * np.pi * np.cumsum(hz * (1 + unsteady * noise(6))) / _FS)

    variation = breath * rhythm(rng.uniform(*_BREATHING_HZ), irregular)
    variation += mayer * rhythm(_MAYER_HZ, 0.25)
    variation += slow * noise(seconds=20) + 0.005 * noise(seconds=1)
    person = rng.lognormal(0, 0.15) * np.exp((45 - age) / 90)  # An older heart varies less.
    variation *= person * np.exp(0.15 * noise(seconds=200))
    resting_bpm = rng.uniform(*_RESTING_BPM)
    drift, overnight_fall = 0.015 * noise(seconds=1200), t / 7e5
    bpm = resting_bpm * level * np.exp(variation + drift - overnight_fall)
    phase = np.cumsum(bpm / 60) / _FS
    return np.interp(np.arange(0.6, phase[-1]), phase, t)
