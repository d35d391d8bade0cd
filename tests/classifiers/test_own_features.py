"""A user's own features count beside the computed ones, and nothing is left out in silence."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import HRVFeatures, Signal, load_model, save_model, stages
from tests import tiny

X, y = tiny.ready_nights()
HINTED = [
    night.with_features(age=night.meta["age"], hint=1.0 * (labels == "WAKE"))
    for night, labels in zip(X, stages.collapse(y, 2), strict=True)
]
ON_TABLES = ["EpochClassifier", "HRVLSTMClassifier", "HRVXGBoostClassifier"]


def make(name, **params):
    return tiny.CLASSIFIERS[name]().set_params(**params)


def names(model):
    return list(getattr(model, "layout_", {}).get("features") or model.feature_names_in_)


@pytest.mark.parametrize("name", [*ON_TABLES, "HRVEnsembleClassifier"])
def test_own_features_join_the_computed_ones_and_are_saved(name, tmp_path):
    model = make(name)
    if name == "HRVXGBoostClassifier":
        model.set_params(colsample_bytree=1.0)
    model.fit(HINTED, y)
    assert names(model) == [*names(make(name).fit(X, y)), "age", "hint"]
    [proba], [misled] = (
        model.predict_proba([n]) for n in (HINTED[0], HINTED[0].with_features(hint=1.0))
    )
    assert not np.allclose(proba, misled)
    save_model(model, tmp_path / "model")
    np.testing.assert_array_equal(
        load_model(tmp_path / "model").predict_proba(HINTED[:1])[0], proba
    )


@pytest.mark.parametrize("name", ["HRVLSTMClassifier", "HRVEnsembleClassifier"])
def test_they_join_in_fine_tuning(name):
    tuned = make(name, init_from=make(name).fit(X, y)).fit(HINTED, y)
    assert names(tuned)[-2:] == ["age", "hint"]
    plain, misled = tuned.predict_proba([HINTED[0], HINTED[0].with_features(hint=1.0)])
    assert not np.array_equal(plain, misled)


@pytest.mark.parametrize("name", ["DTSClassifier", "PPGNNClassifier", "SLAMSSClassifier"])
def test_a_network_that_reads_no_features_says_so(name):
    with pytest.warns(UserWarning, match=r"\['age', 'hint'\] have no effect"):
        make(name, max_epochs=1).fit(HINTED[:2], y[:2])


def test_scaling_within_nights_warns_that_it_erases_an_age():
    with pytest.warns(UserWarning, match=r"\['age'\] have no effect.*scaling=None"):
        make("HRVLSTMClassifier", scaling="zscore", max_epochs=1).fit(HINTED, y)


def test_a_night_that_lacks_them_is_not_passed_over():
    with pytest.raises(ValueError, match=r"lacks the features \['age', 'hint'\]"):
        make("EpochClassifier").fit(HINTED, y).predict(X)
    with pytest.warns(UserWarning, match="first night lacks them"):
        make("EpochClassifier").fit([X[0], *HINTED[1:]], y)
    with pytest.warns(UserWarning, match="lacks the feature '(age|hint)'"):
        make("HRVEnsembleClassifier").fit(HINTED, y).predict(X)


def test_a_whole_channel_warns_if_it_pushes_the_usual_features_out():
    whole = [
        night.replace(features=Signal(np.ones((night.n_epochs, 1)), fs=1 / 30, columns=["age"]))
        for night in X
    ]
    with pytest.warns(UserWarning, match="with_features"):
        assert names(make("HRVXGBoostClassifier").fit(whole, y)) == ["age"]
    assert names(make("HRVEnsembleClassifier").fit(whole, y))[-1] == "age"


def test_families_that_an_earlier_step_overrides_warn():
    trees = make("HRVXGBoostClassifier", features="minimal")
    with pytest.warns(UserWarning, match="features='minimal' has no effect"):
        make_pipeline(HRVFeatures(), trees).fit(X, y)


@pytest.mark.parametrize("name", ON_TABLES)
def test_features_of_another_window_warn_also_after_loading(name, tmp_path):
    short = HRVFeatures("time", window=60).transform(X)
    model = make(name)
    model.set_params(features=type(model).features).fit(short, y).predict(short)
    save_model(model, tmp_path / "model")
    with pytest.warns(UserWarning, match=r"HRVFeatures\(window=60\)"):
        load_model(tmp_path / "model").predict([X[0].replace(ppg=None)])
