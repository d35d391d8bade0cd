"""The published network's answers, and its file. No test leaves this machine."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import torch

from sklearn_sleepppg import (
    Recording,
    Signal,
    load_model,
    load_pretrained,
    network_input,
    save_model,
)
from sklearn_sleepppg.classifiers._wav2sleep import _published
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.pipelines import make_stager
from tests.datasets.mirror import serve
from tests.wav2sleep import case

CONV = "signal_encoders.encoders.PPG.cnn.3.conv2.conv.weight"
BELT = "signal_encoders.encoders.THX.linear.bias"


@pytest.fixture(scope="module")
def weights_file(tmp_path_factory):
    return case.write_safetensors(tmp_path_factory.mktemp("weights") / "weights.safetensors")


@pytest.fixture
def model(weights_file):
    return load_pretrained("wav2sleep", path=weights_file)


@pytest.fixture(scope="module")
def waves():
    return dict(zip(["ppg", "ecg"], case.signals(), strict=True))


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    with serve(tmp_path, monkeypatch) as mirror:
        case.publish(monkeypatch, mirror.site, mirror.url)
        yield mirror


def night_of(waves, names, gain=1, offset=0):
    return Recording(**{name: Signal(gain * waves[name] + offset, fs=256) for name in names})


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (3000, 5e5), (-1e-4, -0.02)])
@pytest.mark.parametrize("channels", ["ppg", "ecg", "ppg+ecg"])
def test_the_authors_probabilities_for_any_gain_and_offset(model, waves, channels, gain, offset):
    names = channels.split("+")
    if len(names) == 2:
        model.set_params(wav2sleepclassifier__channels="both")
    with warnings.catch_warnings(action="error"):
        (found,) = model.predict_proba([night_of(waves, names, gain, offset)])
    np.testing.assert_allclose(found, case.expected(channels), atol=1e-3)


def test_the_plain_layers_give_them_too(model, waves):
    with torch.no_grad():
        logits = model[-1].module_(torch.from_numpy(network_input(model, night_of(waves, ["ppg"]))))
    np.testing.assert_allclose(logits[0].softmax(dim=0).T, case.expected("ppg"), atol=1e-3)


def test_by_default_it_reads_the_ppg_and_says_so(model, waves, tmp_path):
    save_model(model, tmp_path / "model")
    model, night = load_model(tmp_path / "model"), night_of(waves, ["ppg", "ecg"])
    np.testing.assert_allclose(model.predict_proba([night])[0], case.expected("ppg"), atol=1e-3)
    noise = Signal(np.random.default_rng(0).standard_normal(len(waves["ppg"])), fs=256)
    nights = [night, night.replace(ppg=None), night.replace(ppg=noise)]
    assert model[-1].channels_used(nights) == [("ppg",), ("ecg",), ("ecg",)]
    np.testing.assert_allclose(model.predict_proba(nights[2:])[0], case.expected("ecg"), atol=1e-3)


def test_it_is_the_recipe(model):
    assert repr(model) == repr(make_stager("wav2sleep"))
    assert list(model.named_steps) == ["nightfinder", "wav2sleepclassifier"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({CONV: None}, f"{CONV} is missing"),
        ({BELT: None}, f"{BELT} is missing"),
        ({"classifier.extra": np.zeros(1, np.float32)}, "classifier.extra is not one of"),
        ({CONV: np.zeros((32, 3, 32), np.float32)}, rf"{CONV} has the shape \(32, 3, 32\)"),
        ({BELT: np.zeros(3, np.float32)}, f"{BELT} has the shape"),
        ({CONV: np.full((32, 32, 3), np.nan, np.float32)}, f"{CONV} does not hold finite"),
        ({CONV: np.zeros((32, 32, 3), np.int32)}, f"{CONV} does not hold finite"),
    ],
)
def test_a_wrong_tensor_is_refused_by_name(change, message, tmp_path, monkeypatch):
    tensors = {k: v for k, v in (case.weights() | change).items() if v is not None}
    checkpoint = case.publish(monkeypatch, tmp_path, "http://127.0.0.1", tensors)
    for path in checkpoint, case.write_safetensors(tmp_path / "w.safetensors", tensors):
        with pytest.raises(ValueError, match=f"{path.name}.*{message}"):
            load_pretrained("wav2sleep", path)


def test_the_belts_may_be_left_out(tmp_path):
    tensors = {k: v for k, v in case.weights().items() if "ABD" not in k and "THX" not in k}
    model = load_pretrained(
        "wav2sleep", case.write_safetensors(tmp_path / "w.safetensors", tensors)
    )
    assert model[-1].channels_ == ("ppg", "ecg")


@pytest.mark.parametrize(
    ("name", "message"), [("other.pth", "wrong checksum"), ("other.safetensors", "is damaged")]
)
def test_no_other_file_is_opened(name, message, tmp_path, monkeypatch):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    monkeypatch.delattr(torch, "load")
    (tmp_path / name).write_bytes(pickle.dumps(Trap()))
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        load_pretrained("wav2sleep", tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_wrong_arguments_say_what_to_pass(weights_file, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.pth is not a file"):
        load_pretrained("wav2sleep", tmp_path / "absent.pth")
    with pytest.raises(ValueError, match=r"load_pretrained\('wav2sleep', path\)"):
        load_pretrained(path=weights_file)
    with pytest.raises(ValueError, match=r"'hrv-ensemble', 'wav2sleep'"):
        load_pretrained("dts")


def test_it_is_downloaded_once(mirror, model, capsys):
    for _ in range(2):
        downloaded = load_pretrained("wav2sleep")[-1].module_.state_dict()
        torch.testing.assert_close(downloaded, model[-1].module_.state_dict())
    assert mirror.asked == ["/state_dict.pth"]
    assert "state_dict.pth" in capsys.readouterr().err  # The progress bar.


def test_a_cut_connection_is_resumed(mirror):
    mirror.most = 4_000_000
    load_pretrained("wav2sleep")
    assert len(mirror.asked) == 3
    assert mirror.sent < 1.2 * _published.SIZE


def test_a_damaged_cache_is_downloaded_again(mirror):
    load_pretrained("wav2sleep")
    (cached,) = mirror.cache.rglob("state_dict.pth")
    cached.write_bytes(b"damaged")
    load_pretrained("wav2sleep")
    assert len(mirror.asked) == 2


def test_a_wrong_download_is_neither_opened_nor_kept(mirror, monkeypatch):
    monkeypatch.delattr(torch, "load")
    (mirror.site / "state_dict.pth").write_bytes(bytes(_published.SIZE))
    with pytest.raises(ValueError, match="checksum"):
        load_pretrained("wav2sleep")
    assert not list(mirror.cache.rglob("state_dict.pth"))


def test_without_a_network_the_error_gives_the_address_and_the_way_round(tmp_path, monkeypatch):
    with serve(tmp_path, monkeypatch) as mirror:
        path = case.publish(monkeypatch, mirror.site, mirror.url)
    with pytest.raises(OSError, match=rf"Get {mirror.url}/state_dict\.pth .*path="):
        load_pretrained("wav2sleep")
    assert load_pretrained("wav2sleep", path=path).classes_.tolist()[-1] == "WAKE"


def test_init_from_takes_its_name(mirror):
    X, y = make_nights(2, hours=0.1, channels=["ppg"], return_X_y=True)
    model = make_stager("wav2sleep", init_from="wav2sleep", freeze_encoder=True, max_epochs=1)
    with pytest.warns(UserWarning, match="trained on mesa"):
        model.fit(X, y).predict([X[0].replace(meta={"dataset": "mesa"})])
    assert mirror.asked == ["/state_dict.pth"]
