"""What every estimator promises: scikit-learn's own checks, and ours for nights."""

import inspect
import pickle

import joblib
import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted

import sklearn_sleepppg as sp
from sklearn_sleepppg import Recording, Signal, stages
from sklearn_sleepppg.metrics import kappa_score
from tests import tiny
from tests.tiny._shared import with_hole

ESTIMATORS = tiny.TRANSFORMERS | tiny.CLASSIFIERS

# scikit-learn's checks that need no table of numbers.
CHECKS = [
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_estimators_unfitted",
    "check_get_params_invariance",
    "check_mixin_order",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_set_params",
    "check_valid_tag_types",
]
# The others fit on a numeric table with one label per row. Each has its counterpart below.
EXEMPT = {
    "check_classifiers_train": "test_predictions_have_the_promised_shape",
    "check_dict_unchanged": "test_a_prediction_depends_on_its_night_alone",
    "check_dont_overwrite_parameters": "test_fit_changes_neither_parameters_nor_input",
    "check_estimators_fit_returns_self": "test_fit_changes_neither_parameters_nor_input",
    "check_estimators_pickle": "test_a_pickled_classifier_predicts_the_same",
    "check_fit_idempotent": "test_the_same_seed_gives_the_same_fit",
    "check_methods_subset_invariance": "test_a_prediction_depends_on_its_night_alone",
    "check_requires_y_none": "test_bad_labels_are_explained",
    "check_transformer_general": "test_a_transformer_returns_new_nights_of_the_same_length",
}


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        np.testing.assert_array_equal(a, b)


def with_settings(model, **settings):
    """Set parameters of a classifier, or of all that it is made of."""
    names = {name: name.rpartition("__")[2] for name in model.get_params()}
    ours = {name: own for name, own in names.items() if own in settings}
    assert set(ours.values()) == set(settings)
    return model.set_params(**{name: settings[own] for name, own in ours.items()})


@pytest.fixture(scope="module", params=tiny.CLASSIFIERS)
def fitted(request):
    X, y = tiny.ready_nights()
    return tiny.CLASSIFIERS[request.param]().fit(X[:4], y[:4])


def test_every_public_estimator_has_a_case():
    public = {name: getattr(sp, name) for name in sp.__all__}
    found = {n for n, x in public.items() if inspect.isclass(x) and issubclass(x, BaseEstimator)}
    assert found - {"NightTransformer"} == set(ESTIMATORS)


@pytest.mark.parametrize(("check", "counterpart"), EXEMPT.items())
def test_an_exempt_check_fails_only_because_a_table_is_no_night(check, counterpart, monkeypatch):
    name = "Windower" if "transformer" in check else "EpochClassifier"
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", lambda _, X, **__: X)
    with pytest.raises((ValueError, AssertionError)) as failure:
        getattr(estimator_checks, check)(name, ESTIMATORS[name]())
    assert "one Recording per night" in f"{failure.value} {failure.value.__cause__}"
    assert callable(globals()[counterpart])


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("name", ESTIMATORS)
def test_scikit_learn_check(name, check):
    getattr(estimator_checks, check)(name, ESTIMATORS[name]())


@pytest.mark.parametrize("name", ESTIMATORS)
def test_fit_changes_neither_parameters_nor_input(name):
    X, y = tiny.raw_nights() if name == "IBIExtractor" else tiny.ready_nights()
    estimator = ESTIMATORS[name]()
    before = joblib.hash([estimator.get_params(), X, y])
    assert estimator.fit(X, y) is estimator
    assert joblib.hash([estimator.get_params(), X, y]) == before


@pytest.mark.parametrize("name", ESTIMATORS)
def test_what_is_not_nights_is_explained(name):
    X, y = tiny.ready_nights()
    brief = Recording(ppg=Signal(np.ones(29 * 64), fs=64), meta={"id": "brief"})
    for bad, message in [
        (X[0], r"Write \[night\]"),
        (np.zeros(4000), r"Write \[Recording\(ppg=Signal"),
        ([np.zeros(4000)], r"Write \[Recording\(ppg=Signal"),
        ([brief], "'brief' lasts 29 s"),
        ([], "no nights"),
    ]:
        with pytest.raises(ValueError, match=message):
            ESTIMATORS[name]().fit(bad, y[:1])


