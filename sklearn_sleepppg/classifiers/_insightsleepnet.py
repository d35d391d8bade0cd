"""Sleep staging from the raw pulse wave, with a gate and InceptionTime blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch

from .._core import Recording, check_number
from .._exports import public
from ..nn import InsightSleepNet
from ._inputs import Inputs, check_scaling, waveform_inputs
from ._training import NetworkClassifier, check_sizes, document_training

_COUNTS = ("gate_epochs", "stride", "stem_width", "embedding_size", "hidden_size", "kernel_size")
_LISTS = ("widths", "bottlenecks", "branch_kernels", "dilations")


@public("sklearn_sleepppg")
@document_training
@dataclass(kw_only=True, repr=False, eq=False)
class InsightSleepNetClassifier(NetworkClassifier):
    """InsightSleepNet (Nam et al. 2024), which is trained with RMSprop.

    It reads a waveform with a whole number of samples per epoch, as `Resampler` writes it. It
    stages every epoch; ``RejectingStager(criterion="energy")`` adds the paper's rejection.

    Parameters
    ----------
    channel : str, default="ppg"
        The waveform; ``"ecg"`` for pre-training.
    scaling : {"zscore", "robust", None}, default="zscore"
        How each night is scaled: by its mean and SD, by its median and quartiles, or not.
    clip : float or None, default=3.0
        Clip at this many SD before scaling.
    gate_epochs : int, default=7
        The epochs that the gate on the waveform looks back over.
    stride : int, default=20
        The step in samples of the first convolution, whose kernel is twice as long.
    stem_width : int, default=32
        Its channels.
    widths : sequence of int, default=(8, 16, 16, 32, 64, 128)
        The channels of each branch, in each InceptionTime block.
    bottlenecks : sequence of int, default=(8, 16, 16, 16, 32, 32)
        The channels that the branches' convolutions read, in each block. If there are fewer
        blocks, the first values are used.
    branch_kernels : sequence of int, default=(5, 11, 23)
        The odd kernel sizes of those convolutions.
    embedding_size : int, default=128
        The values per epoch that the encoder gives.
    hidden_size : int, default=64
        The channels of the causal blocks across epochs.
    kernel_size : int, default=8
        Their kernel size.
    dilations : sequence of int, default=(1, 2, 4, 8, 16)
        One causal block for each.
    dropout : float, default=0.2
        The dropout rate of the causal blocks.
    <training parameters>

    Attributes
    ----------
    <training attributes>

    Examples
    --------
    >>> from sklearn_sleepppg import datasets, pipelines
    >>> X, y = datasets.make_nights(3, hours=0.25, channels=["ppg"], return_X_y=True)
    >>> narrow = pipelines.make_stager("insightsleepnet", widths=(4, 4), max_epochs=1)
    >>> narrow.fit(X, y).predict_proba(X)[0].shape
    (30, 4)
    """

    channel: str = "ppg"
    scaling: str | None = "zscore"
    clip: float | None = 3.0
    gate_epochs: int = 7
    stride: int = 20
    stem_width: int = 32
    widths: Sequence[int] = (8, 16, 16, 32, 64, 128)
    bottlenecks: Sequence[int] = (8, 16, 16, 16, 32, 32)
    branch_kernels: Sequence[int] = (5, 11, 23)
    embedding_size: int = 128
    hidden_size: int = 64
    kernel_size: int = 8
    dilations: Sequence[int] = (1, 2, 4, 8, 16)
    dropout: float = 0.2
    batch_size: int = 2
    lr_schedule: str = "cosine"  # RMSprop's first steps are ten times `lr`, and need its warm-up.
    mixed_precision: bool | str = "auto"

    _optimizer = torch.optim.RMSprop

    def _check_params(self) -> None:
        super()._check_params()
        check_scaling(self.scaling, self.clip)
        check_number("dropout", self.dropout, least=0, most=1)
        for name in _COUNTS:
            check_number(name, getattr(self, name), least=1, integer=True)
        for name in _LISTS:
            check_sizes(name, getattr(self, name))
        if len(self.bottlenecks) < len(self.widths):
            raise ValueError(
                f"bottlenecks needs a value for each of the {len(self.widths)} blocks in widths; "
                f"got {self.bottlenecks!r}."
            )
        if any(size % 2 == 0 for size in self.branch_kernels):
            raise ValueError(
                f"branch_kernels must be odd, to be centred; got {self.branch_kernels!r}."
            )

    def _inputs(self, night: Recording) -> Inputs:
        return waveform_inputs(night, self.channel, self.scaling, self.clip)

    def _build_module(self, input_shape: tuple[int, ...]) -> InsightSleepNet:
        return InsightSleepNet(
            self.n_stages,
            input_shape[0],
            gate_epochs=self.gate_epochs,
            stride=self.stride,
            stem_width=self.stem_width,
            widths=self.widths,
            bottlenecks=self.bottlenecks[: len(self.widths)],
            branch_kernels=self.branch_kernels,
            embedding_size=self.embedding_size,
            hidden_size=self.hidden_size,
            kernel_size=self.kernel_size,
            dilations=self.dilations,
            dropout=self.dropout,
        )
