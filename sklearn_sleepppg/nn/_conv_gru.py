"""A convolutional encoder for each epoch of raw PPG, and GRUs across epochs."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from .._exports import public
from ._blocks import Conv, Norm, map_epochs, to_planes
from ._recurrent import at_least_float32, both_ways, without_padding

_LEAST_VARIANCE = 1e-3  # Keeps a feature that hardly varies from being blown up.


@public("sklearn_sleepppg.nn")
class ConvGRU(nn.Module):
    """Convolutions and global average pooling per epoch, bidirectional GRUs, two dense layers.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    widths : sequence of int, default=(8, 16, 16, 32, 32, 64)
        The channels of each convolution. The first two are max-pooled by 4, the others by 2.
    kernel_size : int, default=7
        Their odd kernel size.
    relative : bool, default=True
        Also give the GRUs each epoch's features z-scored within their window, which takes out
        much of the person and the sensor.
    hidden_size : int, default=32
        The units of each GRU, per direction, and of the first dense layer.
    n_layers : int, default=2
        The number of GRU layers.
    dropout : float, default=0.2
        The rate, below 1, of the Gaussian dropout before the GRUs and the plain one after them.

    Attributes
    ----------
    gain : Tensor of shape ()
        A buffer that the input is multiplied by, at first 1.

    Examples
    --------
    >>> import torch
    >>> ConvGRU(5)(torch.zeros(2, 10, 1920)).shape
    torch.Size([2, 5, 10])
    """

    gain: Tensor

    def __init__(
        self,
        n_stages: int = 4,
        *,
        widths: Sequence[int] = (8, 16, 16, 32, 32, 64),
        kernel_size: int = 7,
        relative: bool = True,
        hidden_size: int = 32,
        n_layers: int = 2,
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.register_buffer("gain", torch.ones(()))
        self.relative = relative
        self.encoder = nn.Sequential()
        for depth, (n_in, n_out) in enumerate(pairwise([1, *widths])):
            conv = Conv(n_in, n_out, kernel_size, bias=False)
            pool = nn.MaxPool2d((1, 4 if depth < 2 else 2), ceil_mode=True)
            self.encoder.extend([conv, pool, Norm(n_out), nn.ReLU(inplace=True)])
        n_features = int(2 * widths[-1] if relative else widths[-1])
        sizes = [n_features] + [2 * hidden_size] * n_layers
        self.recurrent = nn.ModuleList(
            nn.GRU(size, hidden_size, batch_first=True, bidirectional=True) for size in sizes[:-1]
        )
        self.dropout = nn.Dropout(dropout)
        self.dense = nn.Linear(sizes[-1], hidden_size)
        self.head = nn.Linear(hidden_size, n_stages)

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, samples_per_epoch)
            The PPG.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on the padding, which then affects nothing.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        mask = without_padding(mask)
        features = map_epochs(self._embed, x, mask)
        if self.relative:
            features = torch.cat([features, _z_scores(features, mask)], dim=2)
        if self.training:
            noise_sd = (self.dropout.p / (1 - self.dropout.p)) ** 0.5  # Gaussian dropout
            features = features * (1 + noise_sd * torch.randn_like(features))
        for layer in self.recurrent:
            features = both_ways(layer, features, mask)
        return self.head(F.elu(self.dense(self.dropout(features)))).transpose(1, 2)

    def _embed(self, epochs: Tensor) -> Tensor:
        encoded = self.encoder(to_planes(self.gain * epochs.unsqueeze(2)))
        return at_least_float32(encoded).mean(dim=(2, 3))


def _z_scores(features: Tensor, mask: Tensor | None) -> Tensor:
    """Standardise (batch, n_epochs, width) over each window's real epochs."""
    real = torch.ones_like(features[..., :1]) if mask is None else mask[..., None].float()
    weights = real / real.sum(dim=1, keepdim=True)
    centred = features - (weights * features).sum(dim=1, keepdim=True)
    return centred / ((weights * centred**2).sum(dim=1, keepdim=True) + _LEAST_VARIANCE).sqrt()
