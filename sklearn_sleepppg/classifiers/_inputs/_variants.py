"""A night's heart and movement on a common grid, and varied copies of it to train on."""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ..._core import Recording, Signal
from ...preprocessing import (
    IBIExtractor,
    beat_intervals,
    epoch_activity,
    heart_rate,
    slow_heart_rate,
)
from ...signal import (
    EPOCH,
    PER_EPOCH,
    activity_context,
    beat_context,
    beats_of_rate,
    bridged,
    is_instant,
    rate_context,
    runs,
)

_SAMPLE_SECONDS = EPOCH / PER_EPOCH
_LOCAL_TREND_EPOCHS, _LOCAL_GAIN = 10, 25  # The networks see the log heart rate's swing about this.

# The shares of the variants that get each change.
_EVENING_SHARE, _NIGHT_WAKE_SHARE, _MORNING_SHARE = 0.2, 0.15, 0.1
_CROP_SHARE, _APNOEA_SHARE, _BEATS_SHARE, _ACTIVITY_SHARE = 0.25, 0.25, 0.75, 0.5

# A pair is the range of a uniform draw. Heart rate is a logarithm, so 0.01 of it is 1 %.
_EVENING_EPOCHS, _NIGHT_WAKE_EPOCHS, _MORNING_EPOCHS = (10, 300), (10, 80), (10, 120)
_NIGHT_WAKE_BOUTS, _LEAST_BOUT_EPOCHS = (1, 4), 6
_WAKE_RISE, _WAKE_RISE_EPOCHS = (0, 0.2), 2
_KEPT_SHARE = (0.5, 1)
_LOG_STRETCH, _LOG_LIVELINESS, _LEVEL = (-0.2, 0.2), (-0.5, 0.3), (-0.15, 0.15)
_LAG_SAMPLES, _SMOOTHING_SAMPLES = (-1.5, 1.5), (0.1, 1.0)
_DRIFT, _DRIFT_SECONDS = 0.02, 3600

# Bands report less often than every 5 s: these are the seconds between readings, and how likely.
_SELDOM_SHARE, _REPORT_SECONDS = 0.3, {10: 0.1, 15: 0.1, 30: 0.15, 60: 0.65}
_AVERAGED_SHARE, _REPEATED_SHARE = 0.75, 0.15  # A reading is a mean; it is repeated until the next.
_SLEEPING_BPM, _READING_SAMPLES = (50, 80), 0.6

_APNOEA_CYCLE_SECONDS, _APNOEA_SWING = (35, 70), (0.01, 0.06)
_APNOEA_IN_DEEP, _APNOEA_CYCLE_IN_REM = 0.15, 1.4  # times the swing, and the cycle, elsewhere
_SPELL_SECONDS, _SPELL_THRESHOLD_SD, _SPELL_ONSET_SAMPLES = 1200, (-1.5, 0.7), 3
_CYCLE_LOG_SD, _REM_CYCLE_LOG_SD, _CYCLE_WANDER_SECONDS = 0.15, 0.4, 50
_SWING_LOG_SD, _SWING_WANDER_SECONDS = 0.3, 60


class Sources(NamedTuple):
    """A night before its context features are computed."""

    rate: np.ndarray  # (n_epochs * 6,), from `slow_rate`
    beats: dict[str, np.ndarray]  # from `beat_context`
    activity: np.ndarray  # (n_epochs,)

    @classmethod
    def of(cls, night: Recording) -> Self:
        """Read a night."""
        night = with_beats(night)
        context = beat_context(*beat_intervals(night), night.n_epochs)
        return cls(slow_heart_rate(night), context, epoch_activity(night))

    def table(self) -> tuple[np.ndarray, list[str]]:
        """Return rows of context features and six heart rate samples, and the features' names."""
        columns = rate_context(self.rate) | self.beats | activity_context(self.activity)
        rate = bridged(self.rate)
        trend = gaussian_filter1d(rate, _LOCAL_TREND_EPOCHS * PER_EPOCH)
        local = np.arcsinh(_LOCAL_GAIN * (rate - trend))
        table = np.column_stack([*columns.values(), local.reshape(-1, PER_EPOCH)])
        return table.astype(np.float32), list(columns)


def with_beats(night: Recording) -> Recording:
    """Give intervals to a night that has only a heart rate, if that follows single beats."""
    if len(beat_intervals(night)[0]) or not is_instant(*heart_rate(night)):
        return night
    times, intervals = beats_of_rate(*heart_rate(night))
    night = night.replace(ibi=Signal(intervals, times=times))
    return IBIExtractor(source="ibi", max_acc=None)._transform_night(night)


