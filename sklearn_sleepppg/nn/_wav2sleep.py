"""The network of Carter and Tarassenko (2024)."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.utils.checkpoint import checkpoint

from .._exports import public

#: What the encoders' instance norms add to the variance.
NORM_EPS = 0.01
_FEED_FORWARD = 4  # times the embedding's size


@public("sklearn_sleepppg.nn")
class Wav2Sleep(nn.Module):
    """An encoder for each signal, a transformer across the signals, and dilated convolutions.

    The encoders normalise over the whole night, so every epoch depends on all others. In training
    they are run again in the backward pass, one night at a time, so memory hardly grows with the
    batch. A signal that is 0 throughout is absent. So is one that is 0 in an epoch where another
    is not.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    samples_per_epoch : int, default=1024
        The length of an epoch of one signal: a multiple of ``2 ** (len(widths) + 1)``.
    n_signals : int, default=1
        The number of signals, each with an encoder of its own.
    widths : sequence of int, default=(16, 16, 32, 32, 64, 64, 128, 128)
        The channels of each block of an encoder. Each block halves the length.
    embedding_size : int, default=128
        The values per epoch after the encoders: a multiple of `n_heads`.
    n_heads : int, default=8
        The heads of the transformer.
    n_layers : int, default=2
        Its layers.
    n_temporal_blocks : int, default=2
        The number of blocks of dilated convolutions.
    kernel_size : int, default=5
        Their odd kernel size.
    dilations : sequence of int, default=(1, 2, 4, 8, 16)
        One convolution for each, in every temporal block.
    dropout : float, default=0.1
        The dropout rate of the transformer and of the temporal blocks.
    pad_to : int, default=1200
        A night of fewer epochs is followed by zeros up to this many, and the layers see them.

    Examples
    --------
    >>> import torch
    >>> Wav2Sleep(n_signals=2, pad_to=20).eval()(torch.randn(1, 10, 2 * 1024)).shape
    torch.Size([1, 4, 10])
    """

    def __init__(
        self,
        n_stages: int = 4,
        samples_per_epoch: int = 1024,
        *,
        n_signals: int = 1,
        widths: Sequence[int] = (16, 16, 32, 32, 64, 64, 128, 128),
        embedding_size: int = 128,
        n_heads: int = 8,
        n_layers: int = 2,
        n_temporal_blocks: int = 2,
        kernel_size: int = 5,
        dilations: Sequence[int] = (1, 2, 4, 8, 16),
        dropout: float = 0.1,
        pad_to: int = 1200,
    ) -> None:
        super().__init__()
        if samples_per_epoch % 2 ** (len(widths) + 1):
            raise ValueError(
                f"With {len(widths)} widths, samples_per_epoch must be a multiple of "
                f"{2 ** (len(widths) + 1)}; got {samples_per_epoch}."
            )
        if embedding_size % n_heads:
            raise ValueError(
                f"embedding_size must be a multiple of n_heads={n_heads}; got {embedding_size}."
            )
        self.pad_to = pad_to
        self.encoders = nn.ModuleList(
            Encoder(samples_per_epoch, widths, embedding_size) for _ in range(n_signals)
        )
        self.token = nn.Parameter(torch.randn(embedding_size))
        self.mixer = nn.ModuleList(
            _TransformerLayer(embedding_size, n_heads, dropout) for _ in range(n_layers)
        )
        self.temporal = nn.Sequential(
            *(
                _TemporalBlock(embedding_size, kernel_size, dilations, dropout)
                for _ in range(n_temporal_blocks)
            )
        )
        self.head = nn.Linear(embedding_size, n_stages)
        #: The epochs to each side that `classify` looks at.
        self.reach = n_temporal_blocks * (kernel_size // 2) * sum(dilations)

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, n_signals * samples_per_epoch)
            The scaled waveforms; in each epoch, one signal after the other. In their place, what
            `encode` made of them, which has four axes.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on a batch's padding, which comes last and then affects nothing.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        if mask is None:
            tokens = x if x.ndim == 4 else self.encode(x)
            return self.classify(tokens).narrow(2, 0, x.shape[1])
        nights = []
        for night, length in zip(x.split(1), mask.sum(dim=1).tolist(), strict=True):
            logits = self.forward(night[:, : max(length, 1)])
            nights.append(F.pad(logits, (0, x.shape[1] - logits.shape[2])))
        return torch.cat(nights)

    def encode(self, x: Tensor) -> Tensor:
        """Turn waveforms into one token for each signal in each epoch, up to `pad_to` at least.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, n_signals * samples_per_epoch)
            The scaled waveforms.

        Returns
        -------
        Tensor of shape (batch, max(n_epochs, pad_to), n_signals, embedding_size)
            Zeros where a signal is absent.
        """
        waves = self.padded_waves(x)
        tokens = []
        for encoder, wave in zip(self.encoders, waves.unbind(dim=2), strict=True):
            if torch.compiler.is_compiling():  # An exported graph cannot branch on its input.
                tokens.append(encoder(wave))
            elif not wave.any():
                tokens.append(wave.new_zeros(*wave.shape[:2], len(self.token)))
            elif self.training:
                tokens.append(checkpoint(encoder, wave, use_reentrant=False))
            else:
                tokens.append(encoder(wave))
        return torch.where(present_signals(waves)[..., None], torch.stack(tokens, dim=2), 0)

    def padded_waves(self, x: Tensor) -> Tensor:
        """Arrange the input as the encoders read it.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, n_signals * samples_per_epoch)
            The scaled waveforms.

        Returns
        -------
        Tensor of shape (batch, max(n_epochs, pad_to), n_signals, samples_per_epoch)
        """
        missing = torch.sym_max(self.pad_to - x.shape[1], 0)
        return F.pad(x, (0, 0, 0, missing)).unflatten(2, (len(self.encoders), -1))

    def classify(self, tokens: Tensor) -> Tensor:
        """Turn tokens into logits.

        Parameters
        ----------
        tokens : Tensor of shape (batch, n_epochs, n_signals, embedding_size)
            What `encode` gave.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        learned = self.token.expand_as(tokens[:, :, :1])
        hidden = torch.cat([learned, tokens], dim=2)
        present = (hidden != 0).any(dim=3)
        for layer in self.mixer:
            # Of the last layer's output, only the learned token's is used.
            n_outputs = 1 if layer is self.mixer[-1] else hidden.shape[2]
            hidden = layer(hidden, present, n_outputs)
        return self.head(self.temporal(hidden[:, :, 0])).mT


