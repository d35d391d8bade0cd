"""``sleepppg evaluate``."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.utils import Bunch

from .. import io
from .._core import people
from .._study import compare
from ..datasets import concat, make_nights
from ..model_selection import LeaveOneDatasetOut, SubjectKFold
from . import _values as values
from ._inputs import load_cohort, load_cohorts
from ._messages import check_writable, noting_warnings, remedies_as, say
from ._parser import DEFAULT_RECIPE
from ._scores import check_study_outputs, coarsened, finish_study, print_kappas
from ._stagers import check_weights, init_from, make_recipes, open_model, parameter_flags

_DEFAULT_FOLDS = 5
_MOST_QUOTED = 5  # warnings in a report


def run(options: argparse.Namespace) -> int:
    """Test each model on the same nights, print the table and write the report."""
    chosen = _chosen_models(options)
    check_weights(options, [model.name for model in chosen if not model.recipe])
    check_study_outputs(options)
    if options.cache:
        check_writable(options.cache.expanduser())
    recipes = make_recipes({model.name: model.recipe for model in chosen if model.recipe}, options)
    models = {
        model.name: recipes[model.name]
        if model.recipe
        else FrozenEstimator(open_model(model.name, options.weights, options.trusted).pipeline)
        for model in chosen
    }

    with noting_warnings() as said:
        cohorts = load_cohorts(options)
        folders = dict.fromkeys(model.cohort for model in chosen if model.cohort)
        own = {folder: load_cohort(folder, options) for folder in folders}
    nights: Any
    if cohorts:
        nights = concat(cohorts)
    else:
        say("No folder was given, so three simulated cohorts are used.")
        nights = make_nights(hours=(4, 6), channels=["ppg", "acc"], random_state=options.seed)
    training_sets = {
        model.name: (own[model.cohort].data, own[model.cohort].target)
        for model in chosen
        if model.cohort
    }
    cv, split = None, "with no folds"
    if recipes.keys() - training_sets.keys():
        cv, split = _splitter(nights, options.folds)
    elif options.folds is not None:
        say("--folds changes nothing, since no model is trained on these nights.")

    with remedies_as(parameter_flags(recipes.values())):
        study = compare(
            models,
            nights.data,
            coarsened(nights.target, options.stages),
            cv=cv,
            train=training_sets,
            notes=[*_loading_notes(said), *_namesakes([*cohorts, *own.values()])],
            cache_dir=options.cache,
            n_jobs=options.jobs,
            verbose=1,
        )
    print_kappas(study, split)
    finish_study(study, options)
    return 0


def _chosen_models(options: argparse.Namespace) -> Sequence[values.Model]:
    chosen = list(dict.fromkeys(options.model or [values.model(DEFAULT_RECIPE)]))
    if chosen == [values.Model("wav2sleep")] and init_from(options):
        # Only a recipe can start from weights, and there is no other.
        return [values.model("recipe:wav2sleep")]
    return chosen


def _loading_notes(said: Sequence[str]) -> list[str]:
    """Quote the first of the loaders' warnings, and count the rest."""
    distinct = list(dict.fromkeys(said))
    notes = [f"Loading gave a warning: {text}" for text in distinct[:_MOST_QUOTED]]
    if len(distinct) > _MOST_QUOTED:
        notes.append(f"Loading gave {len(distinct)} warnings in all, which the command printed.")
    return notes


def _namesakes(cohorts: Sequence[Bunch]) -> list[str]:
    """Return a note if two folders have a person of one name, as two visits of a study do.

    A folder's people are called "folder-name", so nothing else tells that they may be one.
    """
    subjects = defaultdict(set)
    for cohort in cohorts:
        for dataset, subject in cohort.frame[["dataset", "subject"]].to_numpy():
            subjects[str(subject).removeprefix(f"{dataset}-")].add(str(subject))
    shared = [name for name, found in subjects.items() if len(found) > 1]
    if not shared:
        return []
    return [
        f"The names {io.listing(shared, 8)} occur in several data sets, and count as different "
        "people. If they are the same people, the scores are too high: give each night its "
        "subject in a manifest."
    ]


def _splitter(nights: Any, folds: int | None) -> tuple[Any, str]:
    """Return the splitter, and a phrase for it."""
    if folds is None and nights.frame["dataset"].nunique() > 1:
        return LeaveOneDatasetOut(), "each data set staged by a model trained on the others"
    n_groups = len(set(people(nights.data)))
    folds = min(_DEFAULT_FOLDS, n_groups) if folds is None else folds
    if not 2 <= folds <= n_groups:
        raise ValueError(
            f"People or families found: {n_groups}. Cross-validation needs at least 2, and "
            "--folds must lie between 2 and their number."
        )
    return SubjectKFold(folds), f"{folds} folds by person"
