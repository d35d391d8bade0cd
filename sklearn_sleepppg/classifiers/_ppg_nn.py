"""Sleep staging from a wrist's heart rate and activity."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core import Recording, check_number
from .._exports import public
from ..nn import PPGNN
from ..signal import EPOCH
from ._inputs import (
    Inputs,
    TransferOptions,
    check_scaling,
    document_transfer,
    heart_rate_inputs,
    in_rest,
    relative_activity,
)
from ._training import NetworkClassifier, check_recurrent, check_sizes, document_training

_MOST_HOURS, _MIDDLE_HOUR, _HOURS_SD = 10, 4, 2  # They scale the time since rest began.


@public("sklearn_sleepppg")
@document_training
@document_transfer
@dataclass(kw_only=True, repr=False, eq=False)
class PPGNNClassifier(TransferOptions, NetworkClassifier):
    """PPG-NN, the network of Fonseca et al. (2023) for heart rate and activity counts.

    It reads ``heart_rate``, which `IBIExtractor` writes from PPG or ECG, and ``activity`` where a
    night has it. Nights with and without may be mixed. Counts are taken relative to their night,
    so any device's scale will do. Heart rate is zeroed where a ``rest`` channel is 0.

    Parameters
    ----------
    scaling : {"zscore", "robust", None}, default="zscore"
        How each night's heart rate is scaled: by mean and SD, by median and quartiles, or not.
    clip : float or None, default=None
        Clip the heart rate at this many SD before scaling.
    elapsed_time : bool, default=True
        Give the network the time since rest began, which it cannot count when trained on crops.
    activity_dropout : float, default=0.1
        The share of training windows whose activity is hidden, so that the model can also stage
        nights without.
    widths : sequence of int, default=(4, 16, 24, 56)
        The channels that each convolutional block adds.
    pool_sizes : sequence of int, default=(5, 3, 4, 5)
        The max-pooling after each block. Their product is the heart rate's samples per epoch;
        300 is 10 Hz.
    embedding_size : int, default=64
        The values per epoch that the encoder gives.
    hidden_size : int, default=32
        The units of each GRU, per direction.
    n_layers : int, default=3
        The number of bidirectional GRU layers.
    dropout : float, default=0.2
        The dropout rate before each GRU and the head.
    <transfer parameters>
    <training parameters>

    Attributes
    ----------
    <training attributes>
    """

    scaling: str | None = "zscore"
    clip: float | None = None
    elapsed_time: bool = True
    activity_dropout: float = 0.1
    widths: Sequence[int] = (4, 16, 24, 56)
    pool_sizes: Sequence[int] = (5, 3, 4, 5)
    embedding_size: int = 64
    hidden_size: int = 32
    n_layers: int = 3
    dropout: float = 0.2
    max_epochs: int = 15
    crop: int | None = 128
    lr: float = 3e-3
    lr_schedule: str = "cosine"
    mixed_precision: bool | str = "auto"

    def _check_params(self) -> None:
        super()._check_params()
        check_scaling(self.scaling, self.clip)
        check_recurrent(self)
        check_number("activity_dropout", self.activity_dropout, least=0, most=1)
        check_number("embedding_size", self.embedding_size, least=1, integer=True)
        check_sizes("widths", self.widths)
        check_sizes("pool_sizes", self.pool_sizes)
        if len(self.widths) != len(self.pool_sizes):
            raise ValueError(
                f"widths and pool_sizes need one entry per block; got {self.widths} and "
                f"{self.pool_sizes}."
            )

    def _inputs(self, night: Recording) -> Inputs:
        night = self._as_seen(night)
        per_epoch = int(math.prod(self.pool_sizes))
        rate, measured = heart_rate_inputs(night, per_epoch, self.scaling, self.clip)
        hours = (np.arange(night.n_epochs) - in_rest(night).argmax()) * EPOCH / 3600
        elapsed = (np.clip(hours, 0, _MOST_HOURS) - _MIDDLE_HOUR) / _HOURS_SD
        if not self.elapsed_time:
            elapsed *= 0
        return Inputs(np.column_stack([rate, elapsed, *relative_activity(night)]), measured)

    def _learn_statistics(self, module: PPGNN, nights: Iterable[np.ndarray]) -> None:
        # Weights that no activity trains would stay random, and spoil nights that have some.
        if not any(rows[:, -1].any() for rows in nights):
            module.dense.weight.data[:, -2:] = 0

    def _augment(self, window: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if rng.random() < self.activity_dropout:
            window[:, -2:] = 0
        return window

    def _build_module(self, input_shape: tuple[int, ...]) -> PPGNN:
        return PPGNN(
            self.n_stages,
            widths=self.widths,
            pool_sizes=self.pool_sizes,
            embedding_size=int(self.embedding_size),
            hidden_size=int(self.hidden_size),
            n_layers=self.n_layers,
            dropout=self.dropout,
        )
