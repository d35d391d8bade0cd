"""Epoch-by-epoch agreement between two hypnograms."""

from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import Labels, check_choice
from ._counts import count_epochs, kappa, median, night_weights, ratio


@overload
def kappa_score(
    y_true: Labels,
    y_pred: Labels,
    average: str = ...,
    n_stages: int | None = ...,
    *,
    sample_weight: ArrayLike | None = ...,
) -> float: ...
@overload
def kappa_score(
    y_true: Labels, y_pred: Labels, average: None, n_stages: int | None = ...
) -> np.ndarray: ...
def kappa_score(
    y_true: Labels,
    y_pred: Labels,
    average: str | None = "median",
    n_stages: int | None = None,
    *,
    sample_weight: ArrayLike | None = None,
) -> float | np.ndarray:
    """Compute Cohen's kappa between reference and predicted stages.

    Epochs that are ``UNS`` in the reference are left out. A predicted ``UNS`` on a scored epoch
    is a wrong answer: it is one more label, as in `sklearn.metrics.cohen_kappa_score`.

    That label is in no reference, so it lowers the agreement expected by chance. A model that
    answers ``UNS`` where it would be wrong therefore gets a higher kappa, though it is right no
    more often. Where models leave epochs out, read kappa beside `kept_agreement`.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_nights,)
        One array of stage names per night, or a single night's names.
    average : {"median", "pooled", None}, default="median"
        The median over nights, one kappa over all epochs, or each night's. Kappa is undefined
        (NaN) where the reference has one stage only, and the median leaves such nights out.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default, the coarser of the two. It is one scheme for all
        nights, with a warning if some nights have fewer stages than the others.
    sample_weight : array-like of shape (n_nights,), optional
        Each night's weight in the median, or the weight of each of its epochs if pooled.

    Returns
    -------
    float, or ndarray of shape (n_nights,) for ``average=None``

    Examples
    --------
    >>> kappa_score([["WAKE", "N1", "N2", "REM"]], [["WAKE", "LIGHT", "LIGHT", "LIGHT"]])
    0.555...
    """
    check_choice("average", average, ["median", "pooled", None])
    counts, _ = count_epochs(y_true, y_pred, n_stages)
    if average is None:
        return kappa(counts)
    weights = night_weights(sample_weight, len(counts))
    if average == "median":
        return median(kappa(counts), weights)
    return float(kappa(np.tensordot(weights, counts, axes=1)))


def confusion_matrix(
    y_true: Labels,
    y_pred: Labels,
    n_stages: int | None = None,
    *,
    normalize: Literal["true", "pred", "all"] | None = None,
) -> pd.DataFrame:
    """Count the scored epochs of all nights by reference and predicted stage.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_nights,)
        One array of stage names per night, or a single night's names.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default, the coarser of the two.
    normalize : {"true", "pred", "all"}, optional
        Divide by the sum of each row, of each column or of the table.

    Returns
    -------
    DataFrame of shape (n_stages, n_stages)
        Reference stages in rows and predictions in columns, from wake to REM. A further
        column ``UNS`` appears if a scored epoch was not staged.
    """
    check_choice("normalize", normalize, ["true", "pred", "all", None])
    counts, scheme = count_epochs(y_true, y_pred, n_stages)
    table = counts.sum(axis=0)
    columns = [*scheme, "UNS"] if table[:, -1].any() else list(scheme)
    if normalize is not None:
        axis = {"true": 1, "pred": 0, "all": None}[normalize]
        table = ratio(table, table.sum(axis=axis, keepdims=True))
    index = pd.Index(scheme, name="reference")
    return pd.DataFrame(table[:, : len(columns)], index, pd.Index(columns, name="predicted"))


def agreement_report(y_true: Labels, y_pred: Labels, n_stages: int | None = None) -> pd.DataFrame:
    """Tabulate agreement over all stages, and for each stage against the rest.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_nights,)
        One array of stage names per night, or a single night's names.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default, the coarser of the two.

    Returns
    -------
    DataFrame
        A row ``overall`` and one per stage. Shares run from 0 to 1 and are pooled over epochs.

        - All rows: ``kappa`` (pooled), ``median_kappa`` (over nights), ``accuracy``,
          ``coverage`` (the share of scored epochs that were staged), ``n_epochs``,
          ``n_nights``, and ``n_undefined`` (nights without a kappa).
        - ``overall``: ``macro_f1`` and ``weighted_f1``, over the stages that occur.
        - Stages: ``sensitivity``, ``specificity``, ``ppv`` and ``f1``.

    Examples
    --------
    >>> report = agreement_report(["WAKE", "N2", "N2", "REM"], ["WAKE", "NREM", "UNS", "REM"])
    >>> report.loc[["overall", "NREM"], ["accuracy", "coverage", "sensitivity"]]
             accuracy  coverage  sensitivity
    overall      0.75      0.75          NaN
    NREM         0.75      0.50          0.5
    """
    counts, scheme = count_epochs(y_true, y_pred, n_stages)
    rows = {"overall": overall_scores(counts)}
    for stage, name in enumerate(scheme):
        binary = _against_rest(counts, stage)
        inside, outside = binary.sum(axis=0)  # Each: called this stage, another, or UNS.
        rows[name] = _summary(binary, inside) | {
            "sensitivity": ratio(inside[0], inside.sum()),
            "specificity": ratio(outside[1], outside.sum()),
            "ppv": ratio(inside[0], inside[0] + outside[0]),
            "f1": _f1(binary)[0],
        }
    report = pd.DataFrame.from_dict(rows, orient="index").astype(float)
    tallies = ["n_epochs", "n_nights", "n_undefined"]
    return report.drop(columns=tallies).join(report[tallies].astype(int))


def overall_scores(counts: np.ndarray) -> dict[str, Any]:
    """Return the first row of `agreement_report`, from the counts of `count_epochs`."""
    f1, support = _f1(counts), counts.sum(axis=(0, 2))
    return _summary(counts, counts.sum(axis=(0, 1))) | {
        "macro_f1": ratio(np.nansum(f1), np.isfinite(f1).sum()),
        "weighted_f1": ratio(np.nansum(f1 * support), support.sum()),
    }


def _against_rest(counts: np.ndarray, stage: int) -> np.ndarray:
    """Merge all stages but one, which leaves counts of shape (n_nights, 2, 3)."""
    others = np.delete(np.arange(counts.shape[1]), stage)
    rows = np.stack([counts[:, stage], counts[:, others].sum(axis=1)], axis=1)
    return np.stack([rows[..., stage], rows[..., others].sum(axis=2), rows[..., -1]], axis=2)


def _f1(counts: np.ndarray) -> np.ndarray:
    pooled = counts.sum(axis=0)
    return ratio(2 * np.diag(pooled), pooled.sum(axis=1) + pooled.sum(axis=0)[:-1])


def _summary(counts: np.ndarray, answers: np.ndarray) -> dict[str, Any]:
    pooled, nightly = counts.sum(axis=0), kappa(counts)
    return {
        "kappa": float(kappa(pooled)),
        "median_kappa": median(nightly),
        "accuracy": ratio(np.trace(pooled), pooled.sum()),
        "coverage": ratio(answers[:-1].sum(), answers.sum()),
        "n_epochs": answers.sum(),
        "n_nights": len(counts),
        "n_undefined": np.isnan(nightly).sum(),
    }
