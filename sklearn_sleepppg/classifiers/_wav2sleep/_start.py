"""Fitting a trained wav2sleep's state to other stages and other signals, to fine-tune it."""

from typing import Any

import numpy as np

from ... import stages


def with_stages(start: dict[str, Any], classes: list[str]) -> dict[str, Any]:
    """Give each stage of a new scheme the mean of the old outputs that it joins or is part of."""
    if start["classes"] == classes:
        return start
    fewest = min(len(start["classes"]), len(classes))
    related = stages.collapse(classes, fewest)[:, None] == stages.collapse(start["classes"], fewest)
    n_joined = related.sum(axis=1)
    shares = related / n_joined[:, None]
    n_parts = shares @ related.sum(axis=0)
    weights = start["weights"]
    head = {
        "head.weight": shares @ weights["head.weight"],
        # A joint stage adds its parts' probabilities up, and the parts of a stage share its.
        "head.bias": shares @ weights["head.bias"] + np.log(n_joined / n_parts),
    }
    head = {name: values.astype(np.float32) for name, values in head.items()}
    return start | {"weights": weights | head, "classes": classes}


def with_signals(start: dict[str, Any], signals: list[str]) -> dict[str, Any]:
    """Give a network of one signal a second encoder, which starts as a copy of the first."""
    if start["layout"]["signals"] == signals:
        return start
    second = {
        name.replace("encoders.0.", "encoders.1."): values
        for name, values in start["weights"].items()
        if name.startswith("encoders.0.")
    }
    kept = {key: value for key, value in start.items() if key != "moments"}
    return kept | {"weights": start["weights"] | second, "layout": {"signals": signals}}
