import joblib
import numpy as np
import pytest

from sklearn_sleepppg import datasets, stages
from sklearn_sleepppg.metrics import sleep_measures


def test_the_seed_decides_the_nights_and_the_channels_do_not():
    def make(**options):
        return datasets.make_nights(2, hours=0.1, **options)

    assert joblib.hash(make().data) == joblib.hash(make().data)
    assert joblib.hash(make().data) != joblib.hash(make(random_state=1).data)
    np.testing.assert_array_equal(
        make().data[1]["ecg"].values, make(channels=["ecg"]).data[1]["ecg"].values
    )


def test_nights_are_plausible():
    X, y = datasets.make_nights(9, channels=["ibi"], return_X_y=True)
    assert [night.n_epochs for night in X] == [len(labels) for labels in y]
    measures = sleep_measures(y, 4).median()
    assert 75 < measures.sleep_efficiency < 95
    assert 10 < measures.fraction_rem < 30
    assert 5 < measures.fraction_deep < 25
    assert 40 < measures.rem_latency < 120
    assert all(45 < 60 / night["ibi"].values.mean() < 85 for night in X)


def test_cohorts_differ_and_short_nights_hold_every_stage():
    nights = datasets.make_nights(3, hours=0.5)
    assert [night["ppg"].fs for night in nights.data] == [128, 75, 32]
    assert [np.sign(np.nanmean(night["ppg"].values)) for night in nights.data] == [1, -1, 1]
    assert all(set(night) == set(stages.names(4)) for night in stages.collapse(nights.target, 4))


def test_concat():
    parts = [datasets.make_nights(2, hours=0.1, channels=["ibi"], random_state=k) for k in (0, 1)]
    joined = datasets.concat(parts)
    assert joined.data.shape == joined.target.shape == (4,)
    assert joined.frame["subject"].nunique() == 4
    with pytest.raises(ValueError, match="without return_X_y"):
        datasets.concat([(joined.data, joined.target)])


def test_a_seed_gives_the_nights_that_it_gave_in_the_first_release():
    nights = datasets.make_nights(1, hours=0.5)
    night, labels = nights.data[0], nights.target[0]
    found = [night[name].values.ravel()[50_000] for name in ("ppg", "ecg", "acc")]
    np.testing.assert_allclose(found, [2.8105, 0.146331, 0.46919], rtol=1e-4)
    changes = np.flatnonzero(labels[1:] != labels[:-1]).tolist()
    assert changes == [4, 7, 9, 11, 13, 18, 24, 32, 40, 43, 44, 55, 57, 58]
