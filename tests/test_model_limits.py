"""A model file is checked against its arrays, and refused before it takes much memory."""

import json
import shutil
import struct
import subprocess
import sys
import zipfile
from importlib.resources import files

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import sklearn_sleepppg as sp
from sklearn_sleepppg import load_model, save_model
from sklearn_sleepppg._core import read_archive, write_archive
from tests.saved_models.record import SAVED

MB = 2**20
PRETRAINED = files("sklearn_sleepppg") / "pretrained.sleepppg"


def stored(name):
    return SAVED / f"v1/{name}Classifier.sleepppg"


def edited(source, path, change):
    """Copy a model, with a change to the node of its classifier."""
    tree = read_archive(source)
    change(tree["steps"][-1][1])
    write_archive(path, tree)
    return path


def with_params(source, path, **params):
    return edited(source, path, lambda node: node["params"].update(params))


def repacked(path, changes, compression=zipfile.ZIP_DEFLATED):
    """Copy the pretrained model. `changes` map a member's bytes to the pieces to write for it."""
    with (
        zipfile.ZipFile(PRETRAINED) as source,
        zipfile.ZipFile(path, "w", compression, compresslevel=1) as out,
    ):
        for name in source.namelist():
            with out.open(name, "w") as member:
                member.writelines(changes.get(name, lambda same: [same])(source.read(name)))
    return path


def understated(source, path, member, size=1000):
    content = bytearray(source.read_bytes())
    entry = content.rfind(b"PK\1\2", 0, content.rfind(member.encode()))
    struct.pack_into("<I", content, entry + 24, size)
    path.write_bytes(content)
    return path


def with_entries(path, entry, count):
    start = b'{"padding": [' + (entry + b",") * count + b"0],"
    return repacked(path, {"model.json": lambda text: [start, text[1:]]})


def with_many_members(path):
    shutil.copy(PRETRAINED, path)
    with zipfile.ZipFile(path, "a") as archive:
        for number in range(5000):
            archive.writestr(f"{number:0250}", b"")
    return path


def with_trees(path, old, new):
    def change(node):
        assert old in node["state"]["trees"]
        node["state"]["trees"] = node["state"]["trees"].replace(old, new, 1)

    return edited(stored("HRVXGBoost"), path, change)


def text(value):
    return b"SL" + len(value).to_bytes(8, "big") + value


def hostile_files(folder):
    """Map each file to what its refusal must say."""
    spaces = {"model.json": lambda text: [text, *[b" " * 16 * MB] * 24]}
    zeros = {"arrays.safetensors": lambda arrays: [arrays, *[bytes(16 * MB)] * 24]}
    some_zeros = {"arrays.safetensors": lambda arrays: [arrays, bytes(MB)]}
    padded, filled = repacked(folder / "spaces", spaces), repacked(folder / "zeros", zeros)
    leaves = b"left_children[$l#L"
    return {
        padded: "unpacks to 385 MB",
        filled: "unpacks to 385 MB",
        understated(padded, folder / "short JSON", "model.json"): "is damaged",
        understated(filled, folder / "short arrays", "arrays.safetensors"): "is damaged",
        repacked(folder / "some zeros", some_zeros): "not as large as it says",
        repacked(folder / "bzip2", {}, zipfile.ZIP_BZIP2): "cannot be unpacked in pieces",
        with_entries(folder / "lists", b"[]", 4 * MB): "entries",
        with_entries(folder / "text", b'"' + b"a" * MB + b'"', 30): "JSON is larger",
        with_many_members(folder / "members"): "too many members",
        with_params(PRETRAINED, folder / "width", width=6000): "width is 6000",
        with_params(PRETRAINED, folder / "allowed width", width=4096): "larger network",
        edited(
            PRETRAINED, folder / "networks", lambda n: n["state"].update(networks=[])
        ): "0 networks, not 5",
        with_params(stored("HRVLSTM"), folder / "layers", n_layers=10**9): "n_layers is",
        with_params(stored("HRVLSTM"), folder / "hidden", hidden_size=4096): "larger network",
        with_params(stored("DTS"), folder / "kernel", kernel_size=999_999): "larger network",
        with_params(stored("DTS"), folder / "dilations", dilations=(1, 10**9)): "dilations is",
        with_params(stored("DTS"), folder / "many", widths=[1] * 10**5): "100000 items",
        with_params(
            stored("DTS"), folder / "blocks", n_temporal_blocks=256, dilations=[1] * 256
        ): "larger network",
        with_params(stored("PPGNN"), folder / "pools", pool_sizes=(9999, 9999)): "multiply to",
        with_params(stored("Epoch"), folder / "smoothing", smoothing=1e9): "smoothing is",
        edited(
            stored("HRVLSTM"), folder / "input", lambda n: n["state"].update(input_shape=(10**9,))
        ): "values an epoch",
        with_trees(folder / "nodes", leaves + bytes(4), leaves + b"\0\0\0\1"): "claim to be larger",
        with_trees(
            folder / "stages", b"num_class" + text(b"4"), b"num_class" + text(b"999999999")
        ): "not for 4 stages",
    }


