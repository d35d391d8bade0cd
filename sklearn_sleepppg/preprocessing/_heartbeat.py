"""The one place that decides what of a night is a heartbeat, and which epochs are its own."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import LONGEST_NIGHT_HOURS, Recording, Signal, epoch_values, read_only
from ..signal import (
    EPOCH,
    Doubt,
    Span,
    dead_activity,
    epoch_means,
    epoch_sums,
    joined_runs,
    judge_intervals,
    judge_rates,
    judge_stamps,
    judge_waveform,
    varying_epochs,
)
from ._arrays import even_samples

RATES = ("ibi", "heart_rate")
WAVEFORMS = ("ppg", "ecg")

# In epochs:
_EDGE = 20  # Less empty time than this at either end stays with the night.
_STRAY = 10  # Up to so many, far from the others, come from stray stamps.
_GAP_PER_STRAY = 12  # So long a gap is needed for each of them.
_BREAK = 360  # So many without signal or rest part two nights.


class Screened(NamedTuple):
    """A night in which what is no heartbeat has become NaN."""

    night: Recording
    #: Which epochs hold a heartbeat; all of them if the night has none of the channels.
    heartbeat: np.ndarray
    doubts: list[Doubt]


class _Channel(NamedTuple):
    """The same for one channel."""

    signal: Signal
    heartbeat: np.ndarray
    doubts: list[Doubt]


def has_rate(night: Recording) -> bool:
    """Say whether a night has intervals or a heart rate."""
    return any(name in night for name in RATES)


def screen(night: Recording, channels: Sequence[str] = RATES, *, keep: bool = True) -> Screened:
    """Blank what is no heartbeat in the cardiac ones of `channels`, and a dead sensor's counts.

    The doubts are about the first channel that covers half of the night, or else the best. A
    waveform that had to be read stays in memory if `keep` is set.
    """
    found: dict[str, _Channel] = {}
    for name in channels:
        if name in night and name in WAVEFORMS:
            found[name] = _screen_waveform(night, name, keep)
        elif name in night and name in RATES:
            found[name] = _screen_rate(night, name, found["ibi"].signal if "ibi" in found else None)
    if not found:
        return Screened(night, np.ones(night.n_epochs, dtype=bool), [])
    changed = {name: new.signal for name, new in found.items() if new.signal is not night[name]}
    if changed:
        night = night.replace(meta=None, **changed)
    heartbeat = np.any([channel.heartbeat for channel in found.values()], axis=0)
    best = max(found.values(), key=lambda channel: min(channel.heartbeat.mean(), 0.5))
    return Screened(_without_dead_activity(night), heartbeat, best.doubts)


def _without_dead_activity(night: Recording) -> Recording:
    """Blank hours of counts without movement, which would turn wake into sleep."""
    if "activity" not in night:
        return night
    counts = night["activity"].load()
    dead = dead_activity(epoch_means(counts.times, counts.values, night.n_epochs))
    return night.replace(activity=_blank(counts, joined_runs(dead))) if dead.any() else night


def _screen_rate(night: Recording, name: str, ibi: Signal | None) -> _Channel:
    signal = night[name].load()
    times, values = signal.times, signal.values
    doubts: list[Doubt] = []
    if ibi is not None and np.array_equal(ibi.times, times):  # IBIExtractor made it from these.
        real = (ibi.values > 0) & (values > 0)
    elif name == "heart_rate":
        real, doubts = judge_rates(times, values)
    else:
        real, doubts = judge_intervals(times, values)
        if signal.fs is None:  # Resampled intervals are no beats.
            doubts += judge_stamps(times[real], values[real])
    if (values[~real] > 0).any():
        signal = _with_values(signal, np.where(real, values, np.nan))
    return _Channel(signal, epoch_sums(times, real, night.n_epochs) > 0, doubts)


def _screen_waveform(night: Recording, name: str, keep: bool) -> _Channel:
    loaded = night[name].load()
    signal = loaded if keep else night[name]
    values, fs = even_samples(loaded)
    if values.ndim != 1:  # The classifier says what it needs.
        return _Channel(signal, np.ones(night.n_epochs, dtype=bool), [])
    heartbeat, doubts = judge_waveform(values, fs, night.n_epochs, ecg=name == "ecg")
    noise = ~heartbeat
    if noise.any():
        noise &= varying_epochs(values, fs, night.n_epochs)  # What is flat or missing stays so.
    if noise.any():
        signal = signal._apply(partial(_blank, epochs=joined_runs(noise)), fs=signal.fs)
    return _Channel(signal, heartbeat, doubts)


def _blank(signal: Signal, epochs: list[Span]) -> Signal:
    values, times = signal.values.copy(), signal.times
    for first, stop in np.searchsorted(times, EPOCH * np.array(epochs) - 1e-6):
        values[first:stop] = np.nan
    return _with_values(signal, values)


def _with_values(signal: Signal, values: np.ndarray) -> Signal:
    return Signal(read_only(values), signal.fs, times=None if signal.fs else signal.times)


def own_spans(night: Recording, heartbeat: np.ndarray) -> list[Span]:
    """Return the epochs to stage together: no empty time around them, and no day outside rest."""
    spans = signal_spans(heartbeat & ~out_of_rest(night), split="rest" in night)
    edge = _far(np.flatnonzero(heartbeat))
    if spans and spans[0][0] < edge:
        spans[0] = (0, spans[0][1])
    if spans and night.n_epochs - spans[-1][1] < edge:
        spans[-1] = (spans[-1][0], night.n_epochs)
    return spans


def signal_spans(measured: np.ndarray, *, split: bool = False) -> list[Span]:
    """Return the epochs from the first measured one to the last, without stray stamps.

    They are parted at gaps of 3 h if `split` is set, or if they are too many for one night.
    """
    epochs = _without_strays(np.flatnonzero(measured))
    if not len(epochs):
        return []
    groups = [epochs]
    if split or (epochs[-1] - epochs[0]) * EPOCH > LONGEST_NIGHT_HOURS * 3600:
        groups = np.split(epochs, np.flatnonzero(np.diff(epochs) > _BREAK) + 1)
        groups = [_without_strays(group) for group in groups if len(group) > _STRAY] or [epochs]
    return [(int(group[0]), int(group[-1]) + 1) for group in groups]


def _without_strays(epochs: np.ndarray) -> np.ndarray:
    if len(epochs) <= 3 * _STRAY:
        return epochs
    after_gap = np.flatnonzero(np.diff(epochs) > _far(epochs)) + 1
    # The longer the gap, the more may lie beyond it and still be no part of the night.
    gaps = epochs[after_gap] - epochs[after_gap - 1]
    most = np.clip(gaps / _GAP_PER_STRAY, 2, _STRAY)
    first = after_gap[after_gap <= most].max(initial=0)
    stop = after_gap[after_gap >= len(epochs) - most].min(initial=len(epochs))
    return epochs[first:stop]


def _far(epochs: np.ndarray) -> float:
    """Give the epochs that make a long gap: more for a sensor that measures only now and then."""
    return max(_EDGE, 3 * np.percentile(np.diff(epochs), 90)) if len(epochs) > 1 else _EDGE


def out_of_rest(night: Recording) -> np.ndarray:
    """Say which epochs a ``rest`` channel puts before, after or between the rest periods."""
    if "rest" not in night:
        return np.zeros(night.n_epochs, dtype=bool)
    rest = epoch_values(night, "rest")
    outside = ~np.isnan(rest)
    for first, stop in joined_runs(rest > 0, _BREAK):
        outside[first:stop] = False
    return outside
