import pickle
from functools import partial

import numpy as np
import pytest
import sklearn
from sklearn import metrics as sk
from sklearn.model_selection import GridSearchCV, cross_validate

from sklearn_sleepppg import stages
from sklearn_sleepppg.metrics import make_epoch_scorer
from sklearn_sleepppg.model_selection import SubjectKFold
from tests.model_selection.stagers import NearestRate, cohort

X, y = cohort(4)
y[1][20:50] = "UNS"
y[2][y[2] == "REM"] = "UNS"
MODEL = NearestRate().fit(X, y)
CLASSES = MODEL.classes_


def joined(values, nights=slice(None)):
    return np.concatenate(values[nights])[np.concatenate(y[nights]) != "UNS"]


TRUE, PRED, PROBA = stages.collapse(y, 4), MODEL.predict(X), MODEL.predict_proba(X)


@pytest.mark.parametrize(
    ("metric", "options", "values"),
    [
        (sk.accuracy_score, {}, PRED),
        (sk.cohen_kappa_score, {}, PRED),
        (sk.matthews_corrcoef, {}, PRED),
        (sk.f1_score, {"average": "macro"}, PRED),
        (partial(sk.recall_score, labels=["WAKE"], average="macro"), {}, PRED),
        (sk.roc_auc_score, {"multi_class": "ovr"}, PROBA),
        (sk.top_k_accuracy_score, {"k": 2}, PROBA),
    ],
)
def test_it_equals_the_metric_on_the_joined_epochs(metric, options, values):
    scorer = pickle.loads(pickle.dumps(make_epoch_scorer(metric, **options)))
    assert scorer(MODEL, X, y) == pytest.approx(metric(joined(TRUE), joined(values), **options))


def test_names_signs_and_response_methods_are_scikit_learns():
    loss = sk.log_loss(joined(TRUE), joined(PROBA))
    for scorer in [
        make_epoch_scorer("neg_log_loss"),
        make_epoch_scorer(sk.log_loss, greater_is_better=False),
        make_epoch_scorer(lambda a, b: -sk.log_loss(a, b), response_method="predict_proba"),
    ]:
        assert scorer(MODEL, list(X), list(y)) == pytest.approx(-loss)
    with pytest.warns(UserWarning, match="greater_is_better=False"):
        assert make_epoch_scorer(sk.log_loss)(MODEL, X, y) == pytest.approx(loss)


def test_per_night_is_the_median_even_if_nights_lack_a_stage_or_any_label():
    assert "REM" not in TRUE[2]
    nightly = [sk.log_loss(joined(TRUE, [k]), joined(PROBA, [k]), labels=CLASSES) for k in range(3)]
    labels = [*y[:3], np.full(120, "UNS")]
    for scorer in [
        make_epoch_scorer(sk.log_loss, per_night=True, greater_is_better=False),
        make_epoch_scorer("neg_log_loss", per_night=True),
    ]:
        assert scorer(MODEL, X, labels) == pytest.approx(-np.median(nightly))


def test_a_coarser_scheme_adds_probabilities_up():
    expected = sk.roc_auc_score(joined(TRUE) == "WAKE", joined(PROBA)[:, -1])
    assert make_epoch_scorer("roc_auc", n_stages=2)(MODEL, X, y) == pytest.approx(expected)
    assert make_epoch_scorer(sk.roc_auc_score)(MODEL, X, stages.collapse(y, 2)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("name", "metric", "sign"),
    [
        ("average_precision", sk.average_precision_score, 1),
        ("neg_brier_score", sk.brier_score_loss, -1),
    ],
)
def test_of_two_stages_wake_is_the_positive_one(name, metric, sign):
    expected = sign * metric(joined(TRUE) == "WAKE", joined(PROBA)[:, -1])
    assert make_epoch_scorer(name, n_stages=2)(MODEL, X, y) == pytest.approx(expected)


class Gappy(NearestRate):
    def predict_proba(self, X):
        return [np.vstack([np.full((30, 4), np.nan), p[30:]]) for p in super().predict_proba(X)]

    def predict(self, X):
        return [
            np.where(np.isnan(p[:, 0]), "UNS", CLASSES[p.argmax(1)]) for p in self.predict_proba(X)
        ]


def test_an_epoch_that_was_not_staged_is_wrong_and_tells_nothing():
    model = Gappy().fit(X, y)
    right = (TRUE[0] == PRED[0])[30:].sum()
    assert make_epoch_scorer("accuracy")(model, X[:1], y[:1]) == right / 120
    loss = 30 * np.log(4) + sk.log_loss(
        TRUE[0][30:], PROBA[0][30:], labels=CLASSES, normalize=False
    )
    scorer = make_epoch_scorer(sk.log_loss, greater_is_better=False)
    assert scorer(model, X[:1], y[:1]) == pytest.approx(-loss / 120)


