"""`make_nights`: simulated sleepers, recorded by simulated sensors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.utils import check_random_state

from ..._core import Recording, Signal, check_choice, check_number
from ...signal import EPOCH
from .._bunch import Cohort, make_bunch
from ._physiology import simulate_beats, simulate_hypnogram, simulate_movements
from ._waveforms import render_acc, render_ecg, render_ppg


class _Site(NamedTuple):
    ppg_fs: float
    ecg_fs: float
    acc_fs: float
    gain: float  # negative where the sensor's pulse points down
    noise: float
    age: float
    ahi: float


_SITES = {
    "clinic": _Site(128, 128, 16, 1.0, 0.015, 58, 25),
    "home": _Site(75, 200, 25, -400.0, 0.025, 68, 10),
    "wrist": _Site(32, 128, 32, 50.0, 0.03, 32, 2),
}
_CHANNELS = ("ppg", "ecg", "acc", "ibi", "heart_rate")
_HOUR = 3600
_DROPOUT_SECONDS = (5, 60)
_TICK = 5  # seconds between a watch's heart rates
_TRANSIT = 0.2  # seconds from the R peak to the foot of the pulse


def make_nights(
    n_nights: int = 12,
    *,
    hours: float | tuple[float, float] = (6.0, 8.0),
    cohorts: Sequence[str] = ("clinic", "home", "wrist"),
    channels: Sequence[str] = ("ppg", "ecg", "acc"),
    dropouts: bool = True,
    random_state: int | np.random.RandomState | None = 0,
    return_X_y: bool = False,
) -> Cohort:
    """Simulate scored nights, one per person.

    Sleep runs in cycles, and heart rhythm and movement follow the stage. A score on these
    nights shows that code runs and learns. It says nothing about accuracy on people.

    Parameters
    ----------
    n_nights : int, default=12
        The number of nights, shared evenly among the cohorts.
    hours : float or (float, float), default=(6.0, 8.0)
        Each night's length, or the range to draw it from. Short nights cycle faster, so
        that they still hold all stages.
    cohorts : sequence of str, default=("clinic", "home", "wrist")
        ``"clinic"``: PPG at 128 Hz, people with sleep apnoea. ``"home"``: inverted PPG at
        75 Hz, older people. ``"wrist"``: noisier PPG at 32 Hz, young people.
    channels : sequence of str, default=("ppg", "ecg", "acc")
        Any of these, ``"ibi"`` (the true intervals) and ``"heart_rate"`` (every 5 s).
    dropouts : bool, default=True
        Let the PPG drop out (NaN) for 5 to 60 s, about once an hour.
    random_state : int, RandomState or None, default=0
        The seed. The choice of `channels` does not change the nights.
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.

    Returns
    -------
    Bunch
        ``data`` (recordings) and ``target`` (five-stage hypnograms) of shape (n_nights,), and
        ``frame`` with one row of metadata per night.

    Examples
    --------
    >>> make_nights(3, hours=0.5).data[1]
    Recording('home-0', 60 epochs, ppg ecg acc)
    """
    check_number("n_nights", n_nights, least=1, integer=True)
    shortest, longest = np.broadcast_to(hours, 2)
    check_number("hours", shortest, least=EPOCH / _HOUR, most=longest)
    for name, chosen, known in [("cohorts", cohorts, _SITES), ("channels", channels, _CHANNELS)]:
        if not np.iterable(chosen) or isinstance(chosen, str) or not len(chosen):
            raise ValueError(f"{name} must be a list of some of {list(known)}; got {chosen!r}.")
        for item in chosen:
            check_choice(f"Each of {name}", item, known)

    seed = check_random_state(random_state).randint(2**31)
    nights, labels = [], []
    for cohort, share in zip(cohorts, np.array_split(range(n_nights), len(cohorts)), strict=True):
        for number in range(len(share)):
            rng = np.random.default_rng([seed, list(_SITES).index(cohort), number])
            n_epochs = round(rng.uniform(shortest, longest) * _HOUR / EPOCH)
            person = f"{cohort}-{number}"
            night, hypnogram = _simulate(cohort, n_epochs, channels, dropouts, rng)
            nights.append(night.replace(meta={"id": person, "subject": f"{person}-{seed:x}"}))
            labels.append(hypnogram)
    return make_bunch(nights, labels, return_X_y=return_X_y)


def _simulate(
    cohort: str, n_epochs: int, channels: Sequence[str], dropouts: bool, rng: np.random.Generator
) -> tuple[Recording, np.ndarray]:
    site, duration = _SITES[cohort], n_epochs * EPOCH
    age = round(float(np.clip(rng.normal(site.age, 9), 18, 90)))
    ahi = round(site.ahi * rng.lognormal(0, 0.6), 1)
    meta = {
        "id": None,  # `make_nights` fills these two in. They stand first in the frame.
        "subject": None,
        "dataset": cohort,
        "age": age,
        "sex": str(rng.choice(["female", "male"])),
        "ahi": ahi,
        "bmi": round(rng.normal(24 + site.ahi / 4, 3), 1),
        "simulated": True,
    }
    labels = simulate_hypnogram(n_epochs, age, ahi, rng)
    beats, movements = simulate_beats(labels, age, rng), simulate_movements(labels, rng)
    for_ppg, for_ecg, for_acc = rng.spawn(3)
    draw = {
        "ppg": lambda: _ppg(site, beats, movements, duration, dropouts, for_ppg),
        "ecg": lambda: Signal(render_ecg(beats, site.ecg_fs, duration, for_ecg), site.ecg_fs),
        "acc": lambda: Signal(render_acc(movements, site.acc_fs, duration, for_acc), site.acc_fs),
        "ibi": lambda: Signal(np.diff(beats), times=beats[1:]),
        "heart_rate": lambda: _heart_rate(beats, duration),
    }
    signals = {channel: draw[channel]() for channel in channels}
    return Recording(duration=duration, meta=meta, **signals), labels


def _heart_rate(beats: np.ndarray, duration: float) -> Signal:
    ticks = np.arange(_TICK, duration, _TICK)
    beats_so_far = np.interp([0, *ticks], beats, np.arange(len(beats)))
    return Signal(np.round(60 / _TICK * np.diff(beats_so_far)), times=ticks)


def _ppg(
    site: _Site,
    beats: np.ndarray,
    movements: np.ndarray,
    duration: float,
    dropouts: bool,
    rng: np.random.Generator,
) -> Signal:
    fs = site.ppg_fs
    wave = render_ppg(beats + _TRANSIT, fs, duration, rng, site.noise)
    for start, stop in (movements * fs).astype(int):
        shaken = wave[start:stop]
        jolts = np.cumsum(rng.standard_normal(len(shaken))) / np.sqrt(fs)
        shaken += np.hanning(len(shaken)) * jolts
    n_dropouts = rng.poisson(duration / _HOUR) if dropouts else 0
    for start in rng.uniform(0, duration, n_dropouts):
        wave[int(start * fs) : int((start + rng.uniform(*_DROPOUT_SECONDS)) * fs)] = np.nan
    return Signal(site.gain * (wave + 2), fs)
