"""Made-up recordings of days, and small changes to a night's signals."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sklearn_sleepppg import Recording, Signal
from sklearn_sleepppg.datasets import make_nights

HOUR = 3600


@cache
def simulated(hours, *channels, seed=0):
    """A night and its hypnogram."""
    X, y = make_nights(
        1, hours=hours, cohorts=["wrist"], channels=channels, random_state=seed, return_X_y=True
    )
    return X[0], y[0]


def days(*plan, seed=0):
    """Heart rate and counts for a list of ("up", "sleep", "table" or "off", hours)."""
    rng, rates, counts = np.random.default_rng(seed), [], []
    for kind, hours in plan:
        n_epochs = round(hours * 120)
        if kind == "sleep":
            bpm = simulated(hours, "heart_rate")[0]["heart_rate"].values
            rates.append(np.r_[bpm[0], bpm] * 56 / np.median(bpm))
            counts.append(np.where(rng.random(n_epochs) < 0.04, 300, 0))
        elif kind == "up":
            swings = gaussian_filter1d(rng.normal(0, 22, 6 * n_epochs), 4)
            rates.append(80 + swings)
            counts.append(rng.lognormal(6, 1, n_epochs))
        else:
            rates.append(np.full(6 * n_epochs, 61 if kind == "table" else np.nan))
            counts.append(np.full(n_epochs, 0 if kind == "table" else np.nan))
    return Recording(
        heart_rate=Signal(np.concatenate(rates).round(), fs=0.2),
        activity=Signal(np.concatenate(counts), fs=1 / 30),
        meta={"id": "days"},
    )


def hours_of(nights):
    """The start and the end of each night, in hours."""
    spans = [(night.meta["offset"], night.meta["offset"] + night.duration) for night in nights]
    return np.reshape(spans, (-1, 2)) / HOUR


def padded(night, before, after):
    """Put empty seconds around a night."""
    channels = {}
    for name in night.channels:
        signal = night[name]
        if signal.fs is None:
            channels[name] = Signal(signal.values, times=signal.times + before)
        else:
            empty = np.full((round(before * signal.fs), *signal.values.shape[1:]), np.nan)
            values = np.concatenate([empty, signal.values], dtype=signal.values.dtype)
            channels[name] = Signal(values, signal.fs)
    return Recording(duration=before + night.duration + after, meta=night.meta, **channels)


def overwritten(night, channel, start, stop, draw):
    """Replace a channel's values between two seconds by `draw(their number)`."""
    signal = night[channel]
    values, inside = signal.values.copy(), (signal.times >= start) & (signal.times < stop)
    values[inside] = draw(inside.sum())
    times = None if signal.fs else signal.times
    return night.replace(**{channel: Signal(values, signal.fs, times=times)})
