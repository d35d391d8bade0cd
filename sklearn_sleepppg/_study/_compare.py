"""A validation study in one call."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from tqdm.auto import tqdm

from .. import stages
from .._core import (
    Labels,
    Nights,
    check_labels,
    check_nights,
    final_step,
    is_frozen,
    night_name,
    people,
    trained_on,
    warn_if_trained_on,
    warn_user,
)
from .._models import PRETRAINED
from ..classifiers import is_for_tables
from ..model_selection import make_splits
from ..stats import person_codes
from ._comparison import Comparison
from ._folds import Plan, Split, fold_paths, join_folds, run_folds
from ._frame import count_groups_as_people, tabulate
from ._results import Answers

_NO_NIGHTS = np.empty(0, dtype=int)


def compare(
    models: Mapping[str, BaseEstimator] | BaseEstimator,
    X: Nights,
    y: Labels,
    *,
    cv: Any = None,
    groups: ArrayLike | None = None,
    train: Mapping[str, tuple[Nights, Labels]] | None = None,
    notes: Sequence[str] = (),
    cache_dir: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Comparison:
    """Test several models on the same nights: by cross-validation, or as they are.

    Leading steps that learn nothing, such as `IBIExtractor`, run once per night and model.
    Everything else is fitted anew on each fold's training nights.

    Parameters
    ----------
    models : dict of str to estimator, or one estimator
        The pipelines, by name. To test a fitted model as it is, wrap it in
        `sklearn.frozen.FrozenEstimator`. Any other is cloned, and so trained from the start;
        if it was fitted, a warning says so.
    X : array-like of Recording, of shape (n_nights,)
        The nights. Results are split by ``meta["dataset"]``.
    y : array-like of shape (n_nights,)
        One array of stage names per night.
    cv : int, splitter or iterable of splits, optional
        A number means that many folds of `SubjectKFold`; the default is 5. A night without
        a ``subject`` then counts as a person of its own. No night may be tested twice, and
        nights that are never tested are left out of the results. A person on both sides of a
        fold gets a warning, which the report repeats. If every model is frozen or in `train`,
        the default is to test all nights without folds.
    groups : array-like of shape (n_nights,), optional
        Each night's person, for the splitter and for the statistics. The statistics do not use
        groups that are the data sets. Nor do they use those of a splitter other than
        `SubjectKFold`, if every night has a ``subject``.
    train : dict of str to (X, y), optional
        Training sets for some of the models, by name. Such a model is fitted once, on those
        nights alone, and tested on the same nights as the others.
    notes : sequence of str, default=()
        What else a reader has to know. It joins the study's notes, at the top of the report.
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
        The predictions, with methods for the tables, the tests and the report.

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
    own = _check_training_sets(train, named)
    X, y = _check_cohort(X, y)
    remarks = [notes] if isinstance(notes, str) else list(notes)
    recipes = [name for name, model in named.items() if name not in own and not is_frozen(model)]

    setup = {}
    splits = [(_NO_NIGHTS, np.arange(len(X)))]
    if recipes or cv is not None:
        cv, splits = make_splits(cv, X, y, groups)
        remarks += _check_splits(splits, X)
        setup["Split"] = _one_line(cv) if hasattr(cv, "split") else "given folds"
    fold_of = {night: number for number, (_, test) in enumerate(splits) for night in test.tolist()}
    tested = np.array(sorted(fold_of))
    frame = tabulate(X, tested).assign(fold=pd.Series(fold_of))
    everyone = tabulate(X, np.arange(len(X)))
    if groups is not None:
        remarks += count_groups_as_people(everyone, groups, cv)
        frame["subject"] = everyone["subject"]
    if recipes and (leaked := _count_leaks(X, splits, everyone["subject"])):
        remarks.append(
            f"{leaked} test nights are of a person or family that is also in their fold's "
            "training set, so the scores are too high. Use SubjectKFold."
        )
        warn_user(remarks[-1])

    plans = {}
    for name, model in named.items():
        if name in recipes:
            plans[name] = Plan("folds", model, X, y, splits)
        elif name in own:
            nights, labels = np.concatenate([X, own[name][0]]), np.concatenate([y, own[name][1]])
            split = (np.arange(len(X), len(nights)), tested)
            plans[name] = Plan("own nights", model, nights, labels, [split])
        else:  # Night by night, so that the work can be shared out, shown and taken up again.
            plans[name] = Plan(
                "fitted", model, X, y, [(_NO_NIGHTS, one) for one in tested[:, None]]
            )
        setup[f"Model {name}"] = _one_line(model)
        remarks += _check_plan(name, plans[name], X[tested])

    paths = {} if cache_dir is None else fold_paths(Path(cache_dir), plans)
    answers = _run_plans(plans, paths, len(splits), n_jobs, verbose)
    n_folds = 0 if cv is None else len(splits)
    return Comparison(frame, y[tested], answers, n_folds=n_folds, setup=setup, notes=remarks)


