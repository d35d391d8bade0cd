"""The network of Song et al. (2023)."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from .._exports import public

_LABEL_SIZE = 16  # the values that stand for the previous label
_MOST_STAGES = 5


@public("sklearn_sleepppg.nn")
class SLAMSS(nn.Module):
    """Convolutions and a GRU encoder on a few epochs, and a decoder that attends to them.

    The input is cut into windows, and each is staged by itself. The decoder gives one label after
    the other, and reads the one that it gave last.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    n_features : int, default=3
        The values per epoch.
    window : int, default=12
        The epochs that are staged together.
    width : int, default=64
        The channels of the three convolutions.
    kernel_size : int, default=9
        Their odd kernel size.
    hidden_size : int, default=256
        The units of each encoder layer, and of the decoder.
    n_layers : int, default=3
        The number of one-way GRU layers in the encoder.
    dropout : float, default=0.5
        The dropout rate between them.
    teacher_forcing : float, default=0.5
        In training, the probability that the decoder reads the true previous label.

    Examples
    --------
    >>> import torch
    >>> SLAMSS()(torch.zeros(2, 30, 3)).shape
    torch.Size([2, 4, 30])
    """

    def __init__(
        self,
        n_stages: int = 4,
        n_features: int = 3,
        *,
        window: int = 12,
        width: int = 64,
        kernel_size: int = 9,
        hidden_size: int = 256,
        n_layers: int = 3,
        dropout: float = 0.5,
        teacher_forcing: float = 0.5,
    ) -> None:
        super().__init__()
        self.window, self.teacher_forcing = window, teacher_forcing
        self.convs = nn.ModuleList(
            nn.Conv1d(size, width, kernel_size, padding=kernel_size // 2)
            for size in (n_features, width, width)
        )
        self.encoder = nn.ModuleList(
            nn.GRU(size, hidden_size, batch_first=True)
            for size in [width] + [hidden_size] * (n_layers - 1)
        )
        self.dropout = nn.Dropout(dropout)
        self.key = nn.Linear(hidden_size, hidden_size)
        self.query = nn.Linear(hidden_size, hidden_size, bias=False)
        self.score = nn.Linear(hidden_size, 1, bias=False)
        # A row for each stage of the finest scheme, so that only `head` changes with the scheme.
        # One more row stands for "no label yet", at the start of a window.
        self.label = nn.Embedding(max(n_stages, _MOST_STAGES) + 1, _LABEL_SIZE)
        self.decoder = nn.GRUCell(hidden_size + _LABEL_SIZE, hidden_size)
        self.head = nn.Linear(2 * hidden_size + _LABEL_SIZE, n_stages)

    def forward(
        self, x: Tensor, mask: Tensor | None = None, labels: Tensor | None = None
    ) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, n_features)
            The scaled features.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on the padding, which comes last and then affects nothing.
        labels : Tensor of int, of shape (batch, n_epochs), optional
            The true classes, with -1 where there is none. They are read in training mode only.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        real = torch.ones_like(x[..., :1]) if mask is None else mask[..., None].to(x.dtype)
        real = self._cut(real) > 0
        taught = None
        if self.training and labels is not None:
            taught = self._cut(labels[..., None], fill=-1)[..., 0]
        logits = self._decode(self._encode(self._cut(x), real), real, taught)
        logits = logits.reshape(x.shape[0], -1, self.head.out_features)
        # This is logits[:, :n_epochs], in a form that exports for nights of any length.
        return logits.index_select(1, torch.arange(x.shape[1], device=x.device)).mT

    def _cut(self, x: Tensor, fill: int = 0) -> Tensor:
        """Cut (batch, n_epochs, n) into (n_windows, window, n), filling up each last window."""
        n_windows = (x.shape[1] + self.window - 1) // self.window
        filled = F.pad(x, (0, 0, 0, n_windows * self.window - x.shape[1]), value=fill)
        return filled.reshape(x.shape[0] * n_windows, self.window, x.shape[2])

    def _encode(self, x: Tensor, real: Tensor) -> Tensor:
        """Map (n_windows, window, n_features) to (n_windows, window, hidden_size)."""
        for conv in self.convs:
            x = conv(torch.where(real, x, 0).mT).mT
            if conv is not self.convs[-1]:
                x = F.leaky_relu(x)
        for depth, layer in enumerate(self.encoder):
            x, _ = layer(self.dropout(x) if depth > 0 else x)
        return x

    def _decode(self, encoded: Tensor, real: Tensor, taught: Tensor | None) -> Tensor:
        """Give logits epoch by epoch, starting from the encoder's state at the last real epoch."""
        last = (real.sum(dim=1, keepdim=True) - 1).clamp(min=0)
        state = encoded.gather(1, last.expand(-1, 1, encoded.shape[2]))[:, 0]
        previous = torch.full_like(last[:, 0, 0], self.label.num_embeddings - 1)
        keys, logits = self.key(encoded), []
        for epoch in range(self.window):
            scores = self.score(torch.tanh(keys + self.query(state)[:, None]))
            attention = scores.masked_fill(~real, torch.finfo(scores.dtype).min).softmax(dim=1)
            read = torch.cat([(attention * encoded).sum(dim=1), self.label(previous)], dim=1)
            state = self.decoder(read, state)
            logits.append(self.head(torch.cat([state, read], dim=1)))
            previous = logits[-1].argmax(dim=1)
            if taught is not None:
                true = taught[:, epoch]
                forced = torch.rand(true.shape, device=true.device) < self.teacher_forcing
                previous = torch.where(forced & (true >= 0), true, previous)
        return torch.stack(logits, dim=1)
