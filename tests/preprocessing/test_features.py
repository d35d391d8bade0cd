import numpy as np
import pytest

from sklearn_sleepppg import HRVFeatures, Recording, Signal
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.preprocessing import slow_heart_rate

NIGHT = make_nights(1, hours=2, channels=["ibi", "heart_rate"]).data[0]


def features(night, families="context"):
    table = HRVFeatures(families).transform([night])[0]["features"]
    return dict(zip(table.columns, table.values.T, strict=True))


def test_beat_level_features_are_nan_for_heart_rate_alone():
    found = features(NIGHT.replace(ibi=None), ["minimal", "time", "spectral", "context"])
    assert list(found) == HRVFeatures().get_feature_names_out().tolist()
    for name, column in found.items():
        expected = np.isfinite if name.startswith(("hr_", "hours_")) else np.isnan
        assert expected(column).all(), name


@pytest.mark.parametrize("n_beats", [0, 1, 2, 5, 12])
@pytest.mark.parametrize("duration", [30, 600])
def test_almost_empty_nights_raise_and_warn_nothing(n_beats, duration):
    found = features(Recording.from_beats(np.arange(n_beats), duration=duration), "all")
    assert found["rmssd"].shape == (duration // 30,)
    assert np.isnan(found["rmssd"]).all() == (n_beats < 12)
    assert not np.isinf(list(found.values())).any()


def test_context_is_the_same_for_a_faster_heart_and_another_activity_unit():
    rate, counts = NIGHT["heart_rate"], np.random.default_rng(0).lognormal(0, 2, 240)
    bpm = rate.values + np.random.default_rng(1).random(len(rate.values))
    plain, scaled = (
        features(
            Recording(
                heart_rate=Signal(a * bpm, times=rate.times), activity=Signal(b * counts, fs=1 / 30)
            )
        )
        for a, b in [(1, 1), (1.3, 500)]
    )
    for name in plain:
        np.testing.assert_allclose(scaled[name], plain[name], atol=1e-4, err_msg=name)


def test_a_gap_is_no_interval_even_if_nothing_rejected_it():
    night = Recording.from_beats(np.r_[np.arange(21) * 0.8, 76 + np.arange(21)])
    np.testing.assert_allclose(features(night, "time")["rmssd"], 0, atol=1e-6)


def test_beats_are_delayed_like_a_watch():
    beats = np.r_[np.arange(0, 300, 1.0), np.arange(300, 600, 0.75)]
    ticks = np.arange(0, 601, 5)
    watch = Signal(np.interp(ticks, [310, 320], [60, 80]), times=ticks)
    ours, theirs = (
        slow_heart_rate(n)
        for n in (Recording.from_beats(beats, duration=600), Recording(heart_rate=watch))
    )
    np.testing.assert_allclose(ours, theirs, atol=0.02)


def test_mistakes_are_explained():
    with pytest.raises(ValueError, match=r"Night 0.*Add IBIExtractor before this step"):
        features(Recording(ppg=Signal(np.ones(900), fs=10)))
    with pytest.raises(ValueError, match="families must be one of"):
        HRVFeatures(["time", "magic"]).fit([NIGHT])
    with pytest.raises(ValueError, match="one value per 30 s epoch"):
        features(NIGHT.replace(activity=Signal(np.ones(480), fs=1 / 15)))
