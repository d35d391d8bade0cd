"""The residual and temporal blocks of SleepPPG-Net and DTS.

Signals travel as (batch, channels, 1, time) with the channels last in memory, where
convolutions run fastest. The weights are those of ordinary `Conv1d` layers.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F


def to_planes(x: Tensor) -> Tensor:
    """View (batch, time, channels) as (batch, channels, 1, time)."""
    return x.unsqueeze(1).permute(0, 3, 1, 2)


def from_planes(x: Tensor) -> Tensor:
    """View (batch, channels, 1, time) as (batch, time, channels)."""
    return x.permute(0, 2, 3, 1).squeeze(1)


class Conv(nn.Conv1d):
    """A centred convolution along the last axis of (batch, channels, 1, time)."""

    def __init__(
        self, n_in: int, n_out: int, kernel_size: int, dilation: int = 1, *, bias: bool = True
    ) -> None:
        self.reach = dilation * (kernel_size // 2)
        super().__init__(n_in, n_out, kernel_size, padding=self.reach, dilation=dilation, bias=bias)

    def reset_parameters(self) -> None:
        """Start as the Keras originals do; PyTorch's default fades out in a deep stack."""
        nn.init.xavier_uniform_(self.weight)
        if self.bias is not None:
            nn.init.zeros_(self.bias)

    def forward(self, x: Tensor) -> Tensor:
        """Convolve, keeping the length."""
        # Dilating a kernel of 1 changes nothing, but keeps PyTorch off its slow single-thread path.
        dilation = self.dilation[0] if self.reach else 2
        return F.conv2d(x, self.weight.unsqueeze(2), self.bias, 1, (0, self.reach), (1, dilation))


class Norm(nn.BatchNorm2d):
    """Batch norm that falls back on its running statistics for a single value."""

    def forward(self, x: Tensor) -> Tensor:
        """Normalise (batch, channels, 1, time)."""
        if self.training and x.numel() == self.num_features:
            # Copies, since later tiles update the statistics before the backward pass reads them.
            mean, variance = (self.get_buffer(n).clone() for n in ("running_mean", "running_var"))
            return F.batch_norm(x, mean, variance, self.weight, self.bias)
        return super().forward(x)


def halve(x: Tensor, period: int) -> Tensor:
    """Max-pool by 2, such that no pair straddles two stretches of `period` samples."""
    if period % 2 == 0:
        return F.max_pool2d(x, (1, 2))
    rows = x.unflatten(3, (-1, period)).squeeze(2)
    return F.max_pool2d(rows, (1, 2), ceil_mode=True).flatten(2).unsqueeze(2)


class ResidualBlock(nn.Module):
    """Kernel-3 convolutions beside a kernel-1 skip; their sum is pooled to half the length.

    `period` is the number of input samples per epoch or patch.
    """

    #: Pool the two branches before the sum, as the original SleepPPG-Net does.
    pool_first = False

    def __init__(
        self, n_in: int, n_out: int, period: int, *, depth: int, norm: bool, slope: float
    ) -> None:
        super().__init__()
        sizes = list(pairwise([n_in] + [n_out] * depth))
        self.period, self.slope = period, slope
        self.convs = nn.ModuleList(Conv(*size, 3, bias=not norm) for size in sizes)
        self.norms = nn.ModuleList(Norm(n_out) if norm else nn.Identity() for _ in sizes)
        self.skip = Conv(n_in, n_out, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Map (batch, n_in, 1, time) to (batch, n_out, 1, time / 2)."""
        y = x
        for conv, norm in zip(self.convs, self.norms, strict=True):
            y = F.leaky_relu(norm(conv(y)), self.slope, inplace=True)
        return self.join(y, self.skip(x))

    def join(self, y: Tensor, skip: Tensor, pool: Callable[..., Tensor] = halve) -> Tensor:
        """Add and pool the two branches. `skip` may be overwritten."""
        if self.pool_first:
            return pool(skip, self.period) + pool(y, self.period)
        return pool(skip.add_(y), self.period)


def residual_stack(
    widths: Sequence[int], period: int, *, depth: int, norm: bool, slope: float
) -> tuple[nn.Sequential, int]:
    """Chain blocks through `widths`; also return how many values are left of each period."""
    blocks = nn.Sequential()
    for n_in, n_out in pairwise(widths):
        blocks.append(ResidualBlock(n_in, n_out, period, depth=depth, norm=norm, slope=slope))
        period = math.ceil(period / 2)
    return blocks, period * widths[-1]


class TemporalBlock(nn.Module):
    """Dilated convolutions across epochs, with a skip around them."""

    def __init__(
        self, width: int, kernel_size: int, dilations: Sequence[int], dropout: float, slope: float
    ) -> None:
        super().__init__()
        self.slope = slope
        self.convs = nn.ModuleList(Conv(width, width, kernel_size, step) for step in dilations)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Map (batch, width, 1, n_epochs) to the same shape; padding reads as zeros."""
        y = x
        for conv in self.convs:
            if mask is not None:
                y = torch.where(mask[:, None, None], y, 0)
            y = F.leaky_relu(conv(y), self.slope, inplace=True)
        return x + self.dropout(y)


def map_epochs(function: Callable[[Tensor], Tensor], x: Tensor, mask: Tensor | None) -> Tensor:
    """Apply a function of rows to the real epochs of (batch, n_epochs, width); padding gives 0."""
    if mask is None:
        return function(x.flatten(0, 1)).reshape(x.shape[0], x.shape[1], -1)
    rows = function(x[mask])
    padded = rows.new_zeros(*mask.shape, rows.shape[-1])
    padded[mask] = rows
    return padded
