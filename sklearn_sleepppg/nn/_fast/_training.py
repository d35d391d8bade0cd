"""SleepPPG-Net's residual blocks with a backward pass of our own, for training on a CPU.

Autograd keeps eight activations per block, and fresh memory costs more than computing them again,
so only the convolutions' outputs are kept. The kernels' gradients are matrix products, which are
two to three times as fast as oneDNN's routine for them on a processor without AVX-512.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from .._blocks import Conv, Norm, ResidualBlock, from_planes, halve

_aten = torch.ops.aten
_MOST_STEPS_PER_ROW = 32
_OUR_LAYERS = (nn.Sequential, nn.ModuleList, ResidualBlock, Conv, Norm)


def run_blocks(blocks: nn.Sequential, x: Tensor) -> Tensor:
    """Give ``blocks(x)``, for residual blocks with batch norm, with the same gradients."""
    if not x.is_cpu or not torch.is_grad_enabled() or torch.is_autocast_enabled("cpu"):
        return blocks(x)
    if torch.compiler.is_compiling() or any(map(_is_changed, blocks.modules())):
        return blocks(x)
    for block in blocks:
        x = _run_block(block, x)
    return x


def _is_changed(layer: nn.Module) -> bool:
    """Say whether a user has swapped a layer or hooked into it, which our pass would not heed."""
    forward_hooks = layer._forward_pre_hooks or layer._forward_hooks
    backward_hooks = layer._backward_pre_hooks or layer._backward_hooks
    return type(layer) not in _OUR_LAYERS or bool(forward_hooks or backward_hooks)


def _run_block(block: Any, x: Tensor) -> Tensor:
    learning = all(
        norm.training and norm.track_running_stats and norm.momentum is not None
        for norm in block.norms
    )
    if not learning or x.shape[3] == 1:
        return block(x)
    parameters = []
    for conv, norm in zip(block.convs, block.norms, strict=True):
        parameters += [conv.weight, norm.weight, norm.bias]
    y = _Layers.apply(x, block, *parameters)
    return block.join(y, block.skip(x), _halve)


def _halve(x: Tensor, period: int) -> Tensor:
    return _PairMaximum.apply(x) if period % 2 == 0 else halve(x, period)


class _Layer(NamedTuple):
    """What the backward pass needs of a convolution and its batch norm."""

    kernel: Tensor
    #: The convolution's output. Batch norm makes ``z * scale + shift`` of it.
    z: Tensor
    mean: Tensor
    inverse_sd: Tensor
    scale: Tensor
    shift: Tensor

    def activate(self, slope: float) -> Tensor:
        """Give the layer's output."""
        y, z = torch.empty_like(self.z), _rows(self.z)
        torch.addcmul(_along(z, self.shift), z, _along(z, self.scale), out=_rows(y))
        return F.leaky_relu_(y, slope)

    def undo_norm(self, grad: Tensor) -> tuple[Tensor, Tensor]:
        """Take `grad` back through batch norm in place; give the gradients of its gain and bias."""
        rows, z, n_channels = _rows(grad), _rows(self.z), len(self.mean)
        scale, mean, inverse_sd = (_along(z, v) for v in (self.scale, self.mean, self.inverse_sd))
        _, *sums = _aten.native_batch_norm_backward(
            rows, z, scale, None, None, mean, inverse_sd, True, 0.0, [False, True, True]
        )
        gain_grad, bias_grad = (part.view(-1, n_channels).sum(dim=0) for part in sums)
        count = z.numel() // n_channels
        per_z = -self.scale * self.inverse_sd * gain_grad / count
        constant = -self.scale * bias_grad / count - per_z * self.mean
        torch.addcmul(_along(z, constant), rows, scale, out=rows).addcmul_(z, _along(z, per_z))
        return gain_grad, bias_grad


