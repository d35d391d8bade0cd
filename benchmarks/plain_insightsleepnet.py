"""InsightSleepNet written the plain way: the peer of the speed benchmark, and a test oracle."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class Causal(nn.Conv1d):
    """A weight-normalised convolution that looks back only."""

    def __init__(self, n_in: int, n_out: int, kernel_size: int, dilation: int = 1) -> None:
        super().__init__(n_in, n_out, kernel_size, dilation=dilation)
        self.gain = nn.Parameter(torch.ones(n_out, 1, 1))

    def forward(self, x: Tensor) -> Tensor:
        """Convolve, keeping the length."""
        past = F.pad(x, (self.dilation[0] * (self.kernel_size[0] - 1), 0))
        return self._conv_forward(past, torch._weight_norm(self.weight, self.gain, 0), self.bias)


class Gate(nn.Module):
    """Two convolutions and a sigmoid, which multiplies the input."""

    def __init__(self) -> None:
        super().__init__()
        self.conv, self.mix = Causal(1, 8, 7168), nn.Conv1d(8, 1, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Weigh (batch, 1, time)."""
        return x * torch.sigmoid(self.mix(self.conv(x)))


class Inception(nn.Module):
    """Three convolutions on a bottleneck, beside a max-pooled branch."""

    def __init__(self, n_in: int, width: int, bottleneck: int) -> None:
        super().__init__()
        self.bottleneck = nn.Conv1d(n_in, bottleneck, 1, bias=False)
        self.convs = nn.ModuleList(
            nn.Conv1d(bottleneck, width, size, padding=size // 2, bias=False)
            for size in (5, 11, 23)
        )
        self.pooled = nn.Conv1d(n_in, width, 1, bias=False)
        self.norm = nn.BatchNorm1d(4 * width)

    def forward(self, x: Tensor) -> Tensor:
        """Join the four branches."""
        narrow, pooled = self.bottleneck(x), self.pooled(F.max_pool1d(x, 3, 1, 1))
        return F.relu(self.norm(torch.cat([*(conv(narrow) for conv in self.convs), pooled], 1)))


class Block(nn.Module):
    """Three inception modules beside a skip."""

    def __init__(self, n_in: int, width: int, bottleneck: int) -> None:
        super().__init__()
        n_out = 4 * width
        self.layers = nn.Sequential(
            *(Inception(n, width, bottleneck) for n in (n_in, n_out, n_out))
        )
        self.skip = nn.Sequential(nn.Conv1d(n_in, n_out, 1, bias=False), nn.BatchNorm1d(n_out))

    def forward(self, x: Tensor) -> Tensor:
        """Keep the length."""
        return F.relu(self.layers(x) + self.skip(x))


class Temporal(nn.Module):
    """Two causal convolutions beside a skip."""

    def __init__(self, n_in: int, dilation: int) -> None:
        super().__init__()
        self.convs = nn.ModuleList(Causal(n, 64, 8, dilation) for n in (n_in, 64))
        self.skip = nn.Identity() if n_in == 64 else nn.Conv1d(n_in, 64, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Mix the epochs."""
        y = x
        for conv in self.convs:
            y = F.dropout(F.relu(conv(y)), 0.2, self.training)
        return F.relu(y + self.skip(x))


class PlainInsightSleepNet(nn.Module):
    """The published sizes. It loads the ``state_dict`` of ``nn.InsightSleepNet()``."""

    def __init__(self) -> None:
        super().__init__()
        self.gate, self.stem = Gate(), nn.Conv1d(1, 32, 40, 20, padding=10)
        sizes = [
            (32, 8, 8),
            (32, 16, 16),
            (64, 16, 16),
            (64, 32, 16),
            (128, 64, 32),
            (256, 128, 32),
        ]
        self.blocks = nn.Sequential(*(Block(*size) for size in sizes))
        self.reduce, self.dense = nn.Linear(512, 256), nn.Linear(256, 128)
        self.temporal = nn.Sequential(Temporal(128, 1), *(Temporal(64, d) for d in (2, 4, 8, 16)))
        self.head = nn.Conv1d(64, 4, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Map (batch, n_epochs, 1024) to logits (batch, 4, n_epochs); n_epochs is 5, 10, ..."""
        steps = self.blocks(F.relu(self.stem(self.gate(x.flatten(1).unsqueeze(1)))))
        # Five epochs have 256 steps, so an epoch is the mean of 256 fifths of a step.
        shares = F.avg_pool1d(torch.eye(256, dtype=x.dtype).repeat_interleave(5, dim=1), 256)
        epochs = (steps.unflatten(2, (-1, 256)) @ shares).flatten(2).mT
        return self.head(self.temporal(self.dense(self.reduce(epochs)).mT))
