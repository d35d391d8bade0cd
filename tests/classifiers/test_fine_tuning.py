"""`init_from` keeps the weights, and learns again what belongs to the data."""

import numpy as np
import pytest

from sklearn_sleepppg import HRVEnsembleClassifier, Signal, load_pretrained
from tests import tiny

X, y = tiny.ready_nights()
STILL = [night.replace(activity=None, acc=None) for night in X]


def make(name, **params):
    return tiny.CLASSIFIERS[name]().set_params(**params)


def gap(model, first, second):
    return np.abs(model.predict_proba(first)[0] - model.predict_proba(second)[0]).max()


@pytest.mark.parametrize("name", ["HRVLSTMClassifier", "HRVEnsembleClassifier", "PPGNNClassifier"])
def test_a_feature_that_pretraining_never_saw_gets_a_say(name):
    source = make(name).fit(STILL, y)
    assert gap(source, X, STILL) == 0
    assert gap(make(name, init_from=source).fit(X, y), X, STILL) > 1e-6


def test_more_families_join_without_changing_the_starting_answers():
    source = make("HRVLSTMClassifier", features="minimal").fit(X, y)
    wider = make("HRVLSTMClassifier", init_from=source, lr=0.0).fit(X, y)
    assert "rmssd" in wider.layout_["features"]
    np.testing.assert_allclose(wider.predict_proba(X)[0], source.predict_proba(X)[0], atol=1e-6)


def test_the_scale_is_the_new_sensors():
    louder = [n.replace(ppg=Signal(300 * n["ppg"].values, n["ppg"].fs)) for n in X]
    source = make("ConvGRUClassifier", scaling="training").fit(X, y)
    tuned = make("ConvGRUClassifier", scaling="training", init_from=source).fit(louder, y)
    assert 300 * tuned.module_.gain.item() == pytest.approx(source.module_.gain.item(), rel=1e-4)
    assert make("ConvGRUClassifier", init_from=tuned).fit(X, y).module_.gain.item() == 1


def test_the_pretrained_model_goes_by_its_name():
    by_name, by_model = (
        HRVEnsembleClassifier(init_from=source, n_networks=1, n_steps=1, n_variants=1).fit(X, y)
        for source in ("pretrained", load_pretrained())
    )
    np.testing.assert_array_equal(by_name.predict_proba(X)[0], by_model.predict_proba(X)[0])
