"""The figures of a study's report, each a grid of displays."""

from collections.abc import Mapping
from math import ceil
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ... import plotting
from ...metrics import confusion_matrix, coverage_curve, percent_staged
from ...plotting import Display, axis_label, legend_columns, literal
from .._results import ALL, Results
from ._html import Html, image, note_list

_WIDE, _NARROW = 11.0, 3.8  # inches: on a desk, and on a phone
_TITLE_LETTER = 0.125  # inches
_USUAL_LABELS = 0.5  # inches of a panel's height; longer names and legends make it higher


def panels(displays: Mapping[str, Display], columns: int, height: float, about: str) -> Html:
    """Draw displays under their titles, `height` inches high: in a grid, or a phone's column."""
    return image(
        _grid(displays, _WIDE, columns, height), about, _grid(displays, _NARROW, 1, height)
    )


def _grid(displays: Mapping[str, Display], width: float, columns: int, height: float) -> Figure:
    rows = ceil(len(displays) / columns)
    figure = Figure(figsize=(width, rows * height))
    cells = figure.add_gridspec(rows, columns, wspace=0.05, hspace=0.06)
    label_inches = np.full(rows, _USUAL_LABELS)
    for index, (title, display) in enumerate(displays.items()):
        row, column = divmod(index, columns)
        ax = display.plot(figure.add_subplot(cells[row, column])).ax_
        legend = _inches_high(ax.get_legend())
        lines = wrap(title, int(width / columns / _TITLE_LETTER))
        ax.set_title("\n".join(literal(line, longest=None) for line in lines), pad=6 + 72 * legend)
        if ax.get_xlabel() == title:
            ax.set_xlabel("")
        ticks = max(map(_inches_high, ax.get_xticklabels()), default=0)
        label_inches[row] = max(label_inches[row], legend + ticks)
    figure.set_figheight(rows * height + (label_inches - _USUAL_LABELS).sum())
    return _laid_out(figure)


def _inches_high(label: Any) -> float:
    return 0.0 if label is None else label.get_window_extent().height / label.figure.dpi


def _laid_out(figure: Figure) -> Figure:
    """Fit the axes around their labels. A figure that keeps a layout engine is drawn twice."""
    ConstrainedLayoutEngine().execute(figure)
    return figure


def confusion(study: Results, dataset: str = ALL) -> Html:
    """Show each model's confusion matrix, for one data set or all."""
    inside = study._datasets().get(dataset, slice(None))
    displays = {}
    for name, predicted in study.predictions.items():
        table = confusion_matrix(study.y_true[inside], predicted[inside], study.n_stages)
        displays[name] = plotting.ConfusionMatrixDisplay(table)
    return panels(displays, 3, 3.2, "Confusion matrices")


def coverage(study: Results) -> Html:
    """Show kappa against coverage, for the models that give probabilities."""
    curves = {
        name: coverage_curve(study.y_true, proba, study.classes[name], n_stages=study.n_stages)
        for name, proba in study.probabilities.items()
        if study.classes[name]
    }
    return panels({"": plotting.CoverageDisplay(curves)}, 2, 3.0, "Kappa against coverage")


def measures(true: pd.DataFrame, pred: pd.DataFrame, datasets: pd.Series) -> Html:
    """Show a scatter plot and a Bland-Altman plot of each measure."""
    names = ["total_sleep_time", "sleep_efficiency", *true.filter(like="fraction_")]
    wide = Figure(figsize=(_WIDE, 4.9))
    narrow = Figure(figsize=(_NARROW, 1.9 * len(names)))
    for figure, pairs in [
        (wide, wide.subplots(2, len(names)).T),
        (narrow, narrow.subplots(len(names), 2)),
    ]:
        for (scatter, errors), name in zip(pairs, names, strict=True):
            plotting.MeasureScatterDisplay(true[name], pred[name], datasets=datasets).plot(scatter)
            plotting.BlandAltmanDisplay(true[name], pred[name], datasets=datasets).plot(errors)
            scatter.set_title(axis_label(name), size=9 if len(names) < 6 else 8)
            scatter.set(xlabel="Reference")
            errors.set(xlabel="Mean of both", ylabel="Difference")
        for ax in figure.axes:
            ax.locator_params(nbins=3)
            if legend := ax.get_legend():
                legend.remove()
        if datasets.nunique() > 1:
            handles = figure.axes[0].get_legend_handles_labels()[0]
            columns = legend_columns(handles, 0.8 * figure.get_figwidth())
            figure.legend(handles=handles, loc="outside upper right", ncols=columns, frameon=False)
    return image(
        _laid_out(wide), "Scatter and Bland-Altman plots of the sleep measures", _laid_out(narrow)
    )


def hypnograms(study: Results, model: str) -> Html:
    """Show a model's best, median and worst night."""
    ranked = study.night_table(model).dropna(subset="kappa").sort_values("kappa")
    if ranked.empty:
        return note_list(["No night has a kappa."])
    ranks = {len(ranked) // 2: "Median", 0: "Worst", len(ranked) - 1: "Best"}
    displays = {}
    for rank in sorted(ranks, reverse=True):
        row, place = ranked.iloc[rank], ranked.index[rank]
        title = f"{ranks[rank]}: {row['id']}, κ = {row['kappa']:.2f}"
        if row["coverage"] < 1:
            title += f", coverage {percent_staged(row['coverage'])}"
        pair = study.predictions[model][place], study.y_true[place]
        displays[title] = plotting.HypnogramDisplay(*pair, n_stages=study.n_stages)
    return panels(displays, 1, 2.7, "Predicted hypnograms against the reference")
