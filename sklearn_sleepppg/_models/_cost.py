"""Looking inside a model that ends in a network: its input, and its cost."""

import copy
from typing import Any, NamedTuple

import numpy as np
import torch
from sklearn.utils.validation import check_is_fitted

from .._core import Recording, check_nights, naming, run_steps, split_pipeline
from ..classifiers import TorchClassifier
from ..datasets import make_nights
from ..nn import Wav2Sleep, multiply_adds
from ..pipelines import RECIPES
from ..signal import EPOCH


class NetworkCost(NamedTuple):
    """The size of a network, and the work that it does on an hour of recording."""

    parameters: int
    multiply_adds: int
    #: The part of `multiply_adds` that is done in recurrent layers.
    recurrent_multiply_adds: int


def network_input(model: Any, night: Recording) -> np.ndarray:
    """Give the array that a model's network reads for one night.

    Parameters
    ----------
    model : fitted network classifier, or fitted Pipeline that ends in one
        A pipeline's other steps are applied first. What is no heartbeat is then blanked, as it is
        for ``predict``.
    night : Recording
        The night, as `model` would take it.

    Returns
    -------
    ndarray of float32, of shape (1, n_epochs, n_values)
        What ``module_`` and the file from `export_onnx` take.
    """
    steps, network = split_model(model)
    check_is_fitted(network)
    night = run_steps(steps, check_nights([night]))[0]
    with naming(night, 0):
        return network._network_input(night)[None].copy()


def network_cost(model: Any, input_shape: tuple[int, ...] | None = None) -> NetworkCost:
    """Count a network's parameters, and its multiply-adds per hour of recording.

    The products in convolutional, dense and recurrent layers count. Biases, activations,
    normalisation and preprocessing do not, and each epoch is taken to be read once. wav2sleep is
    counted with every signal that it has an encoder for, and the ensemble without `mesa_weight`.

    Parameters
    ----------
    model : network classifier, Pipeline that ends in one, or torch.nn.Module
        Fitted or not. A module must take ``(batch, n_epochs, *input_shape)``.
    input_shape : tuple of int, optional
        The shape of one epoch's input. A module needs it. For a classifier it is by default the
        fitted one, or else what its pipeline, or its published recipe, makes of a night.

    Returns
    -------
    NetworkCost
        A named tuple of ``parameters``, ``multiply_adds`` and, as a part of these,
        ``recurrent_multiply_adds``.

    Examples
    --------
    >>> from sklearn_sleepppg import PPGNNClassifier
    >>> network_cost(PPGNNClassifier(hidden_size=40)).recurrent_multiply_adds
    15897600
    """
    if isinstance(model, torch.nn.Module):
        if input_shape is None:
            raise ValueError("A module needs the shape of one epoch, such as input_shape=(1024,).")
        module = copy.deepcopy(model).cpu()
    else:
        steps, network = split_model(model)
        if hasattr(network, "classes_"):
            module = copy.deepcopy(network.module_).cpu()
            input_shape = input_shape or network.input_shape_
        else:
            network._check_params()
            input_shape = input_shape or _usual_shape(steps, network)
            with torch.random.fork_rng(devices=[]):
                module = network._build_module(input_shape)
    if isinstance(module, Wav2Sleep):
        module.pad_to = 0  # An hour counts as part of a full night, which needs no padding.
    counts = multiply_adds(module, torch.ones(1, int(3600 / EPOCH), *input_shape))
    return NetworkCost(sum(weights.numel() for weights in module.parameters()), *counts)


def split_model(model: Any) -> tuple[list[Any], TorchClassifier]:
    """Return the steps before a model's network, and the network."""
    steps, model = split_pipeline(model)
    if not isinstance(model, TorchClassifier):
        raise ValueError(
            "model must be a network, such as PPGNNClassifier, or a Pipeline that ends in one; "
            f"got a {type(model).__name__}."
        )
    return steps, model


def _usual_shape(steps: list[Any], network: TorchClassifier) -> tuple[int, ...]:
    """Give the shape of one epoch's input, from a simulated night.

    A network that comes without steps gets those of its recipe.
    """
    night = make_nights(1, hours=0.05, return_X_y=True)[0][0]
    if steps:
        return network._input_shape(run_steps(steps, [night])[0])
    recipes = (recipe() for recipe in RECIPES.values())
    steps = next((found[:-1] for found in recipes if isinstance(network, type(found[-1]))), [])
    night = run_steps(steps, [night])[0]
    channel = getattr(network, "channel", "ppg")  # A recipe prepares the PPG only.
    return network._input_shape(night.replace(meta=None, **{channel: night["ppg"]}))
