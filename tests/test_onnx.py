import json
import sys

import numpy as np
import pytest
import torch
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    IBIExtractor,
    ModuleClassifier,
    Signal,
    export_onnx,
    load_pretrained,
    network_input,
)
from sklearn_sleepppg._models._onnx import _graph
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.nn import Wav2Sleep
from sklearn_sleepppg.pipelines import make_stager

onnx = pytest.importorskip("onnx")
onnxruntime = pytest.importorskip("onnxruntime")

TEMPORAL = {"embedding_size": 8, "dilations": (1, 4)}
CASES = {
    "sleepppg-net": ("sleepppg-net", {"widths": (4, 4, 4), **TEMPORAL}),
    "sleepppg-net2": ("sleepppg-net2", {"widths": (4, 4), **TEMPORAL}),
    "dts": ("dts", {"widths": (4, 4), **TEMPORAL}),
    "dts, odd patch": ("dts", {"widths": (4, 4, 4), "patch_size": 101, **TEMPORAL}),
    "ppg-nn": ("ppg-nn", {}),
    "hrv-lstm": ("hrv-lstm", {"hidden_size": 8, "n_stages": 3}),
    "conv-gru": ("conv-gru", {"widths": (4,) * 8, "scaling": "training", "n_stages": 5}),
    "insightsleepnet": ("insightsleepnet", {"widths": (2,), "gate_epochs": 1, **TEMPORAL}),
    "slamss": ("slamss", {"window": 3, "width": 4, "hidden_size": 4}),
    "wav2sleep": ("wav2sleep", {"widths": (4, 4), "pad_to": 20, "channels": "both", **TEMPORAL}),
}


@pytest.fixture(scope="module")
def cohort():
    return make_nights(2, hours=0.15, cohorts=["wrist"], channels=["ppg", "ecg"], return_X_y=True)


def fitted(case, cohort):
    name, params = CASES[case]
    return make_stager(name, max_epochs=2, lr=0.01, random_state=0, **params).fit(*cohort)


@pytest.mark.parametrize("case", CASES)
def test_onnx_runtime_stages_nights_of_any_length_as_the_model_does(case, cohort, tmp_path):
    model, path = fitted(case, cohort), tmp_path / "model.onnx"
    export_onnx(model, path)
    onnx.checker.check_model(path, full_check=True)
    session = onnxruntime.InferenceSession(path)
    assert json.loads(session.get_modelmeta().custom_metadata_map["classes"]) == list(
        model.classes_
    )
    for n_epochs in (1, 37):
        night = make_nights(1, hours=n_epochs / 120, channels=["ppg"], random_state=1).data[0]
        (found,) = session.run(None, {"x": network_input(model, night)})
        np.testing.assert_allclose(found[0], model.predict_proba([night])[0], atol=1e-4)

    x = np.tile(network_input(model, night), (1, 33, 1))  # Longer than 10 h.
    with torch.no_grad():
        expected = model[-1].net_.module_(torch.tensor(x)).softmax(dim=1).mT
    np.testing.assert_allclose(session.run(None, {"x": x})[0], expected, atol=1e-4)


def test_the_shipped_model_is_exported(tmp_path):
    model, night = load_pretrained(), make_nights(1, hours=1, channels=["ibi"]).data[0]
    model[-1].set_params(mesa_weight=0.4)
    with pytest.warns(UserWarning, match="probabilities of mesa_weight=0"):
        export_onnx(model, tmp_path / "model.onnx")
    model[-1].set_params(mesa_weight=0)
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    (found,) = session.run(None, {"x": network_input(model, night)})
    np.testing.assert_allclose(found[0], model.predict_proba([night])[0], atol=1e-4)


