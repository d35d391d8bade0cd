"""Unmodified scikit-learn tools on nights of unequal length."""

import re
from functools import partial

import numpy as np
import pytest
import sklearn
from sklearn import model_selection as ms
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.inspection import permutation_importance
from sklearn.metrics import f1_score, make_scorer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier

from sklearn_sleepppg import (
    EpochClassifier,
    HRVFeatures,
    HRVXGBoostClassifier,
    IBIExtractor,
    Recording,
)
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import (
    kappa_score,
    kappa_scorer,
    make_epoch_scorer,
    pooled_kappa_scorer,
)
from sklearn_sleepppg.model_selection import (
    LeaveOneDatasetOut,
    SubjectKFold,
    cross_val_predict_proba,
)

NIGHTS = make_nights(6, hours=(0.6, 1.0), channels=["ibi"])
X, y = NIGHTS.data, NIGHTS.target


@pytest.fixture(autouse=True, params=[False, True], ids=["no routing", "routing"])
def routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield request.param


@pytest.fixture
def model():
    return make_pipeline(IBIExtractor(), HRVFeatures("time"), HRVXGBoostClassifier(n_estimators=5))


@pytest.fixture
def by_hand(model):
    """Out-of-fold hypnograms across data sets."""
    folds = LeaveOneDatasetOut().split(X)
    return [night for a, b in folds for night in clone(model).fit(X[a], y[a]).predict(X[b])]


def fold_scores(predicted, average):
    return [kappa_score(y[k : k + 2], predicted[k : k + 2], average) for k in (0, 2, 4)]


def test_cross_val_score_and_cross_validate(model, by_hand):
    common = {"cv": LeaveOneDatasetOut(), "n_jobs": 2, "error_score": "raise"}
    medians = fold_scores(by_hand, "median")
    np.testing.assert_allclose(ms.cross_val_score(model, X, y, **common), medians)
    scoring = {"median": kappa_scorer, "pooled": pooled_kappa_scorer}
    result = ms.cross_validate(model, list(X), list(y), scoring=scoring, **common)
    np.testing.assert_allclose(result["test_median"], medians)
    np.testing.assert_allclose(result["test_pooled"], fold_scores(by_hand, "pooled"))


def test_out_of_fold_predictions(model, by_hand):
    labels = ms.cross_val_predict(model, X, y, cv=LeaveOneDatasetOut(), n_jobs=2)
    order = [5, 0, 3, 1, 4, 2]
    proba = cross_val_predict_proba(model, X[order], y[order], cv=LeaveOneDatasetOut(), n_jobs=2)
    np.testing.assert_array_equal(np.concatenate(labels), np.concatenate(by_hand))
    assert [len(night) for night in proba] == [night.n_epochs for night in X[order]]
    named = [np.array(["DEEP", "LIGHT", "REM", "WAKE"])[night.argmax(axis=1)] for night in proba]
    reordered = ms.cross_val_predict(model, X[order], y[order], cv=LeaveOneDatasetOut())
    np.testing.assert_array_equal(np.concatenate(named), np.concatenate(reordered))


def test_probabilities_need_a_partition(model):
    with pytest.raises(ValueError, match="exactly one test fold"):
        cross_val_predict_proba(model, X, y, cv=LeaveOneDatasetOut(always_train=["home"]))


@pytest.mark.parametrize("cv", [ms.LeaveOneGroupOut(), LeaveOneDatasetOut(), SubjectKFold(3)])
def test_groups_can_be_passed(model, by_hand, routing, cv):
    groups = {"groups": NIGHTS.frame["dataset"]}
    passed = {"params": groups} if routing else groups
    scores = ms.cross_val_score(model, X, y, cv=cv, scoring=kappa_scorer, **passed)
    np.testing.assert_allclose(scores, fold_scores(by_hand, "median"))


def test_grid_search_over_preprocessing_with_memory(model, tmp_path):
    grid = {"hrvfeatures__window": [60, 270]}
    common = {"cv": SubjectKFold(2), "scoring": kappa_scorer, "n_jobs": 2, "error_score": "raise"}
    plain = ms.GridSearchCV(model, grid, **common).fit(X, y)
    cached = ms.GridSearchCV(model.set_params(memory=str(tmp_path)), grid, **common).fit(X, y)
    scores = plain.cv_results_["mean_test_score"]
    assert scores[0] != scores[1]
    np.testing.assert_array_equal(cached.cv_results_["mean_test_score"], scores)
    assert cached.predict(X).shape == (6,)


@pytest.mark.parametrize("lengths", [(7, 12, 20), (12, 12, 12)])
def test_randomized_search_with_a_number_of_folds(model, lengths):
    nights = [Recording(ibi=X[k]["ibi"], duration=30 * n) for k, n in enumerate(lengths)]
    labels = np.fromiter((np.resize(["WAKE", "WAKE", "N2"], n) for n in lengths), object)
    space = {"hrvxgboostclassifier__max_depth": [1, 2, 3]}
    search = ms.RandomizedSearchCV(model, space, n_iter=2, cv=3, n_jobs=2, error_score="raise")
    assert np.isfinite(search.fit(nights, labels).best_score_)


def test_learning_curve(model):
    sizes, train, test = ms.learning_curve(
        model, X, y, train_sizes=[2, 4], cv=SubjectKFold(3), n_jobs=2, error_score="raise"
    )
    assert sizes.tolist() == [2, 4]
    assert np.isfinite([train, test]).all()


