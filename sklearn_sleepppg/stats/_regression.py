"""Which traits of a person go with a lower score."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.families import links
from statsmodels.othermod.betareg import BetaModel
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.mixed_linear_model import MixedLM

from .._core import check_choice
from .._exports import public
from ._design import make_design

_LINKS = {
    "logit": links.Logit,
    "probit": links.Probit,
    "cloglog": links.CLogLog,
    "loglog": links.LogLog,
    "cauchit": links.Cauchy,
}
_NEGLIGIBLE = 1e-4  # of the residual variance
_FLAT = 1e-4  # slope of the mean log-likelihood at which a fit has converged


@public("sklearn_sleepppg.stats")
@dataclass(frozen=True)
class Regression:
    """The outcome of `mixed_effects` or `beta_regression`.

    Attributes
    ----------
    table : DataFrame with one row per coefficient
        ``coefficient``, its ``std_error``, its 95 % interval ``low`` to ``high``, ``p_value``,
        and ``p_adjusted`` by Bonferroni's correction for all rows but the intercept. A row
        such as ``sex[male vs female]`` compares a category with the baseline: the first of
        two in sorted order, or the commonest of more.
    n_people : int
        The rows that were fitted.
    link : str
        The link function; ``"identity"`` for a linear model.
    pseudo_r2 : float
        The squared correlation between the fixed effects' prediction and the linked score.
    notes : tuple of str
        Each term and night that was left out, each tiny category, and each value that was moved.
    """

    table: pd.DataFrame
    n_people: int
    link: str
    pseudo_r2: float
    notes: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join([self.table.to_string(float_format="{:.3g}".format), *self._remarks()])

    def _remarks(self) -> list[str]:
        fit = f"{self.n_people} people, {self.link} link, pseudo R² {self.pseudo_r2:.3f}."
        return [fit, *self.notes]


def mixed_effects(
    frame: pd.DataFrame,
    terms: Sequence[str] = ("age", "sex", "ahi", "bmi", "ethnicity"),
    *,
    value: str = "kappa",
    groups: str = "dataset",
    interactions: bool = False,
) -> Regression:
    """Fit the linear mixed-effects model of Attia et al. (2024), with standardised coefficients.

    Each data set has a random intercept, and the fit is by restricted maximum likelihood. The
    score and the numeric terms are z-scored: a coefficient is in SDs of the score, per SD of a
    numeric term or against a category's baseline. With one data set the fit is least squares.

    Parameters
    ----------
    frame : DataFrame
        One row per night, such as ``Comparison.night_table(model)``. If it has a column
        ``subject``, a person's nights are averaged.
    terms : sequence of str, default=("age", "sex", "ahi", "bmi", "ethnicity")
        The columns that may explain the score. A term that no night has, and a night that
        lacks one of the other terms, are left out with a note.
    value : str, default="kappa"
        The column with the score.
    groups : str, default="dataset"
        The column whose values get random intercepts.
    interactions : bool, default=False
        Add the product of each pair of terms.

    Returns
    -------
    Regression
    """
    score, predictors, sets, notes = make_design(
        frame, value, terms, groups=groups, standardise=True, interactions=interactions
    )
    assert sets is not None
    if 1 < sets.nunique() < len(sets):
        with warnings.catch_warnings():
            # statsmodels warns whenever the groups' variance is near 0; the notes say so.
            warnings.simplefilter("ignore")
            fit = MixedLM(score, predictors, sets.to_numpy()).fit(method="powell", ftol=1e-10)
        if not fit.converged:
            notes.append("The fit did not converge: do not rely on it.")
        if np.asarray(fit.cov_re).item() > _NEGLIGIBLE * fit.scale:
            return _result(fit, predictors, score, "identity", notes)
        notes.append(f"No variance is left between values of {groups}: the fit is least squares.")
    else:
        notes.append(f"{groups} does not form two or more groups: the fit is least squares.")
    return _result(OLS(score, predictors).fit(), predictors, score, "identity", notes)


def beta_regression(
    frame: pd.DataFrame,
    terms: Sequence[str] = ("age", "sex", "bmi", "ahi"),
    *,
    value: str = "kappa",
    link: str = "auto",
) -> Regression:
    """Fit the beta regression of Fonseca et al. (2023) to a score between 0 and 1.

    A beta distribution has no room for a kappa of 0 or less, and leaving such people out would
    hide the worst results. So their kappa is raised to ``0.5 / n_people``, or to the lowest
    positive kappa if that is lower. A kappa of 1 is lowered likewise. The notes count both.

    Parameters
    ----------
    frame : DataFrame
        One row per night, such as ``Comparison.night_table(model)``. If it has a column
        ``subject``, a person's nights are averaged.
    terms : sequence of str, default=("age", "sex", "bmi", "ahi")
        The columns that may explain the score. A term that no night has, and a night that
        lacks one of the other terms, are left out with a note.
    value : str, default="kappa"
        The column with the score.
    link : {"auto", "logit", "probit", "cloglog", "loglog", "cauchit"}, default="auto"
        The link function. ``"auto"`` takes the one with the highest pseudo R², as the paper
        does; the p-values do not allow for that choice.

    Returns
    -------
    Regression
        Coefficients are on the scale of the link, per unit of each term.
    """
    check_choice("link", link, ["auto", *_LINKS])
    score, predictors, _, notes = make_design(frame, value, terms)
    score = _inside_unit_interval(score, notes)
    # The optimiser needs columns of like size.
    scale = predictors.std().where(predictors.columns != "intercept", 1)
    scaled, results = predictors / scale, []
    for name in _LINKS if link == "auto" else [link]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Convergence is checked below.
            function = _LINKS[name]()
            fit = BetaModel(score, scaled, link=function).fit(disp=False, maxiter=500, gtol=1e-6)
            # The optimiser's own verdict is False if rounding stops it just short of `gtol`.
            if np.abs(fit.mle_retvals["gopt"]).max() < _FLAT and np.isfinite(fit.bse).all():
                results.append(_result(fit, scaled, function(score), name, notes))
    if not results:
        raise ValueError(
            f"The beta regression on {len(score)} people did not converge. Pass fewer terms or "
            "another link, or use mixed_effects."
        )
    best = max(results, key=lambda result: result.pseudo_r2)
    sizes = ["coefficient", "std_error", "low", "high"]
    best.table[sizes] = best.table[sizes].div(scale, axis=0)
    return best


def _inside_unit_interval(score: pd.Series, notes: list[str]) -> pd.Series:
    inside = score[(score > 0) & (score < 1)]
    if score.max() > 1 or inside.empty:
        raise ValueError(
            f"A beta regression needs scores between 0 and 1, but {score.name} runs from "
            f"{score.min():g} to {score.max():g}. Divide percentages by 100, or use mixed_effects."
        )
    low, high = min(0.5 / len(score), inside.min()), max(1 - 0.5 / len(score), inside.max())
    if count := (score <= 0).sum():
        notes.append(f"{count} with a {score.name} of 0 or less: raised to {low:.3g}.")
    if count := (score == 1).sum():
        notes.append(f"{count} with a {score.name} of 1: lowered to {high:.3g}.")
    return score.clip(low, high)


def _result(
    fit: Any, predictors: pd.DataFrame, linked: pd.Series, link: str, notes: list[str]
) -> Regression:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Only the variance's own row, cut off here, can be NaN.
        columns = np.column_stack([fit.params, fit.bse, fit.conf_int(), fit.pvalues])
    table = pd.DataFrame(
        columns[: predictors.shape[1]],
        index=predictors.columns.rename("term"),
        columns=["coefficient", "std_error", "low", "high", "p_value"],
    )
    table["p_adjusted"] = (table["p_value"].iloc[1:] * (len(table) - 1)).clip(upper=1)
    pseudo_r2 = np.corrcoef(predictors @ table["coefficient"], linked)[0, 1] ** 2
    return Regression(table, len(predictors), link, float(pseudo_r2), tuple(notes))
