"""Looking inside a Pipeline, a fitted search or a frozen estimator."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags


def split_pipeline(model: Any) -> tuple[list[Any], Any]:
    """Return the transformers that a night passes through, and the estimator at the end."""
    steps = []
    while True:
        if isinstance(model, Pipeline):
            *before, model = (step for _, step in model.steps)
            steps += [step for step in before if step not in (None, "passthrough")]
        elif isinstance(model, FrozenEstimator):
            model = model.estimator
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        else:
            return steps, model


def final_step(model: Any) -> Any:
    """Return the estimator at the end of a model."""
    return split_pipeline(model)[1]


def run_steps(steps: Iterable[Any], X: Any) -> Any:
    """Pass nights through fitted transformers, such as those from `split_pipeline`."""
    for step in steps:
        X = step.transform(X)
    return X


def is_frozen(model: Any) -> bool:
    """Say whether a model is ready as it is, and `fit` could change no part of it."""
    if type(model) is Pipeline:  # A subclass may have a `fit` of its own.
        steps = [step for _, step in model.steps if step not in (None, "passthrough")]
        return all(is_frozen(step) or _needs_no_fit(step) for step in steps)
    return isinstance(model, FrozenEstimator)


def _needs_no_fit(step: Any) -> bool:
    return isinstance(step, BaseEstimator) and not get_tags(step).requires_fit


def training_history(model: Any) -> list[dict[str, float]]:
    """Return the numbers that a fitted network logged in each pass; none for other models."""
    return [
        {
            key: float(value)
            for key, value in row.items()
            if isinstance(value, Real) and not isinstance(value, bool)
        }
        for row in getattr(final_step(model), "history_", ())
    ]
