"""Sensor signals drawn from beat times and movements. They know nothing of the stage."""

import numpy as np

_STEP = 0.002  # seconds between the points of a beat's template


def render_ppg(
    beats: np.ndarray, fs: float, duration: float, rng: np.random.Generator, noise: float = 0.02
) -> np.ndarray:
    """Draw an upright pulse wave, with a random shape, whose pulses follow `beats` (seconds)."""
    t = np.arange(0, 2, _STEP)
    rise, echo, delay = rng.uniform([0.13, 0.15, 0.25], [0.19, 0.4, 0.32])
    systole = (t / rise) ** 3 * np.exp(3 - 3 * t / rise)
    runoff = 0.4 * (1 - np.exp(-((t / rise) ** 3))) * np.exp(-t / 0.35)
    pulse = systole + runoff + echo * _bump(t, rise + delay, 0.08)
    wave = _place(pulse, beats, fs, duration)
    wave *= np.exp(0.15 * _wander(len(wave), 20 * fs, rng))
    wave += 0.1 * _wander(len(wave), 4 * fs, rng)
    return wave + noise * rng.standard_normal(len(wave), dtype=np.float32)


def render_ecg(
    beats: np.ndarray, fs: float, duration: float, rng: np.random.Generator, noise: float = 0.01
) -> np.ndarray:
    """Draw an ECG in mV whose R peaks lie at `beats` (seconds)."""
    t = np.arange(-0.25, 0.6, _STEP)
    # The height in mV, and the time and width in seconds, of each wave.
    pqrst = [(0.1, -0.16, 0.025), (-0.12, -0.03, 0.01), (1, 0, 0.012), (-0.2, 0.03, 0.01)]
    pqrst.append((rng.uniform(0.15, 0.3), 0.26, 0.05))
    beat = np.sum([height * _bump(t, at, width) for height, at, width in pqrst], axis=0)
    wave = _place(beat, beats + t[0], fs, duration)
    wave += 0.05 * _wander(len(wave), 3 * fs, rng)
    return wave + noise * rng.standard_normal(len(wave), dtype=np.float32)


def render_acc(
    movements: np.ndarray, fs: float, duration: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw wrist acceleration in g, (n_samples, 3), from rows of start and end in seconds."""
    acc = 0.002 * rng.standard_normal((round(duration * fs), 3), dtype=np.float32)
    posture, still_from = _direction(rng), 0
    for start, stop in np.minimum(movements * fs, len(acc)).astype(int):
        start = max(start, still_from)
        if stop > start:
            turned = _direction(rng)
            acc[still_from:start] += posture
            shake = np.transpose([_wander(stop - start, 0.3 * fs, rng) for _ in range(3)])
            acc[start:stop] += np.linspace(posture, turned, stop - start) + 0.2 * shake
            posture, still_from = turned, stop
    acc[still_from:] += posture
    return acc


def _place(template: np.ndarray, starts: np.ndarray, fs: float, duration: float) -> np.ndarray:
    """Add up copies of a template that begin at `starts`, between samples."""
    length, n_samples = int(len(template) * _STEP * fs), round(duration * fs)
    starts = starts[(starts >= 0) & (starts < duration)]
    wave = np.zeros(n_samples + length + 1, dtype=np.float32)
    for chunk in np.array_split(starts, len(starts) // 500 + 1):
        if len(chunk):
            samples = np.ceil(chunk * fs).astype(np.intp)[:, None] + np.arange(length)
            position = (samples / fs - chunk[:, None]) / _STEP
            heights = np.interp(position, np.arange(len(template)), template)
            part = np.bincount((samples - samples.min()).ravel(), heights.ravel())
            wave[samples.min() :][: len(part)] += part
    return wave[:n_samples]


def _wander(n_samples: int, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Draw noise of about unit size that changes over `scale` samples."""
    step = max(1, round(scale))
    knots = rng.standard_normal(n_samples // step + 2, dtype=np.float32)
    ease = np.sin(np.arange(step, dtype=np.float32) * np.float32(np.pi / 2 / step)) ** 2
    return (knots[:-1, None] + np.diff(knots)[:, None] * ease).ravel()[:n_samples]


def _bump(t: np.ndarray, at: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def _direction(rng: np.random.Generator) -> np.ndarray:
    vector = rng.standard_normal(3)
    return vector / np.linalg.norm(vector)
