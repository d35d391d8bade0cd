"""Fitted models, training sets of their own, and who counts as a person."""

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, LeaveOneGroupOut
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    EpochClassifier,
    IBIExtractor,
    Recording,
    RejectingStager,
    VotingStager,
    load_pretrained,
)
from sklearn_sleepppg.model_selection import LeaveOneDatasetOut, compare
from tests.model_selection.stagers import NearestRate, cohort

X, y = cohort()
X_OTHER, y_OTHER = cohort(3, random_state=1)
X_OTHER = [night.replace(meta={"subject": f"other {k}"}) for k, night in enumerate(X_OTHER)]
FITTED = NearestRate().fit(X_OTHER, y_OTHER)
TWO = {"a": NearestRate(), "b": NearestRate(shift=2)}
BARE = [Recording(heart_rate=night["heart_rate"], duration=3600) for night in X]


def test_recipes_fitted_models_and_own_training_sets_stand_side_by_side(tmp_path):
    models = {"recipe": NearestRate(), "frozen": FrozenEstimator(FITTED), "own": NearestRate()}
    cv = LeaveOneDatasetOut(always_train=["home"])
    for _ in range(2):
        study = compare(models, X, y, cv=cv, train={"own": (X_OTHER, y_OTHER)}, cache_dir=tmp_path)
        for name in ("frozen", "own"):
            expected = FITTED.predict_proba(X[study.frame.index])
            np.testing.assert_equal(list(study.probabilities[name]), list(expected))
    alone = compare(NearestRate(), X, y, cv=cv).predictions["NearestRate"]
    np.testing.assert_equal(list(study.predictions["recipe"]), list(alone))
    assert len(study.fold_table()) == 6
    assert "'frozen' was tested as it is" in study.notes[-2]
    assert "'own' was fitted once, on 3 nights" in study.notes[-1]


def test_another_training_set_is_not_served_from_the_cache(tmp_path):
    first, second = (
        compare(
            {"m": NearestRate()}, X, y, train={"m": (X_OTHER[:n], y_OTHER[:n])}, cache_dir=tmp_path
        )
        for n in (2, 3)
    )
    assert not np.array_equal(first.probabilities["m"][0], second.probabilities["m"][0])


def test_a_frozen_model_that_no_file_can_hold_is_cached_by_what_it_learned(tmp_path):
    for n in (2, 3, 3):
        model = EpochClassifier(GaussianNB(), features="minimal").fit(X_OTHER[:n], y_OTHER[:n])
        study = compare({"m": FrozenEstimator(model)}, X[:1], y[:1], cache_dir=tmp_path)
        np.testing.assert_array_equal(study.probabilities["m"][0], model.predict_proba(X[:1])[0])
    assert len(list(tmp_path.glob("*.fold"))) == 2


def test_a_frozen_search_is_cached(tmp_path):
    search = GridSearchCV(EpochClassifier(features="minimal"), {"smoothing": [0, 1]}, cv=3)
    compare(FrozenEstimator(search.fit(X_OTHER, y_OTHER)), X[:1], y[:1], cache_dir=tmp_path)
    assert len(list(tmp_path.glob("*.fold"))) == 1


def test_a_classifier_of_tables_is_sent_to_epoch_classifier():
    with pytest.raises(ValueError, match=r"ends in GaussianNB.*EpochClassifier"):
        compare(make_pipeline(IBIExtractor(), GaussianNB()), X, y)


@pytest.mark.parametrize(
    "model", [FrozenEstimator(FITTED), make_pipeline(IBIExtractor(), FrozenEstimator(FITTED))]
)
def test_a_frozen_model_needs_no_folds_and_one_night_is_enough(model):
    study = compare({"m": model}, X[:1], y[:1], notes=["Mind this."])
    assert repr(study) == "Comparison(['m'], 1 nights, 4 stages, simulated)"
    np.testing.assert_equal(study.predictions["m"][0], FITTED.predict(X[:1])[0])
    assert "Mind this." in study.notes
    assert study.fold_table()["n_nights"].tolist() == [1]


def test_a_fitted_model_that_is_not_frozen_is_trained_anew_with_a_warning():
    with pytest.warns(UserWarning, match=r"'m' was fitted already.*FrozenEstimator\(model\)"):
        study = compare({"m": FITTED}, X, y, cv=2)
    assert study.summary().equals(compare({"m": NearestRate()}, X, y, cv=2).summary())
    assert "fitted already" in study.notes[-1]


