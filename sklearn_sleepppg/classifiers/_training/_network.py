"""What all networks share. A subclass is its parameters, its input and its module."""

import copy
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from skorch.history import History
from torch import Tensor

from ..._core import Recording, check_choice, check_number, draw_seed, naming, people
from ...signal import EPOCH, long_runs
from .._inputs import Inputs, night_windows
from ._checkpoints import find_checkpoint
from ._data import NightCache, TrainingNight, WindowSet
from ._loop import Training
from ._net import StagingNet, find_device, has_bfloat16, load_weights, new_net, seeded, weights_of
from ._start import read_source, start_from
from ._torch import TorchClassifier

_PREDICTION_EPOCHS = 1200  # Short windows are staged together, up to this many epochs.


@dataclass(kw_only=True, repr=False, eq=False)
class NetworkClassifier(TorchClassifier):
    """A classifier that builds a skorch net inside `fit`.

    A subclass writes `_inputs`, which may depend on its parameters and `layout_` only, and
    `_build_module`. The methods that follow `_check_params` are optional hooks.
    """

    n_stages: int = 4
    class_weight: str | Mapping[str, float] | None = None
    max_gap: float = 300.0
    max_epochs: int = 30
    batch_size: int = 8
    crop: int | None = None
    lr: float = 1e-3
    lr_schedule: str = "constant"
    weight_decay: float = 0.0
    early_stopping: bool = False
    patience: int = 10
    validation_fraction: float = 0.15
    init_from: Any = None
    warm_start: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    callbacks: Sequence[Any] | None = None
    device: str = "auto"
    mixed_precision: bool | str = False
    n_jobs: int | None = None
    verbose: int = 0
    random_state: int | np.random.RandomState | None = None

    def _check_params(self) -> None:
        for name in ("max_epochs", "batch_size", "patience"):
            check_number(name, getattr(self, name), least=1, integer=True)
        check_number("crop", self.crop, least=1, integer=True, optional=True)
        check_number("lr", self.lr, least=0)
        check_number("weight_decay", self.weight_decay, least=0)
        check_number("validation_fraction", self.validation_fraction, above=0, most=0.9)
        check_choice("lr_schedule", self.lr_schedule, ["constant", "cosine", "plateau"])
        check_choice("early_stopping", self.early_stopping, [False, True])
        check_choice("mixed_precision", self.mixed_precision, ["auto", False, True])
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise ValueError(f"checkpoint must be a folder's path; got {self.checkpoint!r}.")

    def _learn_layout(self, nights: list[Recording]) -> dict[str, Any]:
        """Return `layout_`: JSON values that `_inputs` needs, such as column names."""
        return {}

    def _learn_statistics(self, module: Any, nights: Iterable[np.ndarray]) -> None:
        """Fill a new module's buffers from the training nights' rows, one night at a time."""

    def _augment(self, window: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Vary the rows of one training window, which may be overwritten."""
        return window

    def _predictor(self) -> Callable[[Tensor], Tensor]:
        """Return what maps windows of one length to logits."""
        return self.module_.eval()

    @property
    def module_(self) -> Any:
        """The trained torch module."""
        return self.net_.module_

    @property
    def history_(self) -> History:
        """The skorch history of `net_`: one record per pass."""
        return self.net_.history

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "net_")

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        device, start = find_device(self.device), self._find_start()
        if hasattr(self, "net_"):
            del self.net_
        self.layout_ = start["layout"] if start else self._learn_layout(nights)
        with closing(NightCache()) as cache:
            usable, groups = self._fill(cache, nights, codes), people(nights)
            path, saved = None, None
            if self.checkpoint is not None:
                path, saved = find_checkpoint(self, _identity(start, usable, groups, cache))
            origin = saved or start or {}
            seed = origin["seed"] if "seed" in origin else draw_seed(self.random_state)
            train, held_out = self._split(usable, groups, seed)

            net = self._new_net(device, seed, self._class_weights([n.codes for n in train]))
            if start is None:
                self._learn_statistics(net.module_, (cache[night.index] for night in train))
            else:
                start_from(net, start, same_stages=start["classes"] == self.classes_.tolist())
            training = Training(
                net,
                WindowSet(cache, train, self.batch_size, self.crop, self._augment),
                seed,
                valid=WindowSet(cache, held_out, self.batch_size) if held_out else None,
                lr_schedule=self.lr_schedule,
                patience=self.patience if self.early_stopping else None,
                checkpoint=path,
            )
            if saved is not None:
                training.resume(saved)
            training.run()
        self.net_, self._seed = net, seed

    def _find_start(self) -> dict[str, Any] | None:
        """Return the state that this fit goes on from, if any."""
        if self.warm_start and hasattr(self, "net_"):
            if self.net_.criterion_.weight.numel() != self.n_stages:
                raise ValueError("warm_start cannot change n_stages. Pass the model as init_from.")
            moments = self.net_.get_moments()
            return {**self._get_state(), "moments": moments, "classes": self.classes_.tolist()}
        if self.init_from is None:
            return None
        source = read_source(self.init_from, type(self))
        return {"history": [], **{key: source[key] for key in ("weights", "layout", "classes")}}

    def _fill(
        self, cache: NightCache, nights: list[Recording], codes: list[np.ndarray]
    ) -> list[TrainingNight]:
        """Cache every night's input, and return the nights that can teach something."""
        usable = []
        for index, (values, measured) in enumerate(self._read_all(nights)):
            night = nights[index]
            if index == 0:
                self.input_shape_ = values.shape[1:]
            with naming(night, index):
                cache.append(self._check_shape(values))
            scored = np.where(long_runs(~measured, self.max_gap / EPOCH), -1, codes[index])
            windows = night_windows(night, measured & (scored >= 0))
            if len(windows):
                usable.append(TrainingNight(index, scored, windows, str(night.meta.get("dataset"))))
        if not usable:
            raise ValueError(
                "No scored epoch has any signal. Check the channel and its sampling rate."
            )
        return usable

    def _read_all(self, nights: list[Recording]) -> Iterator[Inputs]:
        """Yield each night's input, with only a few in memory."""
        at_once = 2 * effective_n_jobs(self.n_jobs)
        with Parallel(n_jobs=self.n_jobs) as parallel:
            for first in range(0, len(nights), at_once):
                some = enumerate(nights[first : first + at_once], first)
                yield from parallel(delayed(self._read)(night, index) for index, night in some)

    def _read(self, night: Recording, index: int) -> Inputs:
        with naming(night, index):
            return self._inputs(night)

    def _input_shape(self, night: Recording) -> tuple[int, ...]:
        twin = copy.copy(self)
        twin.layout_ = self._learn_layout([night])
        return twin._inputs(night).values.shape[1:]

    def _split(
        self, nights: list[TrainingNight], groups: np.ndarray, seed: int
    ) -> tuple[list[TrainingNight], list[TrainingNight]]:
        """Hold out people if anything watches a validation loss."""
        if not self.early_stopping and self.lr_schedule != "plateau":
            return nights, []
        persons = np.unique([groups[night.index] for night in nights])
        if len(persons) < 2:
            if not self.early_stopping:
                return nights, []
            raise ValueError(
                "early_stopping holds out people, but all usable nights are of one person or "
                "family. Add nights, or set early_stopping=False."
            )
        count = np.clip(round(self.validation_fraction * len(persons)), 1, len(persons) - 1)
        held_out = set(np.random.default_rng([seed, 3]).permutation(persons)[:count])
        return (
            [night for night in nights if groups[night.index] not in held_out],
            [night for night in nights if groups[night.index] in held_out],
        )

    def _new_net(self, device: torch.device, seed: int, class_weights: np.ndarray) -> StagingNet:
        with seeded(torch.device("cpu"), seed, 0):
            net = new_net(
                self._build_module(self.input_shape_),
                class_weights,
                optimizer__weight_decay=self.weight_decay,
                lr=self.lr,
                max_epochs=self.max_epochs,
                batch_size=self.batch_size,
                callbacks=[_copied(callback) for callback in self.callbacks or ()],
                verbose=self.verbose,
                device=str(device),
            )
        auto = self.mixed_precision == "auto"
        net.mixed_precision = has_bfloat16(device) if auto else bool(self.mixed_precision)
        return net

    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        values, measured = self._inputs(night)
        values = self._check_shape(values)
        windows = night_windows(night, measured)
        lengths = (windows >= 0).sum(axis=1)
        device = find_device(self.device)
        self.net_.device = str(device)
        self.module_.to(device)
        total = np.zeros((night.n_epochs, len(self.classes_)))
        with torch.no_grad():
            predictor = self._predictor()
            for length in np.unique(lengths):
                alike = windows[lengths == length, :length]
                at_once = max(_PREDICTION_EPOCHS // length, 1)
                for epochs in np.array_split(alike, math.ceil(len(alike) / at_once)):
                    logits = predictor(torch.from_numpy(values[epochs]).to(device))
                    np.add.at(total, epochs, logits.float().softmax(1).mT.cpu().numpy())
        return _fill_unseen(total), measured

    def _get_state(self) -> dict[str, Any]:
        return {
            "weights": weights_of(self.module_),
            "history": self.net_.get_history(),
            "input_shape": self.input_shape_,
            "layout": self.layout_,
            "seed": self._seed,
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self._check_params()
        self.input_shape_, self.layout_ = tuple(state["input_shape"]), state["layout"]
        net = self._new_net(torch.device("cpu"), 0, np.ones(len(self.classes_)))
        load_weights(net.module_, state["weights"])
        net.set_history(state["history"])
        net.module_.eval()
        self.net_, self._seed = net, state["seed"]


def _identity(
    start: dict[str, Any] | None, nights: list[TrainingNight], groups: np.ndarray, cache: NightCache
) -> list[Any]:
    """Return all that shapes a fit beside its parameters."""
    begun = start and [start["weights"], start.get("moments"), len(start["history"])]
    labels = [(night.codes, night.windows, night.cohort) for night in nights]
    return [begun, labels, (groups, cache.digest.hexdigest())]


def _copied(callback: Any) -> Any:
    """Copy a callback, named or not, so that skorch changes no parameter. Loggers stay shared."""
    return tuple(map(copy.copy, callback)) if isinstance(callback, tuple) else copy.copy(callback)


def _fill_unseen(total: np.ndarray) -> np.ndarray:
    """Average summed probabilities, and interpolate those of epochs whose windows were empty."""
    seen = np.flatnonzero(total.any(axis=1))
    if not len(seen):
        return total
    proba = total[seen] / total[seen].sum(axis=1, keepdims=True)
    return np.column_stack([np.interp(np.arange(len(total)), seen, p) for p in proba.T])
