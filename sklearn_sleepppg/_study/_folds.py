"""Running one model's folds, and keeping the finished ones on disk."""

import pickle
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.parallel import Parallel, delayed

from .. import stages
from .._core import (
    Recording,
    fingerprint,
    read_archive,
    run_steps,
    split_pipeline,
    training_history,
    warn_user,
    write_archive,
)
from ..classifiers import RejectingStager, Stager, VotingStager
from ..preprocessing import NightFinder, NightTransformer, collect_signal_warnings
from ._results import Answers, Origin

Split = tuple[np.ndarray, np.ndarray]


class Plan(NamedTuple):
    """What is to be done with one model. A split without training nights fits nothing."""

    origin: Origin
    model: BaseEstimator
    X: np.ndarray
    y: np.ndarray
    splits: Sequence[Split]


class Fold(NamedTuple):
    """What a model, fitted on one split's training nights, says about its test nights."""

    predictions: list[list[str]]
    probabilities: list[np.ndarray] | None
    classes: list[str]
    history: list[dict[str, float]]
    seconds: float
    from_ecg: list[bool]
    doubts: list[str]


def fold_paths(folder: Path, plans: Mapping[str, Plan]) -> dict[str, list[Path]]:
    """Name each fold's file by a digest of its model and nights. Skip a model that has none."""
    folder = folder.expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    items = {id(item): item for plan in plans.values() for item in (*plan.X, *plan.y)}
    # A signal on disk counts by its file's size and times.
    digests = {key: joblib.hash(item) for key, item in items.items()}
    paths = {}
    for name, (_, model, X, y, splits) in plans.items():
        try:
            digest = fingerprint(clone(model))
        except (pickle.PicklingError, AttributeError, TypeError, RecursionError) as error:
            warn_user(
                f"The folds of {name!r} are not kept, because a change to one of its parameters "
                f"could go unnoticed ({error}). Use parameters that can be pickled."
            )
            continue
        nights, labels = (np.array([digests[id(item)] for item in side]) for side in (X, y))
        seen = ([digest, nights[train], labels[train], nights[test]] for train, test in splits)
        paths[name] = [folder / f"{joblib.hash(parts)}.fold" for parts in seen]
    return paths


def run_folds(
    plan: Plan, paths: Sequence[Path] | None, n_jobs: int | None
) -> Iterator[tuple[int, Fold]]:
    """Yield each fold's number and outcome: first those on disk, then the others as they end."""
    pending = {}
    for number, split in enumerate(plan.splits):
        if paths and (fold := _read(paths[number])):
            yield number, fold
        else:
            pending[number] = split
    if not pending:
        return
    needed = np.unique(np.concatenate([side for split in pending.values() for side in split]))
    X = plan.X.copy()
    model, X[needed] = _preprocess_once(clone(plan.model), X[needed], n_jobs)
    calls = (
        delayed(_run)(number, clone(model), _named(X, train), plan.y[train], _named(X, test))
        for number, (train, test) in pending.items()
    )
    for number, fold in Parallel(n_jobs=n_jobs, return_as="generator_unordered")(calls):
        if paths:
            write_archive(paths[number], fold._asdict())
        yield number, fold


def join_folds(plan: Plan, folds: Sequence[Fold], n_folds: int) -> Answers:
    """Put the folds' answers in the order of the nights."""
    order = np.argsort(np.concatenate([test for _, test in plan.splits]))

    def gather(field: str, convert: Callable[[Any], Any]) -> np.ndarray:
        nights = (night for fold in folds for night in getattr(fold, field))
        return stages.per_night(map(convert, nights))[order]

    same_columns = all(fold.probabilities and fold.classes == folds[0].classes for fold in folds)
    fits = folds if plan.origin == "folds" else folds[:1]
    seconds = [fit.seconds for fit in fits]
    return Answers(
        plan.origin,
        gather("predictions", stages.as_names),
        probabilities=gather("probabilities", np.asarray) if same_columns else None,
        classes=tuple(dict.fromkeys(name for fold in folds for name in fold.classes)),
        histories=[pd.DataFrame(fit.history) for fit in fits if fit.history],
        seconds=seconds if plan.origin == "folds" else seconds * n_folds,
        from_ecg=gather("from_ecg", bool).astype(bool),
        doubts=list(dict.fromkeys(doubt for fold in folds for doubt in fold.doubts)),
    )


