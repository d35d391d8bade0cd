import pickle
from functools import partial

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn_sleepppg.datasets._waveforms import render_acc, render_ppg

import sklearn_sleepppg as sp
from benchmarks.mmash import load_mmash
from sklearn_sleepppg import NightFinder, Recording, Signal, SignalWarning, find_nights
from tests import tiny
from tests.days import HOUR, days, hours_of, overwritten, simulated

DAY = [("up", 13), ("sleep", 8), ("up", 3)]


@pytest.fixture(scope="module")
def pretrained():
    return sp.load_pretrained()[-1]


@pytest.fixture(params=["with counts", "heart rate alone"])
def sensed(request):
    alone = request.param == "heart rate alone"
    return lambda *plan: days(*plan).replace(activity=None) if alone else days(*plan)


def assert_nights(recording, wanted):
    np.testing.assert_allclose(hours_of(find_nights(recording)), wanted, atol=0.35)


def test_seven_days_give_seven_nights(sensed):
    assert_nights(sensed(*7 * DAY), [[13 + 24 * k, 21 + 24 * k] for k in range(7)])


@pytest.mark.parametrize(
    ("plan", "wanted"),
    [
        ([("sleep", 7), ("up", 17), ("sleep", 5)], [[0, 7], [24, 29]]),
        ([("up", 4), ("sleep", 1.5), ("up", 8), ("sleep", 8), ("up", 2)], [[13.5, 21.5]]),
        ([("up", 12), ("sleep", 4), ("up", 0.5), ("sleep", 3), ("up", 4)], [[12, 19.5]]),
        ([("up", 3), ("table", 9), ("up", 5), ("sleep", 6), ("up", 4)], [[17, 23]]),
        ([("up", 12), ("sleep", 3), ("off", 1), ("sleep", 4), ("up", 4)], [[12, 20]]),
        ([*DAY, ("off", 24), *DAY], [[13, 21], [61, 69]]),
        ([("sleep", 8), ("off", 16)] * 2 + [("sleep", 6)], [[0, 8], [24, 32], [48, 54]]),
        ([("sleep", 8), ("off", 4), ("up", 4), ("off", 8), ("sleep", 8)], [[0, 8], [24, 32]]),
    ],
    ids=["day sleeper", "nap", "broken", "table", "dropout", "day off", "bed only", "errand"],
)
def test_the_main_sleep_of_each_day_is_found(sensed, plan, wanted):
    assert_nights(sensed(*plan), wanted)


@pytest.mark.parametrize(("gain", "floor"), [(1e-3, 0), (1, 40)])
def test_counts_may_have_any_unit_and_a_noise_floor(gain, floor):
    day = days(*DAY)
    counts = gain * day["activity"].values + floor * np.random.default_rng(0).uniform(
        0.9, 1.1, 2880
    )
    assert_nights(day.replace(activity=Signal(counts, fs=1 / 30)), [[13, 21]])


def test_a_day_without_sleep_says_so(pretrained):
    with pytest.warns(SignalWarning, match=r"'days'.*No night was found"):
        assert find_nights(days(("up", 24))) == []
    with pytest.warns(SignalWarning, match="No night was found"):
        [labels] = make_pipeline(NightFinder(), pretrained).predict([days(("up", 24))])
    assert set(labels) == {"WAKE"}


@pytest.mark.parametrize(
    "plan",
    [[("up", 13), ("off", 11)] * 2, [("up", 12), ("sleep", 3), ("up", 9)]],
    ids=["worn only by day", "brief"],
)
def test_a_night_that_the_heart_rate_alone_leaves_open_warns(plan):
    with pytest.warns(SignalWarning, match="quiet wake"):
        find_nights(days(*plan).replace(activity=None))


def test_a_warning_names_its_recording_and_comes_back_from_other_processes():
    awake = days(("up", 24))
    unnamed = Recording(heart_rate=awake["heart_rate"], activity=awake["activity"])
    with pytest.warns(SignalWarning, match="Night 1, .*No night was found"):
        NightFinder(n_jobs=2).transform([days(*DAY), unnamed])


def test_a_second_long_sleep_is_not_dropped_in_silence():
    with pytest.warns(SignalWarning, match=r"from [34] h .. min to [78] h.*second long sleep"):
        assert_nights(days(("up", 4), ("sleep", 4), ("up", 6), ("sleep", 8), ("up", 2)), [[14, 22]])


