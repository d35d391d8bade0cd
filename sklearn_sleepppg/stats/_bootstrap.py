"""Confidence intervals from resampling people."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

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
    return _resample(
        lambda nights: statistic(nightly[nights]),
        ~np.isnan(nightly),
        groups,
        confidence,
        n_resamples,
        random_state,
    )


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
    nightly = kappa(counts)

    def score(nights: np.ndarray) -> float:
        if average == "median":
            return float(np.median(nightly[nights]))
        return float(kappa(counts[nights].sum(axis=0)))

    known = ~np.isnan(nightly) if average == "median" else counts.sum(axis=(1, 2)) > 0
    return _resample(score, known, groups, confidence, n_resamples, random_state)


def _resample(
    score: Callable[[np.ndarray], float],
    known: np.ndarray,
    groups: ArrayLike | None,
    confidence: float,
    n_resamples: int,
    random_state: int | np.random.RandomState | None,
) -> Interval:
    """Bootstrap `score`, which takes the indices of nights, over the `known` nights' people."""
    check_confidence(confidence)
    check_number("n_resamples", n_resamples, least=2, integer=True)
    nights = np.flatnonzero(known)
    people, person = np.unique(person_codes(groups, len(known))[nights], return_inverse=True)
    low = high = np.nan
    if len(people) > 1:
        rng, size = check_random_state(random_state), len(people)
        times = (np.bincount(rng.randint(size, size=size), None, size) for _ in range(n_resamples))
        scores = np.array([score(np.repeat(nights, drawn[person])) for drawn in times])
        if not np.isnan(scores).all():
            low, high = np.nanquantile(scores, [(1 - confidence) / 2, (1 + confidence) / 2])
    estimate = score(nights) if len(nights) else np.nan
    return Interval(float(estimate), float(low), float(high), len(people), int((~known).sum()))
