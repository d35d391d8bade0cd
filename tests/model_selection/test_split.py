import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.model_selection import LeaveOneGroupOut

from sklearn_sleepppg import Recording
from sklearn_sleepppg.model_selection import (
    LeaveOneDatasetOut,
    SubjectKFold,
    cross_val_predict_proba,
)


def nights(**columns):
    rows = zip(*columns.values(), strict=True)
    return [Recording(duration=30, meta=dict(zip(columns, row, strict=True))) for row in rows]


def listed(splits):
    return [(train.tolist(), test.tolist()) for train, test in splits]


@pytest.mark.parametrize("seed", range(10))
def test_people_and_families_stay_on_one_side(seed):
    subjects = np.random.default_rng(seed).integers(25, size=60)
    families = np.where(subjects < 12, subjects // 3, np.nan)
    X = nights(subject=subjects, family=families)
    splits = list(SubjectKFold(4, shuffle=True, random_state=seed).split(X))
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(60))
    for train, test in splits:
        assert len(train) + len(test) == 60
        assert 10 <= len(test) <= 20
        assert not np.isin(subjects[test], subjects[train]).any()
        assert not np.isin(families[test], families[train]).any()


def test_folds_do_not_depend_on_the_order_of_nights():
    def folds(subjects):
        splits = SubjectKFold(3).split(nights(subject=subjects))
        return [sorted(subjects[k] for k in test) for _, test in splits]

    assert folds("abccdefg") == folds("gcfaecbd")


def test_metadata_that_went_through_pandas():
    X = nights(subject=[1, 1.0, "1", 2, 3], family=[pd.NA, "", None, "", pd.NA])
    assert [test for _, test in listed(SubjectKFold(3).split(X))] == [[0, 1, 2], [3], [4]]


def test_leave_one_dataset_out_is_leave_one_group_out():
    X = nights(dataset="babcca")
    cv = LeaveOneDatasetOut()
    assert isinstance(cv, LeaveOneGroupOut)
    assert listed(cv.split(X)) == listed(LeaveOneGroupOut().split(X, groups=list("babcca")))
    assert LeaveOneDatasetOut(always_train=["a"]).get_n_splits(X) == 2


def test_a_person_in_two_data_sets_is_not_trained_on():
    with pytest.warns(UserWarning, match="1 nights of other data sets"):
        splits = listed(LeaveOneDatasetOut().split(nights(dataset="aabb", subject="xyyz")))
    assert splits == [([3], [0, 1]), ([0], [2, 3])]


@pytest.mark.parametrize(
    ("cv", "X", "message"),
    [
        (SubjectKFold(2), nights(id="ab"), r"'a' has no meta\['subject'\]"),
        (SubjectKFold(3), nights(subject="aab"), "Lower n_splits"),
        (LeaveOneDatasetOut(), nights(dataset="aa"), "use SubjectKFold"),
        (LeaveOneDatasetOut(["c"]), nights(dataset="ab"), "always_train names"),
        (LeaveOneDatasetOut(), nights(dataset="ab", subject="xx"), "different people"),
    ],
)
def test_impossible_splits_are_explained(cv, X, message):
    with pytest.raises(ValueError, match=message):
        list(cv.split(X))


class Recogniser(BaseEstimator):
    """Answers whether it was trained on a night's person."""

    def fit(self, X, y):
        self.seen_ = {night.meta["subject"] for night in X} - {None}
        return self

    def predict_proba(self, X):
        return [night.meta["subject"] in self.seen_ for night in X]


@pytest.mark.parametrize("cv", [2, np.int64(2)])
@pytest.mark.parametrize("subjects", ["abab", ["a", None, "a", None], [None] * 4])
def test_a_number_of_folds_splits_by_person_where_that_is_known(cv, subjects):
    X = nights(subject=subjects)
    assert not any(cross_val_predict_proba(Recogniser(), X, [["WAKE"]] * 4, cv=cv))


@pytest.mark.parametrize("cv", [SubjectKFold(2), LeaveOneDatasetOut()])
@pytest.mark.parametrize("groups", [["a", None, "b"], ["a", np.nan, "b"], [1, np.nan, 2]])
def test_a_missing_group_is_an_error(cv, groups):
    with pytest.raises(ValueError, match="no value for night 1"):
        list(cv.split(nights(id="abc"), groups=groups))


@pytest.mark.parametrize(("kept", "tested"), [([1], [0, 2]), (1, [0, 2]), (None, [0, 1, 2])])
def test_data_sets_may_be_numbered(kept, tested):
    splits = LeaveOneDatasetOut(kept).split(nights(dataset=range(3)))
    assert [test.item() for _, test in splits] == tested
