"""Bidirectional recurrent layers that padding cannot reach."""

import torch
from torch import Tensor, nn


def without_padding(mask: Tensor | None) -> Tensor | None:
    """Drop a mask that hides nothing, so that the cheaper path is taken."""
    return None if mask is None or bool(mask.all()) else mask


def at_least_float32(x: Tensor) -> Tensor:
    """Undo mixed precision, and leave float64 as it is."""
    return x.to(torch.promote_types(x.dtype, torch.float32))


def both_ways(layer: nn.Module, x: Tensor, mask: Tensor | None) -> Tensor:
    """Run one bidirectional layer on (batch, n_epochs, width), each row to its own length.

    The backward direction reads a copy whose padding is rotated to the front. Packed sequences
    give the same values, but their gradient takes quadratic time on a CPU.
    """
    with torch.autocast(x.device.type, enabled=False):  # Rounding would build up over a night.
        x = at_least_float32(x)
        if mask is None:
            return layer(x)[0]
        x = torch.where(mask[..., None], x, 0)
        lengths = mask.sum(dim=1)
        first, second = layer(torch.cat([x, _rotate(x, lengths)]))[0].chunk(2)
        size = first.shape[2] // 2
        return torch.cat([first[..., :size], _rotate(second[..., size:], -lengths)], dim=2)


def _rotate(x: Tensor, steps: Tensor) -> Tensor:
    index = (torch.arange(x.shape[1], device=x.device) + steps[:, None]) % x.shape[1]
    return x.gather(1, index[..., None].expand_as(x))
