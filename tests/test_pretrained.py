from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from sklearn_sleepppg import Recording, Signal, load_pretrained
from sklearn_sleepppg.datasets import load_sleep_accel, load_slpdb, make_nights
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg
from sklearn_sleepppg.metrics import kappa_score, sleep_measures
from sklearn_sleepppg.pipelines import make_stager


def test_it_is_small_and_is_the_published_recipe():
    assert len(files("sklearn_sleepppg").joinpath("pretrained.sleepppg").read_bytes()) < 5e6
    assert repr(load_pretrained()) == repr(make_stager("hrv-ensemble"))


@pytest.mark.parametrize("channels", [["ppg"], ["ecg"], ["ibi"], ["heart_rate"], ["ppg", "acc"]])
def test_it_stages_a_simulated_night_from_any_channel(channels):
    X, y = make_nights(1, hours=5, cohorts=["clinic"], channels=channels, return_X_y=True)
    assert kappa_score(y, load_pretrained().predict(X)) > 0.25


@pytest.mark.filterwarnings("ignore")
def test_yasa_takes_the_prediction_as_it_is():
    yasa = pytest.importorskip("yasa")
    rate = make_nights(1, hours=4, channels=["heart_rate"]).data[0]["heart_rate"]
    holed = Signal(np.where(abs(rate.times - 7000) < 600, np.nan, rate.values), times=rate.times)
    predicted = load_pretrained().predict([Recording(heart_rate=holed)])[0]
    assert "UNS" in predicted
    assert yasa.Hypnogram(predicted, n_stages=4).hypno.tolist() == predicted.tolist()


@pytest.mark.parametrize(("fs", "sign"), [(25, -1), (256, 1)])
def test_real_beats_and_their_pulse_wave_get_the_same_stages(real_data, fs, sign):
    night = load_slpdb(real_data / "slpdb").data[1]
    wave = render_ppg(night["ibi"].times, fs, night.duration, np.random.default_rng(0))
    beats, pulse = load_pretrained().predict([night, Recording(ppg=Signal(sign * wave, fs=fs))])
    assert np.mean(beats == pulse) >= 0.9


def test_a_rate_by_the_minute_gives_about_the_same_night(real_data):
    """These nights were in its training, so this is steadiness and not accuracy."""
    nights = [
        night.replace(activity=None)
        for night in load_sleep_accel(real_data / "sleep-accel").data[:6]
    ]
    by_minute = []
    for night in nights:
        rate = night["heart_rate"]
        means = pd.Series(rate.values).groupby(rate.times // 60).mean().round()
        slow = Signal(means.to_numpy(), times=60.0 * means.index.to_numpy() + 30)
        by_minute.append(night.replace(heart_rate=slow, meta={"dataset": "band"}))
    nights = [night.replace(meta={"dataset": "watch"}) for night in nights]
    often, seldom = load_pretrained().predict(nights), load_pretrained().predict(by_minute)
    minutes = [sleep_measures(side)["total_sleep_time"].mean() for side in (often, seldom)]
    assert abs(minutes[0] - minutes[1]) < 30
    assert kappa_score(often, seldom, "pooled") > 0.6


@pytest.mark.parametrize("entry", [None, "+01:00"])
def test_a_users_own_time_offset_does_not_stop_staging(entry):
    beats = make_nights(1, hours=0.5, channels=["ibi"]).data[0]["ibi"].times
    night = Recording.from_beats(beats + 1800)  # The empty start is cut off for staging.
    plain, marked = load_pretrained().predict([night, night.replace(meta={"time_offset": entry})])
    assert marked.tolist() == plain.tolist()
