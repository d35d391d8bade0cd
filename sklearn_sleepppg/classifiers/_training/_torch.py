"""What export, cost and rejection by energy need to know of a classifier."""

from abc import abstractmethod
from typing import Any

import numpy as np
import torch

from ..._core import Nights, Recording
from ...preprocessing import screen
from .._base import StageClassifier
from .._inputs import Inputs
from .._staging import channels_read


def summarise_logits(logits: torch.Tensor) -> torch.Tensor:
    """Turn logits, with the stages on axis 1, into probabilities followed by the log-sum-exp."""
    return torch.cat([logits.softmax(dim=1), logits.logsumexp(dim=1, keepdim=True)], dim=1)


class TorchClassifier(StageClassifier):
    """A classifier whose answers come from one torch module."""

    input_shape_: tuple[int, ...]
    layout_: dict[str, Any]

    @property
    @abstractmethod
    def module_(self) -> torch.nn.Module:
        """The fitted module, from (batch, n_epochs, ...) to logits (batch, n_stages, n_epochs)."""

    @abstractmethod
    def _inputs(self, night: Recording) -> Inputs:
        """Return one row per epoch."""

    @abstractmethod
    def _input_shape(self, night: Recording) -> tuple[int, ...]:
        """Return the shape that a row would have after a fit on this night."""

    @abstractmethod
    def _build_module(self, input_shape: tuple[int, ...]) -> torch.nn.Module:
        """Return a new module for rows of this shape, with its last layer named ``head``."""

    @abstractmethod
    def _night_answers(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        """Return each epoch's mean `summarise_logits`, and which epochs held signal."""

    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        answers, measured = self._night_answers(night)
        return answers[:, :-1], measured

    def _proba_and_negative_energy(self, X: Nights) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Give `predict_proba`, and from the same pass the log-sum-exp of each epoch's logits."""
        nights = self._stage_nights(X, self._night_answers)
        return [night[:, :-1] for night in nights], [night[:, -1] for night in nights]

    def _network_input(self, night: Recording) -> np.ndarray:
        """Return the rows that the module reads, without what is no heartbeat."""
        screened = screen(night, channels_read(self)).night
        return self._check_shape(self._inputs(screened).values)

    def _check_shape(self, values: np.ndarray) -> np.ndarray:
        if values.shape[1:] != self.input_shape_:
            found, wanted = (" x ".join(map(str, s)) for s in (values.shape[1:], self.input_shape_))
            raise ValueError(
                f"It has {found} values per epoch, but the network takes {wanted}. Put all nights "
                f"through the same steps; for a waveform, Resampler(samples_per_epoch={wanted})."
            )
        return np.asarray(values, dtype=np.float32)
