"""From acceleration to one activity count per epoch."""

from dataclasses import dataclass

import numpy as np

from .._core import Recording, Signal, pieces
from .._exports import public
from ..signal import EPOCH, activity_counts
from ._arrays import even_samples
from ._base import NightTransformer


@public("sklearn_sleepppg")
@dataclass(kw_only=True, repr=False, eq=False)
class ActivityCounter(NightTransformer):
    """Write the channel ``activity`` from ``acc``, as in Fonseca et al. (2023).

    Counts are those of `signal.activity_counts`: one per epoch, the same at any sampling rate,
    and NaN where acceleration is missing. A night without ``acc`` passes through.

    Parameters
    ----------
    n_jobs : int, optional
        Nights to process at once, through joblib.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> nights = make_nights(1, hours=0.1, channels=["acc"]).data
    >>> ActivityCounter().transform(nights)[0]["activity"].values.shape
    (12,)
    """

    n_jobs: int | None = None

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with the channel ``activity``."""
        if "acc" not in night:
            return night.replace()
        counts = np.full(night.n_epochs, np.nan)
        for piece in pieces(night, "acc"):
            found = activity_counts(*even_samples(piece.recording["acc"]))
            found = found[: piece.recording.n_epochs]
            epochs = round(piece.offset / EPOCH) + np.arange(len(found))
            own = piece.counts(epochs * EPOCH)
            counts[epochs[own]] = found[own]
        return night.replace(activity=Signal(counts, fs=1 / EPOCH))
