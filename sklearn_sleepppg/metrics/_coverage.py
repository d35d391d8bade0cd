"""Agreement on the epochs that a model chose to stage, always beside their share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .. import stages
from .._core import Labels
from ._counts import (
    as_hypnograms,
    check_lengths,
    choose_scheme,
    count_codes,
    count_epochs,
    kappa,
    ratio,
    stage_codes,
)

#: Below this share of staged epochs, no score is given without it.
LOW_COVERAGE = 0.95
#: The shares of the staged epochs that a curve keeps.
_SHARES = np.linspace(1, 0.1, 19)


def kept_agreement(y_true: Labels, y_pred: Labels, n_stages: int | None = None) -> pd.Series:
    """Score the epochs that were staged, and say how many they are.

    A score on kept epochs rises as a model leaves hard ones out, so it means nothing without
    the coverage. Compare models at the same coverage, as `coverage_curve` does.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_nights,)
        One array of stage names per night, or a single night's names. A predicted ``UNS`` is
        an epoch that was left out.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default, the coarser of the two.

    Returns
    -------
    Series
        Pooled over nights: ``coverage``, the share of scored epochs that were staged;
        ``kept_kappa`` and ``kept_accuracy`` on those; and ``kappa`` on all, as in `kappa_score`.
        Even that ``kappa`` rises when wrong answers become ``UNS``, as the example shows.

    Examples
    --------
    >>> true = ["WAKE", "WAKE", "SLEEP", "SLEEP"]
    >>> kept_agreement(true, ["WAKE", "SLEEP", "SLEEP", "SLEEP"]).to_dict()
    {'coverage': 1.0, 'kept_kappa': 0.5, 'kept_accuracy': 0.75, 'kappa': 0.5}
    >>> kept_agreement(true, ["WAKE", "UNS", "SLEEP", "SLEEP"]).to_dict()
    {'coverage': 0.75, 'kept_kappa': 1.0, 'kept_accuracy': 1.0, 'kappa': 0.6}
    """
    return pd.Series(kept_scores(count_epochs(y_true, y_pred, n_stages)[0].sum(axis=0)))


def coverage_curve(
    y_true: Labels,
    proba: Labels,
    classes: Sequence[str] | None = None,
    *,
    certainty: Labels | None = None,
    n_stages: int | None = None,
) -> pd.DataFrame:
    """Give `kept_agreement` as more and more of the least certain epochs are left out.

    The curve describes these nights. To use a threshold on others, let `RejectingStager`
    learn it.

    Parameters
    ----------
    y_true : array-like of shape (n_nights,)
        One array of stage names per night.
    proba : array-like of shape (n_nights,)
        One array of shape (n_epochs, n_classes) per night, from ``predict_proba``. The likeliest
        stage is the answer. An epoch whose row is NaN is never kept.
    classes : sequence of str, optional
        The stage of each column. By default, the scheme in sorted order, as in ``classes_``.
    certainty : array-like of shape (n_nights,), optional
        One number per epoch, higher for surer ones. By default, the largest probability.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default, the coarser of the two.

    Returns
    -------
    DataFrame with one row per threshold
        The columns of `kept_agreement`, and the ``threshold``: the lowest certainty that is
        kept, in all nights alike. The rows keep 100 %, 95 %, ... 10 % of the staged epochs.
    """
    true = as_hypnograms(y_true)
    nights, names = as_probabilities(proba, classes)
    check_lengths(true, nights)
    sure = [night.max(axis=1) for night in nights] if certainty is None else list(certainty)
    if [np.shape(night) for night in sure] != [night.shape[:1] for night in nights]:
        raise ValueError("certainty must hold one array per night, with a number per row of proba.")
    scheme = stages.names(choose_scheme(n_stages, true, [names] * len(true)))
    unstaged = len(scheme)

    lengths = [min(len(a), len(b)) for a, b in zip(true, nights, strict=True)]
    reference = stage_codes(_join(true, lengths), scheme)
    rows = _join(nights, lengths)
    answers = stage_codes(names, scheme)[rows.argmax(axis=1)]
    sureness = np.where(np.isnan(rows).any(axis=1), np.nan, _join(sure, lengths))

    candidates = sureness[(reference != unstaged) & ~np.isnan(sureness)]
    thresholds = [np.inf]
    if len(candidates):
        thresholds = np.unique(np.quantile(candidates, 1 - _SHARES, method="lower")).tolist()
    curve = []
    for threshold in thresholds:
        kept = np.where(sureness >= threshold, answers, unstaged)
        scores = kept_scores(count_codes(reference, kept, len(scheme)))
        curve.append(scores | {"threshold": threshold})
    return pd.DataFrame(curve)


def kept_scores(counts: np.ndarray) -> dict[str, float]:
    """Return the fields of `kept_agreement`, from counts of shape (n_stages, n_stages + 1)."""
    kept = counts.copy()
    kept[:, -1] = 0
    return {
        "coverage": float(ratio(kept.sum(), counts.sum())),
        "kept_kappa": float(kappa(kept)),
        "kept_accuracy": float(ratio(np.trace(kept), kept.sum())),
        "kappa": float(kappa(counts)),
    }


def percent_staged(coverage: float) -> str:
    """Write a coverage as a percentage. It is rounded down, so that a gap never reads 100 %."""
    per_mille = np.floor(np.round(1000 * coverage, 6))  # The rounding removes float error.
    return f"{per_mille / 10:.1f} %"


def as_probabilities(
    proba: Labels, classes: Sequence[str] | None
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each night's probabilities, and the stage of each column."""
    nights = [np.asarray(night, dtype=float) for night in proba]
    if not nights or any(night.ndim != 2 for night in nights):
        raise ValueError(
            "proba must hold one array of shape (n_epochs, n_classes) per night. Pass "
            "model.predict_proba(X), or [proba] for one night."
        )
    names = stages.as_names(
        sorted(stages.names(nights[0].shape[1])) if classes is None else classes
    )
    if any(night.shape[1] != len(names) for night in nights):
        raise ValueError(
            f"{names.tolist()} do not name the columns of proba. Pass the model's classes_."
        )
    return nights, names


def _join(nights: Sequence[np.ndarray], lengths: Sequence[int]) -> np.ndarray:
    return np.concatenate([night[:n] for night, n in zip(nights, lengths, strict=True)])
