"""Saving and loading models, without pickle."""

import os
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from .. import classifiers, preprocessing
from .._core import final_step, read_archive, write_archive
from ..classifiers import StageClassifier, build_linear, describe_linear
from ..preprocessing import FEATURES_VERSION, HRVFeatures
from ..stages import DTYPE

#: Parameters that belong to one machine or one fit. They are neither written nor read.
_LOCAL = ("callbacks", "checkpoint", "device", "init_from", "memory", "n_jobs")


def save_model(model: BaseEstimator, path: str | os.PathLike[str]) -> None:
    """Write a model to one file that every later release can open.

    The file holds JSON parameters, safetensors and XGBoost's own format. The parameters
    ``callbacks``, ``checkpoint``, ``device``, ``init_from``, ``memory`` and ``n_jobs`` describe
    one machine or one fit, and come back as their defaults.

    Parameters
    ----------
    model : estimator or Pipeline
        Made of this package's steps. An `EpochClassifier` may hold scikit-learn's
        `StandardScaler`, `LogisticRegression` and `LinearDiscriminantAnalysis`. Anything else is
        refused, since only a pickle could store it.
    path : path-like
        The file. It is written atomically, and replaces one that exists.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn_sleepppg import IBIExtractor
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(IBIExtractor(max_acc=0.2), f"{folder}/step.sleepppg")
    ...     load_model(f"{folder}/step.sleepppg")
    IBIExtractor(max_acc=0.2)
    """
    if isinstance(model, str | os.PathLike):
        raise ValueError("The model comes first: write save_model(model, path).")
    tree = _describe(model)
    try:
        _build(tree)
    except (RuntimeError, ValueError) as error:
        raise ValueError(
            f"The model's parameters were changed after it was fitted ({error!s:.200}). Set them "
            "back, or fit it again."
        ) from error
    names = sorted(_feature_names(model) & set(HRVFeatures("all").get_feature_names_out()))
    features = {"names": names, "version": FEATURES_VERSION}
    write_archive(path, tree | {"features": features, "release": version("sklearn-sleepppg")})


def load_model(path: str | os.PathLike[str]) -> Any:
    """Read a model that `save_model` wrote. No code from the file is run.

    Parameters
    ----------
    path : path-like
        The file.

    Returns
    -------
    estimator or Pipeline
        As it was saved.
    """
    tree = read_archive(path)
    try:
        _check_features(tree)
        return _build(tree)
    except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        cause = error if isinstance(error, ValueError) else f"It is damaged ({error!r})."
        raise ValueError(f"The model in {path} cannot be loaded. {cause}") from error


def _our_class(name: str) -> Any:
    for package in (preprocessing, classifiers):
        if name in package.__all__ and isinstance(found := getattr(package, name), type):
            return found
    return None


def _describe(model: Any) -> dict[str, Any]:
    name = type(model).__name__
    if type(model) is Pipeline:
        steps = [
            (key, None if step in (None, "passthrough") else _describe(step))
            for key, step in model.steps
        ]
        return {"class": name, "steps": steps}
    if type(model) is not _our_class(name):
        hint = " For a search, save its best_estimator_." if hasattr(model, "param_grid") else ""
        raise ValueError(
            f"{name} is not a step of sklearn-sleepppg, and only a pickle could store it. "
            f"Take it out, or store the whole model with skops.{hint}"
        )
    params = _portable(model.get_params(deep=False))
    node: dict[str, Any] = {"class": name}
    if params.get("estimator") is not None:
        node["estimator"] = describe_linear(params.pop("estimator"), fitted=False)
    node["params"] = {key: _plain(value, f"{name}'s {key}") for key, value in params.items()}
    if hasattr(model, "classes_"):
        node["classes"] = model.classes_.tolist()
    elif isinstance(model, StageClassifier) or not hasattr(model, "_get_state"):
        return node | {"state": None}
    return node | {"state": model._get_state()}


def _portable(params: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in params.items() if name not in _LOCAL}


def _plain(value: Any, what: str) -> Any:
    if isinstance(value, np.random.RandomState):
        return None
    if isinstance(value, Mapping):
        return {_plain(key, what): _plain(item, what) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        items = [_plain(item, what) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if not isinstance(value, str | int | float | None):
        raise ValueError(f"{what} is {value!r}, which cannot be saved. Use numbers, text or lists.")
    return value


def _build(node: dict[str, Any]) -> Any:
    if node["class"] == "Pipeline":
        steps = node["steps"]
        return Pipeline([(key, _build(step) if step else "passthrough") for key, step in steps])
    kind = _our_class(node["class"])
    if kind is None:
        raise ValueError(
            f"It holds a {node['class']!r:.60}, which is not a step of this release. If a newer "
            "release wrote it, upgrade sklearn-sleepppg."
        )
    params = _portable(node["params"])
    if "estimator" in node:
        params["estimator"] = build_linear(node["estimator"])
    model = kind().set_params(**params)
    if "classes" in node:
        model.classes_ = np.array(node["classes"], dtype=DTYPE)
    if node["state"]:
        model._set_state(node["state"])
    return model


def _feature_names(model: Any) -> set[str]:
    model = final_step(model)
    layout = getattr(model, "layout_", {})
    return set(getattr(model, "feature_names_in_", layout.get("features", ())))


def _check_features(tree: dict[str, Any]) -> None:
    names, theirs = tree["features"]["names"], tree["features"]["version"]
    gone = sorted(set(names) - set(HRVFeatures("all").get_feature_names_out()))
    if gone or (names and theirs != FEATURES_VERSION):
        without = f", without {gone[:5]}" if gone else ""
        raise ValueError(
            f"It was fitted on version {theirs} of the features, by release {tree['release']}. "
            f"Release {version('sklearn-sleepppg')} makes version {FEATURES_VERSION}{without}. "
            "Install that release, or fit it again."
        )
