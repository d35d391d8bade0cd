import warnings

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import cross_val_score

from sklearn_sleepppg import (
    Recording,
    Signal,
    Wav2SleepClassifier,
    Windower,
    load_model,
    load_pretrained,
    network_cost,
    network_input,
    save_model,
    stages,
)
from sklearn_sleepppg._core import trained_on, warn_if_trained_on
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.nn import FrozenWav2Sleep
from sklearn_sleepppg.pipelines import make_stager
from tests.wav2sleep import case

SMALL = {
    "samples_per_epoch": 512,
    "widths": (4, 4, 8, 8),
    "embedding_size": 16,
    "n_heads": 2,
    "n_layers": 1,
    "dilations": (1, 2),
    "pad_to": 50,
    "max_epochs": 1,
    "random_state": 0,
}


def small(**params):
    return Wav2SleepClassifier(**SMALL | params)


@pytest.fixture(scope="module")
def cohort():
    return make_nights(4, hours=(0.3, 0.5), channels=["ppg", "ecg"], return_X_y=True)


@pytest.fixture(scope="module")
def fitted(cohort):
    return small(channels="both").fit(*cohort)


def changed(night, name, change):
    signal = night[name]
    return night.replace(**{name: Signal(change(signal.values, signal.times), signal.fs)})


def test_it_has_encoders_for_the_signals_that_it_reads(cohort):
    X, y = cohort
    mixed = [X[0].replace(ppg=None), *X[1:]]
    assert small().fit(X, y).channels_ == ("ppg",)
    assert small(channels="ecg").fit(X, y).channels_ == ("ecg",)
    model = small().fit(mixed, y)
    assert model.channels_ == ("ppg", "ecg")
    assert model.channels_used(mixed[:2]) == [("ecg",), ("ppg",)]


def test_it_learns_simulated_nights_from_scratch():
    X, y = make_nights(
        9, hours=2, channels=["ppg"], cohorts=["wrist"], return_X_y=True, random_state=0
    )
    sizes = {"samples_per_epoch": 256, "widths": (8, 8, 8, 8), "n_temporal_blocks": 1, "pad_to": 0}
    model = small(**sizes, batch_size=1, max_epochs=15, lr=5e-3, augment_sign=0)
    assert model.fit(X[:6], y[:6]).score(X[6:], y[6:]) > 0.3


def test_errors_say_which_signal_is_needed(cohort):
    model, night = small().fit(*cohort), cohort[0][0]
    with pytest.raises(ValueError, match=f"{night.meta['id']}.*no 'ppg' channel.*hrv-ensemble"):
        model.predict([night.replace(ppg=None)])
    with pytest.raises(ValueError, match=r"trained on \['ppg'\] only"):
        model.set_params(channels="ecg").predict([night])
    with pytest.raises(ValueError, match="channels must be"):
        small(channels="eeg").fit(*cohort)
    with pytest.raises(ValueError, match="needs trained encoders"):
        small(freeze_encoder=True).fit(*cohort)


@pytest.mark.parametrize("filling", [np.nan, 7.0])
def test_a_gap_is_unscored_unless_the_other_signal_covers_it(fitted, cohort, filling):
    night = changed(cohort[0][0], "ppg", lambda x, t: np.where(abs(t - 480) <= 240, filling, x))
    covered, holed = fitted.predict([night, night.replace(ecg=None)])
    assert "UNS" not in covered
    assert np.flatnonzero(holed == "UNS").tolist() == list(range(8, 24))


