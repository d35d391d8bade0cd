"""Sleep staging from raw PPG, with convolutions within epochs and GRUs across them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core import Recording, check_choice, check_number
from .._exports import public
from ..nn import ConvGRU
from ..signal import SCALINGS
from ._inputs import Inputs, waveform_inputs
from ._training import (
    NetworkClassifier,
    check_kernel_size,
    check_recurrent,
    check_sizes,
    document_training,
)


@public("sklearn_sleepppg")
@document_training
@dataclass(kw_only=True, repr=False, eq=False)
class ConvGRUClassifier(NetworkClassifier):
    """Six convolutions on each epoch of raw PPG, then two bidirectional GRUs.

    ``make_stager("conv-gru")`` filters the PPG, resamples it to 64 Hz and makes windows of 100
    epochs. Any whole number of samples per epoch works. The defaults suit small, mixed cohorts;
    the published settings are ``scaling="training", relative=False, augment=0, lr=1e-3,
    lr_schedule="plateau"``.

    Parameters
    ----------
    channel : str, default="ppg"
        The waveform to read.
    scaling : {"zscore", "robust", "training", None}, default="zscore"
        Scale each night by its mean and SD, or by its median and quartiles; divide all by the
        training nights' SD; or do nothing. ``"training"`` is the published choice, and works only
        if all nights come from one kind of sensor.
    clip : float or None, default=None
        Clip at this many SD before scaling.
    widths : sequence of int, default=(8, 16, 16, 32, 32, 64)
        The channels of each convolution. The first two are max-pooled by 4, the others by 2.
    kernel_size : int, default=7
        Their odd kernel size.
    relative : bool, default=True
        Also give the GRUs each epoch's features z-scored within their window, which takes out
        much of the person and the sensor.
    hidden_size : int, default=32
        The units of each GRU, per direction, and of the first dense layer.
    n_layers : int, default=2
        The number of bidirectional GRU layers.
    dropout : float, default=0.2
        The rate of the Gaussian dropout before the GRUs, and of the plain dropout after them.
    augment : float, default=0.15
        Vary each training window's speed and gain by about this share, so that a small cohort
        shows more hearts.
    <training parameters>

    Attributes
    ----------
    <training attributes>
    """

    channel: str = "ppg"
    scaling: str | None = "zscore"
    clip: float | None = None
    widths: Sequence[int] = (8, 16, 16, 32, 32, 64)
    kernel_size: int = 7
    relative: bool = True
    hidden_size: int = 32
    n_layers: int = 2
    dropout: float = 0.2
    augment: float = 0.15
    max_epochs: int = 20
    batch_size: int = 2
    lr: float = 4e-3
    lr_schedule: str = "cosine"
    mixed_precision: bool | str = "auto"

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("scaling", self.scaling, [*SCALINGS, "training"])
        check_number("clip", self.clip, above=0, optional=True)
        check_recurrent(self)
        check_choice("relative", self.relative, [False, True])
        check_number("augment", self.augment, least=0, most=1)
        check_sizes("widths", self.widths)
        check_kernel_size(self.kernel_size)

    def _inputs(self, night: Recording) -> Inputs:
        scaling = None if self.scaling == "training" else self.scaling
        return waveform_inputs(night, self.channel, scaling, self.clip)

    def _learn_statistics(self, module: ConvGRU, nights: Iterable[np.ndarray]) -> None:
        if self.scaling == "training":
            measured = (rows[rows.any(axis=1)].astype(float) for rows in nights)
            count, total, squares = np.sum([(x.size, x.sum(), np.vdot(x, x)) for x in measured], 0)
            variance = (squares - total**2 / count) / count if count else 0
            module.gain.fill_(variance**-0.5 if variance > 0 else 1)

    def _adapt_statistics(self, module: ConvGRU, nights: Iterable[np.ndarray]) -> None:
        module.gain.fill_(1)  # The gain belongs to the sensor, not to the weights.
        self._learn_statistics(module, nights)

    def _augment(self, window: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if not self.augment:
            return window
        # Each epoch is stretched about its own middle, so that it keeps its label.
        (n_epochs, size), speed = window.shape, np.exp(rng.uniform(-self.augment, self.augment))
        at = size * (np.arange(n_epochs)[:, None] + 0.5) + speed * (np.arange(size) - size / 2)
        stretched = np.interp(at, np.arange(window.size), window.ravel())
        return stretched * rng.lognormal(0, self.augment)

    def _build_module(self, input_shape: tuple[int, ...]) -> ConvGRU:
        return ConvGRU(
            self.n_stages,
            widths=self.widths,
            kernel_size=self.kernel_size,
            relative=self.relative,
            hidden_size=int(self.hidden_size),
            n_layers=self.n_layers,
            dropout=self.dropout,
        )