@pytest.mark.parametrize(
    ("source", "name"),
    [(PRETRAINED, "n_networks"), (stored("HRVXGBoost"), "n_stages"), (stored("Epoch"), "n_stages")],
)
def test_a_count_that_was_set_after_the_fit_comes_back_as_fitted(source, name, tmp_path):
    with pytest.warns(UserWarning, match=f"later {name}=2"):
        model = load_model(with_params(source, tmp_path / "model", **{name: 2}))
    assert model[-1].get_params()[name] == load_model(source)[-1].get_params()[name]


MEASURE = """
import json, resource, sys, time
from sklearn_sleepppg import load_model

def status_mb(name):
    return int(open("/proc/self/status").read().split(name + ":")[1].split()[0]) / 1024

for sound in sys.argv[1:3]:
    load_model(sound)
cap = int((status_mb("VmSize") + 1000) * 2**20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
before, results = status_mb("VmRSS"), []
for path in sys.argv[3:]:
    start = time.process_time()
    try:
        message = repr(load_model(path))
    except ValueError as error:
        message = str(error)
    results.append([message, time.process_time() - start, status_mb("VmHWM") - before])
print(json.dumps(results))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_oversized_and_dishonest_files_are_refused_cheaply(tmp_path):
    cases = hostile_files(tmp_path)
    command = [sys.executable, "-c", MEASURE, PRETRAINED, stored("HRVXGBoost"), *cases]
    results = json.loads(subprocess.check_output(command, timeout=300))
    for (path, cause), (message, cpu_seconds, peak_mb) in zip(cases.items(), results, strict=True):
        assert str(path) in message
        assert cause in message
        assert cpu_seconds < 2, path.name
        assert peak_mb < 300, path.name


@pytest.mark.parametrize("source", sorted(SAVED.glob("v1/*.sleepppg")), ids=lambda path: path.stem)
@pytest.mark.parametrize(
    "classes", [["WAKE", "LIGHT", "REM", "DEEP"], ["NREM", "REM", "WAKE"], list("abcd")]
)
def test_other_classes_are_refused(source, classes, tmp_path):
    path = edited(source, tmp_path / "model", lambda node: node.update(classes=classes))
    with pytest.raises(ValueError, match=r"in this order|not in order|not for 3 stages"):
        load_model(path)


def linear(node):
    return node["state"]["estimator"]["steps"][-1][1]["learned"]


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("DTS", lambda node: node["state"]["weights"]["head.bias"]),
        ("HRVEnsemble", lambda node: node["state"]["networks"][0]["head.weight"]),
        ("HRVEnsemble", lambda node: node["state"]["scaling"]),
        ("Epoch", lambda node: linear(node)["coef_"]),
    ],
)
def test_weights_that_are_not_finite_are_refused(name, weights, value, tmp_path):
    path = edited(stored(name), tmp_path / "model", lambda node: weights(node).put(0, value))
    with pytest.raises(ValueError, match="NaN or infinity"):
        load_model(path, trusted=True)


@pytest.mark.parametrize(
    ("array", "value"),
    [
        (b"split_conditions[$d#L", struct.pack(">f", np.nan)),
        (b"left_children[$l#L", struct.pack(">i", 10**6)),
        (b"left_children[$l#L", struct.pack(">i", 0)),
        (b"split_indices[$l#L", struct.pack(">i", 10**6)),
    ],
)
def test_a_broken_tree_never_reaches_xgboost(array, value, tmp_path):
    def change(node):
        trees = node["state"]["trees"]
        first = trees.index(array) + len(array) + 8
        node["state"]["trees"] = trees[:first] + value + trees[first + len(value) :]

    with pytest.raises(ValueError, match="a branch to nowhere, or a NaN"):
        load_model(edited(stored("HRVXGBoost"), tmp_path / "model", change))


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("Epoch", lambda n: n["state"].update(seen=n["state"]["seen"][::-1]), "not in order"),
        ("Epoch", lambda n: linear(n).update(classes_=linear(n)["classes_"][::-1]), "not in order"),
        ("Epoch", lambda n: n["state"]["features"].pop(), "has the shape"),
        ("HRVXGBoost", lambda n: n["state"]["features"].pop(), "not for 4 stages and"),
        ("HRVEnsemble", lambda n: n["state"]["features"].pop(), "features, but"),
        ("HRVLSTM", lambda n: n["state"]["layout"]["features"].pop(), "features, but"),
        ("DTS", lambda n: n["state"]["weights"].pop("head.bias"), "head.bias"),
        ("DTS", lambda n: n["params"].update(embedding_size=9), "size mismatch"),
        ("DTS", lambda n: n["params"].update(colour="red"), "no parameter 'colour'.*upgrade"),
        ("DTS", lambda n: n.update(state=None), "is damaged"),
    ],
)
def test_parts_that_do_not_fit_together_are_refused(name, change, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        load_model(edited(stored(name), tmp_path / "model", change))


def test_one_array_cannot_stand_for_many(tmp_path):
    again = b'"tree": {"dict": [["again", {"array": "0"}], '
    change = {"model.json": lambda text: [text.replace(b'"tree": {"dict": [', again)]}
    with pytest.raises(ValueError, match="is damaged"):
        load_model(repacked(tmp_path / "model", change))


def test_a_model_beyond_the_limits_opens_when_it_is_trusted(tmp_path):
    with pytest.warns(UserWarning, match="beyond the limits.*trusted=True"):
        save_model(sp.Resampler(fs=5000), tmp_path / "model")
    with pytest.raises(ValueError, match="fs is 5000, over the limit of 2048"):
        load_model(tmp_path / "model")
    assert load_model(tmp_path / "model", trusted=True).fs == 5000
    assert load_model(with_entries(tmp_path / "long", b"0", 2 * MB), trusted=True)[-1].width


def test_settings_of_the_fit_have_no_limit(tmp_path):
    path = with_params(stored("HRVLSTM"), tmp_path / "model", batch_size=10**9)
    assert load_model(path)[-1].batch_size == 10**9
    save_model(sp.EpochClassifier(LogisticRegression(C=10**9, max_iter=10**7)), path)
    assert load_model(path).estimator.C == 10**9


def test_a_very_long_fit_opens_without_each_steps_loss(tmp_path, monkeypatch):
    def lengthen(node):
        node["state"]["history"][0]["batches"] *= 20_000

    path = edited(stored("HRVLSTM"), tmp_path / "model", lengthen)
    monkeypatch.setattr("sklearn_sleepppg._core._archive._MOST_JSON_ENTRIES", 100_000)
    with pytest.warns(UserWarning, match="without each step's loss"):
        short = load_model(path)[-1]
    whole = load_model(path, trusted=True)[-1]
    assert len(whole.history_[0, "batches"]) >= 20_000
    assert short.history_[:, "train_loss"] == whole.history_[:, "train_loss"]
    np.testing.assert_equal(short._get_state()["weights"], whole._get_state()["weights"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda node: node["classes"].reverse(), "in this order"),
        (lambda node: node["state"]["networks"][0]["head.weight"].put(0, np.nan), "NaN or inf"),
    ],
)
def test_a_fit_does_not_start_from_an_unsound_file(change, cause, tmp_path):
    model = sp.HRVEnsembleClassifier(init_from=edited(PRETRAINED, tmp_path / "model", change))
    with pytest.raises(ValueError, match=cause):
        model.fit(*sp.datasets.make_nights(1, hours=0.2, channels=["ibi"], return_X_y=True))
