"""What a released version stored opens today, and gives the same answers."""

import os
import pickle
import pickletools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sklearn_sleepppg as sp
from sklearn_sleepppg._moved import MOVED, find_moved
from tests.released import store


@pytest.fixture(scope="module")
def folder(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    environment = os.environ | {"PYTHONPATH": str(release)}
    subprocess.run(
        [sys.executable, store.__file__, folder], cwd=release, env=environment, check=True
    )
    return folder


@pytest.fixture(scope="module")
def stored(release, folder):
    stored = pickle.loads((folder / "stored.pickle").read_bytes())
    assert stored["source"].startswith(str(release))
    return stored


@pytest.fixture(scope="module")
def nights(stored):
    return pickle.loads(stored["nights"])


def assert_answers(model, nights, expected, name):
    found = model.predict_proba(nights[0][:1])[0]
    np.testing.assert_allclose(found, expected, atol=1e-4, err_msg=name)


def test_model_files_give_the_same_answers(stored, folder, nights):
    for name, (_, expected) in stored["models"].items():
        assert_answers(sp.load_model(folder / f"{name}.sleepppg"), nights, expected, name)


def test_pickled_pipelines_give_the_same_answers_and_can_be_saved(stored, nights, tmp_path):
    for name, (pickled, expected) in stored["models"].items():
        model = pickle.loads(pickled)
        assert_answers(model, nights, expected, name)
        assert repr(clone(model)) == repr(model)
        sp.save_model(model, tmp_path / "again.sleepppg")
        assert_answers(sp.load_model(tmp_path / "again.sleepppg"), nights, expected, name)


def test_checkpoints_are_resumed(stored, nights, capsys):
    assert len(stored["checkpointed"]) == 5
    for name, (pickled, expected) in stored["checkpointed"].items():
        model = pickle.loads(pickled)
        model[-1].set_params(verbose=1)
        assert_answers(model.fit(*nights), nights, expected, name)
        assert "Resuming after pass 2" in capsys.readouterr().out, name


def test_pickled_recordings_hold_the_same_samples(stored):
    for name, (pickled, expected) in stored["recordings"].items():
        found = store.samples(pickle.loads(pickled))
        np.testing.assert_equal(found["meta"], expected["meta"], err_msg=name)
        assert found["n_epochs"] == expected["n_epochs"], name
        assert found["signals"].keys() == expected["signals"].keys(), name
        for channel, arrays in expected["signals"].items():
            for ours, theirs in zip(found["signals"][channel], arrays, strict=True):
                np.testing.assert_allclose(ours, theirs, atol=1e-4, err_msg=f"{name} {channel}")


def test_a_pickled_study_gives_its_tables_and_report(stored, tmp_path):
    pickled, expected = stored["study"]
    study = pickle.loads(pickled)
    pd.testing.assert_frame_equal(study.summary()[expected.columns], expected)
    assert len(study.fold_table()) == 2
    study.to_html(tmp_path / "study.html")
    assert "HRVXGBoostClassifier" in (tmp_path / "study.html").read_text("utf-8")


def test_other_pickles_open(stored):
    for pickled, kind in stored["others"]:
        item = pickle.loads(pickled)
        assert type(item).__name__ == kind
        assert repr(item)


def test_a_written_hypnogram_is_read(folder, nights):
    assert sp.io.read_hypnogram(folder / "hypnogram.csv").tolist() == nights[1][0].tolist()


def test_every_call_is_still_accepted(stored):
    """Old parameters keep their names, places and defaults, and new ones are optional."""
    today, required = store.signatures(), "<class 'inspect._empty'>"
    # Its docstring reserves the constructor, and scikit-learn generates the requests' arguments.
    exempt = ("model_selection.Comparison", "_request")
    for name, old in stored["signatures"].items():
        assert name in today
        if name.endswith(exempt):
            continue
        new = {parameter[0]: parameter for parameter in today[name]}
        for place, (argument, kind, default) in enumerate(old):
            assert argument in new, (name, argument)
            assert default in (required, new[argument][2]), (name, argument)
            if kind == "POSITIONAL_OR_KEYWORD":
                assert today[name][place][:2] == (argument, kind), (name, argument)
        added = [new[argument] for argument in new.keys() - {parameter[0] for parameter in old}]
        assert all(default != required or "VAR" in kind for _, kind, default in added), name


def test_every_flag_is_still_accepted(stored):
    today = store.flags()
    for command, flags in stored["flags"].items():
        assert flags <= today[command]


@pytest.mark.parametrize("old", MOVED)
def test_each_moved_name_leads_somewhere(old):
    assert find_moved(old) is not None


def test_new_pickles_name_our_public_classes_by_their_public_paths(nights):
    pickled = pickle.dumps([nights[0][0], sp.pipelines.make_stager("hrv-xgboost")])
    texts = [value for _, value, _ in pickletools.genops(pickled) if isinstance(value, str)]
    assert {text for text in texts if text.startswith("sklearn_sleepppg")} == {"sklearn_sleepppg"}
