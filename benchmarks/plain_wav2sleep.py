"""wav2sleep in PyTorch's stock layers, with the tensor names of the published file."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

WIDTHS = (1, 16, 16, 32, 32, 64, 64, 128, 128)


class ChannelNorm(nn.Module):
    """Layer norm over the channels of (batch, 128, time)."""

    def __init__(self) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.ones(1, 128, 1))
        self.bias = nn.Parameter(torch.zeros(1, 128, 1))

    def forward(self, x: Tensor) -> Tensor:
        """Normalise each step."""
        return F.layer_norm(x.mT, (128,), self.weight.flatten(), self.bias.flatten()).mT


class Layer(nn.Module):
    """A convolution, a norm and GELU."""

    def __init__(self, conv: nn.Conv1d, norm: nn.Module) -> None:
        super().__init__()
        self.conv, self.norm = conv, norm

    def forward(self, x: Tensor) -> Tensor:
        """Apply the three."""
        return F.gelu(self.norm(self.conv(x)))


class Block(nn.Module):
    """One block of an encoder."""

    def __init__(self, n_in: int, n_out: int) -> None:
        super().__init__()
        self.conv1, self.conv2, self.conv3 = (
            Layer(nn.Conv1d(n, n_out, 3, stride, 1, bias=False), nn.InstanceNorm1d(n_out, 0.01))
            for n, stride in [(n_in, 1), (n_out, 1), (n_out, 2)]
        )
        self.downsample = nn.Conv1d(n_in, n_out, 1, 2, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        """Halve the length."""
        return F.gelu(self.conv3(self.conv2(self.conv1(x))) + self.downsample(x))


def encoder() -> nn.ModuleDict:
    """Build the layers for one signal."""
    cnn = nn.Sequential(*(Block(*sizes) for sizes in pairwise(WIDTHS)))
    return nn.ModuleDict({"cnn": cnn, "linear": nn.Linear(512, 128)})


def dilated_block() -> nn.ModuleDict:
    """Build one block of the sequence mixer."""
    convs = [nn.Conv1d(128, 128, 5, 1, 2 * step, step, bias=False) for step in (1, 2, 4, 8, 16)]
    return nn.ModuleDict({"conv_layers": nn.Sequential(*(Layer(c, ChannelNorm()) for c in convs))})


class PlainWav2Sleep(nn.Module):
    """From one night's PPG, (n_epochs, 1024), to logits of wake, light, deep and REM."""

    def __init__(self) -> None:
        super().__init__()
        encoders = nn.ModuleDict({"PPG": encoder(), "ECG": encoder()})
        self.signal_encoders = nn.ModuleDict({"encoders": encoders})
        layer = nn.TransformerEncoderLayer(128, 8, 512, 0.1, "gelu", 1e-5, True, norm_first=True)
        self.epoch_mixer = nn.Module()
        self.epoch_mixer.register_tokens = nn.Parameter(torch.randn(1, 1, 128, 1))
        self.epoch_mixer.transformer_encoder = nn.TransformerEncoder(layer, 2, None, False)
        blocks = nn.ModuleList([dilated_block(), dilated_block()])
        self.sequence_mixer = nn.ModuleDict({"dilated_convs": blocks})
        self.classifier = nn.Linear(128, 4)

    def forward(self, ppg: Tensor) -> Tensor:
        """Give logits of shape (n_epochs, 4)."""
        layers = self.signal_encoders.encoders.PPG
        steps = layers.cnn(ppg.reshape(1, 1, -1)).mT
        epochs = F.gelu(layers.linear(steps.reshape(len(ppg), 512)))
        learned = self.epoch_mixer.register_tokens.flatten().expand_as(epochs)
        mixed = self.epoch_mixer.transformer_encoder(torch.stack([learned, epochs], dim=1))
        x = mixed[:, 0].T[None]
        for block in self.sequence_mixer.dilated_convs:
            x = F.gelu(x + block.conv_layers(x))
        return self.classifier(x[0].T)
