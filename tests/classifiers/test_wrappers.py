import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from sklearn import config_context
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

from sklearn_sleepppg import (
    EpochClassifier,
    IBIExtractor,
    ModuleClassifier,
    RejectingStager,
    RestDetector,
    Signal,
    VotingStager,
    datasets,
    network_input,
    stages,
)
from sklearn_sleepppg._core import is_frozen
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.pipelines import make_stager
from tests import tiny
from tests.tiny._shared import with_hole

X, y = tiny.ready_nights()


def linear(**params):
    return tiny.CLASSIFIERS["EpochClassifier"]().set_params(**params)


def kept(model, nights):
    return np.mean(np.concatenate(model.predict(nights)) != "UNS")


def test_a_vote_is_the_weighted_mean_in_the_coarsest_scheme():
    frozen = tiny.pipeline("HRVXGBoostClassifier")[1:].fit(X[:2], y[:2])
    vote = VotingStager([("a", FrozenEstimator(frozen)), ("b", linear(n_stages=3))], [1, 3])
    [found] = vote.fit(X[2:5], y[2:5]).predict_proba(X[5:])
    deep, light, rem, wake = frozen.predict_proba(X[5:])[0].T
    own = linear(n_stages=3).fit(X[2:5], y[2:5]).predict_proba(X[5:])[0]
    np.testing.assert_allclose(found, (np.column_stack([deep + light, rem, wake]) + 3 * own) / 4)
    assert vote.classes_.tolist() == ["NREM", "REM", "WAKE"]


def test_a_member_without_an_answer_abstains():
    vote = VotingStager([("strict", linear(max_gap=0, smoothing=5)), ("lenient", linear())])
    night = [with_hole(X[4], 300, 420)]
    [found] = vote.fit(X, y).predict_proba(night)
    [lenient] = vote.named_estimators_.lenient.predict_proba(night)
    np.testing.assert_allclose(found[11:13], lenient[11:13])
    assert not np.allclose(found[:9], lenient[:9])


def test_a_search_reaches_the_members():
    vote = VotingStager([("a", linear()), ("b", linear())])
    grid = {"a__smoothing": [2.0], "b": [linear(n_stages=3)], "weights": [[1, 2]]}
    best = GridSearchCV(vote, grid, cv=2, error_score="raise").fit(X, y).best_estimator_
    assert (best.estimators_[0].smoothing, len(best.classes_)) == (2.0, 3)
    assert (vote.estimators[0][1].smoothing, vote.estimators[1][1].n_stages) == (0, 4)


