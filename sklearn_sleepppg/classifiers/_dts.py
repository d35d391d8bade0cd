"""Sleep staging from the time series of heart rate."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._core import Recording, check_number
from .._exports import public
from ..nn import DTS
from ._inputs import Inputs, TransferOptions, check_scaling, document_transfer, heart_rate_inputs
from ._training import NetworkClassifier, check_sizes, check_temporal, document_training


@public("sklearn_sleepppg")
@document_training
@document_transfer
@dataclass(kw_only=True, repr=False, eq=False)
class DTSClassifier(TransferOptions, NetworkClassifier):
    """The network of Sridhar et al. (2020), the derived-time-series benchmark of Attia et al.

    It reads ``heart_rate``, which `IBIExtractor` writes, and puts it on its own grid.

    Parameters
    ----------
    samples_per_epoch : int, default=60
        The grid of the heart rate; 60 is 2 Hz.
    outlier_sd : float or None, default=5.0
        Intervals further than this many SD from the night's mean are dropped.
    scaling : {"zscore", "robust", None}, default="zscore"
        How each night is scaled: by its mean and SD, by its median and quartiles, or not.
    clip : float or None, default=None
        Clip at this many SD before scaling.
    patch_size : int, default=256
        The samples that are centred on each epoch.
    widths : sequence of int, default=(8, 16, 32, 64)
        The channels of the input convolution, and of each residual block.
    embedding_size : int, default=128
        The values per epoch in the temporal blocks.
    n_temporal_blocks : int, default=2
        The number of blocks of dilated convolutions.
    kernel_size : int, default=7
        Their odd kernel size.
    dilations : sequence of int, default=(2, 4, 8, 16, 32)
        One convolution for each, in every temporal block.
    dropout : float, default=0.2
        The dropout rate of the temporal blocks.
    <transfer parameters>
    <training parameters>

    Attributes
    ----------
    <training attributes>
    """

    samples_per_epoch: int = 60
    outlier_sd: float | None = 5.0
    scaling: str | None = "zscore"
    clip: float | None = None
    patch_size: int = 256
    widths: Sequence[int] = (8, 16, 32, 64)
    embedding_size: int = 128
    n_temporal_blocks: int = 2
    kernel_size: int = 7
    dilations: Sequence[int] = (2, 4, 8, 16, 32)
    dropout: float = 0.2
    batch_size: int = 2
    lr_schedule: str = "cosine"
    mixed_precision: bool | str = "auto"

    def _check_params(self) -> None:
        super()._check_params()
        check_number("samples_per_epoch", self.samples_per_epoch, least=1, integer=True)
        check_number("outlier_sd", self.outlier_sd, above=0, optional=True)
        check_number("patch_size", self.patch_size, least=1, integer=True)
        check_scaling(self.scaling, self.clip)
        check_sizes("widths", self.widths)
        check_temporal(self)

    def _inputs(self, night: Recording) -> Inputs:
        return heart_rate_inputs(
            self._as_seen(night), self.samples_per_epoch, self.scaling, self.clip, self.outlier_sd
        )

    def _build_module(self, input_shape: tuple[int, ...]) -> DTS:
        return DTS(
            self.n_stages,
            input_shape[0],
            patch_size=self.patch_size,
            widths=self.widths,
            embedding_size=self.embedding_size,
            n_temporal_blocks=self.n_temporal_blocks,
            kernel_size=self.kernel_size,
            dilations=self.dilations,
            dropout=self.dropout,
        )