def _run_plans(
    plans: Mapping[str, Plan],
    paths: Mapping[str, list[Path]],
    n_folds: int,
    n_jobs: int | None,
    verbose: int,
) -> dict[str, Answers]:
    answers = {}
    n_steps = sum(len(plan.splits) for plan in plans.values())
    with tqdm(total=n_steps, unit="step", disable=not verbose) as progress:
        for name, plan in plans.items():
            progress.set_description(name)
            done = {}
            try:
                for number, fold in run_folds(plan, paths.get(name), n_jobs):
                    done[number] = fold
                    progress.update()
            except ValueError as error:
                raise ValueError(f"Model {name!r}: {error}") from error
            answers[name] = join_folds(plan, [done[number] for number in sorted(done)], n_folds)
    return answers


def _one_line(value: Any) -> str:
    return " ".join(repr(value).split())


def _check_cohort(X: Nights, y: Labels) -> tuple[np.ndarray, np.ndarray]:
    nights = check_nights(X)
    check_labels(y, nights, 2)
    return stages.per_night(nights), stages.per_night(map(stages.as_names, y))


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
        if is_for_tables(model):
            raise ValueError(
                f"Model {name!r} ends in {type(final_step(model)).__name__}, which takes tables "
                "and not nights. Put that into an EpochClassifier."
            )
    return dict(models)


def _check_training_sets(
    train: Any, models: Mapping[str, BaseEstimator]
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    if train is None:
        return {}
    if not isinstance(train, Mapping) or not set(train) <= set(models):
        raise ValueError(
            f"train must be a dict whose keys are among the models, {list(models)}: write "
            f"train={{{next(iter(models))!r}: (X_train, y_train)}}."
        )
    checked = {}
    for name, cohort in train.items():
        if is_frozen(models[name]):
            raise ValueError(
                f"Model {name!r} is frozen and cannot be trained. Leave it out of train."
            )
        if not isinstance(cohort, tuple | list) or len(cohort) != 2:
            raise ValueError(f"train[{name!r}] must be a pair of nights and labels, (X, y).")
        try:
            checked[name] = _check_cohort(*cohort)
        except ValueError as error:
            raise ValueError(f"train[{name!r}]: {error}") from error
    return checked


def _check_splits(splits: Sequence[Split], nights: np.ndarray) -> list[str]:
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
    if untested := (times_tested == 0).sum():
        return [f"{untested} of {len(nights)} nights are in no test fold and are not scored."]
    return []


def _check_plan(name: str, plan: Plan, tested: np.ndarray) -> list[str]:
    """Return the notes on how one model is tested, and warn of what makes its scores mislead."""
    notes, cautions = _earlier_training_notes(name, plan), []
    if hasattr(plan.model, "classes_") and not hasattr(clone(plan.model), "classes_"):
        cautions.append(
            f"Model {name!r} was fitted already, but these are the scores of copies that were "
            "trained from the start. To test it as it is, pass FrozenEstimator(model), from "
            "sklearn.frozen. To train it anew without this warning, pass clone(model)."
        )
    if plan.origin == "own nights":
        [(train, _)] = plan.splits
        notes.append(f"Model {name!r} was fitted once, on {len(train)} nights of its own.")
        if leaked := _count_leaks(plan.X, plan.splits):
            cautions.append(
                f"{leaked} test nights are of a person or family that is also in the training set "
                f"of {name!r}, so its scores are too high. Take them out of train[{name!r}]."
            )
    for caution in cautions:
        warn_user(caution)
    if seen := warn_if_trained_on(clone(plan.model), tested, name):
        cautions.append(seen)
    return notes + cautions


def _earlier_training_notes(name: str, plan: Plan) -> list[str]:
    """Say if a model learned anything before the study, where no fold can keep people from it."""
    if plan.origin == "fitted":
        note = (
            f"Model {name!r} was tested as it is, without training. Its scores hold only if it "
            "never saw these people."
        )
    elif _has_fitted_part(plan.model):
        note = (
            f"Model {name!r} holds or starts from a model that was fitted before this study. Its "
            "scores hold only if that one never saw these people."
        )
    else:
        return []
    pretrained = [
        f"{name!r} builds on the pretrained {kind}. {record.limits}"
        for kind, record in PRETRAINED.items()
        if set(record.trained_on) <= set(trained_on(plan.model))
    ]
    return [note, *pretrained]


def _has_fitted_part(model: BaseEstimator) -> bool:
    return any(
        isinstance(value, FrozenEstimator) or (key.endswith("init_from") and value is not None)
        for key, value in model.get_params().items()
    )


def _count_leaks(nights: np.ndarray, splits: Sequence[Split], subjects: Any = None) -> int:
    """Count the test nights that were trained on, or whose person or family was.

    `subjects` may name people whom the nights' metadata do not.
    """
    identities = [
        people(list(nights)),
        person_codes(subjects, len(nights)),
        np.array([id(night) for night in nights]),
    ]
    return sum(
        np.any([np.isin(codes[test], codes[train]) for codes in identities], axis=0).sum()
        for train, test in splits
    )
