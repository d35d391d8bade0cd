"""The recurrent baseline of Fonseca et al. (2023)."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from .._exports import public
from ._recurrent import both_ways, without_padding


@public("sklearn_sleepppg.nn")
class HRVLSTM(nn.Module):
    """A dense layer on each epoch's features, bidirectional LSTMs, and a dense head.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    n_features : int, default=133
        The features per epoch. The paper has 132 and an activity count.
    dense_size : int, default=32
        The units of the dense layers before and after the LSTMs.
    hidden_size : int, default=64
        The units of each LSTM, per direction.
    n_layers : int, default=3
        The number of LSTM layers.
    dropout : float, default=0.3
        The dropout rate of the features, and after each LSTM.

    Attributes
    ----------
    centre, gain : Tensor of shape (n_features,)
        Buffers, at first 0 and 1. The network reads ``(x - centre) * gain``, with its tails
        compressed logarithmically, and 0 for NaN.

    Examples
    --------
    >>> import torch
    >>> HRVLSTM(n_features=20)(torch.zeros(2, 10, 20)).shape
    torch.Size([2, 4, 10])
    """

    centre: Tensor
    gain: Tensor

    def __init__(
        self,
        n_stages: int = 4,
        n_features: int = 133,
        *,
        dense_size: int = 32,
        hidden_size: int = 64,
        n_layers: int = 3,
        dropout: float = 0.3,
    ) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(n_features))
        self.register_buffer("gain", torch.ones(n_features))
        self.embed = nn.Linear(n_features, dense_size)
        sizes = [dense_size] + [2 * hidden_size] * n_layers
        self.recurrent = nn.ModuleList(
            nn.LSTM(size, hidden_size, batch_first=True, bidirectional=True) for size in sizes[:-1]
        )
        self.dense = nn.Linear(sizes[-1], dense_size)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(dense_size, n_stages)

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, n_features)
            The features, NaN where they are unknown.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on the padding, which then affects nothing.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        mask = without_padding(mask)
        scaled = torch.where(x.isnan(), 0, (x - self.centre) * self.gain)
        compressed = 2 * scaled.sign() * (scaled.abs() / 2).log1p()  # Nearly linear up to 2.
        features = F.elu(self.embed(self.dropout(compressed)))
        for layer in self.recurrent:
            features = self.dropout(both_ways(layer, features, mask))
        return self.head(F.elu(self.dense(features))).transpose(1, 2)
