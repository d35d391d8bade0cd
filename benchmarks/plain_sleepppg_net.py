"""SleepPPG-Net written the plain way: the peer of the speed benchmarks, and a test oracle."""

from __future__ import annotations

from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional as F


class Residual(nn.Module):
    """Three convolutions beside a skip, then pooling."""

    def __init__(self, n_in: int, n_out: int, block: str) -> None:
        super().__init__()
        self.block = block
        sizes = (n_in, n_out, n_out)
        self.convs = nn.ModuleList(nn.Conv1d(n, n_out, 3, padding=1, bias=False) for n in sizes)
        self.norms = nn.ModuleList(nn.BatchNorm1d(n_out) for _ in sizes)
        self.skip = nn.Conv1d(n_in, n_out, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Halve the length."""
        y = x
        for conv, norm in zip(self.convs, self.norms, strict=True):
            y = F.leaky_relu(norm(conv(y)))
        if self.block == "original":
            return F.max_pool1d(y, 2) + F.max_pool1d(self.skip(x), 2)
        return F.max_pool1d(y + self.skip(x), 2)


class Temporal(nn.Module):
    """Six dilated convolutions beside a skip."""

    def __init__(self) -> None:
        super().__init__()
        self.convs = nn.ModuleList(
            nn.Conv1d(128, 128, 7, padding=3 * 2**level, dilation=2**level) for level in range(6)
        )

    def forward(self, x: Tensor) -> Tensor:
        """Mix the epochs."""
        y = x
        for conv in self.convs:
            y = F.leaky_relu(conv(y))
        return x + F.dropout(y, 0.2, self.training)


class PlainSleepPPGNet(nn.Module):
    """The published sizes. It loads the ``state_dict`` of ``nn.SleepPPGNet()``."""

    def __init__(self, block: str = "adapted") -> None:
        super().__init__()
        widths = (1, 16, 16, 32, 32, 64, 64, 128, 256)
        self.blocks = nn.Sequential(*(Residual(*pair, block) for pair in pairwise(widths)))
        self.dense = nn.Linear(1024, 128)
        self.temporal = nn.Sequential(Temporal(), Temporal())
        self.head = nn.Conv1d(128, 4, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Map (batch, n_epochs, 1024) to logits of shape (batch, 4, n_epochs)."""
        encoded = self.blocks(x.flatten(1).unsqueeze(1)).mT.reshape(*x.shape[:2], 1024)
        return self.head(self.temporal(F.leaky_relu(self.dense(encoded)).mT))
