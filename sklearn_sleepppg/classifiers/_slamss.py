"""Sleep staging from six minutes of activity and coarse heart rate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from .._core import Recording, check_number
from .._exports import public
from ..nn import SLAMSS
from ..signal import standardize
from ._inputs import (
    Inputs,
    TransferOptions,
    check_scaling,
    document_transfer,
    heart_rate_inputs,
    relative_activity,
)
from ._training import NetworkClassifier, check_kernel_size, document_training

_SAMPLES_PER_EPOCH = 60  # The heart rate is summed up on a grid of 2 Hz.
_LONGEST_WINDOW = 2880  # epochs. The decoder's work grows with the square of it.
_ACTIVITY = 0  # its column


@public("sklearn_sleepppg")
@document_training
@document_transfer
@dataclass(kw_only=True, repr=False, eq=False)
class SLAMSSClassifier(TransferOptions, NetworkClassifier):
    """SLAMSS (Song et al. 2023): a sequence-to-sequence network on three values per epoch.

    They are the activity count, and the mean and SD of ``heart_rate``, which `IBIExtractor`
    writes. Counts are taken relative to their night, so any device's scale will do. A night
    without ``activity`` reads as a still wrist, so a model that was trained with counts finds
    less of its wake.

    The decoder reads its own previous label. Only training steps may show it a true one. The
    network sees six minutes and not the time of night, so one that sees the whole night, such as
    `HRVLSTMClassifier`, is more accurate.

    Parameters
    ----------
    scaling : {"zscore", "robust", None}, default="zscore"
        How the heart rate's mean and SD are each scaled within a night: by their mean and SD, by
        their median and quartiles, or not.
    clip : float or None, default=None
        Clip them at this many SD before scaling.
    window : int, default=12
        The epochs that are staged together. Unless `crop` is set, training takes random stretches
        of this length.
    width : int, default=64
        The channels of the three convolutions.
    kernel_size : int, default=9
        Their odd kernel size.
    hidden_size : int, default=256
        The units of each encoder layer, and of the decoder.
    n_layers : int, default=3
        The number of one-way GRU layers in the encoder.
    dropout : float, default=0.5
        The dropout rate between them.
    teacher_forcing : float, default=0.0
        In training, the probability that the decoder reads the true previous label. The authors
        use 0.5. On a few dozen nights, that teaches it to repeat the label and ignore the signal.
    <transfer parameters>
    <training parameters>

    Attributes
    ----------
    <training attributes>

    Examples
    --------
    >>> from sklearn_sleepppg import datasets, pipelines
    >>> X, y = datasets.make_nights(3, hours=0.25, return_X_y=True)
    >>> narrow = pipelines.make_stager("slamss", hidden_size=8, max_epochs=1)
    >>> narrow.fit(X, y).predict_proba(X)[0].shape
    (30, 4)
    """

    scaling: str | None = "zscore"
    clip: float | None = None
    window: int = 12
    width: int = 64
    kernel_size: int = 9
    hidden_size: int = 256
    n_layers: int = 3
    dropout: float = 0.5
    teacher_forcing: float = 0.0
    class_weight: str | Mapping[str, float] | None = "sqrt"
    max_epochs: int = 10
    batch_size: int = 64
    lr_schedule: str = "cosine"

    _teacher_forcing = True

    def _check_params(self) -> None:
        super()._check_params()
        check_scaling(self.scaling, self.clip)
        check_kernel_size(self.kernel_size)
        check_number("window", self.window, least=1, most=_LONGEST_WINDOW, integer=True)
        for name in ("width", "hidden_size", "n_layers"):
            check_number(name, getattr(self, name), least=1, integer=True)
        for name in ("dropout", "teacher_forcing"):
            check_number(name, getattr(self, name), least=0, most=1)

    def _crop(self) -> int:
        return self.window if self.crop is None else self.crop

    def _inputs(self, night: Recording) -> Inputs:
        night = self._as_seen(night)
        grid, measured = heart_rate_inputs(night, _SAMPLES_PER_EPOCH, None, None)
        rate = np.ma.masked_equal(grid.astype(float), 0)
        columns = [
            standardize(summary.filled(np.nan), self.scaling, self.clip)
            for summary in (rate.mean(axis=1), rate.std(axis=1))
        ]
        activity, _ = relative_activity(night)
        return Inputs(np.column_stack([activity, *columns]), measured)

    def _learn_statistics(self, module: SLAMSS, nights: Iterable[np.ndarray]) -> None:
        # Weights that no activity trains would stay random, and spoil nights that have some.
        if not any(rows[:, _ACTIVITY].any() for rows in nights):
            module.get_parameter("convs.0.weight").data[:, _ACTIVITY] = 0

    def _build_module(self, input_shape: tuple[int, ...]) -> SLAMSS:
        return SLAMSS(
            self.n_stages,
            input_shape[0],
            window=int(self.window),
            width=int(self.width),
            kernel_size=self.kernel_size,
            hidden_size=int(self.hidden_size),
            n_layers=self.n_layers,
            dropout=self.dropout,
            teacher_forcing=self.teacher_forcing,
        )
