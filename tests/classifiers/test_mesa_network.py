"""Our way of running sleepecg's network, against sleepecg and Keras."""

import io
import zipfile
from datetime import time
from importlib.resources import files

import numpy as np
import pytest
import sleepecg
import yaml

from sklearn_sleepppg import HRVEnsembleClassifier, stages
from sklearn_sleepppg.classifiers._inputs import _mesa_network as mesa
from sklearn_sleepppg.datasets import make_nights

X, y = make_nights(2, hours=2.5, channels=["ibi"], return_X_y=True)
BEATS = np.cumsum(
    1 + 0.1 * np.sin(np.arange(9000) / 150) + np.random.default_rng(0).normal(0, 0.03, 9000)
)
N_EPOCHS = 290


@pytest.mark.filterwarnings("ignore:HR analysis window too short")
def test_the_features_are_those_that_the_network_was_stored_with(monkeypatch):
    record = sleepecg.SleepRecord(
        sleep_stages=np.zeros(N_EPOCHS),
        sleep_stage_duration=30,
        heartbeat_times=BEATS,
        recording_start_time=time(23),
        subject_data=sleepecg.SubjectData(age=55, gender=0.5),
    )
    stored = zipfile.ZipFile(files(sleepecg) / mesa._FILE).read("info.yml")
    settings = yaml.safe_load(stored)["feature_extraction_params"]
    expected = sleepecg.extract_features([record], **settings)[0][0]
    found = mesa.mesa_features(BEATS[1:], np.diff(BEATS), N_EPOCHS)
    np.testing.assert_allclose(found, np.nan_to_num(expected, nan=-1), rtol=1e-4)
    # sleepecg's pNN50 and pNN20 depend slightly on the fullest window that it is given.
    monkeypatch.setattr(mesa, "_PIECE_EPOCHS", 100)
    in_pieces = mesa.mesa_features(BEATS[1:], np.diff(BEATS), N_EPOCHS)
    np.testing.assert_allclose(in_pieces, found, rtol=0.1)


@pytest.mark.filterwarnings("ignore")
def test_the_probabilities_are_those_of_keras(tmp_path, monkeypatch):
    monkeypatch.setenv("KERAS_BACKEND", "torch")
    monkeypatch.setenv("KERAS_HOME", str(tmp_path))
    keras = pytest.importorskip("keras")
    packed = zipfile.ZipFile(files(sleepecg) / mesa._FILE).read("classifier.keras")
    with (
        zipfile.ZipFile(io.BytesIO(packed)) as old,
        zipfile.ZipFile(tmp_path / "m.keras", "w") as new,
    ):
        for name in old.namelist():  # Keras has renamed an initializer since the file was written.
            content = old.read(name)
            if name == "config.json":
                content = content.replace(b"OrthogonalInitializer", b"Orthogonal")
            new.writestr(name, content)
    features = mesa.mesa_features(BEATS[1:], np.diff(BEATS), N_EPOCHS)
    network = keras.saving.load_model(tmp_path / "m.keras", compile=False)
    theirs = network.predict(features[None], verbose=0)[0, :, 1:]
    found = mesa.mesa_proba(features)
    np.testing.assert_allclose(found, theirs / theirs.sum(axis=1, keepdims=True), atol=1e-4)
    assert found.std(axis=0).max() > 0.05


def test_a_rejected_beat_is_not_taken_for_a_long_interval():
    beats = np.arange(0, 600, 0.8)
    kept = np.arange(len(beats) - 1) % 50 > 1  # Two intervals go with each rejected beat.
    features = mesa.mesa_features(beats[1:][kept], np.diff(beats)[kept], 20)
    np.testing.assert_allclose(features[:, 1], 0.8, rtol=1e-5)  # The longest interval.


@pytest.mark.parametrize("n_stages", [2, 3, 4, 5])
def test_the_blend_is_a_weighted_mean_in_any_scheme(n_stages):
    classes = np.array(sorted(stages.names(n_stages)))
    ours = np.random.default_rng(0).dirichlet(np.ones(n_stages), N_EPOCHS)
    blended = mesa.blend_with_mesa(ours, classes, BEATS[1:], np.diff(BEATS), 0.25)
    wake = mesa.mesa_proba(mesa.mesa_features(BEATS[1:], np.diff(BEATS), N_EPOCHS))[:, 2]
    np.testing.assert_allclose(blended.sum(axis=1), 1, rtol=1e-5)
    np.testing.assert_allclose(blended[:, -1], 0.75 * ours[:, -1] + 0.25 * wake, rtol=1e-5)
    if n_stages == 4:
        np.testing.assert_allclose(blended[:, 0] / blended[:, 1], ours[:, 0] / ours[:, 1])


def test_it_has_no_say_far_from_beats():
    ours, classes = np.full((600, 4), 0.25), np.array(sorted(stages.names(4)))
    blended = mesa.blend_with_mesa(ours, classes, BEATS[1:], np.diff(BEATS), 0.5)
    assert (blended[310:] == 0.25).all()
    assert (blended[:290] != 0.25).any(axis=1).all()


def test_other_weights_in_sleepecg_are_refused(monkeypatch):
    monkeypatch.setattr(mesa, "_FILE", "classifiers/wrn-gru-mesa.zip")
    mesa._weights.cache_clear()
    model = HRVEnsembleClassifier(n_networks=1, n_steps=1, n_variants=1, mesa_weight=0.4).fit(X, y)
    with pytest.raises(ValueError, match="set mesa_weight=0"):
        model.predict(X)
