"""SleepPPG-Net's own backward pass against autograd on the same layers."""

import pytest
import torch
from torch.nn.utils import prune
from torch.testing import assert_close

from sklearn_sleepppg.nn import SleepPPGNet, _sleepppg_net
from tests.nn.test_convolutional import NARROW, _seed, mask_of, unsettled  # noqa: F401


def one_step(module, x):
    module(x).square().mean().backward()


@pytest.fixture
def check(monkeypatch):
    def same_both_ways(train=one_step, shape=(2, 5, 64), **params):
        results = []
        for run in (_sleepppg_net.run_blocks, lambda blocks, x: blocks(x)):
            monkeypatch.setattr(_sleepppg_net, "run_blocks", run)
            torch.manual_seed(0)
            module = unsettled(SleepPPGNet(4, shape[2], **NARROW | params)).double().train()
            x = torch.randn(shape).double().requires_grad_()
            train(module, x)
            results.append([x.grad, *(p.grad for p in module.parameters()), *module.buffers()])
        assert_close(*results)

    return same_both_ways


@pytest.mark.parametrize("block", ["adapted", "original"])
@pytest.mark.parametrize("shape", [(3, 4, 64), (2, 5, 75), (1, 1, 1)])
@pytest.mark.parametrize("widths", [(4, 4, 8), (1, 3, 1)])
def test_gradients_and_statistics(block, shape, widths, check):
    check(shape=shape, block=block, widths=widths)


def test_a_window_of_one_value_beside_a_longer_one(check):
    check(lambda module, x: module(x, mask_of([1, 9], 9)).sum().backward(), shape=(2, 9, 4))


def test_frozen_layers(check):
    def train(module, x):
        module.blocks[0].requires_grad_(False)
        module.blocks[1].norms[1].eval()
        module.blocks[2].convs[1].requires_grad_(False)
        one_step(module, x)

    check(train)


@pytest.mark.parametrize("block", ["adapted", "original"])
@pytest.mark.parametrize("n_kept", [0, 12])
def test_a_penalty_on_the_gradient(block, n_kept, check, monkeypatch):
    def train(module, x):
        inputs = [x, *module.parameters()]
        gradients = torch.autograd.grad(module(x).square().mean(), inputs, create_graph=True)
        sum(gradient.square().sum() for gradient in gradients).backward()

    monkeypatch.setattr(_sleepppg_net, "_KEPT_GROUPS", n_kept)
    check(train, block=block)


@pytest.mark.parametrize(
    "change",
    [
        lambda block: prune.l1_unstructured(block.convs[0], "weight", 0.5),
        lambda block: block.register_forward_hook(lambda layer, inputs, output: 2 * output),
        lambda block: block.convs[1].register_full_backward_hook(lambda _, into, __: (-into[0],)),
        lambda block: block.norms.__setitem__(0, torch.nn.GroupNorm(2, 4).double()),
        torch.func.replace_all_batch_norm_modules_,
    ],
    ids=["pruned", "forward hook", "backward hook", "other norm", "no running statistics"],
)
def test_a_block_that_the_user_has_changed(change, check):
    def train(module, x):
        change(module.blocks[1])
        one_step(module, x)
        one_step(module, x)

    check(train)


@pytest.mark.filterwarnings("ignore")
def test_a_compiled_module(check):
    def train(module, x):
        torch.compiler.reset()
        module._encode = torch.compile(module._encode, backend="eager", fullgraph=True)
        one_step(module, x)

    check(train, widths=(2,))
