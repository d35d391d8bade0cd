import pytest
import torch
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from sklearn_sleepppg import nn
from sklearn_sleepppg.nn._recurrent import both_ways

LENGTHS = torch.tensor([9, 1, 5])
MASK = torch.arange(9) < LENGTHS[:, None]


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


@pytest.mark.parametrize("kind", [torch.nn.GRU, torch.nn.LSTM])
def test_both_ways_agrees_with_packed_sequences(kind):
    layer, x = kind(3, 4, batch_first=True, bidirectional=True), torch.randn(3, 9, 3)
    packed = pack_padded_sequence(x, LENGTHS, batch_first=True, enforce_sorted=False)
    expected, _ = pad_packed_sequence(layer(packed)[0], batch_first=True)
    torch.testing.assert_close(both_ways(layer, x, MASK)[MASK], expected[MASK])


@pytest.mark.parametrize(("name", "width"), [("PPGNN", 303), ("HRVLSTM", 133), ("ConvGRU", 1920)])
def test_padding_reaches_neither_logits_nor_gradients(name, width):
    module, x = getattr(nn, name)().eval(), torch.randn(3, 9, width)
    x[~MASK] = 50
    logits = module(x.requires_grad_(), MASK)
    for row, length in enumerate(LENGTHS):
        alone = module(x[row : row + 1, :length])[0]
        torch.testing.assert_close(logits[row, :, :length], alone, atol=1e-5, rtol=1e-4)
    assert not torch.allclose(module(x)[2, :, :5], logits[2, :, :5], atol=1e-3)  # It could leak.
    logits.mT[MASK].sum().backward()
    assert not x.grad[~MASK].any()


def test_ppg_nn_encodes_about_an_hrv_window():
    module, x = nn.PPGNN(n_layers=0).eval(), torch.randn(8, 21, 303, requires_grad=True)
    module(x)[:, :, 10].sum().backward()
    assert x.grad.any(dim=2).any(dim=0).sum() == 9


@pytest.mark.parametrize(("name", "width"), [("PPGNN", 303), ("HRVLSTM", 133), ("ConvGRU", 1920)])
def test_a_module_runs_in_float64(name, width):
    module, x = getattr(nn, name)().eval(), torch.randn(3, 9, width)
    single = module(x, MASK).double()
    torch.testing.assert_close(module.double()(x.double(), MASK), single, atol=1e-4, rtol=0)