@pytest.mark.parametrize("nights", [X, BARE], ids=["by subject", "the same objects"])
def test_a_test_person_in_an_own_training_set_is_warned_of(nights):
    train = [night.replace() for night in X[:3]] if nights is X else BARE[:3]
    with pytest.warns(UserWarning, match="3 test nights are of a person .* of 'm'"):
        study = compare({"m": NearestRate()}, nights, y, train={"m": (train, y[:3])})
    assert "too high" in study.notes[-1]


@pytest.mark.parametrize(
    ("train", "message"),
    [
        ((X, y), "must be a dict"),
        ({"typo": (X, y)}, r"among the models, \['a', 'frozen'\]"),
        ({"a": X}, "must be a pair"),
        ({"a": (X, y[:2])}, r"train\['a'\]: y must hold"),
        ({"frozen": (X, y)}, "is frozen"),
    ],
)
def test_a_bad_training_set_is_explained(train, message):
    with pytest.raises(ValueError, match=message):
        compare({"a": NearestRate(), "frozen": FrozenEstimator(FITTED)}, X, y, train=train)


def test_pretrained_weights_on_a_cohort_that_they_were_trained_on_are_warned_of():
    models = {"shipped": FrozenEstimator(load_pretrained())}
    notes = compare(models, X[:1], y[:1]).notes
    assert "not been validated on raw PPG" in notes[-1]
    with pytest.warns(UserWarning, match="'shipped' were trained on sleep-accel") as told:
        study = compare(models, [X[0].replace(meta={"dataset": "sleep-accel"})], y[:1])
    assert study.notes == (*notes, str(told[0].message))


@pytest.mark.parametrize(
    "model",
    [
        RejectingStager(FrozenEstimator(FITTED), coverage=1),
        VotingStager([("old", FrozenEstimator(FITTED)), ("new", NearestRate())]),
    ],
)
def test_folds_cannot_vouch_for_a_part_that_was_fitted_before(model):
    assert "was fitted before this study" in compare({"m": model}, X, y, cv=2).notes[-1]


def test_the_scores_of_a_model_that_rejects_epochs_stand_beside_its_coverage():
    study = compare({"all": NearestRate(), "shy": RejectingStager(NearestRate())}, X, y, cv=2)
    staged = np.array([np.mean(night != "UNS") for night in study.predictions["shy"]])
    assert staged.mean() == pytest.approx(0.8, abs=0.1)
    by_model = study.agreement_table()["(all)", "coverage"]
    assert by_model.tolist() == pytest.approx([1, staged.mean()])
    by_fold = pd.Series(staged).groupby(study.frame["fold"]).mean()
    assert study.fold_table().loc["shy", "coverage"].tolist() == pytest.approx(by_fold.tolist())
    [note] = [note for note in study.notes if "coverage" in note]
    assert note.startswith("Model 'shy' staged only")


def n_people(study):
    return study.pairwise_tests()["n_people"].iloc[-1]


@pytest.mark.parametrize("cv", [3, GroupKFold(3), LeaveOneGroupOut()])
def test_groups_count_as_people_in_the_statistics(cv):
    groups = np.repeat(list("fedcba"), 2)
    named = [
        night.replace(meta={"subject": name}) for night, name in zip(BARE, groups, strict=True)
    ]
    by_groups, by_meta = (compare(TWO, nights, y, cv=cv, groups=groups) for nights in (BARE, named))
    assert n_people(by_groups) == 6
    assert by_groups.pairwise_tests().equals(by_meta.pairwise_tests())
    assert by_groups.summary().equals(by_meta.summary())


def test_folds_that_part_a_group_are_warned_of():
    folds = list(KFold(2).split(BARE))
    with pytest.warns(UserWarning, match="12 test nights are of a person"):
        study = compare(NearestRate(), BARE, y, cv=folds, groups=np.arange(12) % 6)
    assert "too high" in study.notes[-1]


def test_groups_join_subjects_but_never_part_one():
    assert n_people(compare(TWO, X, y, cv=3, groups=np.arange(12) // 2)) == 6
    pairs = [night.replace(meta={"subject": index // 2}) for index, night in enumerate(X)]
    with pytest.warns(UserWarning, match="also in their fold's training set"):
        assert n_people(compare(TWO, pairs, y, cv=3, groups=np.arange(12))) == 6


def test_groups_that_are_data_sets_or_sites_are_not_people():
    datasets = [night.meta["dataset"] for night in X]
    assert n_people(compare(TWO, X, y, cv=LeaveOneGroupOut(), groups=datasets)) == 12
    assert n_people(compare(TWO, BARE, y, cv=LeaveOneDatasetOut(), groups=datasets)) == 12
    with pytest.warns(UserWarning, match="2 groups but 12 subjects"):
        assert n_people(compare(TWO, X, y, cv=GroupKFold(2), groups=np.arange(12) % 2)) == 12