def _learns_nothing(step: Any) -> bool:
    return isinstance(step, NightTransformer) and not get_tags(step).requires_fit


def _named(X: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Pick nights. One without an id gets its place in `X`, so that messages name it rightly."""
    nights = X[chosen]
    for place, (index, night) in enumerate(zip(chosen.tolist(), nights, strict=True)):
        if "id" not in night.meta:
            nights[place] = night.replace(meta={"id": index})
    return nights


def _read(path: Path) -> Fold | None:
    try:
        return Fold(**read_archive(path, trusted=True))
    except (FileNotFoundError, TypeError, ValueError):
        return None  # A damaged fold is computed again.


def _preprocess_once(model: Any, X: np.ndarray, n_jobs: int | None) -> tuple[Any, np.ndarray]:
    """Run the leading steps that learn nothing on all nights, so that no fold repeats them."""
    while type(model) is Pipeline and len(model) > 1 and _learns_nothing(step := model[0]):
        if isinstance(step, NightFinder) and any(n.duration > step.max_hours * 3600 for n in X):
            break  # Its warnings belong to the test nights, and are kept with their fold.
        step.n_jobs = step.n_jobs or n_jobs
        model, X = model[1:], step.transform(X)
    return model, X


def _run(
    number: int, model: Any, X: np.ndarray, y: np.ndarray, unseen: np.ndarray
) -> tuple[int, Fold]:
    start = time.perf_counter()
    if len(X):
        model.fit(X, y)
    seconds = time.perf_counter() - start
    with collect_signal_warnings() as doubts:
        last, nights = _transform(model, unseen)
        hypnograms, probabilities = _predict(last, nights)
    return number, Fold(
        [stages.as_names(night).tolist() for night in hypnograms],
        None if probabilities is None else list(probabilities),
        [str(name) for name in getattr(model, "classes_", ())],
        training_history(model),
        seconds,
        [_from_ecg(last, night) for night in nights],
        [str(doubt) for doubt in doubts],
    )


def _transform(model: Any, X: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return a model's last step, and the nights as they reach it."""
    outermost = model.estimator if isinstance(model, FrozenEstimator) else model
    if not type(outermost).__module__.startswith("sklearn."):
        return outermost, X  # A subclass of Pipeline may have its own `predict`.
    steps, last = split_pipeline(model)
    return last, run_steps(steps, X)


def _predict(model: Any, X: np.ndarray) -> tuple[Any, Any]:
    """Return the hypnograms and the probabilities, from one pass where both follow from it."""
    probabilities: Any = model.predict_proba(X) if hasattr(model, "predict_proba") else None
    if getattr(type(model), "predict", None) is Stager.predict:
        return [model._decide(night) for night in probabilities], probabilities
    return model.predict(X), probabilities


def _from_ecg(last: Any, night: Any) -> bool:
    """Tell whether the ECG stood in for the PPG, from a model's last step and what reached it."""
    if not (isinstance(night, Recording) and "ppg" in night and "ecg" in night):
        return False
    if night.meta.get("beat_source") == "ecg":
        return True
    if hasattr(last, "channels_used") and last.channels != "ecg":
        return last.channels_used([night])[0] == ("ecg",)
    if isinstance(last, VotingStager | RejectingStager):  # Their members find their own beats.
        members = last.estimators_ if isinstance(last, VotingStager) else [last.estimator_]
        reached = (_transform(member, stages.per_night([night])) for member in members)
        return any(_from_ecg(step, nights[0]) for step, nights in reached)
    return False
