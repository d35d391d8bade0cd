"""skorch's callbacks, held-out people and checkpoints."""

import threading
from functools import partial

import numpy as np
import pytest
import torch
from sklearn.base import clone
from sklearn.metrics import accuracy_score, log_loss
from skorch.callbacks import Callback, EarlyStopping, EpochScoring, Freezer, LRScheduler

from sklearn_sleepppg import Recording, Windower, load_model, metrics, save_model, stages
from sklearn_sleepppg.classifiers._training import find_device
from tests import tiny

X, y = tiny.ready_nights()
SUBJECTS = [night.meta["subject"] for night in X]


def dts(**params):
    return tiny.CLASSIFIERS["DTSClassifier"]().set_params(mixed_precision=False, **params)


def answer(model, **fit_params):
    return model.fit(X, y, **fit_params).predict_proba(X[:1])[0]


def test_named_people_and_their_relatives_are_held_out_and_reported(tmp_path):
    nights = [night.replace(meta={"family": "a"}) for night in X[:2]] + list(X[2:])
    model = dts(validation_subjects=SUBJECTS[:1]).fit(nights, y)
    assert model.validation_subjects_ == SUBJECTS[:2]
    assert len(model.history_[:, "valid_loss"]) == 2
    without = dts().fit(X[2:], y[2:])
    assert without.validation_subjects_ == []
    np.testing.assert_array_equal(model.predict_proba(X)[0], without.predict_proba(X)[0])
    save_model(model, tmp_path / "model")
    assert load_model(tmp_path / "model").validation_subjects_ == SUBJECTS[:2]


def test_a_nameless_night_goes_by_its_place_in_x():
    nights = [Recording(heart_rate=night["heart_rate"], duration=night.duration) for night in X]
    model = dts(validation_subjects=[5]).fit(nights, y, sample_weight=[0, 1, 1, 1, 1, 1])
    assert model.validation_subjects_ == [5]


@pytest.mark.parametrize("subjects", [["nobody"], SUBJECTS, [], SUBJECTS[0]])
def test_validation_subjects_must_be_some_of_the_people(subjects):
    with pytest.raises(ValueError, match="validation_subjects must"):
        dts(validation_subjects=subjects).fit(X, y)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"patience": 2}, "patience has no effect"),
        ({"validation_fraction": 0.5}, "validation_fraction has no effect"),
        ({"callbacks": [LRScheduler("StepLR", step_size=1)]}, "'cosine' has no effect"),
        ({"callbacks": [EpochScoring(lambda net, X, y: 1.0)]}, "nobody is held out"),
        ({"validation_subjects": [SUBJECTS[0], "typo"]}, "'typo'"),
    ],
)
def test_a_setting_without_effect_warns(params, message):
    with pytest.warns(UserWarning, match=message):
        dts(**params).fit(X, y)


def test_dsu_on_batches_of_one_warns():
    network = tiny.CLASSIFIERS["SleepPPGNetClassifier"]()
    with pytest.warns(UserWarning, match="dsu perturbs nothing"):
        network.set_params(dsu=0.5, batch_size=1, max_epochs=1).fit(X[:2], y[:2])


def test_a_plateau_needs_somebody_to_hold_out():
    with pytest.warns(UserWarning, match="nobody is held out"):
        dts(lr_schedule="plateau").fit(X[:1], y[:1])


def test_epoch_scoring_gives_the_scores_of_the_held_out_nights():
    scorers = {
        "kappa": metrics.kappa_scorer,
        "accuracy": "accuracy",
        "loss": metrics.make_epoch_scorer("neg_log_loss"),
    }
    callbacks = [EpochScoring(scorer, name=name) for name, scorer in scorers.items()]
    callbacks.append(("train", EpochScoring(metrics.kappa_scorer, on_train=True, name="seen")))
    nights = Windower(16).transform(X)
    model = dts(callbacks=callbacks, validation_fraction=0.5, max_epochs=6).fit(nights, y)
    held = np.isin(SUBJECTS, model.validation_subjects_)
    assert held.sum() == 3
    last, truth = model.history_[-1], np.concatenate(stages.collapse(y[held], 4))
    predicted, proba = model.predict(nights[held]), model.predict_proba(nights[held])
    assert last["kappa"] == pytest.approx(model.score(nights[held], y[held]))
    assert last["seen"] == pytest.approx(model.score(nights[~held], y[~held]))
    assert last["accuracy"] == pytest.approx(accuracy_score(truth, np.concatenate(predicted)))
    wanted = log_loss(truth, np.vstack(proba), labels=model.classes_)
    assert last["loss"] == pytest.approx(-wanted, rel=1e-4)


