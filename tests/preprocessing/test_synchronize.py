from datetime import datetime

import numpy as np
import pytest

from sklearn_sleepppg import IBIExtractor, Recording, Signal, synchronize
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.signal import ClockOffset


def test_a_watch_lands_on_the_epochs_of_the_psg():
    night = make_nights(1, hours=1, cohorts=["wrist"], channels=["ppg", "acc", "ibi"]).data[0]
    start = datetime(2020, 1, 1, 23)
    psg = Recording(ibi=night["ibi"], duration=night.duration, meta={"start": start})
    late = {name: Signal(night[name].values[32 * 100 :], fs=32.005) for name in ("ppg", "acc")}
    moved = synchronize(Recording(**late, meta={"id": "w"}), psg)

    assert (moved.n_epochs, moved.meta["start"], moved.meta["id"]) == (120, start, "w")
    assert moved.meta["clock_drift"] == pytest.approx(0.005 / 32, abs=2e-6)
    assert np.isnan(moved["acc"].values[: 32 * 99]).all()
    pulses = IBIExtractor().transform([moved])[0]["ibi"].times
    nearest = np.abs(pulses[:, None] - psg["ibi"].times).min(axis=1)
    assert np.quantile(nearest, 0.95) < 0.03


@pytest.mark.parametrize(
    ("offset", "activity", "times"),
    [(40, [np.nan, 0, 1], [45, 90]), (-50, [2, 3, np.nan], [0, 60])],
)
def test_a_known_clock_moves_each_kind_of_channel(offset, activity, times):
    night = Recording(
        activity=Signal(np.arange(4), fs=1 / 30),
        heart_rate=Signal([60, 61, 62], times=[5, 50, 110]),
        ppg=Signal(np.arange(120), fs=1),
    )
    psg = Recording(ecg=Signal(np.zeros(90), fs=1))
    moved = synchronize(night, psg, clock=ClockOffset(offset))
    np.testing.assert_array_equal(moved["activity"].values, activity)
    assert moved["heart_rate"].times.tolist() == times
    assert moved["ppg"].values[60] == 60 - offset


def test_errors_name_the_night():
    one, other = make_nights(2, hours=0.5, channels=["ibi", "heart_rate"]).data
    with pytest.raises(ValueError, match=r"clinic-0.*do not match"):
        synchronize(one, other)
    with pytest.raises(ValueError, match=r"home-0.*single beats"):
        synchronize(one, other.replace(ibi=None))
    with pytest.raises(ValueError, match="two Recordings"):
        synchronize([one], [other])


@pytest.mark.parametrize("clock", [{}, {"start": "23:00", "time_offset": 7.0, "offset": 60.0}])
def test_the_clock_is_the_references_in_every_respect(clock):
    beats = np.cumsum(np.random.default_rng(0).normal(1, 0.05, 900))
    own = {"id": "watch", "start": "22:00", "time_offset": 300.0, "offset": 90.0}
    watch = Recording.from_beats(beats + 40, meta=own)
    moved = synchronize(watch, Recording.from_beats(beats, meta=clock))
    assert {key: moved.meta[key] for key in own if key in moved.meta} == {"id": "watch", **clock}


def test_a_poor_pulse_beside_a_heart_rate_is_refused_for_its_lack_of_beats():
    psg = Recording.from_beats(np.random.default_rng(0).normal(1, 0.05, 900).cumsum())
    watch = Recording(ppg=Signal(np.zeros(25 * 900), 25), heart_rate=Signal([60] * 900, 1))
    with pytest.raises(ValueError, match="got 0 beats"):
        synchronize(watch, psg)
