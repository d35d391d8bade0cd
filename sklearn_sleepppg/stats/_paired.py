"""Signed-rank tests between two models on the same nights."""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._core import check_number
from .._exports import public
from ._samples import as_pairs, check_confidence, person_codes, person_means

_EXACT_UP_TO = 200  # people


@public("sklearn_sleepppg.stats")
@dataclass(frozen=True)
class PairedTest:
    """The outcome of `wilcoxon_test`.

    Attributes
    ----------
    difference : float
        The Hodges-Lehmann estimate of ``a - b``, in the unit of the scores.
    low, high : float
        Its signed-rank interval. It is infinite where there are too few people for the
        confidence level: fewer than six at 95 %.
    p_value : float
        Two-sided, from `scipy.stats.wilcoxon`; 1 if the scores never differ.
    n_people : int
        The people with a night that has both scores.
    n_missing : int
        The nights that lack one of the scores.
    """

    difference: float
    low: float
    high: float
    p_value: float
    n_people: int
    n_missing: int


@public("sklearn_sleepppg.stats")
@dataclass(frozen=True)
class EquivalenceTest(PairedTest):
    """The outcome of `equivalence_test`: a `PairedTest`, and the verdict.

    Attributes
    ----------
    margin : float
        The largest difference that does not matter, in the unit of the scores.
    equivalent : bool
        Whether the interval lies within ``[-margin, margin]``. False means that equivalence
        was not shown, not that the models differ.
    """

    margin: float
    equivalent: bool


def wilcoxon_test(
    a: ArrayLike, b: ArrayLike, *, groups: ArrayLike | None = None, confidence: float = 0.95
) -> PairedTest:
    """Test whether two models score differently on the same nights.

    Parameters
    ----------
    a, b : array-like of shape (n_nights,)
        Each model's score per night, such as ``kappa_score(y, y_pred, average=None)``.
    groups : array-like of shape (n_nights,), optional
        Each night's person. A person's differences are averaged, so that they count once.
    confidence : float, default=0.95
        The level of the interval.

    Returns
    -------
    PairedTest

    Examples
    --------
    >>> a = [0.61, 0.72, 0.55, 0.68, 0.74, 0.59, 0.66]
    >>> b = [0.58, 0.65, 0.54, 0.60, 0.70, 0.57, 0.61]
    >>> wilcoxon_test(a, b).p_value
    0.015625
    """
    check_confidence(confidence)
    first, second = as_pairs(a, b, ("a", "b"))
    n_missing = int(np.isnan(first - second).sum())
    # Rounding keeps differences that are equal but for float error tied.
    differences = person_means(first - second, person_codes(groups, len(first))).round(12)
    n = len(differences)
    if n == 0:
        return PairedTest(np.nan, -np.inf, np.inf, np.nan, 0, n_missing)
    walsh = np.sort(np.concatenate([(differences[i] + differences[i:]) / 2 for i in range(n)]))
    k = _critical_rank(n, (1 - confidence) / 2)
    low, high = (walsh[k - 1], walsh[-k]) if k else (-np.inf, np.inf)
    p_value = stats.wilcoxon(differences).pvalue if differences.any() else 1.0
    return PairedTest(
        float(np.median(walsh)), float(low), float(high), float(p_value), n, n_missing
    )


def equivalence_test(
    a: ArrayLike,
    b: ArrayLike,
    margin: float,
    *,
    groups: ArrayLike | None = None,
    confidence: float = 0.95,
) -> EquivalenceTest:
    """Test whether two models score alike, as Fonseca et al. (2023) do.

    They are equivalent if the signed-rank interval of their difference lies within the margin.

    Parameters
    ----------
    a, b : array-like of shape (n_nights,)
        Each model's score per night.
    margin : float
        The largest difference that does not matter, in the unit of the scores. Fix it before
        you see the scores. Fonseca et al. use 0.021 of kappa: the lower bound that
        `wilcoxon_test` gives for their two earlier models.
    groups : array-like of shape (n_nights,), optional
        Each night's person. A person's differences are averaged, so that they count once.
    confidence : float, default=0.95
        The level of the interval.

    Returns
    -------
    EquivalenceTest

    Examples
    --------
    >>> a = [0.61, 0.72, 0.55, 0.68, 0.74, 0.59, 0.66]
    >>> b = [0.62, 0.71, 0.55, 0.69, 0.73, 0.60, 0.65]
    >>> equivalence_test(a, b, margin=0.021).equivalent
    True
    """
    check_number("margin", margin, above=0)
    test = wilcoxon_test(a, b, groups=groups, confidence=confidence)
    inside = bool(-margin <= test.low and test.high <= margin)
    return EquivalenceTest(**asdict(test), margin=float(margin), equivalent=inside)


def _critical_rank(n: int, tail: float) -> int:
    """Count the values of the signed-rank sum that together are no likelier than `tail`."""
    largest = n * (n + 1) // 2
    if n > _EXACT_UP_TO:
        spread = np.sqrt(largest * (2 * n + 1) / 12)
        return int(largest / 2 + stats.norm.ppf(tail) * spread + 0.5)
    chance = np.zeros(largest + 1)
    chance[0] = 1
    for rank in range(1, n + 1):
        chance[rank:] = chance[rank:] + chance[:-rank]
        chance /= 2
    return int(np.searchsorted(np.cumsum(chance), tail, side="right"))
