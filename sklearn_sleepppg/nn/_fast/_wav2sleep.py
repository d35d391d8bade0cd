"""wav2sleep's forward pass on a CPU, rearranged for speed.

An instance norm needs sums over the whole night, so layers cannot be chained tile by tile. Each
layer is instead one sweep over tiles that fit the cache: it finishes the layer before (norm and
GELU, in place), convolves, and adds to its own sums. Time is the first axis and channels the last.

The zeros after a short night give the same values in every epoch, except near their two ends. One
such epoch is computed, and counts for all.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from .._blocks import from_planes, to_planes
from .._wav2sleep import NORM_EPS, Encoder, EncoderBlock, Wav2Sleep, present_signals

_TILE_VALUES = 2**19  # 2 MB
#: The steps that a tile shares with each neighbour. A block needs 3; 8 keeps rows easy to join.
_HALO = 8
#: Short rows are joined to this many values, over which PyTorch's vector loops pay off.
_ROW_VALUES = 256


class FrozenWav2Sleep:
    """Gives the tokens and the logits that a module gives in evaluation, without gradients."""

    def __init__(self, module: Wav2Sleep) -> None:
        self._module = module.eval()

    @torch.no_grad()
    def __call__(self, x: Tensor) -> Tensor:
        """Give logits of shape (batch, n_stages, n_epochs)."""
        tokens = self.encode(x)
        in_any_night = (tokens != 0).any(dim=3).flatten(0, 1).any(dim=0)
        return self._module.classify(tokens[:, :, in_any_night])[:, :, : x.shape[1]]

    @torch.no_grad()
    def encode(self, x: Tensor) -> Tensor:
        """Give the module's tokens, as far into the padding as the night's logits depend on."""
        module, n_epochs = self._module, x.shape[1]
        if not x.is_cpu:
            return module.encode(x)[:, : n_epochs + module.reach]
        waves = module.padded_waves(x)
        present = present_signals(waves)
        tokens = x.new_zeros(*present.shape, len(module.token))
        encoders: Any = module.encoders
        for night, signal in present.any(dim=1).nonzero().tolist():
            tokens[night, :, signal] = _encode(encoders[signal], waves[night, :, signal], n_epochs)
        return (tokens * present[..., None])[:, : n_epochs + module.reach]


class _Stretch(NamedTuple):
    """Some steps or epochs, and how many times they count in the sums."""

    start: int
    stop: int
    copies: int


def _encode(encoder: Encoder, wave: Tensor, n_real: int) -> Tensor:
    """Encode (n_epochs, samples_per_epoch), which is 0 after the first `n_real` epochs."""
    copies = _copies_of_epochs(encoder, wave, n_real)
    x = F.pad(wave[: len(copies)].reshape(-1, 1), (0, 0, _HALO, _HALO))
    blocks: Any = encoder.blocks
    for block in blocks:
        x = _run_block(block, x, copies)
    tokens = F.gelu(encoder.dense(x[_HALO:-_HALO].view(len(copies), -1)))
    return tokens.repeat_interleave(copies, dim=0)


def _copies_of_epochs(encoder: Encoder, wave: Tensor, n_real: int) -> Tensor:
    """Say, for each epoch that must be computed, how many epochs it stands for."""
    reach_in_samples = 3 * 2 ** len(encoder.blocks)
    reach = math.ceil(reach_in_samples / wave.shape[1])
    n_alike = len(wave) - n_real - 2 * reach
    if n_alike < 2:
        return torch.ones(len(wave), dtype=torch.int64)
    return torch.tensor([1] * (n_real + reach) + [n_alike] + [1] * reach)


def _cut(copies: Tensor, steps_per_epoch: int, width: int) -> list[_Stretch]:
    """Cut the steps into tiles, such that an epoch that stands for several is a tile of its own."""
    size = max(1, _TILE_VALUES // (steps_per_epoch * width))
    edges = {*range(0, len(copies), size), len(copies)}
    for epoch in (copies > 1).nonzero().flatten().tolist():
        edges |= {epoch, epoch + 1}
    return [
        _Stretch(first * steps_per_epoch, last * steps_per_epoch, int(copies[first]))
        for first, last in pairwise(sorted(edges))
    ]


def _run_block(block: EncoderBlock, x: Tensor, copies: Tensor) -> Tensor:
    """Map (steps, n_in) to (steps / 2, n_out). Both have a halo of zeros at each end."""
    n_steps, width = len(x) - 2 * _HALO, block.skip.out_channels
    stretches = _cut(copies, n_steps // len(copies), width)
    first, second, third = block.convs
    inputs = [x[start : stop + 2 * _HALO] for start, stop, _ in stretches]
    if x.shape[1] == 1:
        tiles = _layer_on_wave(first, inputs, stretches)
    else:
        tiles = _layer(first, inputs, stretches)
    tiles = _layer(third, _layer(second, tiles, stretches), stretches)

    out = x.new_empty(n_steps // 2 + 2 * _HALO, width)
    out[:_HALO], out[-_HALO:] = 0, 0
    skip = block.skip.weight[:, :, 0].T
    for tile, (start, stop, _) in zip(tiles, stretches, strict=True):
        own = tile[_HALO // 2 : -_HALO // 2].addmm_(x[_HALO + start : _HALO + stop : 2], skip)
        torch.ops.aten.gelu.out(own, out=out[_HALO + start // 2 : _HALO + stop // 2])
    return out


def _layer(conv: Any, tiles: Iterable[Tensor], stretches: list[_Stretch]) -> Iterator[Tensor]:
    """Convolve all tiles. Then yield each after norm and GELU, just as the next layer needs it."""
    weight, stride = to_planes(conv.weight.mT.contiguous()), conv.stride[0]
    halo, width = _HALO // stride, conv.out_channels
    convolved: deque[Tensor] = deque()
    sums, count = torch.zeros(2, width, dtype=torch.float64), 0
    for tile, (start, stop, copies) in zip(tiles, stretches, strict=True):
        # A convolution reads zeros beyond the two ends of the night.
        tile[: max(0, _HALO - start)] = 0
        tile[_HALO + stretches[-1].stop - start :] = 0
        planes = F.conv2d(to_planes(tile[None]), weight, None, (1, stride), (0, 1))
        convolved.append(from_planes(planes)[0].contiguous())
        sums.add_(_sums(convolved[-1][halo:-halo]), alpha=copies)
        count += copies * (stop - start) // stride

    in_a_row = max(1, _ROW_VALUES // width)
    gain, offset = (each.repeat(in_a_row) for each in _norm(*sums / count))
    while convolved:
        rows = _joined(convolved.popleft())
        torch.addcmul(offset[: rows.shape[1]], rows, gain[: rows.shape[1]], out=rows)
        yield torch.ops.aten.gelu_(rows).view(-1, width)


def _layer_on_wave(conv: Any, tiles: list[Tensor], stretches: list[_Stretch]) -> Iterator[Tensor]:
    """Do the same for one input channel, whose own sums give the norm before anything is stored."""
    sums, products = torch.zeros(3, dtype=torch.float64), torch.zeros(3, 3, dtype=torch.float64)
    count = 0
    for tile, (start, stop, copies) in zip(tiles, stretches, strict=True):
        taps = tile[_HALO - 1 : 1 - _HALO, 0].unfold(0, stop - start, 1).double()
        sums += copies * taps.sum(dim=1)
        products += copies * taps @ taps.T
        count += copies * (stop - start)
    weight = conv.weight[:, 0].double()
    gain, offset = _norm(weight @ sums / count, (weight @ products * weight).sum(dim=1) / count)
    folded = to_planes(conv.weight.mT * gain[:, None, None])
    for tile in tiles:
        planes = F.conv2d(to_planes(tile[None]), folded, offset, 1, (0, 1))
        yield torch.ops.aten.gelu_(from_planes(planes)[0].contiguous())


def _norm(mean: Tensor, mean_square: Tensor) -> tuple[Tensor, Tensor]:
    """Give an instance norm as a gain and an offset for each channel."""
    gain = torch.rsqrt((mean_square - mean**2).clamp(min=0) + NORM_EPS)
    return gain.float(), (-mean * gain).float()


def _sums(tile: Tensor) -> Tensor:
    """Give each channel's sum and sum of squares, of shape (2, width).

    Batch norm's backward pass takes both in one reading: they are the gradients of its bias and its
    weight, if the gradient that comes in equals the input.
    """
    rows = _joined(tile)
    mean, gain = rows.new_zeros(rows.shape[1]), rows.new_ones(rows.shape[1])
    _, squares, values = torch.ops.aten.native_batch_norm_backward(
        rows, rows, None, None, None, mean, gain, True, 0.0, [False, True, True]
    )
    return torch.stack([values, squares]).view(2, -1, tile.shape[1]).sum(dim=1)


def _joined(tile: Tensor) -> Tensor:
    """View (steps, width) with as many steps side by side as fit a long row."""
    width = tile.shape[1]
    return tile.view(-1, width * math.gcd(len(tile), max(1, _ROW_VALUES // width)))
