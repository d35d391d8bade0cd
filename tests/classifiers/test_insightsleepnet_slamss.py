import numpy as np
import pytest
import torch
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import sklearn_sleepppg as sp
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.nn import SLAMSS
from sklearn_sleepppg.pipelines import make_stager
from tests import tiny

SMALL_INSIGHT = {
    "gate_epochs": 1,
    "stride": 5,
    "stem_width": 16,
    "widths": (4,),
    "embedding_size": 16,
    "hidden_size": 16,
    "dilations": (1, 2, 4, 8),
    "batch_size": 4,
    "lr": 3e-3,
}
SMALL_SLAMSS = {"width": 16, "hidden_size": 16, "n_layers": 1, "batch_size": 16, "lr": 0.01}


def kappa_on_an_unseen_cohort(model, channels, n_nights, hours):
    """Each night is rotated at random, or the time of night alone would score 0.4."""
    X, y = make_nights(n_nights, hours=hours, channels=channels, return_X_y=True)
    rng = np.random.default_rng(0)
    for index, night in enumerate(X):
        shift = rng.integers(night.n_epochs)
        rotated = {}
        for name in channels:
            values, fs = night[name].values, night[name].fs
            rotated[name] = sp.Signal(np.roll(values, round(shift * 30 * fs), axis=0), fs)
        X[index], y[index] = night.replace(**rotated), np.roll(y[index], shift)
    unseen = np.array([night.meta["dataset"] == "home" for night in X])
    model.fit(X[~unseen], y[~unseen])
    return kappa_score(y[unseen], model.predict(X[unseen]), average="pooled")


def test_insightsleepnet_learns_with_rmsprop():
    network = sp.InsightSleepNetClassifier(**SMALL_INSIGHT, random_state=0)
    model = make_pipeline(sp.PPGFilter(cutoff=4), sp.Resampler(256), network)
    assert kappa_on_an_unseen_cohort(model, ["ppg"], 36, 0.75) > 0.4
    assert isinstance(network.net_.optimizer_, torch.optim.RMSprop)


def test_slamss_learns():
    model = make_stager("slamss", **SMALL_SLAMSS, random_state=0)
    assert kappa_on_an_unseen_cohort(model, ["ppg", "acc"], 12, 1.5) > 0.5


@pytest.mark.parametrize(("params", "length"), [({"window": 20}, 20), ({"crop": 24}, 24)])
def test_slamss_trains_on_stretches_as_long_as_its_window(params, length, monkeypatch):
    lengths, forward = set(), SLAMSS.forward

    def spy(self, x, mask=None, labels=None):
        lengths.add(x.shape[1])
        return forward(self, x, mask, labels)

    monkeypatch.setattr(SLAMSS, "forward", spy)
    tiny.CLASSIFIERS["SLAMSSClassifier"]().set_params(**params).fit(*tiny.ready_nights())
    assert lengths == {length}


@pytest.mark.parametrize("name", ["InsightSleepNetClassifier", "SLAMSSClassifier"])
def test_sizes_may_come_from_a_numpy_grid(name):
    model, (X, y) = tiny.CLASSIFIERS[name](), tiny.ready_nights()
    sizes = {key: np.int64(n) for key, n in model.get_params().items() if type(n) is int}
    found = clone(model).set_params(**sizes).fit(X, y).predict_proba(X)[0]
    np.testing.assert_array_equal(found, model.fit(X, y).predict_proba(X)[0])


def test_only_training_steps_hand_slamss_a_label(monkeypatch):
    calls, forward = set(), SLAMSS.forward

    def spy(self, x, mask=None, labels=None):
        calls.add((self.training, labels is not None))
        return forward(self, x, mask, labels)

    monkeypatch.setattr(SLAMSS, "forward", spy)
    X, y = tiny.ready_nights()
    model = tiny.CLASSIFIERS["SLAMSSClassifier"]().set_params(early_stopping=True).fit(X, y)
    model.score(X, y)
    assert calls == {(True, True), (False, False)}


def test_slamss_reads_activity_and_the_heart_rates_mean_and_sd():
    X, y = tiny.ready_nights()
    model = tiny.CLASSIFIERS["SLAMSSClassifier"]().set_params(scaling=None).fit(X, y)
    rate = np.random.default_rng(0).normal(60, [[1], [5], [2]], (3, 60))
    night = sp.Recording(
        heart_rate=sp.Signal(rate.ravel(), fs=2), activity=sp.Signal([4, 4, 10], fs=1 / 30)
    )
    wanted = np.column_stack([np.log1p([0, 0, 30]), rate.mean(axis=1), rate.std(axis=1)])
    np.testing.assert_allclose(sp.network_input(model, night)[0], wanted, rtol=1e-4)


def test_slamss_ignores_activity_that_it_was_never_trained_on():
    X, y = tiny.ready_nights()
    without = [night.replace(activity=None) for night in X]
    model = tiny.CLASSIFIERS["SLAMSSClassifier"]().fit(without, y)
    np.testing.assert_array_equal(model.predict_proba(X)[0], model.predict_proba(without)[0])
    model = clone(model).fit(X, y)
    assert not np.allclose(model.predict_proba(X)[0], model.predict_proba(without)[0])


@pytest.mark.parametrize(
    ("params", "message"),
    [({"bottlenecks": (8,)}, "each of the 6 blocks"), ({"branch_kernels": (4,)}, "odd")],
)
def test_sizes_that_cannot_work_are_explained(params, message):
    with pytest.raises(ValueError, match=message):
        sp.InsightSleepNetClassifier(**params).fit(*tiny.ready_nights())


@pytest.mark.parametrize("name", ["InsightSleepNetClassifier", "SLAMSSClassifier"])
def test_onnx_runtime_stages_nights_of_any_length(name, tmp_path):
    onnxruntime = pytest.importorskip("onnxruntime")
    model = tiny.pipeline(name).fit(*tiny.raw_nights())
    sp.export_onnx(model, tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    for n_epochs in (1, 5, 12, 37, 200):
        night = make_nights(1, hours=n_epochs / 120, channels=["ppg", "acc"]).data[0]
        (found,) = session.run(None, {"x": sp.network_input(model, night)})
        np.testing.assert_allclose(found[0], model.predict_proba([night])[0], atol=1e-4)
