"""Out-of-fold probabilities."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.parallel import Parallel, delayed

from .._core import Labels, Nights, check_labels, check_nights
from ..stages import per_night
from ._split import make_splits


def cross_val_predict_proba(
    estimator: BaseEstimator,
    X: Nights,
    y: Labels,
    *,
    groups: ArrayLike | None = None,
    cv: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> np.ndarray:
    """Give each night's stage probabilities from a model that was fitted without it.

    This stands in for ``cross_val_predict(method="predict_proba")``, which cannot encode a `y`
    of hypnograms.

    Parameters
    ----------
    estimator : estimator
        A classifier or pipeline. It is cloned for each fold.
    X : array-like of Recording, of shape (n_nights,)
        The nights.
    y : array-like of shape (n_nights,)
        One array of stage names per night.
    groups : array-like of shape (n_nights,), optional
        Passed to the splitter.
    cv : int, splitter or iterable of splits, optional
        A number means that many folds of `SubjectKFold`; the default is 5. A night without
        a ``subject`` then counts as a person of its own.
    n_jobs : int, optional
        Folds to fit at once, through joblib.
    verbose : int, default=0
        joblib's verbosity.

    Returns
    -------
    ndarray of object, of shape (n_nights,)
        One array of shape (n_epochs, n_stages) per night, with the stages in sorted order.
    """
    nights = check_nights(X)
    check_labels(y, nights, 2)
    X, y = per_night(nights), per_night(y)
    _, splits = make_splits(cv, X, y, groups)
    tested = np.concatenate([test for _, test in splits])
    if not np.array_equal(np.sort(tested), np.arange(len(X))):
        raise ValueError(
            "cross_val_predict_proba needs every night in exactly one test fold. For other "
            "splits, such as those with always_train, use model_selection.compare."
        )
    folds = Parallel(n_jobs=n_jobs, verbose=verbose)(
        delayed(_fit_and_predict)(clone(estimator), X[train], y[train], X[test])
        for train, test in splits
    )
    return per_night(night for fold in folds for night in fold)[np.argsort(tested)]


def _fit_and_predict(model: Any, X: Nights, y: Labels, unseen: Nights) -> np.ndarray:
    return model.fit(X, y).predict_proba(unseen)