def test_set_output_leaves_nights_as_they_are(model):
    with pytest.warns(UserWarning, match="feature_table"):
        model.set_output(transform="pandas")
    assert model[:-1].transform(X)[0].n_epochs == X[0].n_epochs


def test_train_test_split(model):
    X_train, X_test, y_train, y_test = ms.train_test_split(X, y, random_state=0)
    nightly = kappa_score(y_test, model.fit(X_train, y_train).predict(X_test), None)
    assert model.score(X_test, y_test) == pytest.approx(np.median(nightly))
    assert model[-1].score(model[:-1].transform(X_test), y_test, [1, 3]) == nightly[1]


def test_validation_curve_function_transformer_and_frozen_estimator(model):
    splitter = ms.GroupShuffleSplit(1, test_size=2, random_state=0)
    [(a, b)] = folds = list(splitter.split(X, groups=NIGHTS.frame["subject"]))
    fitted = clone(model).fit(X[a], y[a])
    _, scores = ms.validation_curve(
        make_pipeline(FunctionTransformer(list), model),
        X,
        y,
        param_name="pipeline__hrvxgboostclassifier__n_estimators",
        param_range=[5],
        cv=folds,
    )
    frozen = ms.cross_val_score(FrozenEstimator(fitted), X, y, cv=folds)
    assert scores.item() == frozen.item() == fitted.score(X[b], y[b])


@pytest.mark.parametrize("search", [ms.GridSearchCV, ms.RandomizedSearchCV])
@pytest.mark.parametrize(
    ("options", "line"),
    [
        ({"scoring": "accuracy", "n_jobs": 2}, "make_epoch_scorer('accuracy')"),
        ({"scoring": "f1_macro", "refit": False}, "make_epoch_scorer('f1_macro')"),
        ({"scoring": ["accuracy"], "refit": "accuracy"}, "make_epoch_scorer('accuracy')"),
        ({"scoring": make_scorer(f1_score, average="macro")}, "make_epoch_scorer(f1_score, "),
    ],
)
def test_a_search_never_chooses_by_a_scorer_that_cannot_score_nights(model, search, options, line):
    with pytest.raises(ValueError, match=re.escape(line)):
        search(model, {"hrvfeatures__window": range(30, 330, 30)}, **options).fit(X, y)


def test_a_useless_score_that_decides_nothing_gets_a_warning(model):
    scoring = {"kappa": kappa_scorer, "accuracy": "accuracy"}
    search = ms.GridSearchCV(model, {}, scoring=scoring, refit="kappa", cv=SubjectKFold(2))
    for call in [search.fit, partial(ms.cross_val_score, model, scoring="accuracy", cv=2)]:
        with pytest.warns(UserWarning) as told:  # noqa: PT030
            call(X, y)
        assert re.search(r"make_epoch_scorer\('?accuracy", str(told[0].message))
    assert np.isfinite(search.best_score_)


def test_a_search_says_so_if_a_users_own_scorer_could_not_choose(model):
    def macro_f1(true, predicted):
        return f1_score(true, predicted, average="macro")

    grid = {"hrvfeatures__window": [60, 270]}
    search = ms.GridSearchCV(model, grid, scoring=make_scorer(macro_f1), cv=SubjectKFold(2))
    with pytest.warns(UserWarning) as told:  # noqa: PT030
        search.fit(X, y)
    assert re.search(r"first candidate.*make_epoch_scorer", str(told[-1].message))
    assert np.isfinite(search.set_params(scoring=make_epoch_scorer(macro_f1)).fit(X, y).best_score_)


def test_a_search_on_epochs_keeps_its_string_scorer_inside_one_on_nights():
    inner = ms.GridSearchCV(DecisionTreeClassifier(), {"max_depth": [2]}, scoring="accuracy", cv=2)
    model = make_pipeline(HRVFeatures("time"), EpochClassifier(inner))
    assert np.isfinite(ms.cross_val_score(model, X, y, scoring=kappa_scorer, cv=2)).all()


@pytest.mark.parametrize("step", [StandardScaler(), SelectKBest()])
def test_a_step_for_tables_is_pointed_to_epoch_classifier(step):
    with pytest.raises((ValueError, TypeError)) as caught:
        make_pipeline(step, HRVXGBoostClassifier()).fit(X, y)
    assert "inside EpochClassifier" in str(caught.value.__cause__ or caught.value)


def test_a_permutation_test_is_pointed_to_shifted_hypnograms(model):
    with pytest.raises(ValueError, match=r"np\.roll"):
        ms.permutation_test_score(model, X, y, cv=SubjectKFold(2))


@pytest.mark.parametrize(
    "tool",
    [
        lambda model: VotingClassifier([("a", model)]).fit(X, y),
        lambda model: StackingClassifier([("a", model)]).fit(X, y),
        lambda model: CalibratedClassifierCV(model, cv=SubjectKFold(2)).fit(X, y),
        lambda model: ms.HalvingGridSearchCV(model, {}, cv=SubjectKFold(2)).fit(X, y),
        lambda model: ms.cross_val_score(model, X, y, cv=ms.StratifiedKFold(2)),
        lambda model: ms.cross_val_predict(model, X, y, cv=2, method="predict_proba"),
        lambda model: permutation_importance(model, X, y),
    ],
)
def test_the_tools_that_the_docs_replace_fail_loudly(model, tool):
    with pytest.raises((ValueError, TypeError)):
        tool(model)
