"""Error, bias and limits of agreement."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .. import stages
from .._core import Labels
from ..metrics import as_hypnograms, count_epochs, sleep_measures
from ._samples import as_pairs, person_codes

_LIMIT = 1.96  # standard deviations


def measure_agreement(
    reference: ArrayLike | pd.DataFrame,
    predicted: ArrayLike | pd.DataFrame,
    *,
    groups: ArrayLike | None = None,
) -> pd.DataFrame:
    """Give the error, bias and Bland-Altman limits of agreement of sleep measures.

    Parameters
    ----------
    reference, predicted : DataFrame or array-like of shape (n_nights,)
        Two tables from `metrics.sleep_measures` in the same scheme, or one measure's values.
    groups : array-like of shape (n_nights,), optional
        Each night's person. The interval of the bias then allows for repeated nights, by a
        cluster-robust standard error.

    Returns
    -------
    DataFrame with one row per measure
        In the measure's unit: ``mae``, ``rmse``, ``bias`` (predicted minus reference) with its
        95 % interval ``bias_low`` to ``bias_high``, the differences' ``sd``, and the limits of
        agreement ``loa_low`` and ``loa_high`` (bias ± 1.96 SD). ``r`` is Pearson's correlation.
        ``n`` counts the nights with both values, and ``n_missing`` the others.

    Examples
    --------
    >>> measure_agreement([400, 420, 380], [410, 410, 410])[["mae", "bias", "loa_high"]].round(1)
            mae  bias  loa_high
    value  16.7  10.0      49.2
    """
    true: Any = reference if isinstance(reference, pd.DataFrame) else {"value": reference}
    pred: Any = predicted if isinstance(predicted, pd.DataFrame) else {"value": predicted}
    if set(true) != set(pred):
        raise ValueError(
            f"reference has the measures {list(true)} and predicted has {list(pred)}. Call "
            "sleep_measures with the same n_stages for both."
        )
    rows = {}
    for name in true:
        a, b = as_pairs(true[name], pred[name], ("reference", "predicted"))
        rows[name] = _agreement(a, b, person_codes(groups, len(a)))
    return pd.DataFrame.from_dict(rows, orient="index")


def paired_measures(
    y_true: Labels, y_pred: Labels, n_stages: int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return both hypnograms' sleep measures, over the epochs that the reference scored."""
    n_stages = len(count_epochs(y_true, y_pred, n_stages)[1])
    true, pred = as_hypnograms(y_true), as_hypnograms(y_pred)
    scored = stages.per_night(
        np.where(a == "UNS", "UNS", np.append(b, "UNS")[: len(a)])
        for a, b in zip(true, pred, strict=True)
    )
    return sleep_measures(true, n_stages), sleep_measures(scored, n_stages)


def _agreement(true: np.ndarray, pred: np.ndarray, people: np.ndarray) -> dict[str, float]:
    known = ~np.isnan(pred - true)
    true, pred = true[known], pred[known]
    error = pd.Series(pred - true)
    bias, sd = error.mean(), error.std()
    residuals = (error - bias).groupby(people[known]).sum()
    reach = np.nan
    if (n_people := len(residuals)) > 1:
        variance = (residuals**2).sum() * n_people / (n_people - 1) / len(error) ** 2
        reach = stats.t.ppf(0.975, n_people - 1) * np.sqrt(variance)
    varies = len(error) > 1 and np.ptp(true) > 0 and np.ptp(pred) > 0
    return {
        "n": len(error),
        "n_missing": int((~known).sum()),
        "mae": error.abs().mean(),
        "rmse": np.sqrt((error**2).mean()),
        "bias": bias,
        "bias_low": bias - reach,
        "bias_high": bias + reach,
        "sd": sd,
        "loa_low": bias - _LIMIT * sd,
        "loa_high": bias + _LIMIT * sd,
        "r": np.corrcoef(true, pred)[0, 1] if varies else np.nan,
    }
