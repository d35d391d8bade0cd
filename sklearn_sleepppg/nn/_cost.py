"""Counting the products in a forward pass."""

from contextlib import ExitStack
from typing import Any

import torch
from torch import Tensor, nn


def multiply_adds(module: nn.Module, x: Tensor) -> tuple[int, int]:
    """Count the multiply-adds of ``module.eval()(x)``: all, and those of recurrent layers."""
    plain, recurrent = [], []

    def count(layer: nn.Module, inputs: Any, output: Any) -> None:
        if isinstance(layer, nn.RNNBase):
            matrices = sum(weights.numel() for weights in layer.parameters() if weights.ndim == 2)
            recurrent.append(matrices * output[0][..., 0].numel())
        elif isinstance(layer, nn.GRUCell):
            recurrent.append((layer.weight_ih.numel() + layer.weight_hh.numel()) * len(output))
        elif isinstance(layer, nn.Linear | nn.Conv1d | nn.Conv2d):
            plain.append(layer.weight[0].numel() * output.numel())

    with ExitStack() as hooks, torch.no_grad():
        for layer in module.modules():
            hooks.enter_context(layer.register_forward_hook(count))
        module.eval()(x)
    return sum(plain) + sum(recurrent), sum(recurrent)