def test_skorchs_early_stopping_gets_people_to_watch():
    model = dts(callbacks=[EarlyStopping(patience=1, threshold=0.99)], max_epochs=9).fit(X, y)
    assert (len(model.history_), len(model.validation_subjects_)) == (2, 1)


def test_a_scheduler_sets_the_rate():
    halving = [LRScheduler("StepLR", step_size=1, gamma=0.5)]
    with pytest.warns(UserWarning, match="LRScheduler"):
        model = dts(callbacks=halving, max_epochs=3).fit(X, y)
    assert model.history_[:, "lr"] == pytest.approx([0.01, 0.005, 0.0025])


@pytest.mark.parametrize(
    "scheduler",
    [
        LRScheduler("StepLR", step_size=1, gamma=0.5),
        LRScheduler("ExponentialLR", gamma=0.9, step_every="batch"),
        LRScheduler("ReduceLROnPlateau", patience=0, threshold=0.9),
    ],
)
def test_a_scheduler_goes_on_after_a_checkpoint(scheduler, tmp_path):
    model = dts(callbacks=[scheduler], lr_schedule="constant", max_epochs=4)
    unbroken = answer(model)
    answer(model.set_params(max_epochs=2, checkpoint=tmp_path))
    np.testing.assert_array_equal(answer(model.set_params(max_epochs=4)), unbroken)
    assert len(list(tmp_path.iterdir())) == 1
    assert len(model.set_params(warm_start=True).fit(X, y).history_) == 8


def begins(prefix, name):
    return name.startswith(prefix)


class Begins:
    def __init__(self, prefix):
        self.prefix = prefix

    def __call__(self, name):
        return name.startswith(self.prefix)


def defined(source):
    scope = {"__name__": "__main__", "Callback": Callback}
    exec(source, scope)
    return scope["it"]


FREEZING_CLASS = """
class it(Callback):
    def on_train_begin(self, net, **kwargs):
        getattr(net.module_, {!r}).requires_grad_(False)
"""


@pytest.mark.parametrize(
    "freezer",
    [
        lambda part: Freezer(lambda name: name.startswith(part)),
        lambda part: Freezer(partial(begins, part)),
        lambda part: Freezer(Begins(part)),
        lambda part: Freezer(Begins(part).__call__),
        lambda part: Freezer(defined(f"def it(name): return name.startswith({part!r})")),
        lambda part: defined(FREEZING_CLASS.format(part))(),
    ],
)
def test_callbacks_of_one_name_share_no_checkpoint(freezer, tmp_path):
    first, second, again = (
        answer(dts(callbacks=[freezer(part)], checkpoint=tmp_path, max_epochs=1))
        for part in ("head", "blocks", "head")
    )
    assert not np.array_equal(first, second)
    np.testing.assert_array_equal(first, again)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_callback_that_cannot_be_identified_warns(tmp_path):
    callback = Callback()
    callback.lock = threading.Lock()
    with pytest.warns(UserWarning, match="folder of its own"):
        dts(callbacks=[callback], checkpoint=tmp_path).fit(X, y)


def test_other_weights_or_validation_people_share_no_checkpoint(tmp_path):
    model = dts(checkpoint=tmp_path, max_epochs=1)
    answer(model)
    answer(model, sample_weight=np.arange(1, 7))
    answer(clone(model).set_params(validation_subjects=SUBJECTS[:1]))
    assert len(list(tmp_path.iterdir())) == 3


def test_auto_never_takes_mps(monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert (find_device("auto").type, find_device("mps").type) == ("cpu", "mps")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert find_device("auto").type == "cuda"
