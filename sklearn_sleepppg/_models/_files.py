"""Saving and loading models, without pickle."""

import inspect
import os
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .. import classifiers, preprocessing
from .._core import read_archive, trained_on, warn_user, write_archive
from ..classifiers import Stager, build_linear, describe_linear
from ..preprocessing import FEATURES_VERSION, HRVFeatures
from ..stages import DTYPE
from ._checks import check_limits, check_state, sized_by_its_arrays

#: Parameters that belong to one machine or one fit. They are neither written nor read.
_LOCAL = ("callbacks", "checkpoint", "device", "init_from", "memory", "n_jobs")
#: The key that marks an estimator inside another's parameters or state.
_NESTED = "<estimator>"
#: The history of a longer fit is stored pass by pass, without each step's loss.
_MOST_STEPS = 20_000
#: What building raises on a tree that `save_model` did not write.
_FAULTS = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)


def save_model(model: BaseEstimator, path: str | os.PathLike[str]) -> None:
    """Write a model to one file that every later release can open.

    The file holds JSON parameters, safetensors and XGBoost's own format. The parameters
    ``callbacks``, ``checkpoint``, ``device``, ``init_from``, ``memory`` and ``n_jobs`` describe
    one machine or one fit, and come back as their defaults. So does a `RejectingStager`'s ``cv``
    if it is a splitter; the threshold that it gave is kept.

    Parameters
    ----------
    model : estimator or Pipeline
        Made of this package's steps, frozen or not. An `EpochClassifier` may hold scikit-learn's
        `StandardScaler`, `LogisticRegression` and `LinearDiscriminantAnalysis`. Anything else,
        and a `ModuleClassifier`, is refused, since only a pickle could store it.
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
    estimators: list[Any] = []
    tree = _describe(model, estimators)
    try:
        _build(tree, trusted=True)
    except (RuntimeError, ValueError) as error:
        raise ValueError(
            f"The model's parameters or weights were changed after it was fitted ({error!s:.200})."
            " Set them back, or fit it again."
        ) from error
    try:
        check_limits(tree)
    except ValueError as error:
        warnings.warn(f"{path} will be beyond the limits of a model file. {error}", stacklevel=2)
    used = {name for estimator in estimators for name in _feature_names(estimator)}
    about = {
        "features": {"names": sorted(used & _our_features()), "version": FEATURES_VERSION},
        "release": version("sklearn-sleepppg"),
        "trained_on": sorted({name for each in estimators for name in _cohorts_of(each)}),
    }
    write_archive(path, tree | about)


def load_model(path: str | os.PathLike[str], *, trusted: bool = False) -> Any:
    """Read a model that `save_model` wrote. No code from the file is run.

    A file that would take much more memory than its size explains is refused before it does. So is
    one whose stages, sizes and weights do not fit together, or whose weights are not finite.

    Parameters
    ----------
    path : path-like
        The file.
    trusted : bool, default=False
        Lift the limits on sizes, for an unusually large model that you know to be sound.

    Returns
    -------
    estimator or Pipeline
        As it was saved.
    """
    tree = read_archive(path, trusted=trusted)
    try:
        if not trusted:
            check_limits(tree)
        _check_features(tree)
        return _build(tree, trusted)
    except _FAULTS as error:
        cause = error if isinstance(error, ValueError) else f"It is damaged ({error!r:.300})."
        raise ValueError(f"The model in {path} cannot be loaded. {cause}") from error


def _our_class(name: str) -> Any:
    """Find one of our estimators that a file can hold."""
    for package in (preprocessing, classifiers):
        if name in package.__all__ and name not in ("ModuleClassifier", "NightTransformer"):
            found = getattr(package, name)
            if isinstance(found, type) and issubclass(found, BaseEstimator):
                return found
    return None


def _describe(model: Any, estimators: list[Any]) -> dict[str, Any]:
    """Turn a model into a tree, and add each of our estimators in it to `estimators`."""
    name = type(model).__name__
    if type(model) is Pipeline:
        steps = [
            (key, None if step in (None, "passthrough") else _describe(step, estimators))
            for key, step in model.steps
        ]
        return {"class": name, "steps": steps}
    if type(model) is FrozenEstimator:
        return {"class": name, "frozen": _describe(model.estimator, estimators)}
    if type(model) is not _our_class(name):
        raise ValueError(_why_refused(model))
    estimators.append(model)

    node: dict[str, Any] = {"class": name, "params": {}, "state": None}
    for key, value in _portable(model.get_params(deep=False)).items():
        if name == "EpochClassifier" and key == "estimator" and value is not None:
            node["estimator"] = describe_linear(value, fitted=False)
        else:
            node["params"][key] = _plain(_describe_nested(value, estimators), f"{name}'s {key}")
    if hasattr(model, "classes_"):
        node |= {"classes": model.classes_.tolist(), "trained_on": _cohorts_of(model)}
    elif isinstance(model, Stager) or not hasattr(model, "_get_state"):
        return node
    return node | {"state": _describe_nested(_with_short_history(model._get_state()), estimators)}


def _why_refused(model: Any) -> str:
    name = type(model).__name__
    if name == "ModuleClassifier":
        return (
            "A ModuleClassifier holds your own code, and only a pickle could store it. Use "
            "export_onnx, or save its module_.state_dict() with safetensors."
        )
    hint = " For a search, save its best_estimator_." if hasattr(model, "refit") else ""
    return (
        f"{name} is not a step of sklearn-sleepppg, and only a pickle could store it. "
        f"Take it out, or store the whole model with skops.{hint}"
    )


def _describe_nested(value: Any, estimators: list[Any]) -> Any:
    if isinstance(value, BaseEstimator):
        return {_NESTED: _describe(value, estimators)}
    if isinstance(value, dict):
        return {key: _describe_nested(item, estimators) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_describe_nested(item, estimators) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return value


def _portable(params: dict[str, Any]) -> dict[str, Any]:
    """Leave out what belongs to one machine or one fit."""
    kept = {name: value for name, value in params.items() if name not in _LOCAL}
    if hasattr(kept.get("cv"), "split"):
        del kept["cv"]
    return kept


def _cohorts_of(estimator: Any) -> tuple[str, ...]:
    return trained_on(estimator) if hasattr(estimator, "classes_") else ()


def _with_short_history(state: Any) -> Any:
    history = state.get("history", []) if state else []
    if sum(len(row["batches"]) for row in history) <= _MOST_STEPS:
        return state
    return state | {"history": [row | {"batches": []} for row in history]}


def _plain(value: Any, what: str) -> Any:
    """Turn a parameter's value into what JSON can hold, or refuse it."""
    if isinstance(value, np.random.RandomState):
        return None
    if isinstance(value, Mapping):
        if _NESTED in value:
            return value
        return {_plain(key, what): _plain(item, what) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        items = [_plain(item, what) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if not isinstance(value, str | int | float | None):
        raise ValueError(f"{what} is {value!r}, which cannot be saved. Use numbers, text or lists.")
    return value


def _build(node: dict[str, Any], trusted: bool) -> Any:
    """Turn a tree from `_describe` back into the model."""
    if node["class"] == "Pipeline":
        steps = node["steps"]
        return Pipeline([(key, _build(s, trusted) if s else "passthrough") for key, s in steps])
    if node["class"] == "FrozenEstimator":
        return FrozenEstimator(_build(node["frozen"], trusted))
    model = _unfitted(node, trusted)
    if "classes" in node:
        model.classes_ = np.array(node["classes"], dtype=DTYPE)
        model._trained_on = tuple(map(str, node.get("trained_on", ())))
    if "classes" in node or node["state"]:
        state = _build_nested(node["state"], trusted)
        restored = _restore_counts(model, state)
        check_state(model, node.get("classes"), state, trusted=trusted)
        with sized_by_its_arrays(model, state):
            model._set_state(state)
        for name, later in restored.items():
            warn_user(
                f"{node['class']} was fitted with {name}={getattr(model, name)}, and is loaded so. "
                f"The later {name}={later!r:.20} takes effect only in a new fit."
            )
    return model


def _restore_counts(model: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Undo a `set_params` after the fit that changed no answer, and return what it had set."""
    if "networks" in state:
        name, count = "n_networks", len(state["networks"])
    elif "trees" in state or "seen" in state:
        name, count = "n_stages", len(model.classes_)
    else:
        return {}
    later = getattr(model, name)
    if count in (0, later):
        return {}
    setattr(model, name, count)
    return {name: later}


def _unfitted(node: dict[str, Any], trusted: bool) -> Any:
    upgrade = "If a newer release wrote it, upgrade sklearn-sleepppg."
    kind = _our_class(node["class"])
    if kind is None:
        raise ValueError(
            f"It holds a {node['class']!r:.60}, which is not a step of this release. {upgrade}"
        )
    params = _build_nested(_portable(node["params"]), trusted)
    if unknown := [name for name in params if name not in inspect.signature(kind).parameters]:
        raise ValueError(f"{kind.__name__} has no parameter {unknown[0]!r:.60}. {upgrade}")
    if "estimator" in node:
        params["estimator"] = build_linear(node["estimator"])
    return kind(**params)


def _build_nested(value: Any, trusted: bool) -> Any:
    if isinstance(value, dict):
        if _NESTED in value:
            return _build(value[_NESTED], trusted)
        # A history is long, and holds no estimator.
        parts = {key: _build_nested(value[key], trusted) for key in value if key != "history"}
        return value | parts
    if isinstance(value, list | tuple):
        return type(value)(_build_nested(item, trusted) for item in value)
    return value


def _feature_names(estimator: Any) -> Any:
    layout = getattr(estimator, "layout_", {})
    return getattr(estimator, "feature_names_in_", layout.get("features", ()))


def _our_features() -> set[str]:
    return set(HRVFeatures("all").get_feature_names_out())


def _check_features(tree: dict[str, Any]) -> None:
    names, theirs = tree["features"]["names"], tree["features"]["version"]
    gone = sorted(set(names) - _our_features()) if names else []
    if gone or (names and theirs != FEATURES_VERSION):
        without = f", without {gone[:5]}" if gone else ""
        raise ValueError(
            f"It was fitted on version {theirs} of the features, by release {tree['release']}. "
            f"Release {version('sklearn-sleepppg')} makes version {FEATURES_VERSION}{without}. "
            "Install that release, or fit it again."
        )
