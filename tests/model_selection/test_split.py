import numpy as np
import pytest
from sklearn.model_selection import LeaveOneGroupOut

from sklearn_sleepppg import Recording
from sklearn_sleepppg.model_selection import LeaveOneDatasetOut, SubjectKFold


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
