"""What export and cost need to know of a classifier."""

import copy
import warnings
from abc import abstractmethod
from typing import Any

import numpy as np
import torch
from scipy.special import expit

from ..._core import Nights, Recording
from ...preprocessing import screen
from .._base import StageClassifier
from .._inputs import Inputs
from .._staging import channels_read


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
    def _night_energy(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        """Return minus the log-sum-exp of each epoch's logits, and which epochs held signal."""

    def _negative_energy(self, X: Nights) -> list[np.ndarray]:
        """Give minus each epoch's energy: NaN where it is ``UNS``, huge where a rule says wake.

        It passes through staging as the log-odds of wake, so that the same gaps and rules apply.
        """

        def as_odds(night: Recording) -> tuple[np.ndarray, np.ndarray]:
            energy, measured = self._night_energy(night)
            proba = np.zeros((len(energy), len(self.classes_)))
            proba[:, 0], proba[:, -1] = expit(energy.astype(float)), expit(-energy.astype(float))
            return proba, measured

        twin: Any = copy.copy(self)
        twin._night_proba = as_odds
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # `predict_proba` gives the same ones.
            nights = [np.maximum(proba, np.finfo(float).tiny) for proba in twin.predict_proba(X)]
        return [np.log(proba[:, -1]) - np.log(proba[:, 0]) for proba in nights]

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
