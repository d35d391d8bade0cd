"""A simulated sleeper: sleep cycles, movements and the heart rhythm that goes with them."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...signal import EPOCH
from ...stages import DTYPE

_FS = 4  # Hz, at which the heart rhythm is computed

# Per stage: relative heart rate; depth of the breathing, 0.1 Hz and slower rhythms;
# irregularity of breathing; chance of a movement in an epoch.
_STAGES = {
    "WAKE": (1.16, 0.014, 0.030, 0.045, 0.25, 0.55),
    "N1": (1.04, 0.024, 0.026, 0.022, 0.14, 0.06),
    "N2": (1.00, 0.032, 0.020, 0.014, 0.08, 0.015),
    "N3": (0.97, 0.044, 0.007, 0.004, 0.03, 0.003),
    "REM": (1.09, 0.012, 0.030, 0.040, 0.22, 0.02),
}


def simulate_hypnogram(
    n_epochs: int, age: float, ahi: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw 90 min cycles, with deep sleep early and REM late. A short night gets a faster one."""
    pace = min(1.0, n_epochs / 260)
    bouts = [("WAKE", 36.0)]
    for cycle in range(n_epochs // 60 + 3):
        deep = (80 - 0.6 * age) * 0.55**cycle
        rem = min(28 + 10 * cycle, 60)
        bouts += [("N1", 7), ("N2", 45), ("N3", deep), ("N2", max(20, 110 - deep - rem))]
        bouts += [("REM", rem), ("WAKE", 2 + age / 6)]
    names, lengths = zip(*bouts, strict=True)
    epochs = np.round(pace * np.array(lengths) * rng.lognormal(0, 0.3, len(bouts))).astype(int)
    labels = np.resize(np.repeat(np.array(names, DTYPE), np.maximum(epochs, 1)), n_epochs)
    for start in np.flatnonzero(rng.random(n_epochs) < 0.006 + ahi / 3000):
        length = rng.geometric(0.45)
        if labels[start] != "WAKE":
            labels[start : start + length + 2] = "N1"
            labels[start : start + length] = "WAKE"
    return labels


def simulate_movements(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw movements as rows of start and end, in seconds."""
    epochs = np.flatnonzero(rng.random(len(labels)) < _by_epoch(labels)[:, -1])
    starts = EPOCH * epochs + rng.uniform(0, 22, len(epochs))
    return np.column_stack([starts, starts + rng.uniform(1.5, 8, len(epochs))])


def simulate_beats(labels: np.ndarray, age: float, rng: np.random.Generator) -> np.ndarray:
    """Draw beat times in seconds, by integrating a heart rate that follows the stages."""
    steps = np.repeat(_by_epoch(labels)[:, :-1], int(EPOCH * _FS), axis=0)
    level, breath, mayer, slow, irregular = gaussian_filter1d(steps, 4 * _FS, axis=0).T
    t = np.arange(len(level)) / _FS

    def noise(seconds: float) -> np.ndarray:
        knots = np.arange(0, t[-1] + seconds, seconds)
        return np.interp(t, knots, rng.standard_normal(len(knots)))

    def rhythm(hz: float, unsteady: np.ndarray | float) -> np.ndarray:
        return np.sin(2 * np.pi * np.cumsum(hz * (1 + unsteady * noise(6))) / _FS)

    variation = breath * rhythm(rng.uniform(0.21, 0.29), irregular) + mayer * rhythm(0.09, 0.25)
    variation += slow * noise(20) + 0.005 * noise(1)
    variation *= rng.lognormal(0, 0.15) * np.exp((45 - age) / 90) * np.exp(0.15 * noise(200))
    bpm = rng.uniform(52, 72) * level * np.exp(variation + 0.015 * noise(1200) - t / 7e5)
    phase = np.cumsum(bpm / 60) / _FS
    return np.interp(np.arange(0.6, phase[-1]), phase, t)


def _by_epoch(labels: np.ndarray) -> np.ndarray:
    return np.array([_STAGES[name] for name in labels])
