"""The night on which the saved models' answers were recorded. It must never change."""

import numpy as np

from sklearn_sleepppg import Recording, Signal


def fixed_night():
    t = np.arange(600 * 32) / 32
    rate = (
        1.05 + 0.1 * np.sin(t / 61) + 0.03 * np.sin(t / 1.7) + 0.04 * np.sin(1.5 * t + t**2 / 4e3)
    )
    phase = 2 * np.pi * np.cumsum(rate) / 32
    ppg = np.sin(phase) + 0.4 * np.sin(2 * phase)
    swing = 0.4 * np.sin(3 * t) * np.exp(-(((t - 200) / 3) ** 2)) + 1e-3 * np.sin(t + t**2 / 900)
    acc = np.column_stack([swing, 0 * t, 1 + swing])
    return Recording(ppg=Signal(ppg, fs=32), acc=Signal(acc, fs=32))
