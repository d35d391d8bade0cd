"""The network of Fonseca et al. (2023)."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from .._exports import public
from ._blocks import Conv, from_planes, to_planes
from ._recurrent import both_ways, without_padding


@public("sklearn_sleepppg.nn")
class PPGNN(nn.Module):
    """SELU blocks on the heart rate, then bidirectional GRUs; all skips are concatenated.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    n_extra : int, default=3
        The values per epoch that follow the heart rate, such as activity. They join the encoder
        at its last layer.
    widths : sequence of int, default=(4, 16, 24, 56)
        The channels that each convolutional block adds.
    pool_sizes : sequence of int, default=(5, 3, 4, 5)
        The max-pooling after each block. Their product is the heart rate's samples per epoch.
    embedding_size : int, default=64
        The values per epoch that the encoder gives.
    hidden_size : int, default=32
        The units of each GRU, per direction.
    n_layers : int, default=3
        The number of GRU layers.
    dropout : float, default=0.2
        The dropout rate before each GRU and the head.

    Examples
    --------
    >>> import torch
    >>> PPGNN()(torch.zeros(2, 10, 303)).shape
    torch.Size([2, 4, 10])
    """

    def __init__(
        self,
        n_stages: int = 4,
        n_extra: int = 3,
        *,
        widths: Sequence[int] = (4, 16, 24, 56),
        pool_sizes: Sequence[int] = (5, 3, 4, 5),
        embedding_size: int = 64,
        hidden_size: int = 32,
        n_layers: int = 3,
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.samples_per_epoch = math.prod(pool_sizes)
        self.blocks = nn.ModuleList(
            _SeluBlock(1 + sum(widths[:depth]), width, pool)
            for depth, (width, pool) in enumerate(zip(widths, pool_sizes, strict=True))
        )
        self.dense = nn.Linear(1 + sum(widths) + n_extra, embedding_size)
        sizes = [embedding_size + 2 * hidden_size * depth for depth in range(n_layers + 1)]
        self.recurrent = nn.ModuleList(
            nn.GRU(size, hidden_size, batch_first=True, bidirectional=True) for size in sizes[:-1]
        )
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(sizes[-1], n_stages)
        for layer in [*self.blocks.modules(), self.dense]:
            if isinstance(layer, Conv | nn.Linear):  # SELU keeps unit variance only from these.
                nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, samples_per_epoch + n_extra)
            The scaled heart rate, followed by the extra values.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on the padding, which then affects nothing.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        mask = without_padding(mask)
        signal = to_planes(x[..., : self.samples_per_epoch].flatten(1).unsqueeze(2))
        for block in self.blocks:
            signal = block(signal, mask)
        encoded = torch.cat([from_planes(signal), x[..., self.samples_per_epoch :]], dim=2)
        features = F.selu(self.dense(encoded))
        for layer in self.recurrent:
            features = torch.cat([features, both_ways(layer, self.dropout(features), mask)], dim=2)
        return self.head(self.dropout(features)).transpose(1, 2)


class _SeluBlock(nn.Module):
    """Three dilated convolutions and a dense layer, joined to their input and pooled."""

    def __init__(self, n_in: int, width: int, pool: int) -> None:
        super().__init__()
        self.pool = int(pool)
        dilated = [Conv(n_in, width, 5), Conv(width, width, 5, 2), Conv(width, width, 5, 4)]
        self.convs = nn.ModuleList([*dilated, Conv(width, width, 1)])

    def forward(self, x: Tensor, mask: Tensor | None) -> Tensor:
        if mask is not None:
            mask = mask.repeat_interleave(x.shape[3] // mask.shape[1], dim=1)[:, None, None]
        y = x
        for conv in self.convs:
            y = F.selu(conv(y if mask is None else torch.where(mask, y, 0)))
        return torch.cat([F.max_pool2d(part, (1, self.pool)) for part in (x, y)], dim=1)
