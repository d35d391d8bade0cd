"""The common heart rate, varied copies and stage shares, in every classifier of heart rate."""

import numpy as np
import pytest

import sklearn_sleepppg as sp
from sklearn_sleepppg import Recording, Signal, stages
from sklearn_sleepppg.classifiers._inputs import TransferOptions, expected_shares, stage_margins
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.pipelines import RECIPES, TRANSFERABLE, make_stager
from tests import tiny

X, y = make_nights(3, hours=1, channels=["ibi"], return_X_y=True)
X = sp.IBIExtractor().transform(X)
WITH_OPTIONS = [
    name for name in tiny.CLASSIFIERS if isinstance(tiny.CLASSIFIERS[name](), TransferOptions)
]


def test_every_recipe_of_heart_rate_can_be_made_transferable():
    for name, recipe in RECIPES.items():
        if any(isinstance(step, sp.IBIExtractor) for step in recipe()):
            classifier = make_stager(name, transferable=True)[-1]
            assert (classifier.stage_shares, classifier.n_variants > 1) == ("adult", True)
        else:
            assert name not in TRANSFERABLE
            with pytest.raises(ValueError, match="reads a waveform"):
                make_stager(name, transferable=True)


@pytest.mark.parametrize("name", ["dts", "ppg-nn", "hrv-lstm", "slamss", "hrv-xgboost"])
def test_a_published_recipe_keeps_its_defaults(name):
    classifier = make_stager(name)[-1]
    assert (classifier.common_rate, classifier.n_variants) == (False, 1)
    assert classifier.stage_shares is None
    assert make_stager(name, transferable=True, n_variants=3)[-1].n_variants == 3


def test_beats_and_a_watch_that_lags_give_the_same_common_rate():
    seconds = np.arange(0, 3600.0)
    bpm = 60 + 8 * np.sin(2 * np.pi * seconds / 120)
    beats = np.interp(np.arange(3500), np.cumsum(bpm) / 60, seconds)
    watch = Recording(heart_rate=Signal(bpm[::5], times=seconds[::5] + 15), duration=3000)
    options = TransferOptions(common_rate=True)
    seen = [
        options._as_seen(night) for night in (Recording.from_beats(beats, duration=3000), watch)
    ]
    assert "ibi" not in seen[0]
    ours, theirs = (night["heart_rate"].values[20:-20] for night in seen)
    assert np.abs(ours - theirs).max() < 0.7  # The lag alone would make it 6.


@pytest.mark.parametrize("seed", range(10))
def test_a_copy_keeps_features_rest_and_windows_with_their_epochs(seed):
    count = np.arange(X[0].n_epochs)
    night = X[0].with_features(count=count).replace(rest=Signal(count % 2, fs=1 / 30))
    night = sp.Windower(10).transform([night])[0]
    rng = np.random.default_rng(seed)
    ((copy, epochs),) = TransferOptions(n_variants=2)._varied_copies(night, y[0], 1, rng)
    assert copy["features"].values[:, 0].tolist() == epochs.tolist()
    assert copy["rest"].values.tolist() == (epochs % 2).tolist()
    assert copy.windows.max() == copy.n_epochs - 1
    ratio = np.nanmedian(copy["heart_rate"].values) / np.median(night["heart_rate"].values)
    assert 0.7 < ratio < 1.5


def test_margins_are_a_cohorts_shares_over_the_expected_ones():
    codes = np.repeat([0, 1], [250, 650])  # With 50 more of each: 30 and 70 %.
    margins = stage_margins([("a", codes)], {"SLEEP": 3, "WAKE": 1}, 2)
    np.testing.assert_allclose(np.exp(margins["a"]), [0.3 / 0.75, 0.7 / 0.25], rtol=1e-6)
    np.testing.assert_allclose(stage_margins([("a", codes)], "pooled", 2)["a"], 0, atol=1e-6)
    assert stage_margins([("a", codes)], None, 2) == {}


@pytest.mark.parametrize("n_stages", [2, 3, 4, 5])
def test_the_adult_shares_fit_every_scheme(n_stages):
    shares = dict(
        zip(sorted(stages.names(n_stages)), expected_shares("adult", n_stages), strict=True)
    )
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["WAKE"] == 0.18


@pytest.mark.parametrize("name", [*WITH_OPTIONS, "HRVEnsembleClassifier"])
def test_a_stage_that_is_expected_more_often_gets_more_probability(name):
    def mean_wake(share):
        model = tiny.CLASSIFIERS[name]().set_params(n_stages=2, class_weight=None)
        model.set_params(stage_shares={"WAKE": share, "SLEEP": 1 - share})
        nights, labels = tiny.ready_nights()
        return np.vstack(model.fit(nights, labels).predict_proba(nights))[:, 1].mean()

    assert mean_wake(0.95) > mean_wake(0.05)


@pytest.mark.parametrize("shares", ["child", {"WAKE": 1}, dict.fromkeys(stages.names(4), 0), 3])
def test_bad_shares_are_explained(shares):
    with pytest.raises(ValueError, match="stage_shares must be"):
        sp.HRVXGBoostClassifier(stage_shares=shares).fit(X, y)


@pytest.mark.parametrize("setting", [{"common_rate": True}, {"n_variants": 2}])
def test_features_that_were_computed_earlier_cannot_be_varied(setting):
    nights = sp.HRVFeatures("time").transform(X)
    with pytest.warns(UserWarning, match=f"{next(iter(setting))} has no effect"):
        sp.HRVXGBoostClassifier(n_estimators=2, **setting).fit(nights, y)


def test_held_out_people_get_no_copies(monkeypatch):
    copied, original = [], TransferOptions._varied_copies

    def spy(self, night, *arguments):
        copied.append(night.meta["subject"])
        return original(self, night, *arguments)

    monkeypatch.setattr(TransferOptions, "_varied_copies", spy)
    model = tiny.CLASSIFIERS["DTSClassifier"]().set_params(n_variants=2, early_stopping=True)
    held_out = model.fit(X, y).validation_subjects_
    assert sorted([*copied, *held_out]) == sorted(night.meta["subject"] for night in X)
