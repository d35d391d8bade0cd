"""The documentation of the parameters that all networks share, and checks on their sizes."""

import inspect
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..._core import check_number
from ..._exports import Class

_PARAMETERS = """\
n_stages : {{2, 3, 4, 5}}, default={0.n_stages!r}
    The scheme of stages.
class_weight : None, "balanced", "sqrt" or dict, default={0.class_weight!r}
    The weight of each stage's epochs in the loss. ``"sqrt"`` is the root of ``"balanced"``.
max_gap : float, default={0.max_gap!r}
    Epochs in a stretch of more seconds than this without signal are ``UNS``.
max_epochs : int, default={0.max_epochs!r}
    The passes over the training nights.
batch_size : int, default={0.batch_size!r}
    The most windows in a step. Each batch holds the cohorts in their proportions.
crop : int or None, default={0.crop!r}
    Train on random stretches of this many epochs, not on whole windows.
lr : float, default={0.lr!r}
    The learning rate.
lr_schedule : {{"constant", "cosine", "plateau"}}, default={0.lr_schedule!r}
    ``"cosine"`` rises over the first tenth of the fit and falls to zero. ``"plateau"`` halves
    the rate after five passes without a lower loss on held-out people. An ``LRScheduler``
    among the callbacks takes its place.
weight_decay : float, default={0.weight_decay!r}
    The weight decay; with Adam it is decoupled, as in AdamW.
early_stopping : bool, default={0.early_stopping!r}
    Stop after `patience` passes without a lower loss on held-out people, and keep the best.
patience : int, default={0.patience!r}
    See `early_stopping`.
validation_fraction : float, default={0.validation_fraction!r}
    The share of people held out for `early_stopping`, ``"plateau"`` or a callback that needs them.
validation_subjects : list or None, default={0.validation_subjects!r}
    Hold out these people, by ``meta["subject"]``, and their relatives, in place of that share.
init_from : fitted classifier, fitted Pipeline, path or None, default={0.init_from!r}
    Start from the weights of this model or `save_model` file. It survives `clone`.
warm_start : bool, default={0.warm_start!r}
    Let `fit` go on from the last fit, for `max_epochs` more passes.
checkpoint : path or None, default={0.checkpoint!r}
    A folder that gets the state after each pass. The same fit resumes from it.
callbacks : list of skorch callbacks or None, default={0.callbacks!r}
    Further callbacks; each fit works on copies.
device : str, default={0.device!r}
    ``"cpu"``, ``"cuda"``, ``"cuda:1"`` or ``"mps"``; ``"auto"`` is CUDA or else the CPU.
mixed_precision : bool or "auto", default={0.mixed_precision!r}
    Train in bfloat16; ``"auto"`` does where the hardware has it.
n_jobs : int or None, default={0.n_jobs!r}
    The nights that `fit` reads and preprocesses at once, through joblib.
verbose : int, default={0.verbose!r}
    1 prints a line per pass, and 2 adds a progress bar.
random_state : int, RandomState or None, default={0.random_state!r}
    Seeds the weights, the batches, dropout and the held-out people, and no global generator."""
_ATTRIBUTES = """\
classes_ : ndarray of shape (n_stages,)
    The stage names, sorted.
net_ : skorch.NeuralNet
    The trained net. Its ``module_`` is the torch module.
history_ : skorch.history.History
    The losses and the learning rate of each pass.
validation_subjects_ : list
    The people who were held out."""


def document_training(kind: Class) -> Class:
    """Fill in a docstring's ``<training parameters>`` and ``<training attributes>``."""
    docstring = inspect.cleandoc(kind.__doc__ or "").replace("<training attributes>", _ATTRIBUTES)
    kind.__doc__ = docstring.replace("<training parameters>", _PARAMETERS.format(kind))
    return kind


def check_sizes(name: str, sizes: Any, least: int = 1) -> None:
    """Raise unless `sizes` is a sequence of at least `least` positive integers."""
    if not (
        isinstance(sizes, Sequence | np.ndarray)
        and len(sizes) >= least
        and all(isinstance(size, Integral) and int(size) > 0 for size in sizes)
    ):
        raise ValueError(
            f"{name} must be a sequence of {least} or more positive integers; got {sizes!r}."
        )


def check_kernel_size(size: int) -> None:
    """Raise unless `size` is a positive odd integer."""
    check_number("kernel_size", size, least=1, integer=True)
    if size % 2 == 0:
        raise ValueError(f"kernel_size must be odd, to be centred; got {size}.")


def check_temporal(network: Any) -> None:
    """Check the parameters of the dilated convolutions that follow an encoder."""
    check_number("embedding_size", network.embedding_size, least=1, integer=True)
    check_number("n_temporal_blocks", network.n_temporal_blocks, least=0, integer=True)
    check_kernel_size(network.kernel_size)
    check_number("dropout", network.dropout, least=0, most=1)
    check_sizes("dilations", network.dilations)


def check_recurrent(network: Any) -> None:
    """Check `hidden_size`, `n_layers` and `dropout`."""
    check_number("hidden_size", network.hidden_size, least=1, integer=True)
    check_number("n_layers", network.n_layers, least=0, integer=True)
    check_number("dropout", network.dropout, least=0, most=0.99)
