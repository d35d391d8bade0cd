"""Running one model's folds, and keeping the finished ones on disk."""

import pickle
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from .. import stages
from .._core import fingerprint, read_archive, split_pipeline, training_history, write_archive
from ..classifiers import StageClassifier
from ..preprocessing import NightTransformer

Split = tuple[np.ndarray, np.ndarray]


class Fold(NamedTuple):
    """What a model, fitted on one fold's training nights, says about its test nights."""

    predictions: list[list[str]]
    probabilities: list[np.ndarray] | None
    classes: list[str]
    history: list[dict[str, float]]
    seconds: float


def fold_paths(
    folder: Path, models: Mapping[str, Any], X: np.ndarray, y: np.ndarray, splits: Sequence[Split]
) -> dict[str, list[Path]]:
    """Name the file of each fold, for each model that can be told from others."""
    folder = folder.expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    nights = np.array([joblib.hash(night) for night in X])  # A file counts by its size and times.
    labels = np.array([joblib.hash(night) for night in y])
    seen = [joblib.hash([nights[train], labels[train], nights[test]]) for train, test in splits]
    paths = {}
    for name, model in models.items():
        try:
            digest = fingerprint(clone(model))
            paths[name] = [folder / f"{joblib.hash([digest, data])}.fold" for data in seen]
        except (pickle.PicklingError, AttributeError, TypeError, RecursionError) as error:
            warnings.warn(
                f"The folds of {name!r} are not kept, because a change to one of its parameters "
                f"could go unnoticed ({error}). Use parameters that can be pickled.",
                stacklevel=3,
            )
    return paths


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
    hypnograms, probabilities = _predict(model, unseen)
    predictions = [stages.as_names(night).tolist() for night in hypnograms]
    classes = [str(name) for name in getattr(model, "classes_", ())]
    return number, Fold(predictions, probabilities, classes, training_history(model), seconds)


def _predict(model: Any, X: np.ndarray) -> tuple[Any, list[np.ndarray] | None]:
    """Return the hypnograms and the probabilities, without doing any work twice."""
    if type(model).__module__.startswith("sklearn."):  # A subclass may have its own `predict`.
        steps, model = split_pipeline(model)
        for step in steps:
            X = step.transform(X)
    probabilities = list(model.predict_proba(X)) if hasattr(model, "predict_proba") else None
    if probabilities and getattr(type(model), "predict", None) is StageClassifier.predict:
        return [model._decide(night) for night in probabilities], probabilities
    return model.predict(X), probabilities
