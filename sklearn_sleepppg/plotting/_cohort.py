"""Who is in each data set."""

from typing import Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._exports import public
from ..stats import MISSING, as_values, check_columns, is_numeric, subgroups
from ._groups import axis_label, box_and_points, dataset_names, name_groups
from ._style import BLUE, FAINT, Display, legend_above, literal, series_style

_HATCHES = ("", "////", "", "....", "", "\\\\\\\\", "xxxx")


@public("sklearn_sleepppg.plotting")
class DemographicsDisplay(Display):
    """One trait by data set: each night's value for a number, shares for a category.

    Parameters
    ----------
    frame : DataFrame with one row per night
        The metadata. Nights are grouped by the column ``dataset``, if there is one.
    column : str, default="age"
        The trait. Under each data set stands the number of nights for which it is known.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> frame = make_nights(6, hours=0.1, channels=["ibi"]).frame
    >>> DemographicsDisplay.from_frame(frame, "bmi").ax_.get_ylabel()
    'BMI (kg/m²)'
    """

    def __init__(self, frame: pd.DataFrame, column: str = "age") -> None:
        check_columns(frame, [column])
        self.frame, self.column = frame, column

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, column: str = "age", *, ax: Axes | None = None
    ) -> Self:
        """Draw one trait of a cohort.

        Parameters
        ----------
        frame : DataFrame with one row per night
            The metadata, such as a cohort's ``frame``.
        column : str, default="age"
            The trait, such as ``"ahi"``, ``"bmi"``, ``"sex"`` or ``"ethnicity"``.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        DemographicsDisplay
        """
        return cls(frame, column).plot(ax)

    def _draw(self, ax: Axes) -> None:
        trait = self.frame[self.column]
        names = dataset_names(self.frame.get("dataset"), len(trait))
        sets = {name: names == name for name in pd.unique(names)}
        if is_numeric(trait):
            values = as_values(trait, self.column)
            for place, inside in enumerate(sets.values()):
                box_and_points(ax, place, values[inside], 0.5, BLUE, "o")
            ax.set_ylabel(axis_label(self.column))
            ax.grid(axis="y", color=FAINT)
        else:
            self._draw_shares(ax, list(sets.values()))
        name_groups(ax, list(sets), [trait[inside].count() for inside in sets.values()])

    def _draw_shares(self, ax: Axes, sets: list[np.ndarray]) -> None:
        floor = np.zeros(len(sets))
        for index, (name, (rows, _)) in enumerate(subgroups(self.frame, self.column).items()):
            shares = np.array([100 * rows[inside].mean() for inside in sets])
            look = {"color": series_style(index)["color"], "hatch": _HATCHES[index % len(_HATCHES)]}
            if name == MISSING:
                look = {"color": FAINT}
            ax.bar(range(len(sets)), shares, 0.6, floor, ec="white", label=literal(name), **look)
            floor = floor + shares
        ax.set(ylim=(0, 100), ylabel=f"{axis_label(self.column)} (% of nights)")
        legend_above(ax, columns=3)