class _Layers(torch.autograd.Function):
    """A block's kernel-3 convolutions, each with batch norm and leaky ReLU."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, block: Any, *parameters: Tensor) -> Tensor:
        y, kept = x, list[Tensor]()
        for conv, norm in zip(block.convs, block.norms, strict=True):
            z = conv(y).contiguous(memory_format=torch.channels_last)
            mean, inverse_sd = _measure(z, norm)
            scale = norm.weight * inverse_sd
            layer = _Layer(conv.weight, z, mean, inverse_sd, scale, norm.bias - mean * scale)
            y = layer.activate(block.slope)
            kept += layer
        ctx.save_for_backward(x, *parameters, *kept)
        ctx.slope, ctx.epsilons = block.slope, [norm.eps for norm in block.norms]
        return y

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        (x, *saved), n_parameters = ctx.saved_tensors, 3 * len(ctx.epsilons)
        if torch.is_grad_enabled():  # The gradients are to be differentiated in turn.
            plain = partial(_plain_layers, ctx.slope, ctx.epsilons)
            x_grad, *others = torch.func.vjp(plain, x, *saved[:n_parameters])[1](grad)
            return x_grad, None, *others
        kept, size = saved[n_parameters:], len(_Layer._fields)
        layers = [_Layer(*kept[first : first + size]) for first in range(0, len(kept), size)]
        gradients: list[Tensor] = []
        y = layers[-1].activate(ctx.slope)
        while layers:
            layer = layers.pop()
            z_grad = _aten.leaky_relu_backward(grad, y, ctx.slope, True, grad_input=y)
            gain_grad, bias_grad = layer.undo_norm(z_grad)
            if layers or ctx.needs_input_grad[0]:
                mirrored = layer.kernel.transpose(0, 1).flip(2).unsqueeze(2)
                grad = F.conv2d(z_grad, mirrored, padding=(0, 1))
            y = layers[-1].activate(ctx.slope) if layers else x
            gradients = [_kernel_gradient(y, z_grad), gain_grad, bias_grad, *gradients]
        return grad if ctx.needs_input_grad[0] else None, None, *gradients


def _plain_layers(slope: float, epsilons: list[float], x: Tensor, *parameters: Tensor) -> Tensor:
    """Give what `_Layers` gives, by autograd's own operators."""
    for depth, epsilon in enumerate(epsilons):
        kernel, gain, bias = parameters[3 * depth : 3 * depth + 3]
        z = F.conv2d(x, kernel.unsqueeze(2), padding=(0, 1))
        x = F.leaky_relu(F.batch_norm(z, None, None, gain, bias, True, eps=epsilon), slope)
    return x


def _rows(x: Tensor) -> Tensor:
    """View planes as rows of several steps each. A row of one step is too short to be fast."""
    steps_per_row = math.gcd(x.shape[0] * x.shape[3], _MOST_STEPS_PER_ROW)
    return from_planes(x).view(-1, steps_per_row * x.shape[1])


def _along(rows: Tensor, per_channel: Tensor) -> Tensor:
    """Repeat one value per channel for each step of a row."""
    # Batch norm's backward pass ignores strides, and would read past a single expanded value.
    return per_channel.expand(rows.shape[1] // len(per_channel), -1).contiguous().flatten()


def _measure(z: Tensor, norm: Any) -> tuple[Tensor, Tensor]:
    """Give each channel's mean and inverse SD, and update the norm's running statistics."""
    columns = torch.batch_norm_update_stats(_rows(z), None, None, 0.0)
    means, variances = (part.view(-1, norm.num_features) for part in columns)
    mean = means.mean(dim=0)
    variance = (variances + (means - mean) ** 2).mean(dim=0)
    count = z.numel() // norm.num_features
    norm.running_mean.lerp_(mean, norm.momentum)
    norm.running_var.lerp_(variance * (count / (count - 1)), norm.momentum)
    norm.num_batches_tracked += 1
    return mean, torch.rsqrt(variance + norm.eps)


def _kernel_gradient(x: Tensor, grad: Tensor) -> Tensor:
    """Give the gradient of a kernel of 3, from its input and its output's `grad`, which is lost."""
    x, grad, n_in = from_planes(x), from_planes(grad), x.shape[1]
    # At the two ends of a signal, the kernel has one foot on the padding.
    first, last = grad[:, 0].T @ x[:, :2].flatten(1), grad[:, -1].T @ x[:, -2:].flatten(1)
    total = F.pad(first, (n_in, 0)) + F.pad(last, (0, n_in))
    grad[:, 0] = grad[:, -1] = 0
    # For the rest, the batch is one signal. The inputs of every third step lie side by side.
    x, grad = x.flatten(0, 1), grad.flatten(0, 1)
    for phase in range(3):
        count = (len(x) - phase) // 3
        inputs = x[phase : phase + 3 * count].reshape(count, 3 * n_in)
        total.addmm_(grad[phase + 1 :: 3][:count].T, inputs)
    return total.unflatten(1, (3, n_in)).mT


class _PairMaximum(torch.autograd.Function):
    """Max-pooling by 2 that keeps a quarter of what `max_pool2d` keeps."""

    @staticmethod
    def forward(ctx: Any, x: Tensor) -> Tensor:
        first, second = x[..., ::2], x[..., 1::2]
        ctx.save_for_backward(second - first)
        return torch.maximum(first, second)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Tensor:
        (rise,) = ctx.saved_tensors
        if torch.is_grad_enabled():
            return torch.stack([grad * (rise <= 0), grad * (rise > 0)], dim=4).flatten(3)
        shape = (*grad.shape[:3], 2 * grad.shape[3])
        spread = torch.empty(shape, dtype=grad.dtype, memory_format=torch.channels_last)
        first, second = spread[..., ::2], spread[..., 1::2]
        _aten.threshold_backward(grad, rise, 0, grad_input=second)  # `grad` where `rise` > 0
        torch.sub(grad, second, out=first)
        return spread
