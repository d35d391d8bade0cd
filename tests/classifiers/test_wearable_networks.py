import numpy as np
import pytest
from sklearn.base import clone

from sklearn_sleepppg import (
    ActivityCounter,
    ConvGRUClassifier,
    HRVLSTMClassifier,
    IBIExtractor,
    PPGNNClassifier,
    Recording,
    Signal,
    network_input,
)
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.pipelines import make_stager
from sklearn_sleepppg.stages import names
from tests import tiny

FAST = {"hidden_size": 12, "n_layers": 1, "lr": 0.01, "crop": 30, "random_state": 0}
PPG_NN = {"widths": (8, 8, 8), "pool_sizes": (2, 3, 5), "embedding_size": 16, **FAST}


@pytest.fixture(scope="module")
def cohort():
    X, y = make_nights(9, hours=1, channels=["ibi", "acc"], return_X_y=True)
    return ActivityCounter().transform(IBIExtractor().transform(X)), y


@pytest.fixture(scope="module")
def ppg_nn(cohort):
    return PPGNNClassifier(max_epochs=1, **PPG_NN).fit(*cohort)


def per_epoch(values):
    return Signal(values, fs=1 / 30)


@pytest.mark.parametrize(
    "model",
    [PPGNNClassifier(max_epochs=25, **PPG_NN), HRVLSTMClassifier(max_epochs=20, **FAST)],
)
def test_it_learns_from_nights_with_and_without_activity(model, cohort):
    X, y = cohort
    X = np.array([night.replace(activity=None) if k % 2 else night for k, night in enumerate(X)])
    test = np.arange(9) % 3 == 0
    predicted = model.fit(X[~test], y[~test]).predict(X[test])
    assert kappa_score(y[test], predicted, average="pooled") > 0.35


def test_the_ppg_nn_recipe_takes_ecg_and_ppg_mixed():
    X, y = make_nights(2, hours=0.2, return_X_y=True)
    X = [X[0].replace(ppg=None, acc=None), X[1].replace(ecg=None)]
    model = make_stager("ppg-nn", max_epochs=1).fit(X, y)
    assert (model[0].fiducial, model[0].max_acc) == ("trough", 0.1)
    without, with_activity = (network_input(model, night)[0] for night in X)
    assert without.shape == (24, 10 * 30 + 3)
    assert (without[:, -1].any(), with_activity[:, -1].all()) == (False, True)
    assert np.isfinite(np.vstack(model.predict_proba(X))).all()


def test_activity_counts_on_any_scale_give_the_same_stages(ppg_nn, cohort):
    night = cohort[0][0]
    rescaled = night.replace(activity=per_epoch(3 + 500 * night["activity"].values))
    same, other, none = ppg_nn.predict_proba([night, rescaled, night.replace(activity=None)])
    np.testing.assert_allclose(same, other, atol=1e-5)
    assert np.abs(same - none).max() > 1e-3


def test_outside_rest_heart_rate_is_zero_activity_is_kept_and_the_stage_is_wake(ppg_nn, cohort):
    rest = np.repeat([0, 1, 0, 1, 0], [20, 40, 5, 35, 20])
    night = cohort[0][0].replace(rest=per_epoch(rest))
    rows = network_input(ppg_nn, night)[0]
    np.testing.assert_array_equal(rows[:, :30].any(axis=1), rest)
    assert rows[:20, -2].any()
    wake = ppg_nn.predict_proba([night])[0][:, -1]
    np.testing.assert_array_equal(np.flatnonzero(wake < 1), range(20, 100))


def test_features_are_scaled_by_the_training_nights_and_unseen_ones_ignored(cohort):
    X, y = cohort
    watches = [night.replace(ibi=None, activity=None) for night in X]
    model = HRVLSTMClassifier(features=["minimal", "poincare"], max_epochs=1, **FAST)
    module = model.fit(watches, y).net_.module_
    rates = np.hstack([network_input(model, night)[0, :, 0] for night in watches])
    assert module.centre[0].item() == pytest.approx(np.nanmedian(rates))
    np.testing.assert_array_equal(*model.predict_proba([watches[0], X[0].replace(ibi=None)]))


def test_held_out_people_do_not_shape_the_scaler():
    X, y = make_nights(2, hours=0.3, channels=["ibi"], return_X_y=True)
    model = HRVLSTMClassifier(features="minimal", max_epochs=1, **FAST)
    alone = [clone(model).fit(X[[k]], y[[k]]).module_.centre.tolist() for k in (0, 1)]
    assert model.set_params(early_stopping=True).fit(X, y).module_.centre.tolist() in alone


@pytest.mark.parametrize("n_stages", [3, 4, 5])
def test_conv_gru_tells_stages_from_a_waveform(n_stages):
    rng, scheme = np.random.default_rng(0), np.array(names(n_stages))
    codes = rng.integers(n_stages, size=(5, 30))
    waves = np.sin(np.arange(128) * 0.2 * (1 + codes[..., None]) + rng.uniform(0, 6, (5, 30, 1)))
    X = [Recording(ppg=Signal(40 * wave.ravel(), fs=128 / 30)) for wave in waves]
    model = ConvGRUClassifier(n_stages=n_stages, widths=(8, 16), scaling="training", **FAST)
    model.set_params(augment=0.02, lr=0.02).fit(X[:4], scheme[codes[:4]])
    assert 1 / model.net_.module_.gain.item() == pytest.approx(40 * waves[:4].std())
    assert model.score(X[4:], scheme[codes[4:]]) > 0.9


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (PPGNNClassifier(widths=(4, 4)), "one entry per block"),
        (PPGNNClassifier(activity_dropout=2), "activity_dropout"),
        (HRVLSTMClassifier(features="fractal"), "families"),
        (HRVLSTMClassifier(hidden_size=0), "hidden_size"),
        (ConvGRUClassifier(kernel_size=4), "odd"),
        (ConvGRUClassifier(scaling="global"), "training"),
    ],
)
def test_bad_parameters_are_named(model, message, cohort):
    with pytest.raises(ValueError, match=message):
        model.fit(*cohort)


def test_conv_gru_stretches_each_epoch_about_its_middle():
    ramp = np.arange(5 * 100, dtype=np.float32).reshape(5, 100)
    varied = ConvGRUClassifier()._augment(ramp.copy(), np.random.default_rng(0))
    varied /= varied[2, 50] / 250
    np.testing.assert_allclose(varied[:, 50], ramp[:, 50])
    assert 0.01 < abs(np.log(varied[2, 1] - varied[2, 0])) <= 0.15


def test_features_scaled_by_night_lose_the_persons_level(cohort):
    model = HRVLSTMClassifier(features="minimal", scaling="zscore", max_epochs=1, **FAST)
    night = cohort[0][0].replace(ibi=None)
    faster = Signal(night["heart_rate"].values + 20, times=night["heart_rate"].times)
    both = model.fit(*cohort).predict_proba([night, night.replace(heart_rate=faster)])
    np.testing.assert_allclose(*both, atol=1e-4)


def test_ppg_nn_that_never_saw_activity_ignores_it():
    X, y = tiny.ready_nights()
    still = [night.replace(activity=None) for night in X]
    model = tiny.CLASSIFIERS["PPGNNClassifier"]().fit(still, y)
    np.testing.assert_array_equal(model.predict_proba(X)[0], model.predict_proba(still)[0])
