"""The clinical summary of a hypnogram."""

import numpy as np
import pandas as pd

from .. import stages
from .._core import Labels
from ..signal import EPOCH, long_runs
from ._counts import as_hypnograms, choose_scheme, ratio

_MINUTES = EPOCH / 60
_PERSISTENT = 20  # epochs of unbroken sleep


def sleep_measures(y: Labels, n_stages: int | None = None) -> pd.DataFrame:
    """Summarise each night's hypnogram.

    ``UNS`` epochs are neither sleep nor wake. A measure that a night does not have is NaN.

    Parameters
    ----------
    y : array-like of shape (n_nights,)
        One array of stage names per night, or a single night's names.
    n_stages : {2, 3, 4, 5}, optional
        The scheme of the stage fractions. By default, that of the labels.

    Returns
    -------
    DataFrame with one row per night
        - ``total_sleep_time``: minutes of sleep.
        - ``sleep_efficiency``: sleep as a percentage of sleep and wake.
        - ``sleep_onset_latency``: minutes from the first scored epoch to the first sleep.
        - ``latency_to_persistent_sleep``: the same, to the first 10 minutes of unbroken sleep.
        - ``wake_after_sleep_onset``: minutes of wake from sleep onset to the end.
        - ``rem_latency``: minutes from sleep onset to the first REM.
        - ``fraction_light``, ``fraction_rem`` and so on: percentages of total sleep time.

    Examples
    --------
    >>> night = ["WAKE"] * 20 + ["LIGHT"] * 40 + ["REM"] * 20
    >>> sleep_measures(night)[["total_sleep_time", "sleep_efficiency", "rem_latency"]]
       total_sleep_time  sleep_efficiency  rem_latency
    0              30.0              75.0         20.0
    """
    nights = as_hypnograms(y)
    n_stages = choose_scheme(n_stages, nights)
    return pd.DataFrame([_measure(stages.collapse(night, n_stages), n_stages) for night in nights])


def _measure(labels: np.ndarray, n_stages: int) -> dict[str, float]:
    scored, wake = labels != "UNS", labels == "WAKE"
    sleep = scored & ~wake
    start, onset = _first(scored), _first(sleep)
    epochs = {
        "sleep_onset_latency": onset - start,
        "latency_to_persistent_sleep": _first(long_runs(sleep, _PERSISTENT - 1)) - start,
        "wake_after_sleep_onset": wake[int(onset) :].sum() if sleep.any() else np.nan,
        "rem_latency": _first(labels == "REM") - onset,
    }
    parts = stages.names(n_stages)[1:] if n_stages > 2 else ()
    shares = {name: ratio(100 * (labels == name).sum(), sleep.sum()) for name in parts}
    return {
        "total_sleep_time": sleep.sum() * _MINUTES if scored.any() else np.nan,
        "sleep_efficiency": ratio(100 * sleep.sum(), scored.sum()),
        **{name: count * _MINUTES for name, count in epochs.items()},
        **{f"fraction_{name.lower()}": share for name, share in shares.items()},
    }


def _first(mask: np.ndarray) -> float:
    return float(mask.argmax()) if mask.any() else np.nan
