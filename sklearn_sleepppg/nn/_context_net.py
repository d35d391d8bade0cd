"""The small network of the ensemble."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ._blocks import Conv, from_planes, to_planes

_FEATURE_DROPOUT = 0.25
_DROPOUT = 0.2


class ContextNet(nn.Module):
    """Dilated convolutions over scaled features and a learned view of the heart rate itself.

    It takes (batch, n_epochs, n_features + samples_per_epoch), with the heart rate last, and
    gives logits of shape (batch, n_stages, n_epochs).
    """

    def __init__(self, n_stages: int, n_features: int, samples_per_epoch: int, width: int) -> None:
        super().__init__()
        self.sizes = [n_features, samples_per_epoch]
        self.embed = nn.Linear(n_features, width)
        self.rate = nn.ModuleList(
            [Conv(samples_per_epoch, 32, 3), Conv(32, 16, 3), Conv(16, width, 5)]
        )
        self.temporal = nn.ModuleList(Conv(width, width, 3, 2**level) for level in range(6))
        self.head = nn.Linear(width, n_stages)

    def forward(self, x: Tensor) -> Tensor:
        """Give each epoch's logits."""
        features, rate = x.split(self.sizes, dim=2)
        rate = to_planes(rate.contiguous())
        for layer in self.rate[:-1]:
            rate = F.gelu(layer(rate))
        # A feature is dropped for the whole stretch, or neighbouring epochs would stand in for it.
        kept = F.dropout(torch.ones_like(features[:, :1]), _FEATURE_DROPOUT, self.training)
        hidden = F.gelu(to_planes(self.embed(features * kept)) + self.rate[-1](rate))
        for layer in self.temporal:
            hidden = hidden + 0.5 * F.gelu(layer(F.dropout(hidden, _DROPOUT, self.training)))
        return self.head(F.dropout(from_planes(hidden), _DROPOUT, self.training)).mT
