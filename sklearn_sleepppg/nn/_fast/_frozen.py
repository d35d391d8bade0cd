"""SleepPPG-Net's forward pass, rearranged for speed.

Batch norm is folded into the convolutions, the night is encoded in tiles that stay in the cache,
and on a CPU oneDNN applies each activation and skip while it writes a convolution's output.
"""

import math
from functools import cache
from typing import Any, cast

import torch
from torch import Tensor
from torch.nn import functional as F

from .._blocks import from_planes, halve, to_planes
from .._sleepppg_net import GROUP_VALUES, SLOPE, SleepPPGNet
from ._tiles import encode_in_tiles


class FrozenSleepPPGNet:
    """A snapshot of a module that maps (batch, n_epochs, samples) to the same logits.

    `dtype` is that of the residual blocks, where nine tenths of the work is.
    """

    def __init__(self, module: SleepPPGNet, dtype: torch.dtype = torch.float32) -> None:
        self._module, self._dtype = module.eval(), dtype
        layer = _FusedLayer if module.dense.weight.is_cpu and _can_fuse(dtype) else _Layer
        self._blocks = []
        for block in cast("Any", module.blocks):
            layers = [layer(*folded, dtype) for folded in map(_fold, block.convs, block.norms)]
            skip = layer(block.skip.weight, block.skip.bias, dtype)
            self._blocks.append((layers, skip, block))
        self._dense = layer(module.dense.weight.unsqueeze(2), module.dense.bias, dtype)

    def __call__(self, x: Tensor) -> Tensor:
        """Give logits of shape (batch, n_stages, n_epochs)."""
        halo, n_epochs = self._module._halo, x.shape[1]
        group = max(GROUP_VALUES // self._module._epoch_values, 8 * halo)
        n_tiles = math.ceil(n_epochs / group)
        size = math.ceil((n_epochs + 2 * halo * (n_tiles - 1)) / n_tiles)  # Neighbours overlap.
        features = encode_in_tiles(
            self._encode, x.to(self._dtype), [n_epochs] * len(x), size=size, halo=halo, group=group
        )
        return self._module._classify(features.float(), None)

    def _encode(self, tiles: Tensor) -> Tensor:
        x = to_planes(tiles.flatten(1).unsqueeze(2))
        for layers, skip, block in self._blocks:
            y = x
            for layer in layers:
                y = layer.activated(y)
            if block.pool_first:
                x = block.join(y, skip.added_to(torch.zeros_like(y), x), _halve)
            else:
                x = _halve(skip.added_to(y, x), block.period)
        rows = from_planes(x).reshape(*tiles.shape[:2], -1)
        return from_planes(self._dense.activated(to_planes(rows)))


def _halve(x: Tensor, period: int) -> Tensor:
    """Give what `halve` gives, without working out where each maximum came from."""
    return torch.maximum(x[..., ::2], x[..., 1::2]) if period % 2 == 0 else halve(x, period)


def _fold(conv: Any, norm: Any) -> tuple[Tensor, Tensor]:
    scale = norm.weight * torch.rsqrt(norm.running_var + norm.eps)
    return conv.weight * scale[:, None, None], norm.bias - norm.running_mean * scale


class _Layer:
    """A centred convolution with fixed weights."""

    def __init__(self, weight: Tensor, bias: Tensor, dtype: torch.dtype) -> None:
        self._weight = to_planes(weight.detach().mT.to(dtype).contiguous())
        self._bias = bias.detach().to(dtype)
        self._padding = [0, weight.shape[2] // 2]

    def activated(self, x: Tensor) -> Tensor:
        """Return ``leaky_relu(conv(x))``."""
        return F.leaky_relu(F.conv2d(x, self._weight, self._bias, 1, self._padding), SLOPE, True)

    def added_to(self, total: Tensor, x: Tensor) -> Tensor:
        """Return ``total + conv(x)``, in place."""
        return total.add_(F.conv2d(x, self._weight, self._bias, 1, self._padding))


class _FusedLayer(_Layer):
    """The same through oneDNN's fused operators, with the weights packed once."""

    def activated(self, x: Tensor) -> Tensor:
        convolve = torch.ops.mkldnn._convolution_pointwise
        return convolve(x, *self._operands(x), "leaky_relu", [SLOPE], "")

    def added_to(self, total: Tensor, x: Tensor) -> Tensor:
        convolve = torch.ops.mkldnn._convolution_pointwise_.binary
        return convolve(total, x, *self._operands(x), "add", 1.0, None, [], None)

    def _operands(self, x: Tensor) -> tuple[Any, ...]:
        geometry = (self._padding, [1, 1], [1, 1], 1)
        if not self._weight.is_mkldnn:
            pack = torch.ops.mkldnn._reorder_convolution_weight
            self._weight = pack(self._weight, *geometry, list(x.shape))
        return self._weight, self._bias, *geometry


@cache
def _can_fuse(dtype: torch.dtype) -> bool:
    """Try the fused operators, which PyTorch neither promises nor ships everywhere."""
    x = to_planes(torch.arange(-4.0, 4.0, dtype=dtype).reshape(1, 4, 2))
    weight, bias = torch.ones(2, 2, 3), torch.ones(2)
    plain, fused = _Layer(weight, bias, dtype), _FusedLayer(weight, bias, dtype)
    try:
        found = fused.added_to(fused.activated(x), x)
    except (AttributeError, RuntimeError, TypeError):
        return False
    return torch.allclose(found, plain.added_to(plain.activated(x), x), rtol=0.02)
