"""The parameters that all networks share: their defaults, checks and documentation."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._core import check_choice, check_number

_MARKER = re.compile(r"^( *)<training parameters>$", re.MULTILINE)
_DOCS = """\
n_stages : {{2, 3, 4, 5}}, default={n_stages}
    The scheme of stages.
class_weight : None, "balanced" or dict, default={class_weight}
    The weight of each stage's epochs in the loss.
max_gap : float, default={max_gap}
    Epochs in a stretch of more seconds than this without signal are ``UNS``.
max_epochs : int, default={max_epochs}
    The passes over the training nights.
batch_size : int, default={batch_size}
    The most windows in a step. Each batch holds the cohorts in their proportions.
crop : int or None, default={crop}
    Train on random stretches of this many epochs, not on whole windows.
lr : float, default={lr}
    Adam's learning rate.
lr_schedule : {{"constant", "cosine", "plateau"}}, default={lr_schedule}
    ``"cosine"`` rises over the first tenth of the fit and falls to zero. ``"plateau"`` halves
    the rate after five passes without a lower loss on held-out people.
weight_decay : float, default={weight_decay}
    Decoupled weight decay, as in AdamW.
early_stopping : bool, default={early_stopping}
    Stop after `patience` passes without a lower loss on held-out people, and keep the best.
patience : int, default={patience}
    See `early_stopping`.
validation_fraction : float, default={validation_fraction}
    The share of people that `early_stopping` and ``"plateau"`` hold out.
init_from : fitted classifier, fitted Pipeline, path or None, default={init_from}
    Start from the weights of this model or `save_model` file. It survives `clone`.
warm_start : bool, default={warm_start}
    Let `fit` go on from the last fit, for `max_epochs` more passes.
checkpoint : path or None, default={checkpoint}
    A folder that gets the state after each pass. The same fit resumes from it.
callbacks : list of skorch callbacks or None, default={callbacks}
    Further callbacks; each fit works on copies.
device : str, default={device}
    ``"cpu"``, ``"cuda"``, ``"cuda:1"`` or ``"mps"``; ``"auto"`` takes a GPU if there is one.
mixed_precision : bool or "auto", default={mixed_precision}
    Train in bfloat16; ``"auto"`` does where the hardware has it.
n_jobs : int or None, default={n_jobs}
    The nights that `fit` reads and preprocesses at once, through joblib.
verbose : int, default={verbose}
    1 prints a line per pass, and 2 adds a progress bar.
random_state : int, RandomState or None, default={random_state}
    Seeds the weights, the batches, dropout and the held-out people."""


@dataclass(kw_only=True, repr=False, eq=False)
class TrainingParams:
    """A subclass is a dataclass too, with ``<training parameters>`` in its docstring."""

    n_stages: int = 4
    class_weight: str | Mapping[str, float] | None = None
    max_gap: float = 300.0
    max_epochs: int = 30
    batch_size: int = 8
    crop: int | None = None
    lr: float = 1e-3
    lr_schedule: str = "constant"
    weight_decay: float = 0.0
    early_stopping: bool = False
    patience: int = 10
    validation_fraction: float = 0.15
    init_from: Any = None
    warm_start: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    callbacks: Sequence[Any] | None = None
    device: str = "auto"
    mixed_precision: bool | str = False
    n_jobs: int | None = None
    verbose: int = 0
    random_state: int | np.random.RandomState | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        defaults = {name: repr(getattr(cls, name)) for name in TrainingParams.__annotations__}
        docs = _DOCS.format(**defaults)
        cls.__doc__ = cls.__doc__ and _MARKER.sub(
            lambda found: textwrap.indent(docs, found[1]), cls.__doc__
        )

    def _check_params(self) -> None:
        """Raise a ValueError for a parameter that cannot work. Subclasses add their own."""
        for name in ("max_epochs", "batch_size", "patience"):
            check_number(name, getattr(self, name), least=1, integer=True)
        check_number("crop", self.crop, least=1, integer=True, optional=True)
        check_number("lr", self.lr, least=0)
        check_number("weight_decay", self.weight_decay, least=0)
        check_number("validation_fraction", self.validation_fraction, above=0, most=0.9)
        check_choice("lr_schedule", self.lr_schedule, ["constant", "cosine", "plateau"])
        check_choice("early_stopping", self.early_stopping, [False, True])
        check_choice("mixed_precision", self.mixed_precision, ["auto", False, True])
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise ValueError(f"checkpoint must be a folder's path; got {self.checkpoint!r}.")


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