@pytest.mark.parametrize(("stage", "n_stages"), [("SLEEP", 2), ("WAKE", 2), ("DEEP", 4)])
def test_one_stage_is_scored_against_the_rest_also_with_gaps(stage, n_stages):
    model = Gappy().fit(X, y)
    true, pred = (stages.collapse(joined(v), n_stages) for v in (TRUE, model.predict(X)))
    scorer = make_epoch_scorer(sk.f1_score, pos_label=stage, n_stages=n_stages)
    assert scorer(model, X, y) == pytest.approx(sk.f1_score(true == stage, pred == stage))
    with pytest.raises(ValueError, match="'N2' is not among the scored stages"):
        make_epoch_scorer(sk.f1_score, pos_label="N2")(model, X, y)


def test_an_average_works_on_two_stages():
    true, pred = (stages.collapse(joined(values), 2) for values in (TRUE, PRED))
    scorer = make_epoch_scorer(sk.f1_score, average="macro", n_stages=2)
    assert scorer(MODEL, X, y) == pytest.approx(sk.f1_score(true, pred, average="macro"))


def test_a_macro_average_warns_if_it_takes_uns_for_a_stage():
    model = Gappy().fit(X, y)
    with pytest.warns(UserWarning, match=r"labels=\['DEEP', 'LIGHT', 'REM', 'WAKE'\]"):
        with_uns = make_epoch_scorer("f1_macro")(model, X, y)
    without = make_epoch_scorer(sk.f1_score, average="macro", labels=CLASSES)(model, X, y)
    assert with_uns == pytest.approx(without * 4 / 5)


@pytest.mark.parametrize(
    ("metric", "options"),
    [
        (sk.precision_score, {"pos_label": "WAKE"}),
        (sk.precision_score, {"average": "macro", "labels": CLASSES}),
        (sk.cohen_kappa_score, {"labels": CLASSES}),
    ],
)
def test_a_metric_that_sees_only_the_staged_epochs_says_how_many_they_are(metric, options):
    scorer = make_epoch_scorer(metric, **options)
    with pytest.warns(UserWarning, match="only the 75.0 % of the epochs that were staged"):
        found = scorer(Gappy().fit(X, y), X[:1], y[:1])
    assert found == scorer(MODEL, X[:1], [np.where(np.arange(120) < 30, "UNS", y[0])])


def test_the_label_of_an_incomplete_last_epoch_is_not_scored():
    scorer = make_epoch_scorer("f1_macro")
    assert scorer(MODEL, X, [np.append(night, "N2") for night in y]) == scorer(MODEL, X, y)
    with pytest.raises(ValueError, match="Night 0 has 100 reference labels but 120"):
        scorer(MODEL, X, [night[:100] for night in y])


class Weighted(NearestRate):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, y)


def test_weights_of_nights_reach_the_metric_with_and_without_routing():
    scorer, weights = make_epoch_scorer("accuracy"), np.array([1, 1, 3, 0])
    copies = [0, 1, 2, 2, 2]
    assert scorer(MODEL, X, y, weights) == pytest.approx(scorer(MODEL, X[copies], y[copies]))
    everything = [(np.arange(4), np.arange(4))]
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(
            Weighted().set_fit_request(sample_weight=False),
            X,
            y,
            cv=everything,
            scoring={"a": make_epoch_scorer("accuracy").set_score_request(sample_weight=True)},
            params={"sample_weight": weights},
        )
    assert found["test_a"][0] == scorer(MODEL, X, y, weights)
    search = GridSearchCV(
        Weighted(), {"shift": [0]}, scoring={"a": scorer}, refit="a", cv=everything
    )
    assert np.isfinite(search.fit(X, y, sample_weight=weights).best_score_)


@pytest.mark.parametrize("scoring", ["accuracy", "neg_log_loss"])
def test_a_search_finds_the_best_candidate(scoring):
    search = GridSearchCV(
        NearestRate(), {"shift": [20, 0]}, scoring=make_epoch_scorer(scoring), cv=SubjectKFold(2)
    )
    assert search.fit(X, y).best_params_ == {"shift": 0}


@pytest.mark.parametrize(
    ("metric", "options", "message"),
    [
        ("acuracy", {}, "not a valid scoring value"),
        ("f1", {"average": "macro"}, "Pass the function"),
        ("f1", {}, "pos_label='WAKE'"),
        (sk.recall_score, {}, "none is named"),
        (sk.get_scorer("accuracy"), {}, "must be a function"),
        (sk.accuracy_score, {"n_stages": 6}, "n_stages must be"),
    ],
)
def test_bad_arguments_are_refused_at_once(metric, options, message):
    with pytest.raises(ValueError, match=message):
        make_epoch_scorer(metric, **options)
