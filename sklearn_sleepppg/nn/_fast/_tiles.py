"""Encoding long signals in tiles that fit the CPU's cache."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

#: A halo is how far an encoder looks to each side. Neighbouring tiles overlap by two.
_LONGEST_TILE_HALOS = 24
_SHORTEST_TILE_HALOS = 6


class _Tile(NamedTuple):
    """A stretch of one window, and the epochs in it that are far enough from a cut."""

    window: int
    start: int
    keep: range


def encode_in_tiles(
    encode: Callable[[Tensor], Tensor],
    x: Tensor,
    lengths: Sequence[int],
    *,
    size: int,
    halo: int,
    group: int,
) -> Tensor:
    """Give what `encode` gives for each window alone, with zeros on the padding.

    `encode` maps (batch, n_epochs, samples) to (batch, n_epochs, width), and looks at most `halo`
    epochs to each side. It gets tiles of `size` epochs, about `group` epochs at a time, drawn
    from all over the batch. It never sees padding.
    """
    by_size: dict[int, list[_Tile]] = defaultdict(list)
    for window, length in enumerate(lengths):
        if length:
            by_size[min(size, length)] += _cut(window, length, size, halo)
    rows, places = [], []
    for n_epochs, tiles in sorted(by_size.items()):
        n_groups = min(len(tiles), math.ceil(len(tiles) * n_epochs / group))
        for some in (tiles[first::n_groups] for first in range(n_groups)):
            encoded = encode(torch.stack([x[t.window, t.start : t.start + n_epochs] for t in some]))
            for tile, values in zip(some, encoded, strict=True):
                rows.append(values[tile.keep.start - tile.start : tile.keep.stop - tile.start])
                places += [tile.window * x.shape[1] + epoch for epoch in tile.keep]
    features = rows[0].new_zeros(x.shape[0] * x.shape[1], rows[0].shape[1])
    features[places] = torch.cat(rows)
    return features.unflatten(0, x.shape[:2])


def encode_with_little_memory(
    encode: Callable[[Tensor], Tensor],
    x: Tensor,
    lengths: Sequence[int],
    *,
    halo: int,
    group: int,
    n_kept: int,
) -> Tensor:
    """Call `encode_in_tiles` with short tiles, in a way that suits training.

    The activations of `n_kept` groups are kept for the backward pass; the rest are recomputed.
    """
    n_groups = 0

    def encode_group(tiles: Tensor) -> Tensor:
        nonlocal n_groups
        n_groups += 1
        if n_groups <= n_kept or not torch.is_grad_enabled():
            return encode(tiles)
        return checkpoint(encode, tiles, use_reentrant=False, preserve_rng_state=False)

    # Only tiles of one size can share a group, and so share batch norm's statistics.
    long_enough = [length for length in lengths if length >= _SHORTEST_TILE_HALOS * halo]
    size = min([_LONGEST_TILE_HALOS * halo, *long_enough])
    return encode_in_tiles(encode_group, x, lengths, size=size, halo=halo, group=group)


def _cut(window: int, length: int, size: int, halo: int) -> list[_Tile]:
    if length <= size:
        return [_Tile(window, 0, range(length))]
    count = math.ceil((length - 2 * halo) / (size - 2 * halo))
    starts = [number * (length - size) // (count - 1) for number in range(count)]
    edges = [0, *(start + halo for start in starts[1:]), length]
    return [_Tile(window, s, range(edges[i], edges[i + 1])) for i, s in enumerate(starts)]
