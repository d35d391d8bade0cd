"""The networks of Kotzen et al. (2023) and Attia et al. (2024)."""

import math
from collections.abc import Iterable, Sequence
from typing import cast

from torch import Tensor, nn
from torch.nn import functional as F

from .._exports import public
from ._blocks import (
    Conv,
    Norm,
    ResidualBlock,
    TemporalBlock,
    from_planes,
    map_epochs,
    residual_stack,
    to_planes,
)
from ._dsu import DSU
from ._fast import encode_with_little_memory, run_blocks

SLOPE = 0.01
_DEPTH = 3  # convolutions per residual block
#: The values in the largest activation of a group of tiles: 128 epochs of the published network.
GROUP_VALUES = 2**21
#: The activations of this many groups are kept for the backward pass; the rest are recomputed.
_KEPT_GROUPS = 12


@public("sklearn_sleepppg.nn")
class SleepPPGNet(nn.Module):
    """Residual blocks on the waveform, a dense layer per epoch, then dilated convolutions.

    In training, batch norm in the residual blocks sees groups of short tiles from all over the
    batch, and most groups are recomputed in the backward pass, so memory hardly grows with the
    batch. The layers after them, DSU included, see the whole batch.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    samples_per_epoch : int, default=1024
        The length of an epoch in the input; any will do.
    widths : sequence of int, default=(16, 16, 32, 32, 64, 64, 128, 256)
        The channels of each residual block. Each block halves the length.
    embedding_size : int, default=128
        The values per epoch in the temporal blocks.
    n_temporal_blocks : int, default=2
        The number of temporal blocks.
    kernel_size : int, default=7
        The odd kernel size of their convolutions.
    dilations : sequence of int, default=(1, 2, 4, 8, 16, 32)
        One convolution for each, in every temporal block.
    dropout : float, default=0.2
        The dropout rate of the temporal blocks, and after DSU.
    dsu : float, default=0.0
        Above 0, `DSU` with this probability, batch norm and dropout follow the temporal blocks.
    block : {"adapted", "original"}, default="adapted"
        A residual block pools after its sum (Quino et al. 2024), or before it (Kotzen et al.).

    Examples
    --------
    >>> import torch
    >>> SleepPPGNet().eval()(torch.zeros(1, 10, 1024)).shape
    torch.Size([1, 4, 10])
    """

    def __init__(
        self,
        n_stages: int = 4,
        samples_per_epoch: int = 1024,
        *,
        widths: Sequence[int] = (16, 16, 32, 32, 64, 64, 128, 256),
        embedding_size: int = 128,
        n_temporal_blocks: int = 2,
        kernel_size: int = 7,
        dilations: Sequence[int] = (1, 2, 4, 8, 16, 32),
        dropout: float = 0.2,
        dsu: float = 0.0,
        block: str = "adapted",
    ) -> None:
        super().__init__()
        if block not in ("adapted", "original"):
            raise ValueError(f"block must be 'adapted' or 'original'; got {block!r}.")
        self.blocks, n_left = residual_stack(
            [1, *widths], samples_per_epoch, depth=_DEPTH, norm=True, slope=SLOPE
        )
        for residual in cast("Iterable[ResidualBlock]", self.blocks):
            residual.pool_first = block == "original"
        self.dense = nn.Linear(n_left, embedding_size)
        self.temporal = nn.ModuleList(
            TemporalBlock(embedding_size, kernel_size, dilations, dropout, SLOPE)
            for _ in range(n_temporal_blocks)
        )
        self.dsu = _Shift(embedding_size, dsu, dropout) if dsu else None
        self.head = Conv(embedding_size, n_stages, 1)
        periods = [math.ceil(samples_per_epoch / 2**level) for level in range(len(widths))]
        # The epochs that the residual blocks look to each side: one in the published network.
        self._halo = math.ceil(sum(_DEPTH / period for period in periods))
        self._epoch_values = max(int(w) * p for w, p in zip(widths, periods, strict=True))

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, samples_per_epoch)
            The scaled waveform.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on the padding, which comes last and then affects nothing.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        if mask is None and not self.training:
            return self._classify(self._encode(x), None)
        return self._classify(self._encode_tiles(x, mask), mask)

    def _encode(self, x: Tensor) -> Tensor:
        encoded = from_planes(run_blocks(self.blocks, to_planes(x.flatten(1).unsqueeze(2))))
        rows = encoded.reshape(x.shape[0], x.shape[1], self.dense.in_features)
        return F.leaky_relu(self.dense(rows), SLOPE)

    def _encode_tiles(self, x: Tensor, mask: Tensor | None) -> Tensor:
        lengths = [x.shape[1]] * len(x) if mask is None else mask.sum(1).tolist()
        group = max(1, GROUP_VALUES // self._epoch_values)
        return encode_with_little_memory(
            self._encode, x, lengths, halo=self._halo, group=group, n_kept=_KEPT_GROUPS
        )

    def _classify(self, features: Tensor, mask: Tensor | None) -> Tensor:
        features = to_planes(features)
        if self.training:  # The kernels' gradients are faster with time last in memory.
            features = features.contiguous()
        for block in self.temporal:
            features = block(features, mask)
        if self.dsu is not None:
            features = self.dsu(features, mask)
        return self.head(features).squeeze(2)


class _Shift(nn.Module):
    """What SleepPPG-Net2 adds: DSU, batch norm and dropout, all blind to padding."""

    def __init__(self, width: int, p: float, dropout: float) -> None:
        super().__init__()
        self.perturb, self.norm, self.dropout = DSU(p), Norm(width), nn.Dropout(dropout)

    def forward(self, x: Tensor, mask: Tensor | None) -> Tensor:
        x = self.perturb(x.squeeze(2), mask).unsqueeze(2)
        return to_planes(map_epochs(self._normalise, from_planes(x), mask))

    def _normalise(self, rows: Tensor) -> Tensor:
        return from_planes(self.dropout(self.norm(to_planes(rows.unsqueeze(0)))))[0]
