"""What is no heartbeat is never staged with confidence, whatever the classifier."""

from functools import cache

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn_sleepppg.datasets._waveforms import render_ecg, render_ppg

import sklearn_sleepppg as sp
from sklearn_sleepppg import Recording, Signal, SignalWarning
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.preprocessing import collect_signal_warnings, epochs_with_heartbeat, screen
from tests import tiny
from tests.days import HOUR, overwritten, padded, simulated

OF_RATES = ["pretrained", "HRVFeatures", "DTSClassifier", "PPGNNClassifier"]
OF_WAVEFORMS = ["SleepPPGNetClassifier"]


def rng():
    return np.random.default_rng(0)


@cache
def model(name):
    if name == "pretrained":
        return sp.load_pretrained()
    if name in OF_WAVEFORMS:
        classifier = tiny.CLASSIFIERS[name]()
        steps = [sp.PPGFilter(), sp.Resampler(512), sp.Windower(50), classifier]
    elif name == "HRVFeatures":
        steps = [sp.IBIExtractor(), sp.HRVFeatures(), tiny.CLASSIFIERS["HRVXGBoostClassifier"]()]
    else:
        steps = [sp.IBIExtractor(), tiny.CLASSIFIERS[name]()]
    X, y = make_nights(2, hours=0.5, cohorts=["wrist"], channels=["ppg"], return_X_y=True)
    return make_pipeline(*steps).fit(X, y)


def stage(name, night):
    return model(name).predict([night])[0]


def proba(name, night):
    return model(name).predict_proba([night])[0]


def assert_unscored_between(labels, start, stop, slack=6):
    first, last = start // 30, stop // 30
    assert set(labels[first + 1 : last - 1]) == {"UNS"}
    assert "UNS" not in {*labels[: first - slack], *labels[last + slack :]}


def sensed(beats, channel):
    """The night that a sensor makes of beats."""
    if channel == "ibi":
        return Recording.from_beats(beats, meta={"id": "odd"})
    render, fs = {"ppg": (render_ppg, 32), "ecg": (render_ecg, 128)}[channel]
    wave = render(beats, fs, beats[-1], rng())
    return Recording(**{channel: Signal(wave, fs)}, meta={"id": "odd"})


@pytest.mark.parametrize("name", OF_RATES)
@pytest.mark.parametrize("code", [255, 511, 65535])
def test_a_code_for_no_reading_is_missing(name, code):
    night, _ = simulated(2, "heart_rate")
    rate = night["heart_rate"]
    lost = (rng().random(len(rate.times)) < 0.01) | (abs(rate.times - HOUR) < 0.6 * HOUR)
    coded, zero = (
        night.replace(heart_rate=Signal(np.where(lost, value, rate.values), times=rate.times))
        for value in (code, 0)
    )
    np.testing.assert_array_equal(proba(name, coded), proba(name, zero))


@pytest.mark.parametrize("code", [0.255, 0.511, 65.535])
def test_a_code_among_intervals_is_missing(code):
    night, _ = simulated(2, "ibi")
    coded, zero = (overwritten(night, "ibi", 2000, 4000, lambda _, v=v: v) for v in (code, 0))
    np.testing.assert_array_equal(proba("pretrained", coded), proba("pretrained", zero))


def test_an_interval_of_511_ms_in_a_fast_rhythm_is_no_code():
    intervals = rng().normal(0.511, 0.002, 400).round(3)
    night = Recording(ibi=Signal(intervals, times=np.cumsum(intervals)))
    assert len(sp.IBIExtractor().transform([night])[0]["ibi"].values) == 400


@pytest.mark.parametrize("name", OF_RATES)
def test_a_frozen_heart_rate_is_unscored(name):
    night = overwritten(simulated(2, "heart_rate")[0], "heart_rate", 1800, 2700, lambda _: 47)
    assert_unscored_between(stage(name, night), 1800, 2700, slack=0)


def test_a_heart_may_hold_a_value_for_five_minutes_and_a_band_for_longer():
    night = overwritten(simulated(2, "heart_rate")[0], "heart_rate", 1800, 2100, lambda _: 47)
    assert "UNS" not in stage("pretrained", night)
    by_minute = Recording(heart_rate=Signal(night["heart_rate"].values[::12], fs=1 / 60))
    by_minute = overwritten(by_minute, "heart_rate", 1800, 2700, lambda _: 47)
    assert "UNS" not in stage("pretrained", by_minute)


