"""The figures of a study's report, each a grid of displays."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import plotting
from ...plotting import axis_label, literal
from ._html import Html, image, note_list

if TYPE_CHECKING:
    from .._comparison import Comparison

_WIDTH = 11.0  # inches


def kappas(study: Comparison) -> Html:
    """Show kappa by data set and model."""
    figure, (ax,) = _grid(1, 1, 3.3)
    plotting.KappaDisplay(study.night_table()).plot(ax)
    return image(figure, "Kappa per night, by data set and model")


def confusion(study: Comparison, dataset: str | None = None) -> Html:
    """Show each model's confusion matrix, for one data set or all."""
    inside = slice(None) if dataset is None else (study.frame["dataset"] == dataset).to_numpy()
    figure, axes = _grid(len(study.predictions), 3, 3.2)
    for ax, (name, predicted) in zip(axes, study.predictions.items(), strict=True):
        plotting.ConfusionMatrixDisplay.from_predictions(
            study.y_true[inside], predicted[inside], n_stages=study.n_stages, ax=ax
        )
        ax.set_title(literal(name))
    return image(figure, "Confusion matrices")


def measures(true: pd.DataFrame, pred: pd.DataFrame, datasets: pd.Series) -> Html:
    """Show scatter plots over Bland-Altman plots."""
    names = ["total_sleep_time", "sleep_efficiency", *true.filter(like="fraction_")]
    figure = Figure(figsize=(_WIDTH, 4.9), layout="constrained")
    kinds = [plotting.MeasureScatterDisplay, plotting.BlandAltmanDisplay]
    for axes, kind, across in zip(
        figure.subplots(2, len(names)), kinds, ["Reference", "Mean of both"], strict=True
    ):
        for ax, name in zip(axes, names, strict=True):
            kind(true[name], pred[name], datasets=datasets).plot(ax)
            ax.set(xlabel=across, ylabel=ax.get_ylabel() if ax is axes[0] else "")
            ax.locator_params(nbins=4)
            if legend := ax.get_legend():
                legend.remove()
    for ax, name in zip(figure.axes, names, strict=False):
        ax.set_title(axis_label(name), size=9 if len(names) < 6 else 8)
    if datasets.nunique() > 1:
        handles = figure.axes[0].get_legend_handles_labels()[0]
        figure.legend(handles=handles, loc="outside upper right", ncols=6, frameon=False)
    return image(figure, "Scatter and Bland-Altman plots of the sleep measures")


def subgroups(nights: pd.DataFrame, traits: list[str]) -> Html:
    """Show kappa by each trait."""
    figure, axes = _grid(len(traits), 2, 2.6)
    for ax, trait in zip(axes, traits, strict=True):
        plotting.SubgroupDisplay(nights, trait).plot(ax)
        ax.set(title=axis_label(trait), xlabel="")
    return image(figure, "Kappa per night, by subgroup")


def hypnograms(study: Comparison, model: str) -> Html:
    """Show a model's best, median and worst night."""
    ranked = study.night_table(model).dropna(subset="kappa").sort_values("kappa")
    if ranked.empty:
        return note_list(["No night has a kappa."])
    ranks = {len(ranked) // 2: "Median", 0: "Worst", len(ranked) - 1: "Best"}
    figure, axes = _grid(len(ranks), 1, 1.75)
    for ax, rank in zip(axes, sorted(ranks, reverse=True), strict=True):
        row, place = ranked.iloc[rank], ranked.index[rank]
        plotting.HypnogramDisplay.from_predictions(
            study.y_true[place], study.predictions[model][place], n_stages=study.n_stages, ax=ax
        )
        ax.set_title(f"{ranks[rank]}: {literal(row['id'])}, κ = {row['kappa']:.2f}")
        ax.set_xlabel(ax.get_xlabel() if ax is axes[-1] else "")
    return image(figure, "Predicted hypnograms against the reference")


def demographics(frame: pd.DataFrame, traits: list[str]) -> Html:
    """Show each trait by data set."""
    figure, axes = _grid(len(traits), 2, 2.6)
    for ax, trait in zip(axes, traits, strict=True):
        plotting.DemographicsDisplay.from_frame(frame, trait, ax=ax)
    return image(figure, "The people of each data set")


def training(study: Comparison) -> Html:
    """Show each network's loss in each fold."""
    figure, axes = _grid(len(study.histories), 2, 2.8)
    for ax, (name, histories) in zip(axes, study.histories.items(), strict=True):
        plotting.TrainingCurveDisplay(histories).plot(ax)
        ax.set_title(literal(name))
    return image(figure, "Training curves of each fold")


def _grid(n_panels: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = ceil(n_panels / columns)
    figure = Figure(figsize=(_WIDTH, rows * height), layout="constrained")
    cells = figure.add_gridspec(rows, columns, wspace=0.05, hspace=0.1)
    return figure, [figure.add_subplot(cells[divmod(i, columns)]) for i in range(n_panels)]