def present_signals(waves: Tensor) -> Tensor:
    """Say which signals count in each epoch of (batch, n_epochs, n_signals, samples).

    Where all are 0, as after a night's end, those count that the night has at all.
    """
    in_epoch = (waves != 0).any(dim=3)
    in_night = in_epoch.any(dim=1, keepdim=True)
    return in_epoch | (in_night & ~in_epoch.any(dim=2, keepdim=True))


class Encoder(nn.Module):
    """From (batch, n_epochs, samples_per_epoch) to (batch, n_epochs, embedding_size)."""

    def __init__(self, samples_per_epoch: int, widths: Sequence[int], embedding_size: int) -> None:
        super().__init__()
        self.blocks, steps_per_epoch = nn.Sequential(), samples_per_epoch
        for n_in, n_out in pairwise([1, *widths]):
            steps_per_epoch //= 2
            self.blocks.append(EncoderBlock(n_in, n_out, steps_per_epoch))
        self.dense = nn.Linear(steps_per_epoch * widths[-1], embedding_size)

    def forward(self, wave: Tensor) -> Tensor:
        """Encode each night as one signal."""
        steps = self.blocks(wave.flatten(1).unsqueeze(1)).mT
        return F.gelu(self.dense(steps.reshape(*wave.shape[:2], self.dense.in_features)))


class EncoderBlock(nn.Module):
    """Three normalised convolutions beside a skip; both halve the length."""

    def __init__(self, n_in: int, n_out: int, steps_per_epoch: int) -> None:
        super().__init__()
        self.steps_per_epoch = steps_per_epoch  # of the output
        self.convs = nn.ModuleList(
            nn.Conv1d(width, n_out, 3, stride, padding=1, bias=False)
            for width, stride in [(n_in, 1), (n_out, 1), (n_out, 2)]
        )
        self.skip = nn.Conv1d(n_in, n_out, 1, stride=2, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        """Map (batch, n_in, time) to (batch, n_out, time / 2)."""
        y = x
        for conv in self.convs:
            y = F.gelu(self._normalised(conv(y)))
        return F.gelu(y + self.skip(x))

    def _normalised(self, y: Tensor) -> Tensor:
        if not torch.compiler.is_compiling():
            return F.instance_norm(y, eps=NORM_EPS)
        # ONNX Runtime's own instance norm adds a night's million steps up in float32, which moves
        # probabilities by over 1e-3. The mean of short stretches' means does not.
        centred = y - self._mean(y)
        return centred * torch.rsqrt(self._mean(centred * centred) + NORM_EPS)

    def _mean(self, y: Tensor) -> Tensor:
        stretches = y.reshape(y.shape[0], y.shape[1], -1, self.steps_per_epoch)
        return stretches.mean(dim=3).mean(dim=2, keepdim=True)


class _TransformerLayer(nn.Module):
    """A pre-norm layer across the few tokens of each epoch."""

    def __init__(self, width: int, n_heads: int, dropout: float) -> None:
        super().__init__()
        self.n_heads = n_heads
        self.attention_norm, self.dense_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.project, self.merge = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.widen = nn.Linear(width, _FEED_FORWARD * width)
        self.narrow = nn.Linear(_FEED_FORWARD * width, width)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor, present: Tensor, n_outputs: int) -> Tensor:
        """Map (batch, n_epochs, n_tokens, width) to the first `n_outputs` tokens' new values."""
        heads = self.project(self.attention_norm(x)).unflatten(3, (3, self.n_heads, -1))
        query, key, value = heads.unbind(dim=3)
        # The axes are (batch, epoch, asking token, answering token, head).
        scores = (query[:, :, :n_outputs, None] * key[:, :, None]).sum(dim=5) / key.shape[4] ** 0.5
        scores = torch.where(present[:, :, None, :, None], scores, -torch.inf)
        weights = self.dropout(scores.softmax(dim=3))
        attended = (weights[..., None] * value[:, :, None]).sum(dim=3).flatten(3)
        x = x[:, :, :n_outputs] + self.dropout(self.merge(attended))
        wide = self.dropout(F.gelu(self.widen(self.dense_norm(x))))
        return x + self.dropout(self.narrow(wide))


class _TemporalBlock(nn.Module):
    """Dilated convolutions across the epochs of (batch, n_epochs, width), with a skip."""

    def __init__(
        self, width: int, kernel_size: int, dilations: Sequence[int], dropout: float
    ) -> None:
        super().__init__()
        self.convs = nn.ModuleList(
            nn.Conv1d(width, width, kernel_size, 1, step * (kernel_size // 2), step, bias=False)
            for step in dilations
        )
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in dilations)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:
        y = x
        for conv, norm in zip(self.convs, self.norms, strict=True):
            y = F.gelu(norm(conv(y.mT).mT))
        return F.gelu(x + self.dropout(y))
