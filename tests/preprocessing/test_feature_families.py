import numpy as np
import pytest

from sklearn_sleepppg import ActivityCounter, HRVFeatures, IBIExtractor
from sklearn_sleepppg.datasets import make_nights

FAMILIES = ["entropy", "dfa", "graph", "poincare", "pulse"]


@pytest.fixture(scope="module")
def night():
    nights = make_nights(1, hours=0.5, channels=["ppg", "acc"]).data
    return ActivityCounter().transform(IBIExtractor().transform(nights))[0]


def test_the_full_set_is_computed_from_raw_ppg(night):
    step = HRVFeatures("all")
    features = step.transform([night])[0]["features"]
    assert features.columns == tuple(step.get_feature_names_out())
    assert set(HRVFeatures(FAMILIES).get_feature_names_out()) < set(features.columns)
    assert np.isfinite(features.values).mean(axis=0).min() > 0.5


def test_what_a_night_cannot_give_is_nan(night):
    no_ppg, no_beats = HRVFeatures(FAMILIES).transform(
        [night.replace(ppg=None), night.replace(ibi=None)]
    )
    of_pulse = np.char.startswith(no_ppg["features"].columns, "pulse_")
    np.testing.assert_array_equal(np.isnan(no_ppg["features"].values).all(axis=0), of_pulse)
    assert np.isnan(no_beats["features"].values).all()


@pytest.mark.parametrize("fiducial", ["upstroke", "trough", "peak"])
def test_pulse_features_reuse_the_beats(night, fiducial, monkeypatch):
    [night] = IBIExtractor(fiducial=fiducial).transform([night])
    # A new PPG forgets the pulses of the old one, so they are detected again.
    [detected] = HRVFeatures("pulse").transform([night.replace(ppg=night["ppg"])])
    monkeypatch.setattr("sklearn_sleepppg.signal._beats._ppg.rated_beats", None)
    [reused] = HRVFeatures("pulse").transform([night])
    np.testing.assert_array_equal(reused["features"].values, detected["features"].values)