def test_frozen_intervals_are_unscored_and_may_be_a_pacemaker():
    night = overwritten(simulated(2, "ibi")[0], "ibi", 1800, 3600, lambda _: 1.0)
    with pytest.warns(SignalWarning, match="0 h 30 min to 1 h 00 min.*pacemaker or a stuck"):
        assert_unscored_between(stage("pretrained", night), 1800, 3600, slack=0)


NOISES = {
    "white": lambda n: rng().normal(0, 50, n),
    "brown": lambda n: rng().normal(0, 5, n).cumsum(),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("name", "channel"),
    [("pretrained", "ppg"), ("pretrained", "ecg"), ("DTSClassifier", "ecg")]
    + [(name, "ppg") for name in OF_WAVEFORMS],
)
def test_noise_in_a_waveform_is_unscored(name, channel, noise):
    night, _ = simulated(1, channel)
    part = overwritten(night, channel, 1500, 2100, NOISES[noise])
    assert_unscored_between(stage(name, part), 1500, 2100, slack=2)
    with pytest.warns(SignalWarning, match="'wrist-0' has no usable signal"):
        assert set(stage(name, overwritten(night, channel, 0, HOUR, NOISES[noise]))) == {"UNS"}


def test_a_network_finds_six_minutes_of_noise_anywhere_in_ten_hours():
    night, _ = simulated(10, "ppg")
    for start in (3000, 20130, 31260):
        noisy = overwritten(night, "ppg", start, start + 390, NOISES["white"])
        assert_unscored_between(stage("SleepPPGNetClassifier", noisy), start, start + 390, slack=2)


@pytest.mark.parametrize("cutoff", [8, None])
@pytest.mark.parametrize("per_epoch", [1024, 1920])
def test_an_ecg_as_a_network_reads_it_is_told_from_noise(per_epoch, cutoff):
    steps = make_pipeline(
        sp.PPGFilter(cutoff, channel="ecg"), sp.Resampler(per_epoch, channel="ecg")
    )
    for night in make_nights(3, hours=0.5, channels=["ecg"]).data:
        noisy = overwritten(night, "ecg", 600, 1200, lambda n: rng().normal(0, 0.3, n))
        _, heartbeat, doubts = screen(steps.transform([noisy])[0], ["ecg"])
        assert_unscored_between(np.where(heartbeat, "", "UNS"), 600, 1200, slack=1)
        assert doubts == []


@pytest.mark.parametrize("cutoff", [8, None])
@pytest.mark.parametrize("record", ["17", "26"])
def test_a_real_ecg_with_unlike_beats_is_still_one_at_34_hz(real_data, record, cutoff):
    night = sp.io.read_recording(real_data / f"beats/bidmc/bidmc_{record}_Signals.csv")
    steps = make_pipeline(sp.PPGFilter(cutoff, channel="ecg"), sp.Resampler(channel="ecg"))
    assert screen(steps.transform([night])[0], ["ecg"]).heartbeat.all()


def test_a_pulse_in_bursts_is_a_heartbeat_and_noise_in_bursts_is_not():
    night, _ = simulated(4, "ppg")
    ppg, bursts = night["ppg"], np.arange(night.n_epochs) % 30 == 7
    for values, wanted in [(ppg.values, bursts), (NOISES["white"](len(ppg.values)), False)]:
        sparse = Signal(np.where(np.repeat(bursts, 30 * 32), values, np.nan), 32)
        np.testing.assert_array_equal(screen(night.replace(ppg=sparse), ["ppg"]).heartbeat, wanted)


@pytest.mark.parametrize("name", OF_RATES)
@pytest.mark.parametrize(
    "draw", [lambda n: rng().uniform(40, 180, n), lambda n: rng().normal(70, 12, n)]
)
def test_noise_in_a_heart_rate_is_unscored(name, draw):
    night = overwritten(simulated(2, "heart_rate")[0], "heart_rate", 1800, 3600, draw)
    with pytest.warns(SignalWarning, match="jumps at random"):
        assert_unscored_between(stage(name, night), 1800, 3600)


@pytest.mark.parametrize("name", OF_RATES)
def test_random_intervals_are_unscored(name):
    real, random = simulated(2, "ibi")[0]["ibi"].times, rng().uniform(0.3, 2, 3000).cumsum()
    beats = np.r_[real[real < 1800], 1800 + random[random < 1800], real[real > 3600]]
    assert_unscored_between(stage(name, Recording.from_beats(beats)), 1800, 3600)


