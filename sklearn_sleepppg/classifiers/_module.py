"""A user's own torch module as a classifier of nights."""

import copy
import inspect
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from .._core import Recording, check_number
from .._exports import public
from ._inputs import (
    Inputs,
    TransferOptions,
    centres_and_gains,
    check_scaling,
    document_transfer,
    epochs_with_signal,
    feature_layout,
    heart_rate_inputs,
    night_table,
    sample_rows,
    waveform_inputs,
)
from ._training import NetworkClassifier, document_training

_TRIAL_EPOCHS = 64  # More than any scheme has stages, so that the logits' axes can be told apart.
_PREFIX = "module__"


@public("sklearn_sleepppg")
@document_training
@document_transfer
@dataclass(repr=False, eq=False)
class ModuleClassifier(TransferOptions, NetworkClassifier):
    """Train your own torch module on nights, with windows, early stopping and checkpoints.

    The module maps ``x`` of shape (batch, n_epochs, n_values) to logits of shape
    (batch, n_stages, n_epochs) or (batch, n_epochs, n_stages), with the stages in sorted order.
    If its ``forward`` takes a ``mask``, it gets one of shape (batch, n_epochs) that is False on
    the padding of short windows.

    Parameters
    ----------
    module : torch.nn.Module, or a class or function that makes one
        A class or function gets `module_params`, and ``n_stages`` and ``n_values`` if it has such
        arguments. An instance is copied, and each fit starts from its weights.
    channel : str, default="ppg"
        A waveform with a whole number of samples per epoch, as `Resampler` writes it;
        ``"heart_rate"``, which is put on a grid; or ``"features"``, which are scaled by the
        training nights' median and spread, and are 0 where unknown.
    module_params : dict, optional
        Further arguments for `module`. `set_params`, and so a search, sets one as ``module__name``.
    samples_per_epoch : int, default=60
        The grid of ``"heart_rate"``; 60 is 2 Hz.
    features : str or sequence of str, default="default"
        The `HRVFeatures` families to compute for ``"features"``, beside any of your own.
    scaling : {"zscore", "robust", None}, default="zscore"
        How each night's waveform or heart rate is scaled: by mean and SD, by median and
        quartiles, or not.
    clip : float or None, default=None
        Clip it at this many SD before scaling.
    <transfer parameters>
    <training parameters>

    Attributes
    ----------
    <training attributes>

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> def dense(n_values, n_stages, width=16):
    ...     layers = torch.nn.Linear(n_values, width), torch.nn.Linear(width, n_stages)
    ...     return torch.nn.Sequential(layers[0], torch.nn.GELU(), layers[1])
    >>> X, y = make_nights(3, hours=0.5, channels=["heart_rate"], return_X_y=True)
    >>> model = ModuleClassifier(dense, "heart_rate", max_epochs=2).set_params(module__width=8)
    >>> model.fit(X, y).predict_proba(X)[0].shape
    (60, 4)
    """

    module: Any
    channel: str = "ppg"
    _: KW_ONLY
    module_params: Mapping[str, Any] | None = None
    samples_per_epoch: int = 60
    features: Any = "default"
    scaling: str | None = "zscore"
    clip: float | None = None

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the parameters, and with `deep` each of `module_params` as ``module__name``."""
        params = super().get_params(deep)
        if deep and isinstance(self.module_params, Mapping):
            params |= {_PREFIX + name: value for name, value in self.module_params.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. ``module__name`` goes into `module_params`."""
        own = [name for name in params if name.startswith(_PREFIX)]
        arguments = {name.removeprefix(_PREFIX): params.pop(name) for name in own}
        super().set_params(**params)
        if arguments:
            self.module_params = {**(self.module_params or {}), **arguments}
        return self

    def _check_params(self) -> None:
        super()._check_params()
        check_scaling(self.scaling, self.clip)
        check_number("samples_per_epoch", self.samples_per_epoch, least=1, integer=True)
        if not callable(self.module):
            raise ValueError(
                f"module must be a torch.nn.Module, or its class; got {self.module!r:.60}."
            )
        if isinstance(self.module, torch.nn.Module) and self.module_params:
            raise ValueError("module_params cannot change a module that is built. Pass its class.")
        unread = {
            "heart_rate": ["features"],
            "features": ["samples_per_epoch", "scaling", "clip"],
        }.get(self.channel, ["features", "samples_per_epoch", "common_rate", "n_variants"])
        for name in unread:
            if repr(getattr(self, name)) != repr(getattr(type(self), name)):
                raise ValueError(
                    f"{name} has no effect with channel={self.channel!r}. Leave it out."
                )

    def _learn_layout(self, nights: list[Recording]) -> dict[str, Any]:
        return feature_layout(self, nights) if self.channel == "features" else {}

    def _inputs(self, night: Recording) -> Inputs:
        night = self._as_seen(night)
        if self.channel == "features":
            table = night_table(night, self.features, self.layout_)
            return Inputs(table, epochs_with_signal(night, table))
        if self.channel == "heart_rate":
            return heart_rate_inputs(night, self.samples_per_epoch, self.scaling, self.clip)
        return waveform_inputs(night, self.channel, self.scaling, self.clip)

    def _learn_statistics(self, module: Any, nights: Iterable[np.ndarray]) -> None:
        if self.channel == "features":
            centres, gains = centres_and_gains(sample_rows(nights))
            module.centre.copy_(torch.from_numpy(centres))
            module.gain.copy_(torch.from_numpy(gains))

    def _adapt_start(self, start: dict[str, Any], nights: list[Recording]) -> dict[str, Any]:
        known, found = (
            x.get("features", []) for x in (start["layout"], self._learn_layout(nights))
        )
        if new := [name for name in found if name not in known]:
            raise ValueError(
                f"The model to start from has no weights for the features {new[:5]}. Leave them "
                "out, or train from scratch."
            )
        return start

    def _adapt_statistics(self, module: Any, nights: Iterable[np.ndarray]) -> None:
        if self.channel == "features":
            centres, gains = centres_and_gains(sample_rows(nights))
            for index in np.flatnonzero(module.gain.cpu().numpy() == 0):
                module.centre[index], module.gain[index] = centres[index], gains[index]

    def _build_module(self, input_shape: tuple[int, ...]) -> torch.nn.Module:
        adapted = _Adapted(self._make_module(input_shape[0]), input_shape[0])
        x = torch.zeros(2, _TRIAL_EPOCHS, *input_shape)
        wanted = (2, self.n_stages, _TRIAL_EPOCHS)
        contract = (
            f"The module must map x of shape {tuple(x.shape)}, which is (batch, n_epochs, "
            f"n_values), to logits of shape {wanted}, which is (batch, n_stages, n_epochs)"
        )
        try:
            with torch.no_grad():
                logits = adapted.eval()(x)
        except (RuntimeError, TypeError, ValueError) as error:
            raise ValueError(f"{contract}, but it fails: {error}") from error
        found = tuple(logits.shape) if isinstance(logits, Tensor) else type(logits).__name__
        adapted.stages_last = found == (2, _TRIAL_EPOCHS, self.n_stages)
        if found != wanted and not adapted.stages_last:
            raise ValueError(f"{contract}, but it gives {found}.")
        if adapted.stages_last or adapted.needs_mask or self.channel == "features":
            return adapted
        return adapted.module

    def _make_module(self, n_values: int) -> torch.nn.Module:
        if isinstance(self.module, torch.nn.Module):
            return copy.deepcopy(self.module).cpu()
        takes = inspect.signature(self.module).parameters
        sizes = {"n_stages": self.n_stages, "n_values": n_values}
        arguments = {name: size for name, size in sizes.items() if name in takes}
        try:
            module = self.module(**{**arguments, **(self.module_params or {})})
        except TypeError as error:
            raise ValueError(
                f"The module cannot be built ({error}). It gets n_stages and n_values if it has "
                "these arguments; give any others in module_params."
            ) from error
        if not isinstance(module, torch.nn.Module):
            raise ValueError(f"module must make a torch.nn.Module, but makes {module!r:.60}.")
        return module


class _Adapted(torch.nn.Module):
    """A module with what it lacks: scaled features, a mask, or the stages on the second axis."""

    centre: Tensor
    gain: Tensor

    def __init__(self, module: torch.nn.Module, n_values: int) -> None:
        super().__init__()
        self.module, self.stages_last = module, False
        mask = inspect.signature(module.forward).parameters.get("mask")
        self.takes_mask = mask is not None
        self.needs_mask = mask is not None and mask.default is mask.empty
        self.register_buffer("centre", torch.zeros(n_values))
        self.register_buffer("gain", torch.ones(n_values))

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        if mask is None:
            mask = torch.ones_like(x[..., 0], dtype=torch.bool)
        x = torch.where(x.isnan() | ~mask[..., None], 0, (x - self.centre) * self.gain)
        logits = self.module(x, mask=mask) if self.takes_mask else self.module(x)
        return logits.mT if self.stages_last else logits
