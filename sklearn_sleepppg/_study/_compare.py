"""A validation study in one call."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from tqdm.auto import tqdm

from .. import stages
from .._core import (
    Labels,
    Nights,
    Recording,
    check_labels,
    check_nights,
    final_step,
    night_name,
    people,
)
from ..model_selection import make_splits
from ._comparison import Comparison
from ._folds import Fold, Split, fold_paths, run_folds


def compare(
    models: Mapping[str, BaseEstimator] | BaseEstimator,
    X: Nights,
    y: Labels,
    *,
    cv: Any = None,
    groups: ArrayLike | None = None,
    cache_dir: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Comparison:
    """Cross-validate several models on the same folds.

    Leading steps that learn nothing, such as `IBIExtractor`, run once per night and model.
    Everything else is fitted anew on each fold's training nights.

    Parameters
    ----------
    models : dict of str to estimator, or one estimator
        The pipelines, by name. They are cloned. To test a fitted model as it is, wrap it in
        `sklearn.frozen.FrozenEstimator`.
    X : array-like of Recording, of shape (n_nights,)
        The nights. Results are split by ``meta["dataset"]``.
    y : array-like of shape (n_nights,)
        One array of stage names per night.
    cv : int, splitter or iterable of splits, optional
        A number means that many folds of `SubjectKFold`; the default is 5. A night without
        a ``subject`` then counts as a person of its own. No night may be tested twice, and
        nights that are never tested are left out of the results. A person on both sides of a
        fold gets a warning, which the report repeats.
    groups : array-like of shape (n_nights,), optional
        Passed to the splitter.
    cache_dir : path-like, optional
        A folder in which each finished fold is kept, so that an interrupted study goes on
        where it stopped. A fold is used again only if the model's parameters and code, the
        nights, the training labels and the split are all the same. Nothing is pickled.
    n_jobs : int, optional
        Folds to fit at once, through joblib.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Comparison
        The out-of-fold predictions, with methods for the tables, the tests and the report.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> from sklearn_sleepppg.pipelines import make_stager
    >>> X, y = make_nights(4, hours=0.5, channels=["ibi"], return_X_y=True)
    >>> study = compare({"trees": make_stager("hrv-xgboost")}, X, y, cv=2)
    >>> study
    Comparison(['trees'], 4 nights, 2 folds, 4 stages, simulated)
    >>> study.predictions["trees"][0].shape, study.probabilities["trees"][0].shape
    ((60,), (60, 4))
    """
    named = _check_models(models)
    nights = check_nights(X)
    check_labels(y, nights, 2)
    X, y = stages.per_night(nights), stages.per_night(map(stages.as_names, y))
    cv, splits = make_splits(cv, X, y, groups)
    notes = _check_splits(splits, nights)

    paths = {} if cache_dir is None else fold_paths(Path(cache_dir), named, X, y, splits)
    folds: dict[str, dict[int, Fold]] = {name: {} for name in named}
    with tqdm(total=len(named) * len(splits), unit="fold", disable=not verbose) as progress:
        for name, model in named.items():
            progress.set_description(name)
            try:
                for number, fold in run_folds(model, X, y, splits, paths.get(name), n_jobs):
                    folds[name][number] = fold
                    progress.update()
            except ValueError as error:
                raise ValueError(f"Model {name!r}: {error}") from error

    frame = _tested_nights(nights, splits)
    return Comparison(
        frame,
        y[frame.index],
        {name: [done[number] for number in sorted(done)] for name, done in folds.items()},
        [test for _, test in splits],
        setup={
            "Split": " ".join(repr(cv).split()) if hasattr(cv, "split") else "given folds",
            **{f"Model {name}": " ".join(repr(model).split()) for name, model in named.items()},
        },
        notes=notes,
    )


def _check_models(models: Any) -> dict[str, BaseEstimator]:
    if hasattr(models, "fit"):
        models = {type(final_step(models)).__name__: models}
    if not isinstance(models, Mapping) or not models:
        raise ValueError(
            "models must be a dict from names to pipelines: write "
            'compare({"dts": make_stager("dts")}, X, y).'
        )
    for name, model in models.items():
        if not isinstance(name, str) or not (hasattr(model, "fit") and hasattr(model, "predict")):
            raise ValueError(
                f"models must map a name to an estimator with fit and predict; got {name!r}: "
                f"{model!r:.60}. make_stager(name) builds a published recipe."
            )
    return dict(models)


def _check_splits(splits: Sequence[Split], nights: Sequence[Recording]) -> list[str]:
    """Refuse folds that cannot be scored, and return the notes that the results must carry."""
    if not splits or not all(len(train) and len(test) for train, test in splits):
        raise ValueError("cv must give folds that each have training nights and test nights.")
    times_tested = np.bincount(np.concatenate([test for _, test in splits]), minlength=len(nights))
    if times_tested.max() > 1:
        index = int(times_tested.argmax())
        raise ValueError(
            f"{night_name(nights[index], index)} is in {times_tested.max()} test folds, but can "
            "have only one prediction. Use SubjectKFold or LeaveOneDatasetOut."
        )
    notes = []
    persons = people(nights)
    if leaked := sum(np.isin(persons[test], persons[train]).sum() for train, test in splits):
        notes.append(
            f"{leaked} test nights are of a person or family that is also in their fold's "
            "training set, so the scores are too high. Use SubjectKFold."
        )
        warnings.warn(notes[-1], stacklevel=3)
    if untested := (times_tested == 0).sum():
        notes.append(f"{untested} of {len(nights)} nights are in no test fold and are not scored.")
    return notes


def _tested_nights(nights: Sequence[Recording], splits: Sequence[Split]) -> pd.DataFrame:
    """Tabulate the tested nights' metadata, indexed by their place in `X`."""
    fold = {index: number for number, (_, test) in enumerate(splits) for index in test.tolist()}
    tested = sorted(fold)
    rows = [{"id": i, "subject": None, "dataset": None, **nights[i].meta} for i in tested]
    frame = pd.DataFrame(rows, index=pd.Index(tested, name="night")).assign(fold=pd.Series(fold))
    return frame.assign(dataset=frame["dataset"].astype(object).fillna("unnamed").map(str))