RHYTHMS = {
    "pacemaker": lambda n: np.diff(np.arange(n + 1) + rng().normal(0, 0.004, n + 1)),
    "fibrillation": lambda n: 0.8 * rng().lognormal(0, 0.2, n),
}


@pytest.mark.parametrize("cause", RHYTHMS)
@pytest.mark.parametrize(
    ("name", "channel"),
    [("pretrained", "ibi"), ("pretrained", "ppg"), ("pretrained", "ecg"), ("HRVFeatures", "ibi")]
    + [(name, "ppg") for name in OF_WAVEFORMS],
)
def test_a_rhythm_that_hides_the_stages_warns_of_its_stretch(name, channel, cause):
    real, odd = simulated(2, "ibi")[0]["ibi"].times, RHYTHMS[cause](5000).cumsum()
    night = sensed(np.r_[real[real < HOUR], HOUR + odd[odd < HOUR]], channel)
    with pytest.warns(SignalWarning, match=f"Night 'odd', from . h .. min to .*{cause}") as told:
        labels = stage(name, night)
    [warning] = [entry.message for entry in told]
    assert (warning.start, warning.stop) == pytest.approx((HOUR, 2 * HOUR), abs=420)
    assert np.mean(labels == "UNS") < 0.05


def test_a_paced_heart_rate_that_flickers_warns_at_the_users_line():
    bpm = rng().normal(60, 0.6, 3 * 720).round()
    with pytest.warns(SignalWarning, match="pacemaker") as told:
        stage("pretrained", Recording(heart_rate=Signal(bpm, fs=0.2)))
    assert [entry.filename for entry in told] == [__file__]


@pytest.mark.parametrize("how", ["one reading", "a burst", "repeated"])
def test_a_heart_rate_every_five_minutes_warns(how):
    rate = simulated(4, "heart_rate")[0]["heart_rate"]
    index = np.arange(len(rate.times))
    kept = index % 60 < {"one reading": 1, "a burst": 4, "repeated": 60}[how]
    values = rate.values[index - index % 60] if how == "repeated" else rate.values
    night = Recording(heart_rate=Signal(values[kept], times=rate.times[kept]))
    with collect_signal_warnings() as found, pytest.warns(SignalWarning, match="few minutes"):
        stage("pretrained", night)
    assert [warning.stop - warning.start > 3 * HOUR for warning in found] == [True]


def test_a_handful_of_readings_warns():
    with pytest.warns(SignalWarning, match="few minutes"):
        stage("pretrained", Recording(heart_rate=Signal([62, 55, 58, 66], fs=1 / 1800)))


@pytest.mark.parametrize("seconds", [1, 2.5])
def test_intervals_that_share_their_stamps_warn(seconds):
    ibi = simulated(2, "ibi")[0]["ibi"]
    batches = Signal(ibi.values, times=np.ceil(ibi.times / seconds) * seconds)
    with pytest.warns(SignalWarning, match="shared by batches"):
        stage("pretrained", Recording(ibi=batches))


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_rate_that_no_sleeper_has_warns(factor):
    night, _ = simulated(2, "heart_rate", "ibi")
    rate, beats = night["heart_rate"], night["ibi"].times
    wrong_unit = Recording(heart_rate=Signal(rate.values * factor, times=rate.times))
    for wrong in wrong_unit, Recording.from_beats(beats / factor):
        assert ["sleeping adult" in doubt.cause for doubt in screen(wrong).doubts] == [True]