def vary(
    night: Sources, labels: np.ndarray, rng: np.random.Generator
) -> tuple[Sources, np.ndarray]:
    """Make another night that could have been, and say from which epoch each of its own comes.

    Open cohorts are small and unlike a clinic's, so this gives a night more wake, another length
    and pace, another sensor, a livelier or duller heart, and sometimes sleep apnoea.
    """
    epochs, lift = _add_wake(labels == "WAKE", rng)
    rate = night.rate.reshape(-1, PER_EPOCH)[epochs] + lift[:, None]
    if rng.random() < _CROP_SHARE:
        length = int(np.ceil(len(epochs) * rng.uniform(*_KEPT_SHARE)))
        start = int(rng.integers(len(epochs) - length + 1))
        if rng.integers(2) == 0:  # Half of the short nights begin where the whole one does.
            start = 0
        epochs, rate = epochs[start : start + length], rate[start : start + length]
    rate = rate.ravel()

    n_epochs = round(len(epochs) * np.exp(rng.uniform(*_LOG_STRETCH)))
    places = (np.arange(n_epochs * PER_EPOCH) + 0.5) * len(epochs) / n_epochs - 0.5
    epochs = epochs[(places[PER_EPOCH // 2 :: PER_EPOCH] // PER_EPOCH).astype(np.intp)]
    rate = np.interp(places + rng.uniform(*_LAG_SAMPLES), np.arange(len(rate)), rate)
    rate = gaussian_filter1d(rate, rng.uniform(*_SMOOTHING_SAMPLES))
    level = np.median(bridged(rate))
    rate = (rate - level) * np.exp(rng.uniform(*_LOG_LIVELINESS)) + level + rng.uniform(*_LEVEL)
    rate += _DRIFT * _wander(len(rate), _DRIFT_SECONDS, rng)
    if rng.random() < _APNOEA_SHARE:
        rate += _apnoea(labels[epochs], rng)

    seldom = rng.random() < _SELDOM_SHARE
    if seldom:
        rate = _reported_seldom(rate, rng)
    unknown = np.full(n_epochs, np.nan)
    if not seldom and rng.random() < _BEATS_SHARE:
        beats = {name: values[epochs] for name, values in night.beats.items()}
    else:
        beats = dict.fromkeys(night.beats, unknown)
    activity = night.activity[epochs] if rng.random() < _ACTIVITY_SHARE else unknown
    return Sources(rate, beats, activity), epochs


def _reported_seldom(rate: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return what is left of a log heart rate that a band reports in whole beats, less often."""
    seconds = rng.choice(list(_REPORT_SECONDS), p=list(_REPORT_SECONDS.values()))
    step = round(seconds / _SAMPLE_SECONDS)
    places = np.arange(rng.integers(min(step, len(rate))), len(rate), step)
    readings, lag = bridged(rate), 0.0
    if rng.random() < _AVERAGED_SHARE:  # The stamp of an average lies anywhere in its span.
        readings, lag = uniform_filter1d(readings, step), rng.uniform(-step / 2, step / 2)
    one_beat = 1 / rng.uniform(*_SLEEPING_BPM)
    readings = one_beat * np.round(readings[places] / one_beat)
    samples = np.arange(len(rate))
    if rng.random() < _REPEATED_SHARE:
        reported = readings[np.maximum(np.searchsorted(places + lag, samples, "right") - 1, 0)]
    else:
        reported = np.interp(samples, places + lag, readings)
    return np.where(np.isnan(rate), np.nan, gaussian_filter1d(reported, _READING_SAMPLES))


def _add_wake(wake: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Repeat the night's own bouts of wake, within it and around it.

    Return the epochs in their new order, and by how much to raise each one's log heart rate.
    """
    epochs, lift = np.arange(len(wake)), np.zeros(len(wake))
    bouts = [epochs[a:b] for a, b in zip(*runs(wake), strict=True) if b - a >= _LEAST_BOUT_EPOCHS]
    sizes = np.array([len(bout) for bout in bouts])
    additions = []  # of place, length and lift, from the last place to the first
    if rng.random() < _MORNING_SHARE:
        additions.append((len(wake), rng.integers(*_MORNING_EPOCHS), rng.uniform(*_WAKE_RISE)))
    if rng.random() < _NIGHT_WAKE_SHARE:
        places = np.sort(rng.integers(len(wake), size=rng.integers(*_NIGHT_WAKE_BOUTS)))[::-1]
        additions += [(place, rng.integers(*_NIGHT_WAKE_EPOCHS), 0) for place in places]
    if rng.random() < _EVENING_SHARE:
        additions.append((0, rng.integers(*_EVENING_EPOCHS), rng.uniform(*_WAKE_RISE)))
    for place, length, rise in additions if bouts else ():
        bout = bouts[rng.choice(len(bouts), p=sizes / sizes.sum())]
        epochs = np.insert(epochs, place, np.resize(np.r_[bout, bout[::-1]], length))
        lift = np.insert(lift, place, np.full(length, rise))
    return epochs, gaussian_filter1d(lift, _WAKE_RISE_EPOCHS)


def _apnoea(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw spells of cycles in sleep: weak in deep sleep, longer and less regular in REM."""
    labels = np.repeat(labels, PER_EPOCH)
    n, rem = len(labels), labels == "REM"
    in_spell = _wander(n, _SPELL_SECONDS, rng) > rng.uniform(*_SPELL_THRESHOLD_SD)
    depth = np.where(np.isin(labels, ["DEEP", "N3"]), _APNOEA_IN_DEEP, 1)
    depth[~in_spell | np.isin(labels, ["WAKE", "UNS"])] = 0
    depth = gaussian_filter1d(depth, _SPELL_ONSET_SAMPLES)
    cycle = rng.uniform(*_APNOEA_CYCLE_SECONDS) * np.where(rem, _APNOEA_CYCLE_IN_REM, 1)
    irregularity = np.where(rem, _REM_CYCLE_LOG_SD, _CYCLE_LOG_SD)
    cycle *= np.exp(irregularity * _wander(n, _CYCLE_WANDER_SECONDS, rng))
    swing = rng.uniform(*_APNOEA_SWING)
    swing *= np.exp(_SWING_LOG_SD * _wander(n, _SWING_WANDER_SECONDS, rng))
    return depth * swing * np.sin(2 * np.pi * np.cumsum(_SAMPLE_SECONDS / cycle))


def _wander(n: int, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """Draw `n` samples of a line through standard normal values that lie `seconds` apart."""
    step = seconds / _SAMPLE_SECONDS
    knots = np.arange(0, n + step, step)
    return np.interp(np.arange(n), knots, rng.standard_normal(len(knots)))