def test_the_input_is_screened_as_it_is_for_predict():
    model = load_pretrained()
    night = make_nights(1, hours=1, channels=["heart_rate"]).data[0]
    rate = night["heart_rate"]
    no_reading = np.arange(len(rate.values)) % 100 == 50
    night = night.replace(
        heart_rate=Signal(np.where(no_reading, 255, rate.values), times=rate.times)
    )
    with torch.no_grad():
        logits = model[-1].module_(torch.tensor(network_input(model, night)))
    np.testing.assert_allclose(logits[0].softmax(0).T, model.predict_proba([night])[0], atol=1e-4)


def test_wav2sleeps_norm_stays_exact_over_a_padded_night():
    torch.manual_seed(0)
    module = Wav2Sleep(widths=(4,), embedding_size=8, n_layers=1, n_temporal_blocks=0).eval()
    x = torch.randn(1, 20, 1024) * 8 + 3
    encoder = torch.nn.Sequential(torch.nn.ZeroPad2d((0, 0, 0, 1180)), module.encoders[0])
    session = onnxruntime.InferenceSession(_graph(Named(encoder), (1024,)).SerializeToString())
    np.testing.assert_allclose(
        session.run(None, {"x": x.numpy()})[0], encoder(x).detach(), atol=2e-4
    )


class Named(torch.nn.Sequential):
    def forward(self, x):
        return super().forward(x)


class Seq2Seq(torch.nn.Module):
    def __init__(self, kind):
        super().__init__()
        self.first, self.second = (kind(3, 4, 2, bidirectional=True) for _ in range(2))

    def forward(self, x):
        x = x.transpose(0, 1)
        return self.second(x, self.first(x)[1])[0].transpose(0, 1)


@pytest.mark.parametrize("kind", [torch.nn.GRU, torch.nn.LSTM])
def test_stacked_recurrent_layers_pass_on_their_states(kind):
    module, x = Seq2Seq(kind).eval(), torch.randn(3, 11, 3)
    graph = _graph(module, (3,))
    assert [node.op_type for node in graph.graph.node].count(kind.__name__) == 4
    assert b"test_onnx" not in graph.SerializeToString()
    (found,) = onnxruntime.InferenceSession(graph.SerializeToString()).run(None, {"x": x.numpy()})
    np.testing.assert_allclose(found, module(x).detach(), atol=1e-5)


class FixedLength(torch.nn.Module):
    def __init__(self, n_values, n_stages):
        super().__init__()
        self.head = torch.nn.Linear(n_values, n_stages)

    def forward(self, x):
        return torch.stack([self.head(x[:, epoch]) for epoch in range(x.shape[1])], dim=2)


def test_a_module_that_fixes_the_length_is_not_written(cohort, tmp_path):
    model = make_pipeline(IBIExtractor(), ModuleClassifier(FixedLength, "heart_rate", max_epochs=1))
    with pytest.raises(RuntimeError, match="must not branch or loop"):
        export_onnx(model.fit(*cohort), tmp_path / "model.onnx")
    assert not list(tmp_path.iterdir())


def test_a_failed_check_keeps_the_old_file(cohort, tmp_path):
    model, path = fitted("dts", cohort), tmp_path / "model.onnx"
    path.write_text("old")
    model[-1].net_.module_.head.bias.data[:] = np.nan
    with pytest.raises(RuntimeError, match="not written"):
        export_onnx(model, path)
    assert path.read_text() == "old"


def test_errors_say_what_to_do(cohort, tmp_path, monkeypatch):
    path = tmp_path / "model.onnx"
    with pytest.raises(NotFittedError):
        export_onnx(make_stager("dts"), path)
    with pytest.raises(ValueError, match=r"must be a network.*HRVXGBoostClassifier"):
        export_onnx(make_stager("hrv-xgboost"), path)
    model = fitted("dts", cohort)
    with pytest.raises(ValueError, match=r"wrist-0.*IBIExtractor"):
        network_input(model[-1], cohort[0][0])
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(ImportError, match=r"pip install onnx"):
        export_onnx(model, path)