@pytest.mark.parametrize("hours", [(0.5, 0), (0, 3), (3, 1), (20, 4)])
@pytest.mark.parametrize("name", OF_RATES)
def test_empty_time_changes_no_stage(name, hours):
    night, _ = simulated(2, "heart_rate")
    before, after = (HOUR * h for h in hours)
    steps = model(name)[:-1], model(name)[-1]
    found = make_pipeline(steps[0], sp.NightFinder(), steps[1]).predict_proba(
        [padded(night, before, after)]
    )[0]
    own = np.arange(night.n_epochs) + int(before // 30)
    np.testing.assert_allclose(found[own], proba(name, night), atol=1e-6)
    assert np.isnan(np.delete(found, own, axis=0)).all()


@pytest.mark.parametrize("name", OF_WAVEFORMS)
def test_empty_time_does_not_move_a_networks_windows(name):
    night, _ = simulated(1, "ppg")
    found = proba(name, padded(night, 37 * 30, HOUR))
    np.testing.assert_allclose(found[37:157], proba(name, night), atol=1e-3)


@pytest.mark.parametrize("name", OF_RATES)
@pytest.mark.parametrize("early", [0.5, 3, 30])
def test_a_stray_early_stamp_changes_no_stage(name, early):
    night, _ = simulated(2, "heart_rate")
    rate = night["heart_rate"]
    stray = Signal(np.r_[90, rate.values], times=np.r_[0, rate.times + early * HOUR])
    found = proba(name, Recording(heart_rate=stray, duration=night.duration + early * HOUR))
    np.testing.assert_allclose(found[-night.n_epochs :], proba(name, night), atol=1e-6)
    assert np.isnan(found[1 : -night.n_epochs]).all()


def test_a_pulse_lost_on_a_still_wrist_is_unscored_and_on_a_busy_one_wake():
    night = overwritten(
        simulated(4, "ppg", "acc")[0], "ppg", 2.5 * HOUR, 4 * HOUR, lambda _: np.nan
    )
    steps = sp.IBIExtractor(), sp.RestDetector(), model("PPGNNClassifier")[-1]
    assert set(make_pipeline(*steps).predict([night])[0][301:]) == {"UNS"}
    busy = overwritten(night, "acc", 2.5 * HOUR, 4 * HOUR, lambda n: rng().normal(0.5, 0.4, (n, 3)))
    assert set(make_pipeline(*steps).predict([busy])[0][301:]) == {"WAKE"}


def test_what_is_no_heartbeat_is_not_learned_from():
    night, labels = simulated(2, "heart_rate")
    frozen, missing = (
        tiny.CLASSIFIERS["HRVXGBoostClassifier"]().fit(
            [padded(overwritten(night, "heart_rate", 1800, 3600, lambda _, v=value: v), pad, 0)],
            [np.r_[["N3"] * (pad // 30), labels]],
        )
        for value, pad in [(47, HOUR), (np.nan, 0)]
    )
    np.testing.assert_array_equal(
        frozen.predict_proba([night])[0], missing.predict_proba([night])[0]
    )


def test_real_nights_are_left_alone(real_data):
    nights = [*sp.datasets.load_slpdb(real_data / "slpdb").data]
    nights += [*sp.datasets.load_sleep_accel(real_data / "sleep-accel").data]
    doubted = []
    for night in sp.IBIExtractor().transform(nights):
        screened = screen(night)
        np.testing.assert_array_equal(screened.heartbeat, epochs_with_heartbeat(night))
        doubted += [night.meta["id"]] if screened.doubts else []
    assert doubted == ["7749105"]  # Its watch measured every few minutes for most of the night.


def by_the_minute(hours):
    rate = simulated(hours, "heart_rate")[0]["heart_rate"].values
    means = rate[: len(rate) // 12 * 12].reshape(-1, 12).mean(axis=1)
    return Recording(heart_rate=Signal(means.round(), fs=1 / 60))


def test_half_an_hour_of_noise_in_a_rate_by_the_minute_is_unscored():
    night = overwritten(
        by_the_minute(4), "heart_rate", HOUR, 5400, lambda n: rng().uniform(40, 180, n)
    )
    with pytest.warns(SignalWarning, match="jumps at random"):
        assert_unscored_between(stage("pretrained", night), HOUR, 5400, slack=30)


def test_twenty_frozen_minutes_in_a_rate_by_the_minute_are_unscored():
    night = overwritten(by_the_minute(4), "heart_rate", HOUR, 4800, lambda _: 47)
    assert_unscored_between(stage("pretrained", night), HOUR, 4800, slack=2)


@pytest.mark.parametrize("held", [5, 60])
def test_noise_is_unscored_also_if_an_export_repeats_each_value(held):
    bpm = np.repeat(rng().uniform(40, 180, 2 * HOUR // held).round(), held)
    with pytest.warns(SignalWarning, match="jumps at random|no usable signal"):
        assert set(stage("pretrained", Recording(heart_rate=Signal(bpm, fs=1)))) == {"UNS"}


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda n: rng().integers(60, 62, n), "hardly varies"),
        (lambda n: np.linspace(55, 70, n), "filled by a line"),
        (lambda n: np.linspace(70, 55, n).round(), "filled by a line"),
    ],
)
def test_an_hour_of_flicker_or_of_a_line_warns(draw, cause):
    night = overwritten(simulated(4, "heart_rate")[0], "heart_rate", HOUR, 2 * HOUR, draw)
    with pytest.warns(SignalWarning, match=cause) as told:
        stage("pretrained", night)
    [warning] = [entry.message for entry in told]
    assert (warning.start, warning.stop) == pytest.approx((HOUR, 2 * HOUR), abs=120)


def test_a_rate_by_the_minute_that_was_interpolated_may_hold_as_long():
    rate = overwritten(by_the_minute(2), "heart_rate", 1800, 2580, lambda _: 47)["heart_rate"]
    fine = np.interp(np.arange(0, rate.times[-1], 5), rate.times, rate.values)
    assert "UNS" not in stage("pretrained", Recording(heart_rate=Signal(fine, fs=0.2)))


@pytest.mark.parametrize("share", [0.01, 0.03])
def test_a_dead_ppg_whose_last_bit_flickers_is_unscored(share):
    night = overwritten(
        simulated(2, "ppg")[0], "ppg", 1800, 5400, lambda n: rng().random(n) < share
    )
    labels = stage("pretrained", night)
    assert set(labels[70:170]) == {"UNS"}
    assert "UNS" not in {*labels[:59], *labels[181:]}


@pytest.mark.parametrize("seconds", [4, 16, 41.3])
def test_a_real_pulse_that_loops_warns(real_data, seconds):
    real = sp.io.read_recording(real_data / "beats/bidmc/bidmc_23_Signals.csv")["ppg"]
    buffer = real.values[3000 : 3000 + round(seconds * 125)]
    night = Recording(ppg=Signal(np.resize(buffer, 125 * 4000), fs=125))
    for screened in screen(night, ["ppg"]), screen(sp.IBIExtractor().transform([night])[0]):
        [(start, stop, cause)] = screened.doubts
        assert (start, stop) == pytest.approx((0, 4000), abs=60)
        assert "repeats itself" in cause


@pytest.mark.parametrize("channel", ["ppg", "heart_rate"])
def test_a_buffer_that_loops_warns_of_its_stretch(channel):
    night, _ = simulated(3, channel)
    buffer = night.crop(1800, 1890)[channel].values
    looping = overwritten(night, channel, HOUR, 2.5 * HOUR, lambda n: np.resize(buffer, n))
    with pytest.warns(SignalWarning, match="repeats itself") as told:
        stage("pretrained", looping)
    [warning] = [entry.message for entry in told]
    assert (warning.start, warning.stop) == pytest.approx((HOUR, 2.5 * HOUR), abs=420)


def test_intervals_that_are_only_bounded_are_no_loop():
    assert screen(Recording.from_beats(rng().uniform(0.9, 1.1, 30_000).cumsum())).doubts == []


@pytest.mark.parametrize("clock", [{"fs": 1 / 30}, {"times": np.arange(600) * 30 + 15}])
def test_a_dead_accelerometer_is_no_still_wrist(clock):
    night, _ = simulated(5, "heart_rate")
    dead = night.replace(activity=Signal(np.zeros(600), **clock))
    np.testing.assert_array_equal(proba("pretrained", dead), proba("pretrained", night))


@pytest.mark.parametrize("start", ["unknown", "22.45.00", "11:30 PM", 1.7e9])
def test_staging_needs_no_clock(start):
    night = padded(simulated(2, "heart_rate")[0], HOUR, 0)
    np.testing.assert_array_equal(
        proba("pretrained", night.replace(meta={"start": start})), proba("pretrained", night)
    )


def test_training_names_the_nights_without_a_heartbeat():
    night, labels = simulated(2, "heart_rate")
    frozen = overwritten(night, "heart_rate", 0, 2 * HOUR, lambda _: 47).replace(meta={"id": "odd"})
    trees = tiny.CLASSIFIERS["HRVXGBoostClassifier"]().set_params(features="minimal")
    with pytest.warns(UserWarning, match="1 of the 2 nights.*Night 'odd'"):
        trees.fit([night, frozen], [labels, labels])
    with pytest.warns(UserWarning, match="No scored epoch shows a heartbeat"):
        trees.fit([frozen], [labels])
