"""Catching a search whose `scoring` cannot score nights.

scikit-learn's metrics refuse a `y` of hypnograms. A search turns that error into a score of NaN
for every candidate, and then returns the first as the best. It never shows its estimator the
scorer, so the estimator looks for it among the arguments of its callers. Nothing is changed there.

A user's own function may be written for nights or for epochs, and only its scores tell which. They
are looked at when the search copies its estimator for the last fit.
"""

import inspect
from typing import Any

import numpy as np

from .. import stages
from .._core import warn_user


def check_search_scoring() -> None:
    """Raise if a search that is calling would choose by NaN; warn of other scores that will be."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("sklearn.model_selection."):
            arguments = frame.f_locals
            search = arguments.get("self")
            scoring = arguments.get("scoring", getattr(search, "scoring", None))
            if frame.f_code.co_name == "permutation_test_score":
                _check_permutation(arguments.get("y"), arguments.get("groups"))
            if "results" in arguments and "refit_metric" in arguments:  # It is a search's `fit`.
                _check_results(arguments["results"], arguments["refit_metric"])
            if scoring is not None and stages.is_nested(arguments.get("y")):
                _check(scoring, search)
                return
        frame = frame.f_back


def _check(scoring: Any, search: Any) -> None:
    if isinstance(scoring, list | tuple | set):
        scoring = {name: name for name in scoring}
    several = isinstance(scoring, dict)
    for key, scorer in (scoring if several else {None: scoring}).items():
        metric = _flat_metric(scorer)
        if metric is None:
            continue
        message = (
            f"The scorer {scorer!r} takes one label per sample, but a night has one per epoch, so "
            f"each of its scores would be NaN. In its place, write "
            f"sklearn_sleepppg.metrics.make_epoch_scorer({metric})."
        )
        if search is not None and (not several or key == search.refit):
            raise ValueError(message)
        warn_user(message)


def _check_results(results: dict[str, Any], metric: str) -> None:
    scores = results.get(f"mean_test_{metric}", ())
    if len(scores) > 1 and np.isnan(scores).all():
        warn_user(
            "Every candidate's mean score is NaN, so best_params_ is the first candidate and not "
            "the best. If the scorer is make_scorer(function), for a function of one label per "
            "epoch, write sklearn_sleepppg.metrics.make_epoch_scorer(function). Otherwise, look "
            "in cv_results_ for a fold whose nights have no score."
        )


def _check_permutation(y: Any, groups: Any) -> None:
    if groups is None and stages.is_nested(y) and np.ptp([len(labels) for labels in y]) > 2:
        raise ValueError(
            "permutation_test_score swaps hypnograms between nights, but these differ in length. "
            "For chance scores, shift each in time: cross_val_score(model, X, [np.roll(labels, "
            "rng.integers(len(labels))) for labels in y], cv=cv)."
        )


def _flat_metric(scorer: Any) -> str | None:
    """Spell the arguments of `make_epoch_scorer` for one of scikit-learn's own scorers."""
    if isinstance(scorer, str):
        return repr(scorer)
    function = getattr(scorer, "_score_func", None)
    if getattr(function, "__module__", "").startswith("sklearn.metrics."):
        return repr(scorer).removeprefix("make_scorer(").removesuffix(")")
    return None
