"""Confidence intervals from resampling people."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from .._core import Labels, check_choice, check_number
from .._exports import public
from ..metrics import count_epochs, kappa
from ._samples import as_values, check_confidence, person_codes


@public("sklearn_sleepppg.stats")
@dataclass(frozen=True)
class Interval:
    """An estimate with its confidence interval.

    Attributes
    ----------
    estimate, low, high : float
        In the unit of the values. The bounds are NaN if there are fewer than two people.
    n_people : int
        How many people were resampled.
    n_missing : int
        The nights that had no value.
    """

    estimate: float
    low: float
    high: float
    n_people: int
    n_missing: int

    def __str__(self) -> str:
        return f"{self.estimate:.3f} [{self.low:.3f}, {self.high:.3f}]"


def bootstrap_interval(
    values: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    statistic: Callable[[np.ndarray], float] = np.median,
    confidence: float = 0.95,
    n_resamples: int = 2000,
    random_state: int | np.random.RandomState | None = 0,
) -> Interval:
    """Give a percentile interval for a statistic, by drawing people with all their nights.

    Parameters
    ----------
    values : array-like of shape (n_nights,)
        One number per night. NaN is left out and counted.
    groups : array-like of shape (n_nights,), optional
        Each night's person. By default, each night is another person's.
    statistic : callable, default=numpy.median
        Takes a 1-D array and returns a number.
    confidence : float, default=0.95
        The level of the interval.
    n_resamples : int, default=2000
        The number of draws.
    random_state : int, RandomState or None, default=0
        Seeds the draws.

    Returns
    -------
    Interval

    Examples
    --------
    >>> print(bootstrap_interval([0.4, 0.5, 0.6, 0.6, 0.7, 0.8], groups=list("aabcde")))
    0.600 [0.500, 0.800]
    """
    nightly = as_values(values, "values")
    known = ~np.isnan(nightly)
    return _resample(nightly, known, statistic, groups, confidence, n_resamples, random_state)


def kappa_interval(
    y_true: Labels,
    y_pred: Labels,
    *,
    groups: ArrayLike | None = None,
    average: str = "median",
    n_stages: int | None = None,
    confidence: float = 0.95,
    n_resamples: int = 2000,
    random_state: int | np.random.RandomState | None = 0,
) -> Interval:
    """Give `metrics.kappa_score` with a percentile interval, by drawing people.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_nights,)
        One array of stage names per night.
    groups : array-like of shape (n_nights,), optional
        Each night's person. By default, each night is another person's.
    average : {"median", "pooled"}, default="median"
        The median over nights, or one kappa over all epochs.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default, the coarser of the two.
    confidence : float, default=0.95
        The level of the interval.
    n_resamples : int, default=2000
        The number of draws.
    random_state : int, RandomState or None, default=0
        Seeds the draws.

    Returns
    -------
    Interval
        ``n_missing`` counts the nights without a kappa for the median, and those without a
        scored epoch for the pooled kappa.
    """
    check_choice("average", average, ["median", "pooled"])
    counts, _ = count_epochs(y_true, y_pred, n_stages)
    return resample_kappa(counts, average, groups, confidence, n_resamples, random_state)


def resample_kappa(counts: np.ndarray, average: str, *options: Any) -> Interval:
    """Do `kappa_interval` on the counts of `count_epochs`; `options` go to `_resample`."""
    if average == "median":
        nightly = kappa(counts)
        return _resample(nightly, ~np.isnan(nightly), np.median, *options)
    scored = counts.sum(axis=(1, 2)) > 0
    return _resample(counts, scored, lambda drawn: kappa(drawn.sum(axis=0)), *options)


def _resample(
    nightly: np.ndarray,
    known: np.ndarray,
    score: Callable[[np.ndarray], Any],
    groups: ArrayLike | None,
    confidence: float = 0.95,
    n_resamples: int = 2000,
    random_state: int | np.random.RandomState | None = 0,
) -> Interval:
    """Bootstrap the `score` of the `known` rows of `nightly`, by drawing their people."""
    check_confidence(confidence)
    check_number("n_resamples", n_resamples, least=2, integer=True)
    rows = nightly[known]
    people, person = np.unique(person_codes(groups, len(known))[known], return_inverse=True)
    low = high = np.nan
    if len(people) > 1:
        rng = check_random_state(random_state)
        draws = (rng.randint(len(people), size=len(people)) for _ in range(n_resamples))
        times_drawn = (np.bincount(draw, minlength=len(people)) for draw in draws)
        scores = np.array([score(np.repeat(rows, times[person], axis=0)) for times in times_drawn])
        if not np.isnan(scores).all():
            low, high = np.nanquantile(scores, [(1 - confidence) / 2, (1 + confidence) / 2])
    estimate = score(rows) if len(rows) else np.nan
    return Interval(float(estimate), float(low), float(high), len(people), int((~known).sum()))
