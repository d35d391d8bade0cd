import pytest
import torch
from torch.testing import assert_close

from sklearn_sleepppg.nn import SLAMSS
from tests.nn.test_convolutional import _seed, mask_of  # noqa: F401

NARROW = {"width": 4, "hidden_size": 8, "dropout": 0.0}


def test_true_labels_are_read_in_training_only():
    module, x = SLAMSS(teacher_forcing=1.0, **NARROW), torch.randn(2, 20, 3)
    labels, free = torch.randint(4, (2, 20)), module.eval()(x)
    assert torch.equal(module(x, labels=labels), free)
    assert not torch.allclose(module.train()(x, labels=labels), free)
    assert torch.equal(module(x, labels=torch.full_like(labels, -1)), module(x))


def test_a_taught_label_reaches_only_later_epochs_of_its_window():
    module, x = SLAMSS(teacher_forcing=1.0, **NARROW), torch.randn(1, 24, 3)
    labels = torch.zeros(1, 24, dtype=torch.long)
    before = module(x, labels=labels)
    labels[0, 8] = 1
    changed = (module(x, labels=labels) != before).any(dim=1)[0]
    assert changed.nonzero().flatten().tolist() == [9, 10, 11]


def test_prediction_reads_its_own_labels():
    module, x = SLAMSS(teacher_forcing=1.0, **NARROW), torch.randn(3, 12, 3)
    free = module.eval()(x)
    assert_close(module.train()(x, labels=free.argmax(dim=1)), free)


@pytest.mark.parametrize("length", [1, 12, 17])
def test_padding_reaches_neither_logits_nor_gradients(length):
    module, x = SLAMSS(**NARROW).eval(), torch.randn(2, 40, 3)
    mask = mask_of([length, 40], 40)
    x[~mask] = torch.nan
    logits = module(x, mask)
    assert_close(logits[:1, :, :length], module(x[:1, :length]))
    logits.mT[mask].sum().backward()
    assert all(weights.grad.isfinite().all() for weights in module.parameters())
