import numpy as np
import pytest
import torch

from sklearn_sleepppg.nn import FrozenWav2Sleep, Wav2Sleep
from sklearn_sleepppg.nn._fast import _wav2sleep as fast

SMALL = {"widths": (3, 4, 6), "embedding_size": 8, "n_heads": 2, "dilations": (1, 2)}


def small(samples=32, **params):
    torch.manual_seed(0)
    return Wav2Sleep(4, samples, **{"n_signals": 2, "pad_to": 40, **SMALL, **params}).eval()


@pytest.mark.parametrize("seed", range(25))
def test_the_tuned_path_gives_the_plain_layers_logits(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(fast, "_TILE_VALUES", int(rng.choice([1, 700, 2**19])))
    widths = tuple(rng.choice([1, 3, 8, 300], rng.integers(1, 4)).tolist())
    samples = 2 ** (len(widths) + 1) * int(rng.choice([1, 3, 4]))
    module = small(samples, widths=widths, pad_to=int(rng.choice([0, 12, 60])))
    x = torch.randn(2, int(rng.choice([1, 5, 9, 30])), 2 * samples) + 0.5
    x[0, :, : samples * int(rng.integers(2))] = 0
    x[1, 2:4, samples:] = 0
    with torch.no_grad():
        torch.testing.assert_close(FrozenWav2Sleep(module)(x), module(x), atol=1e-4, rtol=0)


def test_a_night_does_not_depend_on_its_batch():
    module, x = small(), torch.randn(3, 50, 64)
    lengths = [50, 7, 41]
    found = module(x, torch.arange(50) < torch.tensor(lengths)[:, None])
    for row, length in enumerate(lengths):
        torch.testing.assert_close(found[row, :, :length], module(x[None, row, :length])[0])


def test_an_absent_signal_leaves_the_network_of_the_other():
    both, one, x = small(), small(n_signals=1), torch.randn(1, 9, 32)
    one.load_state_dict({k: v for k, v in both.state_dict().items() if "encoders.1" not in k})
    torch.testing.assert_close(both(torch.cat([x, 0 * x], dim=2)), one(x))


def test_the_layers_see_the_padding():
    x = torch.randn(1, 9, 64)
    padded = torch.cat([x, torch.zeros(1, 31, 64)], dim=1)
    torch.testing.assert_close(small()(x), small(pad_to=0)(padded)[:, :, :9])
    assert not torch.allclose(small()(x), small(pad_to=0)(x), atol=1e-3)


def test_recomputing_the_encoders_keeps_the_gradients():
    x, gradients = torch.randn(2, 9, 64), []
    for training in (True, False):
        module = small(dropout=0).train(training)
        module(x).square().sum().backward()
        gradients.append([weights.grad for weights in module.parameters()])
    torch.testing.assert_close(*gradients)


def test_tokens_stand_for_their_waves():
    module, x = small(), torch.randn(1, 9, 64)
    torch.testing.assert_close(module(FrozenWav2Sleep(module).encode(x))[:, :, :9], module(x))


def test_sizes_that_cannot_work_are_named():
    with pytest.raises(ValueError, match="multiple of 512; got 1000"):
        Wav2Sleep(samples_per_epoch=1000)
    with pytest.raises(ValueError, match="multiple of n_heads=8; got 12"):
        Wav2Sleep(embedding_size=12)
