"""Epoch-by-epoch agreement between two hypnograms."""

from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import stages
from .._core import Labels, check_choice


@overload
def kappa_score(
    y_true: Labels, y_pred: Labels, average: str = ..., n_stages: int | None = ...
) -> float: ...
@overload
def kappa_score(
    y_true: Labels, y_pred: Labels, average: None, n_stages: int | None = ...
) -> np.ndarray: ...
def kappa_score(
    y_true: Labels, y_pred: Labels, average: str | None = "median", n_stages: int | None = None
) -> float | np.ndarray:
    """Compute Cohen's kappa between reference and predicted stages.

    Epochs that are ``UNS`` in the reference are left out. A predicted ``UNS`` on a scored epoch
    is a wrong answer: it is one more label, as in `sklearn.metrics.cohen_kappa_score`. Being in
    no reference, that label adds nothing to the agreement expected by chance.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_nights,)
        One array of stage names per night, or a single night's names.
    average : {"median", "pooled", None}, default="median"
        The median over nights, one kappa over all epochs, or each night's. Kappa is undefined
        (NaN) where the reference has one stage only, and the median leaves such nights out.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default, the coarser of the two.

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
    return float(kappa(counts.sum(axis=0))) if average == "pooled" else median(kappa(counts))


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


def count_epochs(
    y_true: Labels, y_pred: Labels, n_stages: int | None = None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return confusion counts (n_nights, n_stages, n_stages + 1), ``UNS`` last, and the scheme."""
    true, pred = as_hypnograms(y_true), as_hypnograms(y_pred)
    if len(true) != len(pred):
        raise ValueError(
            f"y_true has {len(true)} nights and y_pred has {len(pred)}. Pass the same nights."
        )
    scheme = stages.names(stages.finest_scheme(true + pred) if n_stages is None else n_stages)
    size = len(scheme) + 1
    counts = np.empty((len(true), size - 1, size), dtype=np.int64)
    for index, pair in enumerate(zip(true, pred, strict=True)):
        shorter, longer = sorted(map(len, pair))
        if longer - shorter > 1:
            raise ValueError(
                f"Night {index} has {len(pair[0])} reference labels but {len(pair[1])} "
                "predictions. Align them with read_hypnogram(path, recording=night)."
            )
        rows, columns = (_codes(labels[:shorter], scheme) for labels in pair)
        counts[index] = np.bincount(rows * size + columns, minlength=size**2).reshape(size, -1)[:-1]
    return counts, scheme


def as_hypnograms(y: Labels) -> list[np.ndarray]:
    """Return one checked array of names per night, also for a single night's labels."""
    return [stages.as_names(night) for night in (y if stages.is_nested(y) else [y])]


def kappa(counts: np.ndarray) -> np.ndarray:
    """Compute kappa from counts of shape (..., n_stages, n_stages + 1)."""
    true, pred = counts.sum(axis=-1), counts.sum(axis=-2)[..., :-1]
    total = true.sum(axis=-1).astype(float)
    chance = (true * pred.astype(float)).sum(axis=-1)
    value = ratio(total * np.trace(counts, axis1=-2, axis2=-1) - chance, total**2 - chance)
    return np.where((true > 0).sum(axis=-1) > 1, value, np.nan)


def _codes(labels: np.ndarray, scheme: tuple[str, ...]) -> np.ndarray:
    return (stages.collapse(labels, len(scheme))[:, None] == [*scheme, "UNS"]).argmax(axis=1)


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


def median(values: np.ndarray, weights: ArrayLike | None = None) -> float:
    """Return the median of the values that are not NaN."""
    mass = np.where(np.isfinite(values), 1.0 if weights is None else weights, 0.0)
    if not mass.any():
        return np.nan
    order = np.argsort(values)
    below = np.cumsum(mass[order])
    middle = [np.argmax(below >= below[-1] / 2), np.argmax(below > below[-1] / 2)]
    return float(values[order][middle].mean())


def ratio(part: Any, whole: Any) -> Any:
    """Divide, with NaN where the whole is 0."""
    return part / np.where(whole == 0, np.nan, whole)
