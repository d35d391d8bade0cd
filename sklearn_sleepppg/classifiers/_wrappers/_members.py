"""Fitting a stager that lies inside another."""

from typing import Any

from sklearn import config_context
from sklearn.base import clone

from ..._core import Labels, Nights, final_step, warn_user
from .._base import final_prefix


def check_member(name: str, model: Any) -> None:
    """Raise unless `model` gives probabilities. Warn if a fit is about to be thrown away."""
    if not hasattr(model, "predict_proba") or is_for_tables(model):
        raise ValueError(
            f"{name} must be a classifier of nights, or a Pipeline that ends in one; got "
            f"{model!r:.80}. A classifier of tables goes into an EpochClassifier."
        )
    if _is_fitted(model) and not _is_fitted(clone(model)):
        warn_user(
            f"{name} is fitted, but a new copy of it is trained. To use it as it is, wrap it in "
            "sklearn.frozen.FrozenEstimator."
        )


def is_for_tables(model: Any) -> bool:
    """Say whether a model ends in one of scikit-learn's own classifiers, which take no nights."""
    last = final_step(model)
    is_search = hasattr(last, "param_grid") or hasattr(last, "param_distributions")
    return type(last).__module__.startswith("sklearn.") and not is_search


def fit_member(model: Any, X: Nights, y: Labels | None, sample_weight: Any) -> Any:
    """Fit a copy of `model`. A frozen one stays as it is."""
    model, params = clone(model), {}
    if sample_weight is not None and not _is_fitted(model):
        params[f"{final_prefix(model)}sample_weight"] = sample_weight
    with config_context(enable_metadata_routing=False):
        return model.fit(X, y, **params)


def _is_fitted(model: Any) -> bool:
    return hasattr(final_step(model), "classes_")
