import pickle
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pytest
import torch
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.validation import check_is_fitted
from skorch.callbacks import Callback, EarlyStopping, GradientNormClipping

from sklearn_sleepppg import (
    DTSClassifier,
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    SleepPPGNetClassifier,
    Windower,
    datasets,
    load_model,
    save_model,
)
from sklearn_sleepppg.classifiers._training._data import interleave, split_batches
from sklearn_sleepppg.classifiers._training._loop import _count_plateaus
from sklearn_sleepppg.metrics import kappa_scorer
from sklearn_sleepppg.model_selection import LeaveOneDatasetOut

TINY = {
    "widths": (4, 4, 8),
    "embedding_size": 8,
    "n_temporal_blocks": 1,
    "dilations": (1, 2),
    "max_epochs": 2,
    "lr": 0.01,
    "mixed_precision": False,
    "device": "cpu",
    "random_state": 0,
}
NAMES = np.array(["DEEP", "LIGHT", "REM", "WAKE"])


def net(**params):
    return SleepPPGNetClassifier(**{**TINY, **params})


def dts(**params):
    return DTSClassifier(**{**TINY, "patch_size": 64, **params})


both = pytest.mark.parametrize("make", [net, dts])


def cohort(lengths=(20, 33, 27, 12), seed=0):
    """Nights whose rhythm gives the stage away."""
    rng, X, y = np.random.default_rng(seed), [], []
    for index, length in enumerate(lengths):
        codes = np.repeat(np.resize(rng.permutation(4), length), 2)[:length]
        ppg = np.sin(np.cumsum(np.repeat(0.4 + 0.6 * codes, 60))) + rng.normal(0, 0.1, 60 * length)
        rate = np.repeat(55 + 8.0 * codes, 30) + rng.normal(size=30 * length)
        meta = {"id": f"n{index}", "subject": index}
        X.append(Recording(ppg=Signal(ppg, 2), heart_rate=Signal(rate, 1), meta=meta))
        y.append(NAMES[codes])
    return X, y


X, y = cohort()


def same(first, second):
    ours, theirs = (model._get_state()["weights"] for model in (first, second))
    return all(np.array_equal(ours[name], theirs[name]) for name in ours)


class Spy(Callback):
    """Record the batches of all fits, and fail in a chosen pass."""

    batches: ClassVar = []
    failure: ClassVar = None

    def on_batch_begin(self, net, batch, training, **kwargs):
        if Spy.failure and len(net.history) == 3:
            raise Spy.failure
        Spy.batches.append((training, *batch))


@pytest.fixture
def spy():
    Spy.batches, Spy.failure = [], None
    return [Spy()]


@both
def test_it_learns_and_probabilities_sum_over_classes(make):
    model = make(max_epochs=30, batch_size=2).fit(X, y)
    others, labels = cohort([40], seed=1)
    [proba] = model.predict_proba(others)
    assert proba.shape == (40, 4)
    np.testing.assert_allclose(proba.sum(axis=1), 1)
    assert model.score(others, labels) > 0.8
    raw = model.net_.predict_proba(model._inputs(others[0]).values[None])
    np.testing.assert_allclose(raw[0].T, proba, atol=1e-4)


@both
def test_the_loss_on_one_tiny_night_nears_zero(make):
    model = make(max_epochs=80, dropout=0.0, lr_schedule="constant").fit(*cohort([8]))
    assert model.history_[-1, "train_loss"] < 0.01


@both
def test_a_new_network_is_unfitted_and_two_stages_give_two_columns(make):
    with pytest.raises(NotFittedError):
        check_is_fitted(make())
    assert make(n_stages=2).fit(X, y).predict_proba(X)[0].shape == (20, 2)


@pytest.mark.parametrize("lengths", [[1], [7, 3], [6] * 9])
@pytest.mark.parametrize("mixed_precision", [False, True])
def test_dsu_trains_on_awkward_batches(lengths, mixed_precision):
    nights, labels = cohort(lengths)
    model = net(dsu=1.0, batch_size=8, mixed_precision=mixed_precision).fit(nights, labels)
    assert np.isfinite(model.history_[:, "train_loss"]).all()
    assert np.isfinite(np.concatenate(model.predict_proba(nights))).all()


@both
def test_short_uneven_nights_in_a_randomized_search(make):
    search = RandomizedSearchCV(make(), {"lr": [0.01, 0.02]}, n_iter=2, cv=3, error_score="raise")
    assert np.isfinite(search.fit(*cohort([7, 12, 20])).best_score_)