@pytest.mark.parametrize("name", tiny.TRANSFORMERS)
def test_a_transformer_returns_new_nights_of_the_same_length(name):
    X = tiny.raw_nights()[0][:2]
    X = sp.IBIExtractor().transform(X) if name == "HRVFeatures" else X
    before = joblib.hash(X)
    step = tiny.TRANSFORMERS[name]()
    nights = step.transform(list(X))
    assert (nights.shape, nights.dtype) == ((2,), object)
    assert joblib.hash(X) == before
    for old, new in zip(X, nights, strict=True):
        assert new is not old
        assert (new.n_epochs, new.meta) == (old.n_epochs, old.meta)
        assert new["acc"] is old["acc"]
    with joblib.parallel_config("threading"):
        in_parallel = pickle.loads(pickle.dumps(step.set_params(n_jobs=2))).transform(X)
    for channel in nights[1].channels:
        np.testing.assert_array_equal(in_parallel[1][channel].values, nights[1][channel].values)


@pytest.mark.parametrize("name", tiny.CLASSIFIERS)
def test_an_unfitted_classifier_says_so(name):
    model = tiny.CLASSIFIERS[name]()
    with pytest.raises(NotFittedError):
        check_is_fitted(model)
    with pytest.raises(NotFittedError):
        model.predict(tiny.ready_nights()[0])


def test_predictions_have_the_promised_shape(fitted):
    X, y = tiny.ready_nights()
    assert fitted.classes_.tolist() == ["DEEP", "LIGHT", "REM", "WAKE"]
    for nights in (X, [X[5], X[5]]):
        proba, labels = fitted.predict_proba(nights), fitted.predict(nights)
        assert proba.shape == labels.shape == (len(nights),)
        assert proba.dtype == labels.dtype == object
        for night, p, hypnogram in zip(nights, proba, labels, strict=True):
            assert p.shape == (night.n_epochs, 4)
            np.testing.assert_allclose(p.sum(axis=1), 1)
            np.testing.assert_array_equal(hypnogram, fitted.classes_[p.argmax(axis=1)])
    assert fitted.score(X, y) == kappa_score(y, fitted.predict(X))


def test_a_prediction_depends_on_its_night_alone(fitted):
    X, _ = tiny.ready_nights()
    together = fitted.predict_proba(X)
    assert_same(together[4:5], fitted.predict_proba(X[4:5]))
    assert_same(together[::-1], fitted.predict_proba(X[::-1]))


def test_the_same_seed_gives_the_same_fit(fitted):
    X, y = tiny.ready_nights()
    again = clone(fitted).fit(list(X[:4]), [list(night) for night in y[:4]])
    assert_same(fitted.predict_proba(X[4:]), again.predict_proba(X[4:]))


def test_a_pickled_classifier_predicts_the_same(fitted):
    X, _ = tiny.ready_nights()
    assert_same(
        fitted.predict_proba(X[4:]), pickle.loads(pickle.dumps(fitted)).predict_proba(X[4:])
    )


def test_only_long_gaps_are_unscored(fitted):
    night = tiny.ready_nights()[0][4]
    short, long = fitted.predict([with_hole(night, 300, 420), with_hole(night, 300, 720)])
    assert "UNS" not in short
    assert np.flatnonzero(long == "UNS").tolist() == list(range(10, 24))
    assert np.isnan(fitted.predict_proba([with_hole(night, 300, 720)])[0][10:24]).all()


def test_a_night_without_signal_warns_and_stops_no_other(fitted):
    X, _ = tiny.ready_nights()
    with pytest.warns(UserWarning, match="'wrist-0' has no usable signal"):
        empty, whole = fitted.predict([with_hole(X[4], 0, np.inf), X[5]])
    assert set(empty) == {"UNS"}
    assert "UNS" not in whole


