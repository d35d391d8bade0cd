"""Sleep staging from the raw pulse wave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from .._core import Recording, check_choice, check_number, warn_user
from .._exports import public
from ..nn import FrozenSleepPPGNet, SleepPPGNet
from ._inputs import Inputs, check_scaling, waveform_inputs
from ._training import NetworkClassifier, check_sizes, check_temporal, document_training


@public("sklearn_sleepppg")
@document_training
@dataclass(kw_only=True, repr=False, eq=False)
class SleepPPGNetClassifier(NetworkClassifier):
    """SleepPPG-Net (Kotzen et al. 2023) or, with ``dsu=0.5``, SleepPPG-Net2 (Attia et al. 2024).

    It reads a waveform with a whole number of samples per epoch, as `Resampler` writes it, and
    takes that number from the training nights.

    Parameters
    ----------
    channel : str, default="ppg"
        The waveform; ``"ecg"`` for pre-training.
    scaling : {"zscore", "robust", None}, default="zscore"
        How each night is scaled: by its mean and SD, by its median and quartiles, or not.
    clip : float or None, default=3.0
        Clip at this many SD before scaling.
    widths : sequence of int, default=(16, 16, 32, 32, 64, 64, 128, 256)
        The channels of each residual block. Each block halves the length.
    embedding_size : int, default=128
        The values per epoch in the temporal blocks.
    n_temporal_blocks : int, default=2
        The number of blocks of dilated convolutions.
    kernel_size : int, default=7
        Their odd kernel size.
    dilations : sequence of int, default=(1, 2, 4, 8, 16, 32)
        One convolution for each, in every temporal block.
    dropout : float, default=0.2
        The dropout rate of the temporal blocks, and after DSU.
    dsu : float, default=0.0
        The probability that `nn.DSU` perturbs a batch. 0 leaves out SleepPPG-Net2's layers.
    block : {"adapted", "original"}, default="adapted"
        A residual block pools after its sum (Quino et al. 2024), or before it (Kotzen et al.).
    augment_sign : float, default=0.0
        The probability that a training window is negated.
    augment_gain : float, default=0.0
        The SD of the logarithm of a random gain on each training window.
    augment_noise : float, default=0.0
        The SD of white noise on training windows, in units of the scaled signal.
    inference_precision : {"float32", "bfloat16"}, default="float32"
        ``"bfloat16"`` predicts faster where the hardware has it, and changes a few epochs.
    <training parameters>

    Attributes
    ----------
    <training attributes>
    input_shape_ : tuple of int
        ``(samples_per_epoch,)``.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn_sleepppg import PPGFilter, Resampler, Windower, datasets
    >>> X, y = datasets.make_nights(3, hours=0.25, channels=["ppg"], return_X_y=True)
    >>> narrow = SleepPPGNetClassifier(widths=(4, 4, 8), embedding_size=8, max_epochs=1)
    >>> stager = make_pipeline(PPGFilter(), Resampler(), Windower(), narrow).fit(X, y)
    >>> stager.predict_proba(X)[0].shape
    (30, 4)
    """

    channel: str = "ppg"
    scaling: str | None = "zscore"
    clip: float | None = 3.0
    widths: Sequence[int] = (16, 16, 32, 32, 64, 64, 128, 256)
    embedding_size: int = 128
    n_temporal_blocks: int = 2
    kernel_size: int = 7
    dilations: Sequence[int] = (1, 2, 4, 8, 16, 32)
    dropout: float = 0.2
    dsu: float = 0.0
    block: str = "adapted"
    augment_sign: float = 0.0
    augment_gain: float = 0.0
    augment_noise: float = 0.0
    inference_precision: str = "float32"
    lr: float = 2.5e-4
    mixed_precision: bool | str = "auto"

    def _check_params(self) -> None:
        super()._check_params()
        check_scaling(self.scaling, self.clip)
        check_sizes("widths", self.widths)
        check_temporal(self)
        check_number("dsu", self.dsu, least=0, most=1)
        check_choice("block", self.block, ["adapted", "original"])
        check_number("augment_sign", self.augment_sign, least=0, most=1)
        check_number("augment_gain", self.augment_gain, least=0)
        check_number("augment_noise", self.augment_noise, least=0)
        check_choice("inference_precision", self.inference_precision, ["float32", "bfloat16"])

    def _warn_of_idle_settings(self) -> None:
        super()._warn_of_idle_settings()
        if self.dsu and self.batch_size == 1:
            warn_user(
                "dsu perturbs nothing with batch_size=1, since it draws on the differences within "
                "a batch. Set batch_size to 2 or more."
            )

    def _inputs(self, night: Recording) -> Inputs:
        return waveform_inputs(night, self.channel, self.scaling, self.clip)

    def _build_module(self, input_shape: tuple[int, ...]) -> SleepPPGNet:
        return SleepPPGNet(
            self.n_stages,
            input_shape[0],
            widths=self.widths,
            embedding_size=self.embedding_size,
            n_temporal_blocks=self.n_temporal_blocks,
            kernel_size=self.kernel_size,
            dilations=self.dilations,
            dropout=self.dropout,
            dsu=self.dsu,
            block=self.block,
        )

    def _augment(self, window: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.augment_noise:
            noise = rng.standard_normal(window.shape, dtype=np.float32)
            window += np.where(window == 0, 0, self.augment_noise * noise)  # Gaps stay gaps.
        sign = -1 if rng.random() < self.augment_sign else 1
        window *= sign * rng.lognormal(0, self.augment_gain)
        return window

    def _predictor(self) -> FrozenSleepPPGNet:
        self._check_params()
        return FrozenSleepPPGNet(self.net_.module_, getattr(torch, self.inference_precision))