def test_up_to_14_hours_are_one_night():
    night = days(("up", 6), ("sleep", 8))
    assert hours_of(find_nights(night)).tolist() == [[0, 14]]
    assert NightFinder().transform([night])[0].channels == night.channels
    with pytest.raises(ValueError, match="takes one Recording"):
        find_nights([night])
    with pytest.raises(ValueError, match=r"'days'.*none of the channels"):
        find_nights(days(*DAY).replace(heart_rate=None))


class Scaled(sp.NightTransformer):
    """A user's feature that depends on all of its night."""

    def transform_night(self, night):
        counts = night["activity"].values
        return night.with_features(scaled=counts / counts.mean())


@pytest.mark.parametrize(
    "steps",
    [
        lambda: [sp.HRVFeatures(), Scaled(), sp.EpochClassifier()],
        lambda: [sp.Windower(100), tiny.CLASSIFIERS["PPGNNClassifier"]()],
    ],
    ids=["features", "windows"],
)
def test_each_night_is_learned_and_staged_as_if_it_stood_alone(steps):
    recording = days(("up", 12), ("sleep", 4), ("up", 9), ("off", 1), ("up", 10), ("sleep", 3))
    labels = np.full(recording.n_epochs, "WAKE", dtype="U5")
    labels[1440:1920], labels[-360:] = (simulated(h, "heart_rate")[1] for h in (4, 3))
    nights = find_nights(recording)
    own = [np.arange(night.n_epochs) + int(night.meta["offset"] // 30) for night in nights]

    whole = make_pipeline(NightFinder(), *steps()).fit([recording], [labels])
    alone = make_pipeline(*steps())
    alone.fit([night.replace(meta={"subject": 0}) for night in nights], [labels[e] for e in own])
    [proba] = whole.predict_proba([recording])
    for epochs, wanted in zip(own, alone.predict_proba(nights), strict=True):
        np.testing.assert_allclose(proba[epochs], wanted, atol=1e-6)
    between = whole.predict([recording])[0]
    assert set(between[3000:3120]) == {"UNS"}
    assert set(np.delete(between, np.r_[*own, 3000:3120])) == {"WAKE"}


@pytest.mark.parametrize("features", [[], [sp.HRVFeatures()]])
def test_the_day_outside_rest_changes_no_stage(features):
    recording = days(("up", 5), ("sleep", 3), ("up", 2))
    night = recording.crop(5 * HOUR, 8 * HOUR)
    model = make_pipeline(*features, sp.EpochClassifier())
    model.fit([night], [simulated(3, "heart_rate")[1]])
    rest = Signal(np.repeat([0, 1, 0], [600, 360, 240]), fs=1 / 30)
    [proba] = model.predict_proba([recording.replace(rest=rest)])
    np.testing.assert_allclose(proba[600:960], model.predict_proba([night])[0], atol=1e-6)
    assert (np.delete(proba, np.s_[600:960], axis=0)[:, -1] == 1).all()


def read(path, first=0, stop=None, *, log):
    samples = np.load(path, mmap_mode="r")[first:stop]
    log.append(len(samples))
    return Signal(samples, 16)


@pytest.fixture(scope="module")
def raw_day(tmp_path_factory):
    """16 h of PPG and acceleration in files, the true beats, and the sizes of what was read."""
    rng, folder, log = np.random.default_rng(0), tmp_path_factory.mktemp("day"), []
    rate = days(("up", 9), ("sleep", 5), ("up", 2))["heart_rate"]
    phase = np.cumsum(rate.values / 12)
    beats = np.interp(np.arange(phase[0], phase[-1]), phase, rate.times)
    starts = np.r_[0 : 9 * HOUR : 30, 14 * HOUR : 16 * HOUR : 30]
    waves = {
        "ppg": render_ppg(beats, 16, 16 * HOUR, rng),
        "acc": render_acc(np.c_[starts, starts + 4], 16, 16 * HOUR, rng),
    }
    channels, reader = {}, partial(read, log=log)
    for name, wave in waves.items():
        np.save(path := folder / f"{name}.npy", wave)
        channels[name] = Signal.from_file(path, reader, duration=16 * HOUR, fs=16, read_part=reader)
    return Recording(**channels), log


def test_days_of_waveforms_are_read_in_pieces_that_leave_no_seam(raw_day):
    recording, log = raw_day
    log.clear()
    steps = make_pipeline(sp.IBIExtractor(), sp.ActivityCounter())
    [whole] = steps.transform([recording])
    assert max(log) < 4.1 * HOUR * 16
    [part] = steps.transform([recording.crop(11.5 * HOUR, 12.5 * HOUR)])  # around a seam
    found, wanted = whole.crop(11.6 * HOUR, 12.4 * HOUR), part.crop(0.1 * HOUR, 0.9 * HOUR)
    for name in ("ibi", "activity"):
        np.testing.assert_allclose(found[name].values, wanted[name].values, atol=1e-4)
    assert_nights(whole, [[9, 14]])


def test_a_network_reads_only_the_night_from_its_file(raw_day):
    recording, log = raw_day
    network = tiny.pipeline("SleepPPGNetClassifier").fit(*tiny.raw_nights())
    [marked] = NightFinder().transform([recording])
    log.clear()
    [ready] = network[:-1].transform([marked])
    [proba] = network[-1].predict_proba([ready])
    epochs = np.flatnonzero(marked["night"].values == 1)
    assert log == [len(epochs) * 30 * 16]
    night = recording.crop(30 * epochs[0], 30 * epochs[-1] + 30)
    np.testing.assert_array_equal(proba[epochs], network.predict_proba([night])[0])
    samples = pickle.loads(pickle.dumps(ready))["ppg"].values.reshape(ready.n_epochs, -1)
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(samples[:, 0])), epochs)


