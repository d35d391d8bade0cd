"""The network of Nam et al. (2024)."""

import math
from collections.abc import Sequence

import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn
from torch.nn import functional as F

from .._exports import public
from ._blocks import Conv, Norm, from_planes, to_planes
from ._fast import encode_with_little_memory

_GATE_WIDTH = 8
_MODULES_PER_BLOCK = 3
_POOL_SIZE = 3  # steps, in the max-pooled branch
#: How much signal is encoded at once. A halo is how far the encoder looks to each side: 2.5 min at
#: the published sizes. In training, what is encoded together shares batch norm's statistics.
_TRAINING_GROUP_HALOS = 96
_PREDICTION_GROUP_HALOS = 24


@public("sklearn_sleepppg.nn")
class InsightSleepNet(nn.Module):
    """A gate on the waveform, InceptionTime blocks, then causal convolutions across epochs.

    The gate's two convolutions are folded into one filter, which an FFT applies. The blocks work
    on tiles of the night, so memory hardly grows with its length. In training, their batch norm
    sees a few tiles from all over the batch at a time.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    samples_per_epoch : int, default=1024
        The length of an epoch in the input; any will do.
    gate_epochs : int, default=7
        The epochs that the gate looks back over.
    stride : int, default=20
        The step in samples of the first convolution, whose kernel is twice as long.
    stem_width : int, default=32
        Its channels.
    widths : sequence of int, default=(8, 16, 16, 32, 64, 128)
        The channels of each branch, in each InceptionTime block.
    bottlenecks : sequence of int, default=(8, 16, 16, 16, 32, 32)
        The channels that the branches' convolutions read, in each block.
    branch_kernels : sequence of int, default=(5, 11, 23)
        The odd kernel sizes of those convolutions.
    embedding_size : int, default=128
        The values per epoch that the encoder gives, after a layer of twice as many.
    hidden_size : int, default=64
        The channels of the causal blocks.
    kernel_size : int, default=8
        Their kernel size.
    dilations : sequence of int, default=(1, 2, 4, 8, 16)
        One causal block for each.
    dropout : float, default=0.2
        The dropout rate of the causal blocks.

    Examples
    --------
    >>> import torch
    >>> InsightSleepNet().eval()(torch.zeros(1, 3, 1024)).shape
    torch.Size([1, 4, 3])
    """

    pooling: Tensor

    def __init__(
        self,
        n_stages: int = 4,
        samples_per_epoch: int = 1024,
        *,
        gate_epochs: int = 7,
        stride: int = 20,
        stem_width: int = 32,
        widths: Sequence[int] = (8, 16, 16, 32, 64, 128),
        bottlenecks: Sequence[int] = (8, 16, 16, 16, 32, 32),
        branch_kernels: Sequence[int] = (5, 11, 23),
        embedding_size: int = 128,
        hidden_size: int = 64,
        kernel_size: int = 8,
        dilations: Sequence[int] = (1, 2, 4, 8, 16),
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.gate = _Gate(gate_epochs * samples_per_epoch)
        self.stem = nn.Conv1d(1, stem_width, 2 * stride, stride)
        self.blocks, n_in = nn.Sequential(), stem_width
        for width, bottleneck in zip(widths, bottlenecks, strict=True):
            self.blocks.append(_InceptionBlock(n_in, width, bottleneck, branch_kernels))
            n_in = width * (len(branch_kernels) + 1)
        self.reduce = nn.Linear(n_in, 2 * embedding_size)
        self.dense = nn.Linear(2 * embedding_size, embedding_size)
        self.temporal, n_in = nn.Sequential(), embedding_size
        for dilation in dilations:
            self.temporal.append(_CausalBlock(n_in, hidden_size, kernel_size, dilation, dropout))
            n_in = hidden_size
        self.head = nn.Conv1d(n_in, n_stages, 1)

        pooling = _pooling_matrix(samples_per_epoch, stride)
        self.register_buffer("pooling", pooling, persistent=False)
        module_reach = max(*branch_kernels, _POOL_SIZE) // 2
        reach_in_steps = 1 + len(widths) * _MODULES_PER_BLOCK * module_reach
        self._halo = math.ceil(reach_in_steps / pooling.shape[1])  # in cycles

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, samples_per_epoch)
            The scaled waveform.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on the padding, which comes last and then affects nothing.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        if mask is not None:
            x = torch.where(mask[..., None], x, 0)
        # The stride need not divide an epoch, so the encoder works on whole cycles of epochs.
        batch, n_epochs, cycle = x.shape[0], x.shape[1], self.pooling.shape[0]
        n_cycles = (n_epochs + cycle - 1) // cycle
        x = F.pad(x, (0, 0, 0, n_cycles * cycle - n_epochs))
        cycles = self.gate(x).reshape(batch, n_cycles, cycle * x.shape[2])
        if mask is None and _is_exporting():
            encoded = self._encode(cycles)
        else:
            lengths = [n_epochs] * batch if mask is None else mask.sum(1).tolist()
            group = _TRAINING_GROUP_HALOS if self.training else _PREDICTION_GROUP_HALOS
            encoded = encode_with_little_memory(
                self._encode,
                cycles,
                [math.ceil(length / cycle) for length in lengths],
                halo=self._halo,
                group=group * self._halo,
                n_kept=1,
            )
        features = encoded.reshape(batch, n_cycles * cycle, self.dense.out_features)
        logits = self.head(self.temporal(features.mT))
        # This is logits[..., :n_epochs], in a form that exports for nights of any length.
        return logits.index_select(2, torch.arange(n_epochs, device=x.device))

    def _encode(self, cycles: Tensor) -> Tensor:
        """Map (batch, n_cycles, samples) to (batch, n_cycles, the features of its epochs)."""
        stride = self.stem.stride[0]
        wave = F.pad(cycles.flatten(1), (stride // 2, stride - stride // 2))
        steps = F.relu(self.stem(wave.unsqueeze(1))).mT.contiguous()
        steps = from_planes(self.blocks(to_planes(steps)))
        epochs = self.pooling @ steps.unflatten(1, (cycles.shape[1], self.pooling.shape[1]))
        # No ReLU here: RMSprop's first steps would silence half its units.
        return self.dense(self.reduce(epochs)).flatten(2)


def _pooling_matrix(samples_per_epoch: int, stride: int) -> Tensor:
    """Give each step's share in each epoch, over the shortest cycle in which both end together.

    With 1,024 samples per epoch and a stride of 20, that is 5 epochs and 256 steps.
    """
    n_samples = math.lcm(samples_per_epoch, stride)
    epochs = torch.arange(0, n_samples, samples_per_epoch)[:, None]  # where each begins
    steps = torch.arange(0, n_samples, stride)
    ends = torch.minimum(epochs + samples_per_epoch, steps + stride)
    return (ends - torch.maximum(epochs, steps)).clamp(min=0) / samples_per_epoch


def _is_exporting() -> bool:
    return torch.compiler.is_compiling() or torch.jit.is_tracing()


class _CausalConv(nn.Conv1d):
    """A weight-normalised convolution that looks back only.

    PyTorch's own weight normalisation would keep the module from being pickled.
    """

    def __init__(self, n_in: int, n_out: int, kernel_size: int, dilation: int = 1) -> None:
        super().__init__(n_in, n_out, kernel_size, dilation=dilation)
        self.gain = nn.Parameter(self.weight.detach().norm(dim=(1, 2), keepdim=True))

    def kernel(self) -> Tensor:
        """Give the direction of `weight` the length of `gain`, for each output channel."""
        return self.weight * (self.gain / self.weight.norm(dim=(1, 2), keepdim=True))

    def forward(self, x: Tensor) -> Tensor:
        past = F.pad(x, (self.dilation[0] * (self.kernel_size[0] - 1), 0))
        return F.conv1d(past, self.kernel(), self.bias, dilation=self.dilation)


class _Gate(nn.Module):
    """Multiply (batch, n_epochs, samples) by ``sigmoid(mix(conv(x)))``, which is one filter."""

    def __init__(self, kernel_size: int) -> None:
        super().__init__()
        self.conv = _CausalConv(1, _GATE_WIDTH, kernel_size)
        self.mix = nn.Conv1d(_GATE_WIDTH, 1, 1)

    def forward(self, x: Tensor) -> Tensor:
        shares = self.mix.weight.flatten()
        kernel = (shares[:, None] * self.conv.kernel()[:, 0]).sum(dim=0)
        assert self.conv.bias is not None
        assert self.mix.bias is not None
        bias = (shares * self.conv.bias).sum() + self.mix.bias
        filtered = _filter_in_blocks(x, kernel) if _is_exporting() else _filter_by_fft(x, kernel)
        return x * torch.sigmoid(filtered + bias)


def _filter_by_fft(x: Tensor, kernel: Tensor) -> Tensor:
    wave = x.flatten(1)
    size = next_fast_len(wave.shape[1] + len(kernel) - 1, real=True)
    spectrum = torch.fft.rfft(wave, size) * torch.fft.rfft(kernel.flip(0), size)
    return torch.fft.irfft(spectrum, size)[:, : wave.shape[1]].reshape(x.shape)


def _filter_in_blocks(x: Tensor, kernel: Tensor) -> Tensor:
    """Filter without an FFT, for ONNX: each shifted copy of the kernel gives one sample a block."""
    block = math.gcd(int(x.shape[2]), 32)
    shifted = torch.stack([F.pad(kernel, (shift, block - 1 - shift)) for shift in range(block)])
    past = F.pad(x.flatten(1), (kernel.shape[0] - 1, 0))
    return F.conv1d(past.unsqueeze(1), shifted.unsqueeze(1), stride=block).mT.reshape(x.shape)


class _Inception(nn.Module):
    """Convolutions of several lengths on a bottleneck, beside a max-pooled branch."""

    def __init__(self, n_in: int, width: int, bottleneck: int, kernels: Sequence[int]) -> None:
        super().__init__()
        self.bottleneck = Conv(n_in, bottleneck, 1, bias=False)
        self.convs = nn.ModuleList(Conv(bottleneck, width, size, bias=False) for size in kernels)
        self.pooled = Conv(n_in, width, 1, bias=False)
        self.norm = Norm(width * (len(kernels) + 1))

    def forward(self, x: Tensor) -> Tensor:
        narrow = self.bottleneck(x)
        branches = [conv(narrow) for conv in self.convs]
        branches.append(self.pooled(_largest_of_three(x)))
        return F.relu(self.norm(torch.cat(branches, dim=1)), inplace=True)


def _largest_of_three(x: Tensor) -> Tensor:
    """Give the maximum of each step and its two neighbours."""
    if x.requires_grad or _is_exporting() or x.shape[3] == 1:
        return F.max_pool2d(x, (1, _POOL_SIZE), stride=1, padding=(0, 1))
    # Several times as fast, since it does not work out where each maximum came from.
    pairs, largest = torch.maximum(x[..., :-1], x[..., 1:]), torch.empty_like(x)
    torch.maximum(pairs[..., :-1], pairs[..., 1:], out=largest[..., 1:-1])
    largest[..., 0], largest[..., -1] = pairs[..., 0], pairs[..., -1]
    return largest


class _InceptionBlock(nn.Module):
    """Three inception modules, with a skip around them."""

    def __init__(self, n_in: int, width: int, bottleneck: int, kernels: Sequence[int]) -> None:
        super().__init__()
        n_out = width * (len(kernels) + 1)
        sizes = [n_in] + [n_out] * (_MODULES_PER_BLOCK - 1)
        self.layers = nn.Sequential(*(_Inception(n, width, bottleneck, kernels) for n in sizes))
        self.skip = nn.Sequential(Conv(n_in, n_out, 1, bias=False), Norm(n_out))

    def forward(self, x: Tensor) -> Tensor:
        return F.relu(self.skip(x).add_(self.layers(x)), inplace=True)


class _CausalBlock(nn.Module):
    """Two causal convolutions across epochs, with a skip around them."""

    def __init__(
        self, n_in: int, width: int, kernel_size: int, dilation: int, dropout: float
    ) -> None:
        super().__init__()
        self.convs = nn.ModuleList(
            _CausalConv(size, width, kernel_size, dilation) for size in (n_in, width)
        )
        self.dropout = nn.Dropout(dropout)
        self.skip = nn.Identity() if n_in == width else nn.Conv1d(n_in, width, 1)

    def forward(self, x: Tensor) -> Tensor:
        y = x
        for conv in self.convs:
            y = self.dropout(F.relu(conv(y)))
        return F.relu(y + self.skip(x))
