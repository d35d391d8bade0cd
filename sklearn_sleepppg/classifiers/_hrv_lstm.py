"""Sleep staging from a sequence of heart rate variability features."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from .._core import Recording, check_number, warn_user
from .._exports import public
from ..nn import HRVLSTM
from ..preprocessing import own_features
from ..signal import standardize
from ._inputs import (
    Inputs,
    TransferOptions,
    centres_and_gains,
    check_feature_count,
    check_scaling,
    document_transfer,
    epochs_with_signal,
    feature_layout,
    night_table,
    own_names,
    sample_rows,
)
from ._training import NetworkClassifier, check_recurrent, document_training, with_zero_columns


@public("sklearn_sleepppg")
@document_training
@document_transfer
@dataclass(kw_only=True, repr=False, eq=False)
class HRVLSTMClassifier(TransferOptions, NetworkClassifier):
    """Bidirectional LSTMs on features per epoch: PPG-HRV, the baseline of Fonseca et al. (2023).

    It reads ``features``, and computes them from ``ibi`` or ``heart_rate``, and ``activity``, for
    a night that has none. Each is scaled by the training nights' median and spread. One that is
    NaN reads as that median, and one that never varied in training is ignored.

    Parameters
    ----------
    features : str or sequence of str, default="all"
        The `HRVFeatures` families to compute for a night without ``features``.
    scaling : {"zscore", "robust", None}, default=None
        How each feature is first scaled within its night: by mean and SD, by median and
        quartiles, or not.
    clip : float or None, default=None
        Clip each feature at this many SD of its night before scaling.
    dense_size : int, default=32
        The units of the dense layers before and after the LSTMs.
    hidden_size : int, default=64
        The units of each LSTM, per direction.
    n_layers : int, default=3
        The number of bidirectional LSTM layers.
    dropout : float, default=0.3
        The dropout rate of the features, and after each LSTM.
    <transfer parameters>
    <training parameters>

    Attributes
    ----------
    <training attributes>
    layout_ : dict
        Under ``"features"``, the names of the columns that the network reads.
    """

    features: str | Sequence[str] = "all"
    scaling: str | None = None
    clip: float | None = None
    dense_size: int = 32
    hidden_size: int = 64
    n_layers: int = 3
    dropout: float = 0.3
    max_epochs: int = 10
    crop: int | None = 128
    lr: float = 3e-3
    lr_schedule: str = "cosine"

    def _check_params(self) -> None:
        super()._check_params()
        check_scaling(self.scaling, self.clip)
        check_recurrent(self)
        check_number("dense_size", self.dense_size, least=1, integer=True)

    def _learn_layout(self, nights: list[Recording]) -> dict[str, Any]:
        if self.scaling is not None and (lost := _constant_within_nights(nights)):
            warn_user(
                f"The features {lost[:5]} have no effect: each has one value per night, which "
                f"scaling={self.scaling!r} turns into 0. Set scaling=None."
            )
        return feature_layout(self, nights)

    def _adapt_start(self, start: dict[str, Any], nights: list[Recording]) -> dict[str, Any]:
        layout, known = self._learn_layout(nights), start["layout"]["features"]
        new = [name for name in layout["features"] if name not in known]
        start = {**start, "layout": {**layout, "features": [*known, *new]}}
        if new:
            start.pop("moments", None)
            start["weights"] = weights = dict(start["weights"])
            for name in ("centre", "gain", "embed.weight"):
                weights[name] = with_zero_columns(weights[name], len(new))
        return start

    def _inputs(self, night: Recording) -> Inputs:
        night = self._as_seen(night)
        table = night_table(night, self.features, self.layout_)
        scaled = np.column_stack(
            [standardize(column, self.scaling, self.clip) for column in table.T]
        )
        return Inputs(np.where(np.isnan(table), np.nan, scaled), epochs_with_signal(night, table))

    def _learn_statistics(self, module: HRVLSTM, nights: Iterable[np.ndarray]) -> None:
        centres, gains = centres_and_gains(sample_rows(nights))
        module.centre.copy_(torch.from_numpy(centres))
        module.gain.copy_(torch.from_numpy(gains))

    def _adapt_statistics(self, module: HRVLSTM, nights: Iterable[np.ndarray]) -> None:
        """Give a say to the features that the earlier fit never saw vary, from a weight of 0."""
        centres, gains = centres_and_gains(sample_rows(nights))
        for index in np.flatnonzero((module.gain.cpu().numpy() == 0) & (gains != 0)):
            module.centre[index], module.gain[index] = centres[index], gains[index]
            module.embed.weight.data[:, index] = 0

    def _build_module(self, input_shape: tuple[int, ...]) -> HRVLSTM:
        return HRVLSTM(
            self.n_stages,
            input_shape[0],
            dense_size=int(self.dense_size),
            hidden_size=int(self.hidden_size),
            n_layers=self.n_layers,
            dropout=self.dropout,
        )

    def _set_state(self, state: dict[str, Any]) -> None:
        check_feature_count(state["layout"]["features"], state["input_shape"][0])
        super()._set_state(state)


def _constant_within_nights(nights: list[Recording]) -> list[str]:
    """Name the user's own features that vary within no night, as an age does not."""
    varying = {
        name
        for night in nights
        for name, column in own_features(night).items()
        if len(np.unique(column[np.isfinite(column)])) > 1
    }
    return [name for name in own_names(nights) if name not in varying]
