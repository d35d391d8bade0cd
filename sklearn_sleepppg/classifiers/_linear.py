"""scikit-learn's linear classifiers as plain numbers, which outlive its versions."""

from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .._core import tree_parts

_LINEAR = ("classes_", "coef_", "intercept_", "n_features_in_")
_LEARNED = {
    LinearDiscriminantAnalysis: _LINEAR,
    LogisticRegression: _LINEAR,
    StandardScaler: ("mean_", "n_features_in_", "scale_", "var_"),
}


def describe_linear(model: Any, *, fitted: bool) -> dict[str, Any]:
    """Return a tree that `build_linear` turns back into the model."""
    kind = type(model)
    if kind is Pipeline:
        steps = [(key, describe_linear(step, fitted=fitted)) for key, step in model.steps]
        return {"class": "Pipeline", "steps": steps}
    if kind not in _LEARNED:
        raise ValueError(
            f"An EpochClassifier can be saved with {[known.__name__ for known in _LEARNED]}, but "
            f"only a pickle could store {kind.__name__}. Use one of these or "
            "HRVXGBoostClassifier, or store the whole model with skops."
        )
    defaults = kind().get_params()
    params = {k: v for k, v in model.get_params(deep=False).items() if repr(v) != repr(defaults[k])}
    if odd := [
        k
        for k, v in params.items()
        if not isinstance(v, str | int | float | np.number | dict | list | None)
    ]:
        raise ValueError(f"{kind.__name__}'s {odd[0]} cannot be saved. Use numbers, text or lists.")
    learned = {name: getattr(model, name) for name in _LEARNED[kind] if fitted}
    return {"class": kind.__name__, "params": params, "learned": learned}


def build_linear(node: dict[str, Any]) -> Any:
    """Rebuild a model, without the parameters that this scikit-learn no longer has."""
    if node["class"] == "Pipeline":
        return Pipeline([(key, build_linear(step)) for key, step in node["steps"]])
    kind = {known.__name__: known for known in _LEARNED}[node["class"]]
    model = kind(**{k: v for k, v in node["params"].items() if k in kind().get_params()})
    for name in _LEARNED[kind] if node["learned"] else ():
        setattr(model, name, node["learned"][name])
    return model


def check_linear_state(state: dict[str, Any], n_stages: int) -> None:
    """Raise unless a stored `EpochClassifier` has an output for each stage that it has seen."""
    seen, n_features = state["seen"].tolist(), len(state["features"])
    if seen != [stage for stage in range(n_stages) if stage in seen]:
        raise ValueError(f"Its outputs are the stages {seen!r:.60}, which are not in order.")
    n_outputs = 1 if len(seen) == 2 else len(seen)
    shapes = {"coef_": (n_outputs, n_features), "intercept_": (n_outputs,)}
    shapes |= dict.fromkeys(["fill", "mean_", "scale_"], (n_features,))
    for part in (part for part in tree_parts(state) if isinstance(part, dict)):
        for key in shapes.keys() & part.keys():
            if part[key] is not None and np.shape(part[key]) != shapes[key]:
                raise ValueError(
                    f"Its {key} has the shape {np.shape(part[key])}, not {shapes[key]}."
                )
        if "coef_" in part and part["classes_"].tolist() != list(range(len(seen))):
            raise ValueError("The classes of its linear model are not in order.")
