import json
import pickle
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier

import sklearn_sleepppg as sp
from sklearn_sleepppg import load_model, save_model
from sklearn_sleepppg._core import read_archive, trained_on, write_archive
from sklearn_sleepppg.model_selection import SubjectKFold
from tests import tiny
from tests.saved_models.night import fixed_night
from tests.saved_models.record import SAVED, STORABLE, recorded_answers


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "model.sleepppg"
    path.write_bytes((SAVED / "v1/HRVXGBoostClassifier.sleepppg").read_bytes())
    return path


def edit(path, change):
    tree = read_archive(path)
    change(tree)
    write_archive(path, tree)


@pytest.mark.parametrize("name", STORABLE)
def test_a_model_comes_back_whole(name, tmp_path):
    X, y = tiny.raw_nights()
    model = tiny.pipeline(name).fit(X[:2], y[:2])
    save_model(model, tmp_path / "model")
    again = load_model(tmp_path / "model")
    assert repr(again) == repr(model)
    np.testing.assert_array_equal(again.predict_proba(X[2:3])[0], model.predict_proba(X[2:3])[0])
    assert [file.name for file in tmp_path.iterdir()] == ["model"]


@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("v*/*.sleepppg")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_stored_models_give_their_recorded_answers(path):
    """These files are never written again: they stand for what users have stored."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = load_model(path)
    found = model.predict_proba([fixed_night()])[0]
    np.testing.assert_allclose(found, recorded_answers(path), atol=2e-3)


def test_every_classifier_has_a_stored_model():
    """If this fails, run python -m tests.saved_models.record."""
    assert {path.stem for path in SAVED.glob("v*/*.sleepppg")} >= set(STORABLE)


def test_every_transformer_and_an_unfitted_model(tmp_path):
    steps = [(name, make()) for name, make in tiny.TRANSFORMERS.items()]
    classifier = sp.DTSClassifier(class_weight={"REM": np.float64(2)}, widths=(2, 4))
    model = Pipeline([*steps, ("nothing", "passthrough"), ("last", make_pipeline(classifier))])
    save_model(model, tmp_path / "model")
    again = load_model(tmp_path / "model")
    assert repr(again[:-1]) == repr(model[:-1])
    assert again[-1][-1].get_params() == classifier.get_params()


def test_a_linear_epoch_classifier(tmp_path):
    X, y = tiny.ready_nights()
    model = sp.EpochClassifier(LinearDiscriminantAnalysis(tol=1e-3), features="time").fit(X, y)
    save_model(model, tmp_path / "model")
    again = load_model(tmp_path / "model")
    for twin in (again, clone(again).fit(X, y)):
        np.testing.assert_allclose(twin.predict_proba(X)[0], model.predict_proba(X)[0], atol=1e-5)


def test_a_frozen_model_stays_frozen(tmp_path):
    model = FrozenEstimator(load_model(SAVED / "v1/DTSClassifier.sleepppg"))
    save_model(model, tmp_path / "model")
    again = clone(load_model(tmp_path / "model")).fit(*tiny.raw_nights())
    night = [fixed_night()]
    np.testing.assert_array_equal(again.predict_proba(night)[0], model.predict_proba(night)[0])


def test_a_wrapper_keeps_its_frozen_and_its_fitted_members(tmp_path):
    X, y = tiny.raw_nights()
    members = [
        ("frozen", FrozenEstimator(sp.load_pretrained())),
        ("own", tiny.pipeline("EpochClassifier")),
    ]
    model = sp.RejectingStager(sp.VotingStager(members, weights=[2, 1]), coverage=0.7)
    save_model(model, tmp_path / "unfitted")
    save_model(model.fit(X[:3], y[:3]), tmp_path / "fitted")
    expected = model.predict(X[3:4])[0]
    assert 0 < np.mean(expected == "UNS") < 1
    for again in (
        load_model(tmp_path / "fitted"),
        load_model(tmp_path / "unfitted").fit(X[:3], y[:3]),
    ):
        assert again.predict(X[3:4])[0].tolist() == expected.tolist()
        assert set(trained_on(again)) == {"slpdb", "sleep-accel", "mesa"}


def test_a_threshold_that_was_learned_with_a_splitter_is_saved(tmp_path):
    X, y = tiny.ready_nights()
    trees = sp.HRVXGBoostClassifier(features="minimal", n_estimators=5)
    model = sp.RejectingStager(trees, cv=SubjectKFold(2)).fit(X, y)
    save_model(model, tmp_path / "model")
    again = load_model(tmp_path / "model")
    assert again.predict(X)[0].tolist() == model.predict(X)[0].tolist()
    assert (again.threshold_, again.cv) == (model.threshold_, sp.RejectingStager(trees).cv)


def test_a_long_history_is_stored_pass_by_pass(tmp_path):
    model = load_model(SAVED / "v1/DTSClassifier.sleepppg")
    model[-1].history_[0]["batches"] *= 300_000
    save_model(model, tmp_path / "model")
    again = load_model(tmp_path / "model")
    assert again[-1].history_[:, "train_loss"] == model[-1].history_[:, "train_loss"]


class IBIExtractor(sp.IBIExtractor):
    pass


@pytest.mark.parametrize(
    "step",
    [
        FunctionTransformer(),
        IBIExtractor(),
        sp.EpochClassifier(DecisionTreeClassifier()),
        tiny.CLASSIFIERS["ModuleClassifier"](),
        sp.VotingStager([("a", make_pipeline(IBIExtractor(), sp.EpochClassifier()))]),
        sp.RejectingStager(FrozenEstimator(tiny.CLASSIFIERS["ModuleClassifier"]())),
    ],
)
def test_a_foreign_step_is_refused_and_the_old_file_stays(step, saved):
    before = saved.read_bytes()
    with pytest.raises(ValueError, match="only a pickle could store"):
        save_model(make_pipeline(step), saved)
    assert saved.read_bytes() == before


def test_a_model_that_would_not_load_is_not_written(tmp_path):
    model = load_model(SAVED / "v1/DTSClassifier.sleepppg").set_params(dtsclassifier__n_stages=3)
    with pytest.raises(ValueError, match="changed after it was fitted"):
        save_model(model, tmp_path / "model")


def test_a_logistic_regression_without_a_penalty_is_stored(tmp_path):
    X, y = sp.datasets.make_nights(1, hours=0.5, channels=["ibi"], return_X_y=True)
    unpenalised = LogisticRegression(C=np.inf, tol=0.1, max_iter=1000)
    model = sp.EpochClassifier(make_pipeline(StandardScaler(), unpenalised)).fit(X, y)
    save_model(model, tmp_path / "model")
    found = load_model(tmp_path / "model").predict_proba(X)[0]
    np.testing.assert_array_equal(found, model.predict_proba(X)[0])


def test_a_pickle_is_never_opened(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "model.pkl").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(ValueError, match="Pickles are never opened"):
        load_model(tmp_path / "model.pkl")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["os.system", "synchronize", "__class__", "SignalWarning"])
def test_only_our_classes_are_built(saved, name):
    edit(saved, lambda tree: tree["steps"][0][1].update({"class": name}))
    with pytest.raises(ValueError, match="not a step of this release"):
        load_model(saved)


def test_a_file_cannot_point_to_a_cache(saved):
    edit(saved, lambda tree: tree["steps"][0][1]["params"].update(memory="elsewhere"))
    assert load_model(saved)[0].memory is None


def test_a_damaged_file_gives_an_error_or_the_same_model(saved):
    content, rng = saved.read_bytes(), np.random.default_rng(0)
    trees, refusals = load_model(saved)[-1].booster_.save_raw(), []
    for at in rng.integers(len(content), size=40):
        for damaged in (
            content[:at],
            content[:at] + bytes([content[at] ^ 255]) + content[at + 1 :],
        ):
            saved.write_bytes(damaged)
            try:
                assert load_model(saved)[-1].booster_.save_raw() == trees
            except ValueError as error:
                refusals.append(str(error))
    assert len(refusals) > 60
    assert all("model.sleepppg is damaged" in message for message in refusals)


def test_a_newer_format_names_the_versions(tmp_path):
    header = {"format": "sklearn-sleepppg", "format_version": 99, "written_by": "9.0"}
    with zipfile.ZipFile(tmp_path / "new", "w") as archive:
        archive.writestr("model.json", json.dumps(header))
    with pytest.raises(ValueError, match=r"version 99, from sklearn-sleepppg 9\.0.*Upgrade"):
        load_model(tmp_path / "new")


@pytest.mark.parametrize("change", [{"version": 0}, {"names": ["retired"]}])
def test_features_that_are_no_longer_made_name_the_versions(saved, change):
    edit(saved, lambda tree: tree["features"].update(change))
    with pytest.raises(ValueError, match=r"by release 0\.1\.0\. Release .* makes version 1"):
        load_model(saved)
