"""The classifiers that work on feature tables."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import LinearSVC
from xgboost import XGBClassifier

from sklearn_sleepppg import (
    EpochClassifier,
    HRVFeatures,
    HRVXGBoostClassifier,
    Recording,
    Signal,
    load_model,
    save_model,
)
from sklearn_sleepppg.datasets import load_slpdb, make_nights
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.pipelines import make_stager
from tests import tiny

X, y = make_nights(6, hours=1.5, channels=["ibi", "heart_rate"], return_X_y=True)


@pytest.fixture(scope="module")
def trees():
    return HRVXGBoostClassifier(n_estimators=20).fit(X[:4], y[:4])


def test_trees_learn_simulated_nights_also_without_their_beats(trees):
    assert trees.score(X[4:], y[4:]) > 0.6
    assert trees.score([night.replace(ibi=None) for night in X[4:]], y[4:]) > 0.3


def test_importances_have_names(trees):
    assert trees.feature_names_in_.tolist() == HRVFeatures().get_feature_names_out().tolist()
    importance = dict(zip(trees.feature_names_in_, trees.feature_importances_, strict=True))
    assert sum(importance.values()) == pytest.approx(1)
    assert importance["activity"] == 0


def test_heart_rate_with_unix_stamps_repeats_and_a_hole(trees):
    rng = np.random.default_rng(0)
    times = np.cumsum(np.r_[0, rng.uniform(2, 9, 1300)])
    times = times[(times < 3000) | (times > 4200)]
    times = np.r_[times, times[100:200]]
    night = Recording(heart_rate=Signal(60 + 5 * np.sin(times / 99), times=times + 1.7e9))
    assert np.flatnonzero(trees.predict([night])[0] == "UNS").tolist() == list(range(100, 140))


def test_features_are_matched_by_name(trees):
    night = HRVFeatures(["context", "spectral", "time", "minimal"]).transform(X[4:5])
    np.testing.assert_array_equal(trees.predict_proba(night)[0], trees.predict_proba(X[4:5])[0])
    with pytest.raises(ValueError, match=r"'wrist-0'.*lacks the features"):
        trees.predict(HRVFeatures("time").transform(X[4:5]))


@pytest.mark.parametrize(
    "estimator",
    [
        RandomForestClassifier(10),
        make_pipeline(StandardScaler(), LinearSVC(C=0.01)),
        make_pipeline(StandardScaler(), KNeighborsClassifier()),
        XGBClassifier(n_estimators=5),
    ],
)
def test_any_classifier_works_also_when_a_stage_is_absent(estimator):
    labels = [np.where(night == "N3", "N2", night) for night in y]
    model = EpochClassifier(estimator, random_state=0).fit(X[:4], labels[:4])
    assert model.score(X[4:], labels[4:]) > 0.4
    assert not model.predict_proba(X[4:])[0][:, 0].any()
    assert hasattr(model, "feature_importances_") == hasattr(
        model.estimator_, "feature_importances_"
    )


def test_the_booster_and_an_inner_estimator_see_the_names(trees):
    assert trees.booster_.feature_names == trees.feature_names_in_.tolist()
    pick = make_column_transformer(("passthrough", ["sdnn", "rmssd"]))
    model = EpochClassifier(make_pipeline(pick, RandomForestClassifier(3))).fit(X[:2], y[:2])
    assert model.estimator_[-1].n_features_in_ == 2
    assert "UNS" not in model.predict(X[2:3])[0]


def test_a_step_that_needs_an_array_gets_one():
    first = FunctionTransformer(lambda table: table[:, :2])
    model = EpochClassifier(make_pipeline(first, RandomForestClassifier(3))).fit(X[:2], y[:2])
    assert model.predict_proba(X[2:3])[0].shape == (180, 4)


def test_pandas_output_changes_no_answer(tmp_path):
    model = EpochClassifier(features="minimal")
    wanted = model.fit(X[:2], y[:2]).predict_proba(X[2:3])[0]
    save_model(model, tmp_path / "model")
    with config_context(transform_output="pandas"):
        found = [m.predict_proba(X[2:3])[0] for m in (model, load_model(tmp_path / "model"))]
        model.fit(X[:2], y[:2])
    for proba in [*found, model.predict_proba(X[2:3])[0]]:
        np.testing.assert_allclose(proba, wanted)


def test_a_weight_of_two_is_the_night_twice():
    inner = GaussianNB()
    model = EpochClassifier(inner, features="minimal", class_weight="balanced")
    twice = model.fit(X[[0, 0, 1]], y[[0, 0, 1]]).predict_proba(X[2:3])[0]
    weighted = model.fit(X[:2], y[:2], sample_weight=[2, 1]).predict_proba(X[2:3])[0]
    np.testing.assert_allclose(weighted, twice, atol=1e-4)


@pytest.mark.parametrize(
    "model", [HRVXGBoostClassifier(n_estimators=3), EpochClassifier()], ids=["trees", "linear"]
)
def test_small_weights_do_not_stop_the_learning(model):
    model.set_params(features="minimal")
    plain = model.fit(X[:2], y[:2]).predict_proba(X[2:3])[0]
    weighted = model.fit(X[:2], y[:2], sample_weight=[1e-3, 1e-3]).predict_proba(X[2:3])[0]
    np.testing.assert_allclose(weighted, plain)


@pytest.mark.parametrize("params", [{"min_child_weight": 1e6}, {"colsample_bytree": 0.5}])
def test_a_bound_that_overrides_a_setting_warns(params):
    with pytest.warns(UserWarning, match=f"{next(iter(params))}=.* is beyond its bound"):
        HRVXGBoostClassifier(features="minimal", n_estimators=1, **params).fit(X[:2], y[:2])


def test_on_a_mac_pytorch_is_loaded_before_xgboost():
    code = """
import sys, sklearn_sleepppg.classifiers._base, sklearn_sleepppg.classifiers._inputs._tables
class Watch:
    def find_spec(name, *args):
        if name in ("torch", "xgboost"):
            sys.exit(name)
sys.meta_path.insert(0, Watch)
sys.platform = "darwin"
from sklearn_sleepppg import HRVXGBoostClassifier
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stderr.strip() == "torch"


def test_the_conv_gru_recipe_obeys_its_resampler():
    nights = tiny.raw_nights()[0][:1]
    steps = make_stager("conv-gru")[:2]
    assert steps.transform(nights)[0]["ppg"].fs == 64
    assert steps.set_params(resampler__samples_per_epoch=120).transform(nights)[0]["ppg"].fs == 4


def test_real_nights_are_learned_and_scrambled_labels_are_not(real_data):
    X, y = load_slpdb(real_data / "slpdb", return_X_y=True)
    rng = np.random.default_rng(0)
    swapped = (np.resize(a, len(b)) for a, b in zip(np.roll(y, 5), y, strict=True))
    scrambled = np.fromiter((np.roll(night, rng.integers(len(night))) for night in swapped), object)
    model = make_stager("hrv-xgboost", n_estimators=30)
    real, chance = (
        kappa_score(labels, cross_val_predict(model, X, labels, cv=SubjectKFold(5)), "pooled")
        for labels in (y, scrambled)
    )
    assert real > 0.22
    assert abs(chance) < 0.08


def test_a_negative_class_weight_warns():
    nights, labels = make_nights(1, hours=0.5, channels=["ibi"], return_X_y=True)
    with pytest.warns(UserWarning, match="class_weight=.*negative"):
        EpochClassifier(class_weight={"WAKE": -0.01}).fit(nights, labels)
