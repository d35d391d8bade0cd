"""Activity counts on a scale that does not depend on the device."""

import numpy as np

from ..._core import Recording
from ...preprocessing import epoch_activity
from ._signals import in_rest

_GAIN = 10  # An epoch with the night's mean excess reads as log(1 + this).


def relative_activity(night: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Give the log of each count's excess over a still epoch's, and whether it is known."""
    counts = epoch_activity(night)
    known = np.isfinite(counts)
    usual = known & in_rest(night)
    if not usual.any():
        return np.zeros(night.n_epochs), np.zeros(night.n_epochs)
    excess = np.where(known, np.maximum(counts - np.median(counts[usual]), 0), 0)
    return np.log1p(_GAIN * excess / (excess[usual].mean() or 1)), known
