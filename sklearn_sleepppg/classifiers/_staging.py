"""The rules that hold for every classifier's answer: gaps, and time outside the rest period."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from .._core import Recording, epoch_values, naming, night_name
from ..signal import EPOCH, long_runs

if TYPE_CHECKING:
    from ._base import StageClassifier


def stage_night(classifier: StageClassifier, night: Recording, index: int) -> np.ndarray:
    """Return one night's probabilities, with NaN where it cannot be staged."""
    with naming(night, index):
        proba, measured = classifier._night_proba(night)
        rest = epoch_values(night, "rest") if "rest" in night else None
    proba = np.array(proba, dtype=np.float64)
    if not measured.any():
        warnings.warn(
            f"{night_name(night, index)} has no usable signal, so all its epochs are 'UNS'. "
            "Check the channel and its sampling rate.",
            stacklevel=2,
        )
        return np.full_like(proba, np.nan)
    proba /= proba.sum(axis=1, keepdims=True)
    proba[long_runs(~measured, classifier.max_gap / EPOCH)] = np.nan
    if rest is not None:
        resting = rest > 0
        main = np.maximum.accumulate(resting) & np.maximum.accumulate(resting[::-1])[::-1]
        proba[~main & ~np.isnan(rest)] = classifier.classes_ == "WAKE"
    return proba
