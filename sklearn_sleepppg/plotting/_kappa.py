"""The spread of kappa over nights, by data set, model and subgroup."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from .._core import Labels
from .._exports import public
from ..metrics import count_epochs, kappa_score
from ..stats import MISSING, as_values, check_columns, subgroups
from ._groups import axis_label, box_and_points, dataset_names, name_groups
from ._style import BLUE, FAINT, MUTED, Display, legend_above, literal, series_style


@public("sklearn_sleepppg.plotting")
class KappaDisplay(Display):
    """Each night's kappa, with its median and quartiles, by data set and model.

    Parameters
    ----------
    table : DataFrame
        One row per model and night, with the columns ``model``, ``dataset`` and ``kappa``, as
        ``Comparison.night_table()`` returns it.
    """

    _size = (7.0, 3.6)

    def __init__(self, table: pd.DataFrame) -> None:
        if absent := {"model", "dataset", "kappa"} - set(table):
            raise ValueError(f"table lacks {sorted(absent)}. Pass Comparison.night_table().")
        self.table = table

    @classmethod
    def from_predictions(
        cls,
        y_true: Labels,
        y_pred: Labels | Mapping[str, Labels],
        *,
        datasets: ArrayLike | None = None,
        n_stages: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Score each night and draw the kappas.

        Parameters
        ----------
        y_true : array-like of shape (n_nights,)
            One array of stage names per night.
        y_pred : array-like of shape (n_nights,), or dict of them
            One model's predictions, or several models' by name.
        datasets : array-like of shape (n_nights,), optional
            Each night's data set.
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in. By default, the finest that all share.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        KappaDisplay
        """
        models = y_pred if isinstance(y_pred, Mapping) else {"model": y_pred}
        n_stages = n_stages or min(len(count_epochs(y_true, y)[1]) for y in models.values())
        tables = []
        for name, predicted in models.items():
            kappa = kappa_score(y_true, predicted, None, n_stages)
            sets = dataset_names(datasets, len(kappa))
            tables.append(pd.DataFrame({"model": name, "dataset": sets, "kappa": kappa}))
        return cls(pd.concat(tables, ignore_index=True)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        models = self.table["model"].unique()
        sets = dict(list(self.table.groupby("dataset", sort=False, dropna=False, observed=True)))
        width, handles = min(0.8 / len(models), 0.3), []
        for index, model in enumerate(models):
            style, shift = series_style(index), (index - (len(models) - 1) / 2) * width
            for place, nights in enumerate(sets.values()):
                kappa = as_values(nights["kappa"][nights["model"] == model], "kappa")
                box_and_points(ax, place + shift, kappa, 0.8 * width, **style)
            handles.append(Line2D([], [], ls="", label=literal(model), **style))
        sizes = [nights.groupby("model")["kappa"].count().max() for nights in sets.values()]
        name_groups(ax, list(sets), sizes)
        _kappa_axis(ax, self.table["kappa"])
        if len(models) > 1:
            legend_above(ax, handles, columns=4)


@public("sklearn_sleepppg.plotting")
class SubgroupDisplay(Display):
    """Each night's kappa, with its median and quartiles, by subgroup.

    Parameters
    ----------
    frame : DataFrame
        One row per night with a column ``kappa``, such as ``Comparison.night_table(model)``.
    by : str or list of str
        The subgroups, as for `stats.subgroup_table`. Nights without one are shown too.
    bins : sequence of float, optional
        Where to cut a numeric column, as for `stats.subgroup_table`.
    """

    def __init__(
        self, frame: pd.DataFrame, by: str | Sequence[str], *, bins: Sequence[float] | None = None
    ) -> None:
        check_columns(frame, ["kappa", *([by] if isinstance(by, str) else by)])
        self.frame, self.by, self.bins = frame, by, bins

    @classmethod
    def from_predictions(
        cls,
        y_true: Labels,
        y_pred: Labels,
        frame: pd.DataFrame,
        by: str | Sequence[str],
        *,
        bins: Sequence[float] | None = None,
        n_stages: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Score each night and draw the kappas.

        Parameters
        ----------
        y_true, y_pred : array-like of shape (n_nights,)
            One array of stage names per night.
        frame : DataFrame with one row per night
            The metadata, such as a cohort's ``frame``.
        by : str or list of str
            The subgroups, as for `stats.subgroup_table`.
        bins : sequence of float, optional
            Where to cut a numeric column.
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in. By default, the coarser of the two.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        SubgroupDisplay
        """
        kappa = kappa_score(y_true, y_pred, None, n_stages)
        if len(frame) != len(kappa):
            raise ValueError(
                f"frame has {len(frame)} rows. Pass one for each of {len(kappa)} nights."
            )
        return cls(frame.assign(kappa=kappa), by, bins=bins).plot(ax)

    def _draw(self, ax: Axes) -> None:
        kappa = as_values(self.frame["kappa"], "kappa")
        members = subgroups(self.frame, self.by, self.bins)
        groups = {name: kappa[inside] for name, (inside, _) in members.items()}
        for place, (name, values) in enumerate(groups.items()):
            box_and_points(ax, place, values, 0.5, MUTED if name == MISSING else BLUE, "o")
        name_groups(ax, list(groups), [np.isfinite(values).sum() for values in groups.values()])
        ax.set_xlabel(axis_label(self.by) if isinstance(self.by, str) else "")
        _kappa_axis(ax, kappa)


def _kappa_axis(ax: Axes, kappa: Any) -> None:
    lowest = np.fmin.reduce(as_values(kappa, "kappa"), initial=0.6)
    ax.set(ylim=(lowest - 0.05, 1.02), ylabel="Kappa per night")
    ax.grid(axis="y", color=FAINT)