def test_grid_search_over_the_preprocessing():
    nights, labels = datasets.make_nights(3, hours=0.1, channels=["ppg"], return_X_y=True)
    grid = {
        "ppgfilter__cutoff": [4, 8],
        "resampler__samples_per_epoch": [128, 375],
        "windower__n_epochs": [5, 1200],
    }
    raw = make_pipeline(PPGFilter(), Resampler(), Windower(), net(max_epochs=1))
    search = GridSearchCV(raw, grid, cv=LeaveOneDatasetOut(), scoring=kappa_scorer)
    assert np.isfinite(search.fit(nights, labels).cv_results_["mean_test_score"]).all()
    wanted = search.best_params_["resampler__samples_per_epoch"]
    assert search.best_estimator_[-1].input_shape_ == (wanted,)


@both
def test_a_night_is_staged_the_same_in_any_company_and_any_window(make):
    model = make().fit(X, y)
    [alone] = model.predict_proba(X[:1])
    np.testing.assert_array_equal(model.predict_proba(X)[0], alone)
    for length in (20, 21, 1200):
        np.testing.assert_array_equal(model.predict_proba(Windower(length).transform(X))[0], alone)


@pytest.mark.parametrize("length", [1201, 2880])
def test_long_nights_get_every_label(length):
    found = make_pipeline(Windower(), net()).fit(X, y).predict(cohort([length])[0])[0]
    assert len(found) == length
    assert "UNS" not in found


def test_overlapping_windows_are_averaged():
    model = net().fit(X, y)
    rows = torch.from_numpy(model._inputs(X[0]).values)
    with torch.no_grad():
        first, second = model.net_.module_(torch.stack([rows[:14], rows[6:]])).softmax(1).mT
    wanted = torch.cat([first[:6], (first[6:] + second[:8]) / 2, second[8:]])
    [found] = model.predict_proba(Windower(14, stride=6).transform(X[:1]))
    np.testing.assert_allclose(found, wanted, atol=1e-5)


def test_a_night_recorded_every_15_minutes_is_staged_at_its_measured_epochs(spy):
    [full], [labels] = datasets.make_nights(
        1, hours=2, cohorts=["wrist"], channels=["ppg"], dropouts=False, return_X_y=True
    )
    measured = np.arange(240) % 30 == 15
    ppg = np.where(np.repeat(measured, 30 * 32), full["ppg"].values, np.nan)
    night = full.replace(ppg=Signal(ppg, 32))
    steps = PPGFilter(), Resampler(), Windower.from_config("c05"), net(callbacks=spy)
    [found] = make_pipeline(*steps).fit([night], [labels]).predict([night])
    np.testing.assert_array_equal(found != "UNS", measured)
    assert Spy.batches[0][1]["x"].shape == (5, 4, 1024)


def test_a_dropout_that_empties_a_window_is_staged_from_its_neighbours():
    ppg = X[0]["ppg"].values.copy()
    ppg[6 * 60 : 8 * 60] = np.nan
    stager = make_pipeline(Windower.from_config("c04"), net()).fit(X, y)
    [proba] = stager.predict_proba([X[0].replace(ppg=Signal(ppg, 2))])
    np.testing.assert_allclose(proba[5:9], np.linspace(proba[5], proba[8], 4))