def test_what_lies_outside_the_rest_period_is_wake(fitted):
    night = tiny.ready_nights()[0][4]
    rest = Signal(np.arange(night.n_epochs) >= 20, fs=1 / 30)
    assert set(fitted.predict([night.replace(rest=rest)])[0][:20]) == {"WAKE"}


def test_a_missing_channel_names_the_night(fitted):
    night = Recording(acc=Signal(np.ones((600, 3)), fs=10), meta={"id": "still"})
    with pytest.raises(ValueError, match=r"'still'.*no '(ppg|ibi|heart_rate)' channel"):
        fitted.predict([night])


@pytest.mark.parametrize("n_epochs", [1, 1201, 2880])
def test_every_epoch_gets_a_label(fitted, n_epochs):
    night = Recording.from_beats(
        np.cumsum(np.random.default_rng(0).uniform(0.9, 1.1, 32 * n_epochs)),
        ppg=Signal(np.sin(np.arange(128 * n_epochs)), fs=128 / 30),
        duration=30 * n_epochs,
    )
    labels = fitted.predict(sp.IBIExtractor(source="ibi").transform([night]))[0]
    assert labels.shape == (n_epochs,)
    assert "UNS" not in labels


@pytest.mark.parametrize("n_stages", [2, 3, 5])
@pytest.mark.parametrize("name", tiny.CLASSIFIERS)
def test_classes_are_the_whole_scheme_when_a_stage_is_absent(name, n_stages):
    X, y = tiny.ready_nights()
    without_rem = [np.where(night == "REM", "UNS", night) for night in y[:2]]
    model = with_settings(tiny.CLASSIFIERS[name](), n_stages=n_stages, class_weight="balanced")
    model.fit(X[:2], without_rem)
    assert model.classes_.tolist() == sorted(stages.names(n_stages))
    assert model.predict_proba(X[2:3])[0].shape == (X[2].n_epochs, n_stages)


def test_class_weight_raises_a_stage(fitted):
    X, y = tiny.ready_nights()
    weighted = with_settings(clone(fitted), class_weight={"REM": 50}).fit(X[:4], y[:4])
    plain, raised = (np.vstack(m.predict_proba(X))[:, 2].mean() for m in (fitted, weighted))
    assert raised > plain


def test_a_night_of_weight_zero_is_left_out(fitted):
    X, y = tiny.ready_nights()
    weighted = clone(fitted).fit(X[:5], y[:5], sample_weight=[1, 1, 1, 1, 0])
    assert_same(fitted.predict_proba(X[5:]), weighted.predict_proba(X[5:]))


def test_sample_weight_raises_a_nights_stages(fitted):
    X, _ = tiny.ready_nights()
    nights = [X[0], X[0]]
    labels = [np.full(X[0].n_epochs, stage) for stage in ("REM", "WAKE")]
    model = clone(fitted)
    if "lr" in model.get_params():
        model.set_params(lr=1e-4)  # RMSprop's first steps overshoot at the tiny settings' rate.
    more, less = (
        model.fit(nights, labels, sample_weight=weights).predict_proba(X[:1])[0][:, 2]
        for weights in ([9, 1], [1, 9])
    )
    assert more.mean() > less.mean()


@pytest.mark.parametrize("name", tiny.CLASSIFIERS)
def test_bad_labels_are_explained(name):
    X, y = tiny.ready_nights()
    model = tiny.CLASSIFIERS[name]()
    for labels, message in [
        (None, "requires y"),
        ([y[0], y[1][:-2]], "'clinic-1'.*epochs but"),
        ([y[0], np.zeros(len(y[1]), int)], r"'clinic-1'.*stages\.decode"),
        (stages.collapse(y[:2], 3), "finer scheme"),
        ([0, 1], r"VotingStager.*EpochClassifier\(CalibratedClassifierCV"),
        (y[0], "for each of the 2 nights"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(X[:2], labels)
    with pytest.raises(NotFittedError):
        check_is_fitted(model)
    check_is_fitted(model.fit(X[:2], [y[0][:-1], [*y[1], "WAKE"]]))
