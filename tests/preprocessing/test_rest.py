import zipfile

import numpy as np
import pytest

from sklearn_sleepppg import Recording, RestDetector, Signal
from sklearn_sleepppg.signal._rest import MOTION_FEATURES, motion_features

DAY = [("walk", 60), ("fidget", 240), ("still", 45), ("fidget", 255)]
NIGHT = [("still", 200), ("walk", 10), ("still", 270)]


def wrist(plan, fs=16, noise=0.003, seed=0):
    """Acceleration for a list of (behaviour, minutes), and which epochs are still."""
    rng, parts = np.random.default_rng(seed), []
    for kind, minutes in plan:
        t = np.arange(round(minutes * 60 * fs)) / fs
        size, frequency = {"walk": (0.3, 2), "fidget": (0.08, 0.7), "sway": (0.02, 1)}.get(
            kind, (0, 0)
        )
        swing = size * np.sin(2 * np.pi * frequency * t + 0.3)
        parts.append(np.outer(1 + swing, [0.6, 0, 0.8]) + rng.normal(0, noise, (len(t), 3)))
    still = np.repeat([kind == "still" for kind, _ in plan], [2 * minutes for _, minutes in plan])
    return Recording(acc=Signal(np.vstack(parts), fs=fs)), still


def rest(night, detector=None):
    return (detector or RestDetector()).transform([night])[0]["rest"].values


def test_the_default_finds_the_night_in_24_hours_and_drops_a_quiet_afternoon():
    night, still = wrist([*DAY, *NIGHT, ("walk", 60), ("fidget", 300)])
    assert night.n_epochs == 2880
    still[:1200] = False
    np.testing.assert_array_equal(rest(night), still)


def test_a_second_long_sleep_is_kept():
    night, still = wrist([("still", 200), ("walk", 300), ("still", 240)], fs=8)
    np.testing.assert_array_equal(rest(night), still)


@pytest.mark.parametrize(("fs", "noise"), [(10, 0.003), (25, 0.02), (51.7, 0.003), (128, 0.02)])
def test_any_rate_and_a_noisy_sensor(fs, noise):
    night, still = wrist([("walk", 5), ("still", 10), ("fidget", 5)], fs, noise)
    np.testing.assert_array_equal(rest(night), still)


def test_the_measures_of_a_walk():
    acc = wrist([("walk", 2)], fs=64)[0]["acc"].values
    found = dict(zip(MOTION_FEATURES, motion_features(acc, 64, 4)[1], strict=True))
    assert (found["cadence_mean"], found["crossings_mean"]) == (2, 4)
    assert found["periodicity_mean"] > 0.95
    assert 10 ** found["vertical_mean"] == pytest.approx(0.3 / np.sqrt(2), rel=0.05)


def test_a_device_on_the_table_is_not_the_main_rest():
    night, _ = wrist([("still", 90), ("walk", 100), ("still", 60)])
    ticks = np.arange(90 * 60, 250 * 60, 5)
    found = rest(night.replace(heart_rate=Signal(np.full(len(ticks), 60), times=ticks)))
    assert np.flatnonzero(found).tolist() == list(range(380, 500))


def test_missing_acceleration_is_nan_and_none_passes_through():
    acc = wrist([("still", 3)])[0]["acc"].values.copy()
    acc[16 * 30 : 16 * 60] = acc[16 * 70 : 16 * 75] = np.nan
    found = rest(Recording(acc=Signal(acc, fs=16), duration=240))
    np.testing.assert_array_equal(found, [1, np.nan, 1, 1, 1, 1, np.nan, np.nan])
    assert np.isnan(rest(Recording(acc=Signal(acc * np.nan, fs=16)))).all()
    beats = Recording.from_beats(np.arange(100))
    assert RestDetector().fit_transform([beats], [["WAKE"] * 3])[0].channels == ("ibi",)


@pytest.mark.parametrize("labels", ["mask", "hypnogram"])
def test_it_learns_an_activity_that_the_default_misses(labels):
    night, still = wrist([("sway", 130), ("still", 70)])
    y = still if labels == "mask" else np.where(still, "N2", "WAKE")
    fitted, restored = RestDetector().fit([night], [y]), RestDetector()
    restored._set_state(fitted._get_state())
    unseen, expected = wrist([("sway", 10), ("still", 20), ("sway", 10)], seed=1)
    assert rest(unseen).all()
    assert restored.learned_
    np.testing.assert_array_equal(rest(unseen, restored), expected)


def test_wake_in_bed_teaches_it_nothing():
    night, _ = wrist([("still", 200)])
    fitted = RestDetector().fit([night], [np.repeat(["WAKE", "N2"], [260, 140])])
    assert not fitted.learned_
    assert rest(night, fitted).all()


def test_bad_input():
    night, still = wrist([("still", 2)])
    with pytest.raises(ValueError, match=r"Night 0.*in g"):
        rest(Recording(acc=Signal(9.81 * night["acc"].values, fs=16)))
    with pytest.raises(ValueError, match="hold both"):
        RestDetector().fit([night], [still])
    with pytest.raises(ValueError, match=r"Night 0.*4 epochs"):
        RestDetector().fit([night], [still[:2]])
    with pytest.raises(ValueError, match="threshold"):
        rest(night, RestDetector(30))


def test_a_real_sleeper_rests_and_a_real_busy_wrist_does_not(real_data):
    table = np.loadtxt(real_data / "formats/csv_watch/201902020222_Data.csv", skiprows=1)
    asleep = Signal(table[:, 3:6] / 9.81, times=(table[:, 0] - table[0, 0]) / 1000)
    assert rest(Recording(acc=asleep)).mean() > 0.9
    with zipfile.ZipFile(real_data / "formats/e4_biobss/sample_file.zip") as session:
        busy = np.loadtxt(session.open("ACC.csv"), delimiter=",", skiprows=2) / 64
    assert rest(Recording(acc=Signal(busy, fs=32)))[:55].mean() < 0.1
