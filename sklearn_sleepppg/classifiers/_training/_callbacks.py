"""What skorch's callbacks need to work on nights, and in a fit that resumes."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from skorch import NeuralNet
from skorch.callbacks import EpochScoring, LRScheduler
from torch.optim.lr_scheduler import ReduceLROnPlateau

from ... import metrics, stages
from ._data import WindowSet


def own_copies(callbacks: Sequence[Any] | None, classes: np.ndarray) -> list[Any]:
    """Copy callbacks, named or not, so that skorch changes no parameter. Loggers stay shared."""
    copies = []
    for entry in callbacks or ():
        callback = copy.copy(_unnamed(entry))
        if _scores_nights(callback):
            callback = _NightScoring(classes, **callback.get_params(deep=False))
        copies.append((entry[0], callback) if isinstance(entry, tuple) else callback)
    return copies


def watch_validation(callbacks: Sequence[Any] | None) -> bool:
    """Say whether any callback monitors held-out people, or scores their nights."""
    return any(
        str(getattr(callback, "monitor", "")).startswith("valid_")
        or (_scores_nights(callback) and not callback.on_train)
        for callback in map(_unnamed, callbacks or ())
    )


def score_validation(callbacks: Sequence[Any] | None) -> bool:
    """Say whether any callback would score held-out people, by a scorer of any kind."""
    return not all(getattr(_unnamed(entry), "on_train", True) for entry in callbacks or ())


def schedulers(callbacks: Sequence[Any] | None) -> list[LRScheduler]:
    """Pick the callbacks that set the learning rate."""
    return [found for found in map(_unnamed, callbacks or ()) if isinstance(found, LRScheduler)]


def begin_training(net: NeuralNet, data: WindowSet, done: list[dict[str, Any]]) -> None:
    """Start the callbacks, and take the schedulers through the passes that this fit has `done`."""
    for callback in schedulers(net.callbacks_):
        if callback.policy_ is not ReduceLROnPlateau:
            vars(callback).setdefault("last_epoch", -1)  # skorch would count the whole history.
    net.notify("on_train_begin", X=data, y=None)
    steps = [batch for row in done for batch in row["batches"] if "train_loss" in batch]
    for callback in schedulers(net.callbacks_):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Detected call of")  # before the optimizer's step
            for record in steps if callback.step_every == "batch" else done:
                if callback.policy_ is not ReduceLROnPlateau:
                    callback.lr_scheduler_.step()
                elif callback.monitor in record:
                    callback.lr_scheduler_.step(record[callback.monitor])


def _unnamed(entry: Any) -> Any:
    return entry[1] if isinstance(entry, tuple) else entry


def _scores_nights(callback: Any) -> bool:
    """Find an EpochScoring with our scorer or a metric's name, not a function of skorch's net."""
    if type(callback) is not EpochScoring:
        return False
    scoring = callback.scoring
    function = getattr(scoring, "_score_func", scoring)
    home = str(getattr(function, "__module__", ""))
    return isinstance(scoring, str) or home.startswith("sklearn_sleepppg")


class _NightScoring(EpochScoring):
    """Stage each night after a pass, and hand the scorer stage names."""

    def __init__(self, classes: np.ndarray, **settings: Any) -> None:
        super().__init__(**{**settings, "use_caching": False})
        self.classes_ = classes

    def on_epoch_end(
        self, net: NeuralNet, dataset_train: WindowSet, dataset_valid: WindowSet | None, **_: Any
    ) -> None:
        windows = dataset_train if self.on_train else dataset_valid
        if windows is None:
            return
        proba, labels = [], []
        for night in windows.nights:
            rows, codes = [], []
            for inputs, target in replace(windows, nights=[night]).batches():
                logits = net.evaluation_step((inputs, target)).cpu().double()
                rows.append(logits.softmax(dim=1).mT[target >= 0])
                codes.append(target[target >= 0])
            proba.append(np.concatenate(rows))
            labels.append(self.classes_[np.concatenate(codes)])
        scorer = self.scoring
        if isinstance(scorer, str):
            scorer = metrics.make_epoch_scorer(scorer)
        score = scorer(_Staged(self.classes_), stages.per_night(proba), stages.per_night(labels))
        self._record_score(net.history, float(score))


class _Staged(ClassifierMixin, BaseEstimator):
    """What a scorer takes for a classifier. Its `X` holds each night's probabilities."""

    def __init__(self, classes: np.ndarray) -> None:
        self.classes = self.classes_ = classes

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return X

    def predict(self, X: np.ndarray) -> np.ndarray:
        return stages.per_night(self.classes_[proba.argmax(axis=1)] for proba in X)
