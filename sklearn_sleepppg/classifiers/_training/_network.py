"""What all networks share. A subclass is its parameters, its input and its module."""

import copy
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import torch
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from skorch.history import History
from torch import Tensor

from ..._core import Recording, check_choice, check_number, draw_seed, naming, people, warn_user
from ...signal import EPOCH, long_runs
from .._inputs import Inputs, night_weight, night_windows, own_names
from ._callbacks import own_copies, schedulers, score_validation
from ._checkpoints import find_checkpoint
from ._data import NightCache, TrainingNight, WindowSet
from ._loop import Training
from ._net import StagingNet, find_device, has_bfloat16, load_weights, new_net, seeded, weights_of
from ._start import read_source, start_from
from ._torch import TorchClassifier, summarise_logits
from ._validation import hold_out, needs_validation, subject_of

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
    validation_subjects: Sequence[Any] | None = None
    init_from: Any = None
    warm_start: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    callbacks: Sequence[Any] | None = None
    device: str = "auto"
    mixed_precision: bool | str = False
    n_jobs: int | None = None
    verbose: int = 0
    random_state: int | np.random.RandomState | None = None

    _optimizer: ClassVar[type[torch.optim.Optimizer]] = torch.optim.AdamW
    #: Whether training steps call ``module(x, mask, labels=y)``.
    _teacher_forcing: ClassVar[bool] = False

    def _check_params(self) -> None:
        for name in ("max_epochs", "batch_size", "patience"):
            check_number(name, getattr(self, name), least=1, integer=True)
        check_number("crop", self.crop, least=1, integer=True, optional=True)
        check_number("lr", self._learning_rate(), least=0)
        check_number("weight_decay", self.weight_decay, least=0)
        check_number("validation_fraction", self.validation_fraction, above=0, most=0.9)
        check_choice("lr_schedule", self.lr_schedule, ["constant", "cosine", "plateau"])
        check_choice("early_stopping", self.early_stopping, [False, True])
        check_choice("mixed_precision", self.mixed_precision, ["auto", False, True])
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise ValueError(f"checkpoint must be a folder's path; got {self.checkpoint!r}.")
        subjects = self.validation_subjects
        if subjects is not None and (isinstance(subjects, str) or not np.iterable(subjects)):
            raise ValueError(f"validation_subjects must be a list of people; got {subjects!r}.")

    def _learning_rate(self) -> float:
        return self.lr

    def _crop(self) -> int | None:
        """Give the length in epochs of the stretches to train on; None is whole windows."""
        return self.crop

    def _learn_layout(self, nights: list[Recording]) -> dict[str, Any]:
        """Return `layout_`: JSON values that `_inputs` needs, such as column names."""
        return {}

    def _learn_statistics(self, module: Any, nights: Iterable[np.ndarray]) -> None:
        """Fill a new module's buffers from the training nights' rows, one night at a time."""

    def _adapt_start(self, start: dict[str, Any], nights: list[Recording]) -> dict[str, Any]:
        """Return the state to start from, with its layout and weights widened to these nights."""
        return start

    def _adapt_statistics(self, module: Any, nights: Iterable[np.ndarray]) -> None:
        """Do for a module with another fit's weights what `_learn_statistics` does."""

    def _cached_rows(self, values: np.ndarray) -> np.ndarray:
        """Return what a fit keeps of a night's rows."""
        return values

    def _augment(self, window: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Vary the rows of one training window, which may be overwritten."""
        return window

    def _varied_copies(
        self, night: Recording, labels: np.ndarray, n_nights: int, rng: np.random.Generator
    ) -> Iterable[tuple[Recording, np.ndarray]]:
        """Give copies of one of `n_nights` training nights, each with its epochs' origins."""
        return ()

    def _margins(self, train: list[TrainingNight]) -> dict[str, np.ndarray]:
        """Give what the loss adds to each cohort's logits, of shape (n_stages,)."""
        return {}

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
        self._warn_of_idle_settings()
        device, start = find_device(self.device), self._find_start()
        if hasattr(self, "net_"):
            del self.net_
        start = self._adapt_start(start, nights) if start else None
        self.layout_ = start["layout"] if start else self._learn_layout(nights)
        if "features" not in self.layout_ and (unread := own_names(nights)):
            warn_user(
                f"The features {unread[:5]} have no effect, since this {type(self).__name__} reads "
                "none. HRVLSTMClassifier and ModuleClassifier(channel='features') do."
            )
        with closing(NightCache()) as cache:
            usable = self._fill(cache, nights, codes)
            checkpoint, saved = None, None
            if self.checkpoint is not None:
                identity = self._identity(start, nights, usable, cache)
                checkpoint, saved = find_checkpoint(self, identity)
            origin = saved or start or {}
            seed = origin["seed"] if "seed" in origin else draw_seed(self.random_state)
            train, held_out = hold_out(self, nights, usable, seed)

            class_weights = self._class_weights([n.codes for n in train], [n.weight for n in train])
            net = self._new_net(device, seed, class_weights)
            margins = self._margins(train)
            train = train + self._add_copies(cache, nights, train, seed)
            rows = (cache[night.index] for night in train)
            if start is None:
                self._learn_statistics(net.module_, rows)
            else:
                start_from(net, start, same_stages=start["classes"] == self.classes_.tolist())
                self._adapt_statistics(net.module_, rows)
            training = Training(
                net,
                WindowSet(cache, train, self.batch_size, self._crop(), self._augment, margins),
                seed,
                valid=WindowSet(cache, held_out, self.batch_size) if held_out else None,
                lr_schedule="constant" if schedulers(self.callbacks) else self.lr_schedule,
                patience=self.patience if self.early_stopping else None,
                checkpoint=checkpoint,
            )
            if saved is not None:
                training.resume(saved)
            training.run()
        subjects = (subject_of(nights[night.index], night.index) for night in held_out)
        self.net_: StagingNet = net
        self._seed, self.validation_subjects_ = seed, list(dict.fromkeys(subjects))

    def _warn_of_idle_settings(self) -> None:
        usual, idle = type(self), []
        if self.patience != usual.patience and not self.early_stopping:
            idle.append("patience has no effect unless early_stopping=True.")
        draws_people = needs_validation(self) and self.validation_subjects is None
        if self.validation_fraction != usual.validation_fraction and not draws_people:
            idle.append(
                "validation_fraction has no effect. It needs early_stopping, lr_schedule='plateau' "
                "or a callback that watches a validation score, and no validation_subjects."
            )
        holds_out = needs_validation(self) or self.validation_subjects is not None
        if score_validation(self.callbacks) and not holds_out:
            idle.append(
                "A scoring callback has no effect, since nobody is held out. Set "
                "validation_subjects or early_stopping, or give it on_train=True."
            )
        if schedulers(self.callbacks) and self.lr_schedule != "constant":
            idle.append(
                f"lr_schedule={self.lr_schedule!r} has no effect, since an LRScheduler among the "
                "callbacks sets the rate. Set lr_schedule='constant'."
            )
        for message in idle:
            warn_user(message)

    def _identity(
        self,
        start: dict[str, Any] | None,
        nights: list[Recording],
        usable: list[TrainingNight],
        cache: NightCache,
    ) -> list[Any]:
        """Return all that shapes this fit beside its parameters, to name its checkpoint."""
        begun = start and [start["weights"], start.get("moments"), len(start["history"])]
        labels = [(night.codes, night.windows, night.cohort) for night in usable]
        identity: list[Any] = [begun, labels, (people(nights), cache.digest.hexdigest())]
        if any(night.weight != 1 for night in usable):
            identity.append([night.weight for night in usable])
        if self.validation_subjects is not None:
            identity.append([subject_of(night, index) for index, night in enumerate(nights)])
        return identity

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
        for index, inputs in enumerate(self._read_all(nights)):
            if index == 0:
                self.input_shape_ = inputs.values.shape[1:]
            with naming(nights[index], index):
                stored = self._store(cache, nights[index], inputs, codes[index])
            if len(stored.windows):
                usable.append(stored)
        if not usable:
            raise ValueError(
                "No scored epoch has any signal. Check the channel and its sampling rate."
            )
        return usable

    def _add_copies(
        self, cache: NightCache, nights: list[Recording], train: list[TrainingNight], seed: int
    ) -> list[TrainingNight]:
        """Cache varied copies of the training nights. Held-out people get none."""
        rng, copies = np.random.default_rng([seed, 4]), []
        for source in train:
            labels = np.append(self.classes_, "UNS")[source.codes]
            for night, epochs in self._varied_copies(nights[source.index], labels, len(train), rng):
                stored = self._store(cache, night, self._inputs(night), source.codes[epochs])
                copies.append(replace(stored, cohort=source.cohort, weight=source.weight))
        return [night for night in copies if len(night.windows)]

    def _store(
        self, cache: NightCache, night: Recording, inputs: Inputs, codes: np.ndarray
    ) -> TrainingNight:
        index = cache.append(self._cached_rows(self._check_shape(inputs.values)))
        codes = np.where(long_runs(~inputs.measured, self.max_gap / EPOCH), -1, codes)
        windows = night_windows(night, inputs.measured & (codes >= 0))
        cohort = str(night.meta.get("dataset"))
        return TrainingNight(index, codes, windows, cohort, night_weight(night))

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

    def _new_net(self, device: torch.device, seed: int, class_weights: np.ndarray) -> StagingNet:
        with seeded(torch.device("cpu"), seed, 0):
            net = new_net(
                self._build_module(self.input_shape_),
                class_weights,
                optimizer__weight_decay=self.weight_decay,
                optimizer=self._optimizer,
                lr=self._learning_rate(),
                max_epochs=self.max_epochs,
                batch_size=self.batch_size,
                callbacks=own_copies(self.callbacks, self.classes_),
                verbose=self.verbose,
                device=str(device),
            )
        auto = self.mixed_precision == "auto"
        net.mixed_precision = has_bfloat16(device) if auto else bool(self.mixed_precision)
        net.teacher_forcing = self._teacher_forcing
        return net

    def _night_answers(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        values, measured = self._inputs(night)
        values = self._check_shape(values)
        windows = night_windows(night, measured)
        lengths = (windows >= 0).sum(axis=1)
        device = find_device(self.device)
        self.net_.device = str(device)
        self.module_.to(device)
        total = np.zeros((night.n_epochs, len(self.classes_) + 1))
        with torch.no_grad():
            predictor = self._predictor()
            for length in np.unique(lengths):
                alike = windows[lengths == length, :length]
                at_once = max(_PREDICTION_EPOCHS // length, 1)
                for epochs in np.array_split(alike, math.ceil(len(alike) / at_once)):
                    logits = predictor(torch.from_numpy(values[epochs]).to(device))
                    np.add.at(total, epochs, summarise_logits(logits.float()).mT.cpu().numpy())
        counts = np.bincount(windows[windows >= 0], minlength=night.n_epochs)
        proba, log_sum_exp = total[:, :-1], total[:, -1:]
        means = _averaged(proba, proba.sum(axis=1)), _averaged(log_sum_exp, counts)
        return np.hstack(means), measured

    def _get_state(self) -> dict[str, Any]:
        return {
            "weights": weights_of(self.module_),
            "history": self.net_.get_history(),
            "input_shape": self.input_shape_,
            "layout": self.layout_,
            "seed": self._seed,
            "validation_subjects": getattr(self, "validation_subjects_", None),
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self._check_params()
        self.input_shape_, self.layout_ = tuple(state["input_shape"]), state["layout"]
        net = self._new_net(torch.device("cpu"), 0, np.ones(len(self.classes_)))
        load_weights(net.module_, state["weights"])
        net.set_history(state["history"])
        net.module_.eval()
        self.net_, self._seed = net, state["seed"]
        if state.get("validation_subjects") is not None:
            self.validation_subjects_ = state["validation_subjects"]


def _averaged(total: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Turn sums into means, and interpolate the epochs whose windows were empty."""
    seen = np.flatnonzero(counts)
    if not len(seen):
        return total
    means = total[seen] / counts[seen, None]
    return np.column_stack([np.interp(np.arange(len(total)), seen, column) for column in means.T])
