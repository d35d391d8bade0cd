import copy
import pickle

import pytest
import torch
from torch.testing import assert_close

from benchmarks.plain_insightsleepnet import PlainInsightSleepNet
from sklearn_sleepppg.nn import InsightSleepNet, _insightsleepnet
from tests.nn.test_convolutional import _seed, mask_of, unsettled  # noqa: F401

NARROW = {
    "stem_width": 4,
    "widths": (2, 3),
    "bottlenecks": (2, 2),
    "embedding_size": 8,
    "hidden_size": 6,
    "dropout": 0.0,
}


def both_networks():
    module, plain = unsettled(InsightSleepNet()), PlainInsightSleepNet().eval()
    for name, value in module.state_dict().items():
        if name.endswith("gain"):
            value *= torch.empty_like(value).uniform_(1, 3)
    plain.load_state_dict(module.state_dict())
    return module, plain


@torch.no_grad()
@pytest.mark.parametrize("exporting", [False, True])
def test_the_folded_gate_and_the_logits_equal_the_plain_layers(exporting, monkeypatch):
    monkeypatch.setattr(_insightsleepnet, "_is_exporting", lambda: exporting)
    (module, plain), x = both_networks(), torch.randn(2, 10, 1024)
    gated = plain.gate(x.flatten(1)[:, None]).reshape(x.shape)
    assert (gated / x).std() > 0.02
    assert_close(module.gate(x), gated, atol=1e-5, rtol=0)
    assert_close(module(x), plain(x), atol=1e-4, rtol=0)


def test_the_folded_gate_has_the_gradients_of_the_plain_one():
    gates, x = [network.gate for network in both_networks()], torch.randn(1, 2, 1024)
    gates[0](x).square().mean().backward()
    gates[1](x.flatten(1)[:, None]).square().mean().backward()
    for ours, theirs in zip(*(gate.parameters() for gate in gates), strict=True):
        assert_close(ours.grad, theirs.grad, atol=1e-6, rtol=1e-3)


@torch.no_grad()
@pytest.mark.parametrize(("samples", "stride"), [(128, 20), (75, 4), (64, 8), (6, 20), (1, 1)])
@pytest.mark.parametrize("n_epochs", [1, 2003])
def test_tiles_are_exact_at_any_samples_per_epoch(samples, stride, n_epochs, monkeypatch):
    module = unsettled(InsightSleepNet(3, samples, stride=stride, **NARROW))
    x = torch.randn(1, n_epochs, samples)
    tiled = module(x)
    monkeypatch.setattr(_insightsleepnet, "_is_exporting", lambda: True)
    assert tiled.shape == (1, 3, n_epochs)
    assert_close(tiled, module(x), atol=1e-5, rtol=0)


@torch.no_grad()
@pytest.mark.parametrize("compiling", [False, True])
def test_a_night_is_the_same_alone_and_padded_beside_a_longer_one(compiling, monkeypatch):
    monkeypatch.setattr(_insightsleepnet, "_is_exporting", lambda: compiling)
    module, x = unsettled(InsightSleepNet(4, 128, **NARROW)), torch.randn(2, 70, 128)
    x[0, 31:] = torch.nan
    assert_close(module(x, mask_of([31, 70], 70))[:1, :, :31], module(x[:1, :31]))


def test_padding_changes_neither_gradients_nor_statistics():
    start, x, results = InsightSleepNet(4, 128, **NARROW), torch.randn(3, 90, 128), []
    for n_epochs in (52, 90):
        module, mask = copy.deepcopy(start), mask_of([1, 33, 52], n_epochs)
        module(x[:, :n_epochs], mask).mT[mask].square().mean().backward()
        results.append([*(p.grad for p in module.parameters()), *module.buffers()])
    assert_close(*results, atol=1e-5, rtol=1e-4)


def test_the_module_can_be_pickled():
    module, x = InsightSleepNet(4, 128, **NARROW).eval(), torch.randn(1, 4, 128)
    assert_close(pickle.loads(pickle.dumps(module))(x), module(x))
