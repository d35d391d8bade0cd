"""The figures of a study's report, each a grid of displays."""

from collections.abc import Mapping
from math import ceil

import pandas as pd
from matplotlib.figure import Figure

from ... import plotting
from ...metrics import confusion_matrix
from ...plotting import Display, axis_label, literal
from .._results import ALL, Results
from ._html import Html, image, note_list

_WIDTH = 11.0  # inches


def panels(displays: Mapping[str, Display], columns: int, height: float, about: str) -> Html:
    """Draw displays in a grid, each `height` inches high under its title."""
    rows = ceil(len(displays) / columns)
    figure = Figure(figsize=(_WIDTH, rows * height), layout="constrained")
    cells = figure.add_gridspec(rows, columns, wspace=0.05, hspace=0.1)
    for index, (title, display) in enumerate(displays.items()):
        ax = display.plot(figure.add_subplot(cells[divmod(index, columns)])).ax_
        ax.set(title=title, xlabel="" if ax.get_xlabel() == title else ax.get_xlabel())
    return image(figure, about)


def confusion(study: Results, dataset: str = ALL) -> Html:
    """Show each model's confusion matrix, for one data set or all."""
    inside = study._datasets().get(dataset, slice(None))
    displays = {}
    for name, predicted in study.predictions.items():
        table = confusion_matrix(study.y_true[inside], predicted[inside], study.n_stages)
        displays[literal(name)] = plotting.ConfusionMatrixDisplay(table)
    return panels(displays, 3, 3.2, "Confusion matrices")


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


def hypnograms(study: Results, model: str) -> Html:
    """Show a model's best, median and worst night."""
    ranked = study.night_table(model).dropna(subset="kappa").sort_values("kappa")
    if ranked.empty:
        return note_list(["No night has a kappa."])
    ranks = {len(ranked) // 2: "Median", 0: "Worst", len(ranked) - 1: "Best"}
    displays = {}
    for rank in sorted(ranks, reverse=True):
        row, place = ranked.iloc[rank], ranked.index[rank]
        title = f"{ranks[rank]}: {literal(row['id'])}, κ = {row['kappa']:.2f}"
        pair = study.predictions[model][place], study.y_true[place]
        displays[title] = plotting.HypnogramDisplay(*pair, n_stages=study.n_stages)
    return panels(displays, 1, 1.9, "Predicted hypnograms against the reference")
