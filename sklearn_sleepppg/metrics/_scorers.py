"""Kappa for the `scoring` argument of scikit-learn's searches and cross-validation."""

from collections.abc import Callable

from sklearn.metrics import make_scorer

from .. import stages
from .._core import check_choice
from ._agreement import kappa_score


def make_kappa_scorer(average: str = "median", n_stages: int | None = None) -> Callable[..., float]:
    """Make a scorer from `kappa_score`.

    `kappa_scorer` is the median over nights and `pooled_kappa_scorer` pools all epochs.

    Parameters
    ----------
    average : {"median", "pooled"}, default="median"
        How nights are combined.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to score in. By default, the coarser of the labels' and the model's.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, which returns a float.
    """
    check_choice("average", average, ["median", "pooled"])
    if n_stages is not None:
        stages.names(n_stages)
    return make_scorer(kappa_score, average=average, n_stages=n_stages)


#: Scores the median over nights of Cohen's kappa.
kappa_scorer = make_kappa_scorer("median")
#: Scores Cohen's kappa over the epochs of all nights.
pooled_kappa_scorer = make_kappa_scorer("pooled")
