"""Running one model's folds, and keeping the finished ones on disk."""

from __future__ import annotations

import pickle
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from .. import stages
from .._core import fingerprint, read_archive, training_history, write_archive
from ..preprocessing import NightTransformer

Split = tuple[np.ndarray, np.ndarray]


class Fold(NamedTuple):
    """What a model, fitted on one fold's training nights, says about its test nights."""

    predictions: list[list[str]]
    probabilities: list[np.ndarray] | None
    classes: list[str]
    history: list[dict[str, float]]
    seconds: float


def split_digests(X: np.ndarray, y: np.ndarray, splits: Sequence[Split]) -> list[str]:
    """Digest what each fold sees. A signal on disk counts by its file's size and times."""
    nights = np.array([joblib.hash(night) for night in X])
    labels = np.array([joblib.hash(night) for night in y])
    return [joblib.hash([nights[train], labels[train], nights[test]]) for train, test in splits]


def fold_paths(
    folder: Path, name: str, model: BaseEstimator, digests: Sequence[str]
) -> list[Path] | None:
    """Name the file of each fold, or return None for a model that cannot be told from others."""
    try:
        digest = fingerprint(clone(model))
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError) as error:
        warnings.warn(
            f"The folds of {name!r} are not kept, because a change to one of its parameters "
            f"could go unnoticed ({error}). Use parameters that can be pickled.",
            stacklevel=3,
        )
        return None
    return [folder / f"{joblib.hash([digest, split])}.fold" for split in digests]


def run_folds(
    model: BaseEstimator,
    X: np.ndarray,
    y: np.ndarray,
    splits: Sequence[Split],
    paths: Sequence[Path] | None,
    n_jobs: int | None,
) -> Iterator[tuple[int, Fold]]:
    """Yield each fold's number and outcome: first those on disk, then the others as they end."""
    pending = []
    for number in range(len(splits)):
        if paths and (fold := _read(paths[number])):
            yield number, fold
        else:
            pending.append(number)
    if not pending:
        return
    model, X = _preprocess_once(clone(model), X, n_jobs)
    calls = (
        delayed(_run)(number, clone(model), X[train], y[train], X[test])
        for number, (train, test) in enumerate(splits)
        if number in pending
    )
    for number, fold in Parallel(n_jobs=n_jobs, return_as="generator_unordered")(calls):
        if paths:
            write_archive(paths[number], fold._asdict())
        yield number, fold


def _read(path: Path) -> Fold | None:
    try:
        return Fold(**read_archive(path))
    except (FileNotFoundError, TypeError, ValueError):
        return None  # A damaged fold is computed again.


def _preprocess_once(model: Any, X: np.ndarray, n_jobs: int | None) -> tuple[Any, np.ndarray]:
    """Run the leading steps that learn nothing on all nights, so that no fold repeats them."""
    while type(model) is Pipeline and len(model) > 1:
        step = model[0]
        if not isinstance(step, NightTransformer) or type(step).fit is not NightTransformer.fit:
            break
        step.n_jobs = step.n_jobs or n_jobs
        model, X = model[1:], step.transform(X)
    return model, X


def _run(
    number: int, model: Any, X: np.ndarray, y: np.ndarray, unseen: np.ndarray
) -> tuple[int, Fold]:
    start = time.perf_counter()
    model.fit(X, y)
    seconds = time.perf_counter() - start
    predictions = [stages.as_names(night).tolist() for night in model.predict(unseen)]
    probabilities = list(model.predict_proba(unseen)) if hasattr(model, "predict_proba") else None
    classes = [str(name) for name in getattr(model, "classes_", ())]
    return number, Fold(predictions, probabilities, classes, training_history(model), seconds)