def test_a_long_night_is_read_whole(fitted):
    night = make_nights(1, hours=1, channels=["ppg"]).data[0]
    x = network_input(fitted, night)
    assert x.shape[1] == 120 > fitted.pad_to
    assert x[..., :512].std() == pytest.approx(1, abs=1e-4)
    assert "UNS" not in fitted.predict([night])[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_wearables_raw_light_is_turned_into_the_upright_pulse(fitted, sign):
    pulse = case.signals(hours=0.5, fs=64)[0]
    t = np.arange(len(pulse)) / 64
    light = 1e5 + sign * pulse + 300 * np.sin(t / 200) + 2 * np.sin(t / 2) + 200 * (t > 1000)
    clean, raw = (network_input(fitted, Recording(ppg=Signal(x, 64))) for x in (pulse, light))
    assert np.corrcoef(clean.ravel(), raw.ravel())[0, 1] > 0.85  # The step leaves a spike.
    kept = clone(fitted).set_params(drift="keep", init_from=fitted, lr=0)
    night = Recording(ppg=Signal(light, 64))
    drifting = network_input(kept.fit([night], [["WAKE"] * 60]), night)
    assert abs(np.corrcoef(clean.ravel(), drifting.ravel())[0, 1]) < 0.1


@pytest.mark.parametrize("name", ["09", "17", "23", "26", "40", "47"])
def test_a_real_oximeter_is_left_as_it_is(real_data, fitted, name):
    table = pd.read_csv(real_data / f"beats/bidmc/bidmc_{name}_Signals.csv", skipinitialspace=True)
    night = Recording(ppg=Signal(table["PLETH"].to_numpy(), 125))
    times = np.arange(1, 15 * 512 + 1) * 30 / 512
    plain = np.interp(times, night["ppg"].times, night["ppg"].values)
    found = network_input(fitted, night)[0, :15, :512].ravel()
    assert np.corrcoef(found, plain)[0, 1] > 0.999999


def test_a_signal_too_slow_for_a_pulse_warns(fitted):
    with pytest.warns(UserWarning, match="4 samples a second"):
        network_input(fitted, Recording(ppg=Signal(np.sin(1.5 * np.arange(2400)), fs=4)))


def test_settings_without_effect_warn(fitted, cohort):
    with pytest.warns(UserWarning, match="signal_dropout has no effect"):
        small(signal_dropout=0.9).fit(*cohort)
    with pytest.warns(UserWarning, match="augment_sign has no effect"):
        small(init_from=fitted, freeze_encoder=True, augment_sign=1).fit(*cohort)


def test_pieces_of_nights_warn(fitted, cohort):
    with pytest.warns(UserWarning, match="crop cuts nights into pieces of 10"):
        small(crop=10).fit(*cohort)
    with pytest.warns(UserWarning, match="A Windower cuts nights"):
        fitted.predict(Windower(n_epochs=10).transform(cohort[0][:1]))


@pytest.mark.parametrize("freeze_encoder", [False, True])
@pytest.mark.parametrize("n_stages", [2, 3, 5])
def test_fine_tuning_to_other_stages_in_a_cross_validation(
    fitted, cohort, n_stages, freeze_encoder
):
    params = SMALL | {"n_stages": n_stages, "freeze_encoder": freeze_encoder}
    before = fitted.predict_proba(cohort[0][:1])[0]
    model = make_stager("wav2sleep", init_from=fitted, **params)
    scores = cross_val_score(model, *cohort, cv=SubjectKFold(2), error_score="raise")
    assert np.isfinite(scores).all()
    np.testing.assert_array_equal(fitted.predict_proba(cohort[0][:1])[0], before)


def test_a_finer_scheme_starts_with_the_same_answers(fitted, cohort):
    five = small(channels="both", init_from=fitted, n_stages=5, lr=0).fit(*cohort)
    joins = stages.collapse(five.classes_, 4)[:, None] == fitted.classes_
    found, expected = (model.predict_proba(cohort[0][:1])[0] for model in (five, fitted))
    np.testing.assert_allclose(found @ joins, expected, atol=1e-5)


def test_a_frozen_encoder_runs_once_a_night_and_stays(fitted, cohort, monkeypatch):
    calls, encode = [], FrozenWav2Sleep.encode
    monkeypatch.setattr(FrozenWav2Sleep, "encode", lambda *args: calls.append(1) or encode(*args))
    monkeypatch.setattr("sklearn_sleepppg.nn.Wav2Sleep.encode", None)
    model = small(init_from=fitted, freeze_encoder=True, max_epochs=3).fit(*cohort)
    assert len(calls) == len(cohort[0])
    before, after = fitted.module_.state_dict(), model.module_.state_dict()
    same = {name for name in before if torch.equal(before[name], after[name])}
    assert same == {name for name in before if name.startswith("encoders.")}


def test_a_frozen_encoder_gives_the_same_loss_as_one_that_runs(fitted, cohort):
    still = {"init_from": fitted, "lr": 0, "dropout": 0, "augment_sign": 0, "channels": "both"}
    losses = [
        small(freeze_encoder=frozen, signal_dropout=0, **still)
        .fit(*cohort)
        .history_[0, "train_loss"]
        for frozen in (False, True)
    ]
    assert losses[0] == pytest.approx(losses[1], abs=1e-5)


def test_a_model_of_the_ecg_is_fine_tuned_on_the_ppg(cohort):
    of_ecg = small(channels="ecg").fit(*cohort)
    model = small(init_from=of_ecg, lr=0).fit(*cohort)
    night = cohort[0][0]
    assert model.channels_ == ("ppg",)
    for encoder in model.module_.encoders:
        torch.testing.assert_close(encoder.state_dict(), of_ecg.module_.encoders[0].state_dict())
    np.testing.assert_allclose(
        model.predict_proba([night.replace(ppg=None)])[0],
        of_ecg.predict_proba([night])[0],
        atol=1e-6,
    )


def test_the_rate_is_lower_for_fine_tuning(fitted, cohort):
    assert fitted.history_[0, "lr"] == 1e-3
    assert small(init_from=fitted).fit(*cohort).history_[0, "lr"] == 1e-4


def test_a_warm_start_from_the_published_weights_is_fine_tuning(cohort, tmp_path):
    published = load_pretrained("wav2sleep", case.write_safetensors(tmp_path / "w.safetensors"))[-1]
    published.set_params(warm_start=True, freeze_encoder=True, pad_to=0, max_epochs=1)
    assert published.fit(cohort[0][:1], cohort[1][:1]).history_[0, "lr"] == 1e-4


def test_noise_is_no_channel_that_is_used(fitted):
    noise = Signal(np.random.default_rng(0).normal(size=64 * 1800), fs=64)
    assert fitted.channels_used([Recording(ppg=noise)]) == [()]


def test_the_published_sizes_cost_what_they_should():
    assert 2 * 10 * network_cost(make_stager("wav2sleep")).multiply_adds == pytest.approx(
        27e9, rel=0.1
    )


def test_the_cohorts_behind_the_weights_survive_fine_tuning_and_saving(cohort, tmp_path):
    X, y = cohort[0][:2], cohort[1][:2]
    published = load_pretrained("wav2sleep", case.write_safetensors(tmp_path / "w.safetensors"))
    save_model(published, tmp_path / "published")
    tuned = make_stager("wav2sleep", init_from=tmp_path / "published", freeze_encoder=True)
    assert "mesa" in trained_on(tuned)
    save_model(tuned.set_params(wav2sleepclassifier__max_epochs=1).fit(X, y), tmp_path / "tuned")
    seen = [X[0].replace(meta={"dataset": "SHHS-1"})]
    for model in FrozenEstimator(published), load_model(tmp_path / "tuned"):
        with pytest.warns(UserWarning, match="trained on shhs, so a score") as told:
            model.score(seen, y[:1])
        assert len(told) == 1
    with warnings.catch_warnings(action="error"):
        assert warn_if_trained_on(published, [X[0].replace(meta={"dataset": "chatham"})]) is None
    assert trained_on(clone(published)) == ()
    assert trained_on(published[-1].set_params(**SMALL).fit(X, y)) == ()


def test_scoring_the_shipped_model_on_its_own_cohort_warns():
    X, y = make_nights(1, hours=0.5, channels=["ibi"], return_X_y=True)
    with pytest.warns(UserWarning, match="trained on sleep-accel"):
        load_pretrained().score([X[0].replace(meta={"dataset": "sleep_accel"})], y)