def test_real_days(real_data):
    people = load_mmash(real_data / "mmash")[:7]
    overlaps = []
    for recording, in_bed in people:
        [night] = find_nights(recording)
        found = np.arange(len(in_bed)) - night.meta["offset"] // 30
        found = (found >= 0) & (found < night.n_epochs)
        overlaps.append((found & in_bed).sum() / (found | in_bed).sum())
    assert np.median(overlaps) > 0.9
    # Cut off before bed, a quiet afternoon may pass for a night, but not without a word.
    for recording, in_bed in people:
        day = recording.crop(0, 30 * (in_bed.argmax() - 60)).replace(activity=None)
        with pytest.warns(SignalWarning, match=r"No night|quiet wake"):
            find_nights(day, max_hours=10)
        # Nor if the device comes off for each night.
        awake = day["heart_rate"]
        worn = Signal(np.tile(awake.values, 2), times=np.r_[awake.times, awake.times + 24 * HOUR])
        with pytest.warns(SignalWarning, match=r"No night|quiet wake"):
            find_nights(Recording(heart_rate=worn))


@pytest.mark.parametrize("dies_at", [0, 4, 10])
def test_a_dead_accelerometer_does_not_make_a_night_of_the_day(dies_at):
    day = overwritten(days(*DAY), "activity", dies_at * HOUR, 24 * HOUR, lambda _: 0)
    assert_nights(day, [[13, 21]])


@pytest.mark.parametrize(
    "own",
    [
        Signal(np.zeros(240), fs=1 / 30),
        Signal(np.arange(240.0), fs=1 / 30),
        Signal(np.ones((240, 2)), fs=1 / 30),
        Signal(np.ones(7200), fs=1),
    ],
    ids=["zeros", "a counter", "two columns", "each second"],
)
def test_a_users_own_channel_named_night_marks_nothing(own):
    model, night = sp.load_pretrained(), days(("sleep", 2))
    named = night.replace(night=own)
    np.testing.assert_array_equal(model.predict_proba([named])[0], model.predict_proba([night])[0])
    assert model[:-1].transform([named])[0]["night"] is own


def test_marks_outlast_a_pickle_and_a_crop_and_go_with_their_channel(pretrained):
    [marked] = NightFinder().transform([days(*DAY)])
    part = pickle.loads(pickle.dumps(marked)).crop(12 * HOUR, 22 * HOUR)
    outside = part["night"].values == 0
    assert outside.sum() > 120
    assert (pretrained.predict_proba([part])[0][outside].max(axis=1) == 1).all()
    assert (pretrained.predict_proba([part.replace(night=None)])[0].max(axis=1) < 1).all()