@pytest.mark.parametrize("wrap", [lambda model: VotingStager([("a", model)]), RejectingStager])
def test_a_fitted_member_is_trained_again_with_a_warning_unless_it_is_frozen(wrap):
    fitted = linear().fit(X, y)
    with pytest.warns(UserWarning, match="FrozenEstimator"):
        wrap(fitted).fit(X, y)
    assert kept(wrap(FrozenEstimator(fitted)).fit(X), X) > 0.79


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (VotingStager([]), r"\(name, estimator\)"),
        (VotingStager([linear()]), r"\(name, estimator\)"),
        (VotingStager([("a", linear()), ("a", linear())]), "different names"),
        (VotingStager([("a__b", linear())]), "Choose another"),
        (VotingStager([("a", LinearSVC())]), "EpochClassifier"),
        (RejectingStager(DecisionTreeClassifier()), "EpochClassifier"),
        (VotingStager([("a", linear())], [1, 2]), "weights must hold one number"),
        (RejectingStager(linear(), coverage=80), "coverage"),
        (RejectingStager(linear(), criterion="energy"), "logits"),
    ],
)
def test_bad_parameters(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


@pytest.mark.parametrize("coverage", [0.3, 0.8])
def test_the_least_confident_epochs_go(coverage):
    model = RejectingStager(linear(), coverage, cv=None).fit(X, y)
    assert kept(model, X) == pytest.approx(coverage, abs=0.005)
    confidence = np.vstack(model.estimator_.predict_proba(X)).max(axis=1)
    rejected = np.concatenate(model.predict(X)) == "UNS"
    assert confidence[rejected].max() < model.threshold_ == confidence[~rejected].min()


def test_the_threshold_is_learned_out_of_fold():
    model = RejectingStager(linear()).fit(X, y)
    confidence = [
        night.max(axis=1)
        for train, test in SubjectKFold(3).split(X)
        for night in linear().fit(X[train], y[train]).predict_proba(X[test])
    ]
    assert np.mean(np.concatenate(confidence) >= model.threshold_) == pytest.approx(0.8, abs=0.005)


def test_nights_without_a_subject_are_people_of_their_own():
    bare = [night.replace(meta={"subject": None}) for night in X]
    numbered = [night.replace(meta={"subject": index}) for index, night in enumerate(X)]
    found, wanted = (RejectingStager(linear()).fit(nights, y) for nights in (bare, numbered))
    assert found.threshold_ == wanted.threshold_


@pytest.mark.parametrize("splitter", [GroupKFold(3), LeaveOneGroupOut()])
def test_a_splitter_of_groups_gets_the_people(splitter):
    three = [night.replace(meta={"subject": index % 3}) for index, night in enumerate(X)]
    found, wanted = (RejectingStager(linear(), cv=cv).fit(three, y) for cv in (splitter, 3))
    assert found.threshold_ == wanted.threshold_


def test_a_splitter_that_parts_a_person_warns():
    three = [night.replace(meta={"subject": index % 3}) for index, night in enumerate(X)]
    with pytest.warns(UserWarning, match="both sides"):
        RejectingStager(linear(), cv=KFold(2)).fit(three, y)


def test_one_person_leaves_no_folds():
    with pytest.warns(UserWarning, match="one person"):
        model = RejectingStager(linear()).fit(X[:1], y[:1])
    assert kept(model, X[:1]) == pytest.approx(0.8, abs=0.03)


def test_equal_confidences_warn():
    with pytest.warns(UserWarning, match="100% are kept"):
        RejectingStager(EpochClassifier(DecisionTreeClassifier())).fit(X, y)


@pytest.mark.parametrize("name", ["DTSClassifier", "HRVEnsembleClassifier"])
def test_energy_is_the_log_sum_exp_of_the_logits(name):
    model = RejectingStager(tiny.pipeline(name)[1:], criterion="energy", cv=None).fit(X, y)
    network = model.estimator_[-1]
    module = network.networks_[0] if hasattr(network, "networks_") else network.module_
    with torch.no_grad():
        logits = module(torch.from_numpy(network_input(model.estimator_, X[0])))[0].numpy()
    np.testing.assert_allclose(model.certainty(X[:1])[0], logsumexp(logits, axis=0), atol=1e-5)
    assert kept(model, X) == pytest.approx(0.8, abs=0.005)

    rest = Signal(np.arange(X[4].n_epochs) >= 5, fs=1 / 30)
    night = [with_hole(X[4], 300, 720).replace(rest=rest)]
    assert np.isnan(model.certainty(night)[0][11:23]).all()
    assert set(model.predict(night)[0][:5]) == {"WAKE"}


class Shifted(torch.nn.Linear):
    """Logits with an offset, which changes no probability. It counts the nights that it stages."""

    offset = 0.0
    calls = 0

    def forward(self, x):
        self.calls += 1
        return super().forward(x) + self.offset


class ShiftedByItsNights(ModuleClassifier):
    def fit(self, X, y):
        super().fit(X, y).module_.module.offset = 10.0 * len(X)
        return self


def test_energy_keeps_its_coverage_whatever_the_offset_of_each_fit_and_takes_one_pass():
    settings = {"module_params": {"in_features": 60, "out_features": 4}, **tiny.QUICK}
    plain, shifted = (
        RejectingStager(kind(Shifted, "heart_rate", **settings), criterion="energy").fit(X, y)
        for kind in (ModuleClassifier, ShiftedByItsNights)
    )
    assert shifted.threshold_ == pytest.approx(plain.threshold_ + 10 * len(X), abs=0.01)
    assert kept(shifted, X) == pytest.approx(0.8, abs=0.1)
    module = plain.estimator_.module_.module
    module.calls = 0
    [proba] = plain.predict_proba(X[:1])
    assert module.calls == 1
    staged = ~np.isnan(proba[:, 0])
    np.testing.assert_array_equal(proba[staged], plain.estimator_.predict_proba(X[:1])[0][staged])


def test_a_pipeline_whose_step_learns_is_not_frozen():
    frozen = FrozenEstimator(linear().fit(X, y))
    assert is_frozen(make_pipeline(IBIExtractor(), "passthrough", frozen))
    assert not is_frozen(make_pipeline(RestDetector(), frozen))
    assert not is_frozen(frozen.estimator)


def test_night_weights_are_routed():
    weights = np.array([1, 5, 0, 1, 2, 1])
    train, test = np.arange(5), np.array([5])
    wanted = linear().fit(X[train], y[train], weights[train]).predict_proba(X[test])[0]
    vote = VotingStager([("a", tiny.pipeline("EpochClassifier")[1:])])
    with config_context(enable_metadata_routing=True):
        for model in (linear(), vote, RejectingStager(linear(), 1.0)):
            model.set_fit_request(sample_weight=True).set_score_request(sample_weight=False)
            options = {"params": {"sample_weight": weights}, "return_estimator": True}
            [fitted] = cross_validate(model, X, y, cv=[(train, test)], **options)["estimator"]
            np.testing.assert_allclose(fitted.predict_proba(X[test])[0], wanted)


@pytest.mark.parametrize("weights", [[1, 2], [1, 1, 1, 1, 1, -1], [0] * 6, [np.nan] * 6, y])
def test_bad_night_weights(weights):
    with pytest.raises(ValueError, match="one number for each of the 6 nights"):
        linear().fit(X, y, sample_weight=weights)


def test_on_held_out_real_people_rejecting_a_fifth_raises_kappa(real_data):
    nights, labels = datasets.load_slpdb(real_data / "slpdb", return_X_y=True)
    train, test = next(SubjectKFold(2).split(nights))
    model = RejectingStager(make_stager("hrv-xgboost", n_estimators=30))
    model.fit(nights[train], labels[train])
    truth = np.concatenate(stages.collapse(labels[test], 4))
    every, some = (np.concatenate(m.predict(nights[test])) for m in (model.estimator_, model))
    keep = some != "UNS"
    assert 0.7 < keep.mean() < 0.9
    assert kappa_score(truth[keep], some[keep]) > kappa_score(truth, every) + 0.02