@both
def test_input_is_zero_out_of_rest_and_in_gaps(make):
    rest = np.array([0, 0, np.nan, *[1] * 17])
    holed = {
        name: Signal(np.where(X[0][name].times // 150 == 2, np.nan, X[0][name].values), fs)
        for name, fs in [("ppg", 2), ("heart_rate", 1)]
    }
    values, measured = make()._inputs(X[0].replace(rest=Signal(rest, 1 / 30), **holed))
    assert np.flatnonzero(~values.any(axis=1)).tolist() == [0, 1, 10, 11, 12, 13, 14]
    assert np.flatnonzero(~measured).tolist() == [10, 11, 12, 13, 14]


def test_dts_drops_intervals_beyond_five_sd():
    rate = X[0]["heart_rate"].values.copy()
    rate[100] = 15
    night = X[0].replace(heart_rate=Signal(rate, 1))
    assert dts(scaling=None)._inputs(night).values[:-1].min() > 45
    assert dts(scaling=None, outlier_sd=None)._inputs(night).values[:-1].min() == 15


def test_the_loss_is_weighted_and_leaves_out_padding_and_unscored_epochs():
    labels = [np.where(np.arange(len(night)) % 3, night, "UNS") for night in y]
    weights = {"DEEP": 3.0, "LIGHT": 1.0, "REM": 0.5, "WAKE": 1.0}
    model = dts(lr=0, dropout=0.0, batch_size=4, class_weight=weights).fit(X, labels)
    proba, truth = np.concatenate(model.predict_proba(X)), np.concatenate(labels)
    losses = -np.log(proba[truth[:, None] == NAMES])
    wanted = np.average(losses, weights=[weights[name] for name in truth if name != "UNS"])
    assert model.history_[-1, "train_loss"] == pytest.approx(wanted, rel=1e-5)


def test_a_batch_of_weightless_epochs_is_no_error():
    model = dts(class_weight={"WAKE": 0}, batch_size=1).fit(X[:2], [["WAKE"] * 20, y[1]])
    assert np.isfinite(model.history_[:, "train_loss"]).all()


@both
def test_fits_repeat_and_leave_global_generators_alone(make):
    before = torch.get_rng_state(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    model = make(crop=8, batch_size=2, mixed_precision="auto")
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: clone(model).fit(X, y), range(2))
    assert same(first, second)
    assert not same(first, model.set_params(random_state=None).fit(X, y))
    assert torch.equal(before[0], torch.get_rng_state())
    assert before[1] == pickle.dumps(np.random.get_state())  # noqa: NPY002


@pytest.mark.parametrize(
    ("n_items", "size", "sizes"),
    [(3, 8, [3]), (9, 8, [7, 2]), (10, 8, [8, 2]), (17, 8, [8, 5, 4]), (2, 1, [1, 1])],
)
def test_batch_sizes(n_items, size, sizes):
    batches = split_batches(n_items, size)
    assert list(map(len, batches)) == sizes
    np.testing.assert_array_equal(np.concatenate(batches), np.arange(n_items))


def test_batches_mix_the_cohorts():
    groups = np.repeat([0, 1, 2], [40, 20, 20])
    batches = groups[interleave(groups, np.random.default_rng(0))].reshape(-1, 8)
    assert all(np.bincount(batch).tolist() == [4, 2, 2] for batch in batches)


def test_crops_keep_labels_with_their_epochs(spy):
    dts(crop=5, scaling=None, callbacks=spy).fit(X, y)
    for _, inputs, codes in Spy.batches:
        assert codes.shape[1] == 5
        np.testing.assert_allclose(inputs["x"].mean(2), 55 + 8 * codes, atol=1.5)


def test_augmentation(spy):
    def seen(**params):
        Spy.batches.clear()
        net(callbacks=spy, max_epochs=1, **params).fit(X[:1], y[:1])
        return Spy.batches[0][1]["x"]

    plain = seen()
    assert torch.equal(seen(augment_sign=1.0), -plain)
    gain = seen(augment_gain=0.5) / plain
    assert gain.std() < 1e-5 < abs(gain.mean() - 1)
    assert (seen(augment_noise=0.2) - plain).std() == pytest.approx(0.2, rel=0.1)


def test_early_stopping_holds_out_people_and_keeps_the_best_pass(spy):
    nights, labels = cohort([10, 11, 12, 13, 14, 15])
    nights = [night.replace(meta={"subject": i // 2}) for i, night in enumerate(nights)]
    noise = [np.random.default_rng(i).permutation(night) for i, night in enumerate(labels)]
    model = dts(early_stopping=True, patience=3, lr_schedule="constant", callbacks=spy)
    losses = model.set_params(max_epochs=99).fit(nights, noise).history_[:, "valid_loss"]
    people = {True: set(), False: set()}
    for training, inputs, _ in Spy.batches:
        people[training] |= set((inputs["mask"].sum(1) // 2).tolist())
    assert (len(people[True]), len(people[False]), people[True] & people[False]) == (2, 1, set())
    assert len(losses) == np.argmin(losses) + 4 < 99
    assert same(model, clone(model).set_params(max_epochs=len(losses) - 3).fit(nights, noise))


def test_the_cosine_schedule_rises_for_a_tenth_and_falls_to_zero():
    rates = dts(lr_schedule="cosine", max_epochs=20, batch_size=4).fit(X, y).history_[:, "lr"]
    done = (np.arange(20) + 0.5) / 20
    np.testing.assert_allclose(rates[:2], 0.01 * done[:2] * 10)
    np.testing.assert_allclose(rates[2:], 0.01 * (1 + np.cos(np.pi * done[2:])) / 2)


def test_the_plateau_schedule_halves_the_rate():
    model = dts(lr_schedule="plateau", lr=1e-30, max_epochs=7).fit(X, y)
    assert model.history_[:, "lr"] == [1e-30] * 6 + [5e-31]


def test_plateaus_are_counted_as_pytorch_does():
    losses = np.random.default_rng(0).random(60).tolist()
    optimizer = torch.optim.SGD([torch.zeros(1)], lr=1.0)
    peer = torch.optim.lr_scheduler.ReduceLROnPlateau(optimizer, "min", 0.5, 4, threshold=0)
    for n_passes, loss in enumerate(losses, 1):
        peer.step(loss)
        assert optimizer.param_groups[0]["lr"] == 0.5 ** _count_plateaus(losses[:n_passes])


def test_a_skorch_callback_stops_the_fit_but_ctrl_c_raises(spy):
    stop = EarlyStopping("train_loss", patience=1, threshold=0.99)
    assert len(dts(max_epochs=9, callbacks=[stop]).fit(X, y).history_) == 2
    Spy.failure, model = KeyboardInterrupt, dts(max_epochs=9, callbacks=spy)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    with pytest.raises(NotFittedError):
        model.predict(X)


@pytest.mark.parametrize(
    "params",
    [
        {"dsu": 0.5, "augment_noise": 0.1, "crop": 9, "lr_schedule": "cosine"},
        {"early_stopping": True, "lr_schedule": "plateau", "lr": 0.3},
    ],
)
def test_a_broken_fit_resumes_and_ends_where_an_unbroken_one_does(params, spy, tmp_path):
    unbroken = net(max_epochs=5, callbacks=spy, **params).fit(X, y)
    model, n_batches = clone(unbroken).set_params(checkpoint=tmp_path), len(Spy.batches)
    Spy.batches, Spy.failure = [], RuntimeError
    with pytest.raises(RuntimeError):
        model.fit(X, y)
    Spy.failure = None
    assert same(model.fit(X, y), unbroken)
    assert len(Spy.batches) == n_batches
    assert model.history_[:, "train_loss"] == unbroken.history_[:, "train_loss"]


KILLED_FIT = """
import os, pickle, signal, sys
from sklearn_sleepppg.classifiers._training._net import StagingNet
step = StagingNet.train_step
def fatal_step(net, batch):
    if len(net.history) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    return step(net, batch)
StagingNet.train_step = fatal_step
model, X, y = pickle.load(sys.stdin.buffer)
model.fit(X, y)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_process_leaves_a_checkpoint_and_no_cache(tmp_path, monkeypatch, capsys):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    model = net(max_epochs=4, dsu=0.5, checkpoint=tmp_path / "run", verbose=1)
    job = pickle.dumps((model, X, y))
    done = subprocess.run([sys.executable, "-c", KILLED_FIT], input=job, capture_output=True)
    assert done.returncode == -signal.SIGKILL
    assert not [path for path in scratch.rglob("*") if path.is_file()]
    assert same(model.fit(X, y), net(max_epochs=4, dsu=0.5).fit(X, y))
    assert "Resuming after pass 2" in capsys.readouterr().out


def test_no_other_fit_resumes_a_checkpoint(tmp_path):
    net(checkpoint=tmp_path).fit(X, y)
    others = [
        (net(lr=0.02), X, y),
        (net(random_state=1), X, y),
        (net(max_epochs=1), X, y),
        (net(callbacks=[GradientNormClipping(0.01)]), X, y),
        (net(init_from=net(random_state=2).fit(X, y)), X, y),
        (net(), X[1:], y[1:]),
        (net(), cohort(seed=1)[0], y),
        (net(), X, [labels[::-1] for labels in y]),
        (net(), Windower(8).transform(X), y),
    ]
    for model, *data in others:
        assert same(clone(model).set_params(checkpoint=tmp_path).fit(*data), model.fit(*data))


def test_a_shorter_fit_spares_the_checkpoint_and_a_longer_one_extends_it(spy, tmp_path):
    model = net(checkpoint=tmp_path, callbacks=spy)
    for max_epochs in (3, 1, 4):
        model.set_params(max_epochs=max_epochs).fit(X, y)
    assert len(Spy.batches) == 3 + 1 + 1
    assert same(model, net(max_epochs=4).fit(X, y))


def test_folds_share_one_checkpoint_folder(tmp_path):
    wanted = cross_val_score(dts(), X, y, cv=2)
    for _ in range(2):
        np.testing.assert_array_equal(cross_val_score(dts(checkpoint=tmp_path), X, y, cv=2), wanted)
    files = list(tmp_path.iterdir())
    assert len(files) == 2
    for file in files:
        file.write_bytes(b"half")
    with pytest.raises(ValueError, match="Delete it"):
        dts(checkpoint=tmp_path).fit(X[2:], y[2:])


def test_warm_start_goes_on_also_after_pickling_or_loading(tmp_path):
    model = net(warm_start=True).fit(X, y)
    save_model(model, tmp_path / "model")
    unbroken = net(max_epochs=4).fit(X, y)
    assert same(pickle.loads(pickle.dumps(model)).fit(X, y), unbroken)
    losses = load_model(tmp_path / "model").fit(X, y).history_[:, "train_loss"]
    assert len(losses) == 4
    assert losses[:3] == unbroken.history_[:3, "train_loss"]
    with pytest.raises(ValueError, match="n_stages"):
        model.set_params(n_stages=3).fit(X, y)


@pytest.mark.parametrize("kind", ["classifier", "pipeline", "file"])
def test_pretraining_on_ecg_survives_clone(kind, tmp_path):
    ecg = [Recording(ecg=night["ppg"]) for night in X]
    source = make_pipeline(Windower(), net(channel="ecg", random_state=1)).fit(ecg, y)
    save_model(source, tmp_path / "ecg")
    before = pickle.loads(pickle.dumps(source[-1]))
    given = {"classifier": source[-1], "pipeline": source, "file": tmp_path / "ecg"}[kind]
    tuned = clone(net(init_from=given, lr=1e-6, dsu=0.5, n_stages=3)).fit(X, y)
    ours, theirs = (model.net_.module_.dense.weight for model in (tuned, before))
    torch.testing.assert_close(ours, theirs, atol=1e-5, rtol=0)
    assert len(tuned.history_) == 2
    assert same(source[-1], before)


def test_bfloat16_inference_is_close_but_not_the_default():
    model = net(max_epochs=10).fit(X, y)
    [exact] = model.predict_proba(X[:1])
    [lossy] = model.set_params(inference_precision="bfloat16").predict_proba(X[:1])
    assert 0 < np.abs(exact - lossy).max() < 0.05


def test_a_full_scratch_disk_names_the_remedy(monkeypatch):
    class Full(tempfile.SpooledTemporaryFile):
        def write(self, data):
            raise OSError("No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", Full)
    with pytest.raises(OSError, match="TMPDIR"):
        net().fit(X, y)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (net(widths=8), "widths"),
        (net(kernel_size=4), "odd"),
        (net(device="tpu"), "device"),
        (net(checkpoint=True), "folder"),
        (net(channel="ecg"), "Night 'n0'.*no 'ecg'"),
        (net(init_from=net()), "an unfitted SleepPPGNetClassifier"),
        (net(init_from=make_pipeline(dts())), "got DTSClassifier"),
        (dts(lr=1e12, max_epochs=5), "Lower lr"),
    ],
)
def test_bad_parameters(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


def test_bad_nights():
    model = net().fit(X, y)
    with pytest.raises(ValueError, match=r"Night 'n0'.*Resampler\(samples_per_epoch=60\)"):
        model.predict(Resampler(64).transform(X))
    with pytest.raises(ValueError, match="Add Resampler"):
        model.predict([Recording(ppg=Signal(np.zeros(9000), 249.89))])
    with pytest.raises(ValueError, match="other sizes"):
        net(init_from=model, embedding_size=9).fit(X, y)
    with pytest.raises(ValueError, match="IBIExtractor"):
        dts().fit([X[0].replace(heart_rate=None)], y[:1])
    with pytest.raises(ValueError, match="one person"):
        net(early_stopping=True).fit(X[:1], y[:1])
    with pytest.raises(ValueError, match="No scored epoch has any signal"):
        net().fit([X[0].replace(ppg=Signal(np.ones(1200), 2))], y[:1])
