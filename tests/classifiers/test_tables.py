"""The classifiers that work on feature tables."""

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from xgboost import XGBClassifier

from sklearn_sleepppg import EpochClassifier, HRVFeatures, HRVXGBoostClassifier, Recording, Signal
from sklearn_sleepppg.datasets import load_slpdb, make_nights
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.pipelines import make_stager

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
