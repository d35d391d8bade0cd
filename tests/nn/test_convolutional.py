import copy

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from benchmarks.plain_sleepppg_net import PlainSleepPPGNet
from sklearn_sleepppg.nn import DSU, DTS, FrozenSleepPPGNet, SleepPPGNet, _sleepppg_net
from sklearn_sleepppg.nn._fast import _frozen

NARROW = {"widths": (4, 4, 8), "embedding_size": 8, "dilations": (1, 4), "dropout": 0.0}


@pytest.fixture(autouse=True)
def _seed():
    with torch.random.fork_rng():
        torch.manual_seed(0)
        yield


def unsettled(module):
    """Move every bias and statistic off its start, where mistakes in using them would not show."""
    for value in module.state_dict().values():
        if value.ndim == 1:
            value += torch.empty_like(value).uniform_(-0.3, 0.3)
    return module.eval()


def mask_of(lengths, n_epochs):
    return torch.arange(n_epochs) < torch.tensor(lengths)[:, None]


def test_published_size():
    assert sum(p.numel() for p in SleepPPGNet().parameters()) == pytest.approx(2.27e6, rel=0.005)


@torch.no_grad()
@pytest.mark.parametrize("block", ["adapted", "original"])
@pytest.mark.parametrize("fused", [True, False])
def test_all_paths_equal_the_plain_module(fused, block, monkeypatch):
    monkeypatch.setattr(_frozen, "GROUP_VALUES", 2**18)
    if not fused:
        monkeypatch.setattr(_frozen, "_can_fuse", lambda dtype: False)
    module, plain = unsettled(SleepPPGNet(block=block)), PlainSleepPPGNet(block).eval()
    plain.load_state_dict(module.state_dict())
    x = torch.randn(2, 37, 1024)
    for found in (module(x), module(x, mask_of([37, 37], 37)), FrozenSleepPPGNet(module)(x)):
        assert_close(found, plain(x), atol=1e-4, rtol=0)


def test_training_equals_the_plain_module_within_one_group():
    module, plain = SleepPPGNet().double(), PlainSleepPPGNet().double()
    plain.load_state_dict(module.state_dict())
    x = torch.randn(2, 2, 1024).double()
    for network in (module, plain):
        network.temporal.eval()
        network(x).square().mean().backward()
    for ours, theirs in zip(module.parameters(), plain.parameters(), strict=True):
        assert_close(ours.grad, theirs.grad)


@torch.no_grad()
@pytest.mark.parametrize("samples", [1, 6, 75, 128, 750])
@pytest.mark.parametrize("n_epochs", [1, 333])
def test_tiles_are_exact_at_any_samples_per_epoch(samples, n_epochs, monkeypatch):
    monkeypatch.setattr(_frozen, "GROUP_VALUES", 1)
    module = unsettled(SleepPPGNet(3, samples, dsu=0.5, **NARROW))
    x = torch.randn(1, n_epochs, samples)
    assert_close(FrozenSleepPPGNet(module)(x), module(x), atol=1e-4, rtol=0)
    assert_close(module(x, mask_of([n_epochs], n_epochs)), module(x), atol=1e-4, rtol=0)


def networks():
    return [SleepPPGNet(4, 60, dsu=1.0, **NARROW), DTS(4, 60, **NARROW)]


@torch.no_grad()
@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("padding", [0, 1, 100])
def test_a_night_is_the_same_alone_and_padded_beside_a_longer_one(which, padding):
    module, x = unsettled(networks()[which]), torch.randn(2, 70 + padding, 60)
    x[0, 31:] = torch.nan
    found = module(x, mask_of([31, 70], 70 + padding))
    assert_close(found[:1, :, :31], module(x[:1, :31]))


@pytest.mark.parametrize("which", [0, 1])
def test_padding_changes_neither_gradients_nor_statistics(which):
    start, x, results = unsettled(networks()[which]).train(), torch.randn(3, 90, 60), []
    for n_epochs in (50, 90):
        module, mask = copy.deepcopy(start), mask_of([1, 30, 50], n_epochs)
        torch.manual_seed(1)
        module(x[:, :n_epochs], mask).mT[mask].square().mean().backward()
        results.append([*(p.grad for p in module.parameters()), *module.buffers()])
    assert_close(*results, atol=1e-4, rtol=1e-4)


def test_recomputing_groups_gives_the_same_gradients_and_dsu_sees_all_nights(monkeypatch):
    monkeypatch.setattr(_sleepppg_net, "GROUP_VALUES", 2**14)
    start, x, gradients, seen = networks()[0], torch.randn(8, 50, 60), [], []
    start.dsu.perturb.register_forward_pre_hook(lambda _, args: seen.append(args[0].shape))
    for kept in (0, 1000):
        monkeypatch.setattr(_sleepppg_net, "_KEPT_GROUPS", kept)
        module = copy.deepcopy(start)
        torch.manual_seed(1)
        module(x).square().mean().backward()
        gradients.append([p.grad for p in module.parameters()])
    assert_close(*gradients)
    assert seen == [(8, 8, 50)] * 2


def test_dts_patches_are_centred():
    x = torch.arange(1.0, 601).reshape(1, 10, 60)
    padded = np.pad(np.arange(1.0, 601), 98)
    wanted = np.lib.stride_tricks.sliding_window_view(padded, 256)[::60]
    np.testing.assert_array_equal(DTS()._patches(x)[0], wanted)


def test_dsu_follows_the_published_formula():
    x = torch.randn(5, 3, 40).double() * torch.rand(5, 3, 1) + torch.randn(5, 3, 1)
    torch.manual_seed(1)
    found = DSU(1.0)(x)
    torch.manual_seed(1)
    torch.rand(())
    m, s = x.mean(2, keepdim=True), (x.var(2, keepdim=True) + 1e-6).sqrt()
    beta = m + torch.randn_like(m) * (m.var(0) + 1e-6).sqrt()
    gamma = s + torch.randn_like(s) * (s.var(0) + 1e-6).sqrt()
    assert_close(found, gamma * (x - m) / s + beta)


def test_dsu_acts_with_its_probability():
    x, layer = torch.randn(2, 2, 4), DSU(0.3)
    assert np.mean([layer(x) is not x for _ in range(400)]) == pytest.approx(0.3, abs=0.07)


@pytest.mark.parametrize("shape", [(1, 3, 20), (4, 3, 1), (1, 3, 1)])
@pytest.mark.parametrize("make", [torch.randn, torch.zeros])
def test_dsu_is_finite_for_one_night_or_one_epoch(shape, make):
    x = make(shape, requires_grad=True)
    found = DSU(1.0)(x)
    found.square().sum().backward()
    assert found.isfinite().all()
    assert x.grad.isfinite().all()
