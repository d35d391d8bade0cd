"""Predicted sleep measures against the reference."""

from typing import Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._core import Labels, check_choice
from .._exports import public
from ..stats import as_pairs, measure_agreement, paired_measures
from ._groups import axis_label, dataset_names, point_style
from ._style import INK, MUTED, Display, legend_above, literal, series_style

_HEADROOM = 0.14  # of the values' range: kept free of points, for the text


class _MeasureDisplay(Display):
    """One point per night, in its data set's colour and shape."""

    _size = (4.4, 3.8)

    def __init__(
        self,
        reference: ArrayLike,
        predicted: ArrayLike,
        *,
        measure: str = "value",
        datasets: ArrayLike | None = None,
    ) -> None:
        self.reference, self.predicted = as_pairs(reference, predicted, ("reference", "predicted"))
        self.measure = measure
        self.datasets = dataset_names(datasets, len(self.reference))
        self.agreement = measure_agreement(self.reference, self.predicted).iloc[0]

    @classmethod
    def from_predictions(
        cls,
        y_true: Labels,
        y_pred: Labels,
        measure: str = "total_sleep_time",
        *,
        datasets: ArrayLike | None = None,
        n_stages: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Measure both hypnograms over the epochs that the reference scored, and draw them.

        Parameters
        ----------
        y_true, y_pred : array-like of shape (n_nights,)
            One array of stage names per night.
        measure : str, default="total_sleep_time"
            A column of `metrics.sleep_measures`.
        datasets : array-like of shape (n_nights,), optional
            Each night's data set.
        n_stages : {2, 3, 4, 5}, optional
            The scheme of the stage fractions. By default, the coarser of the two.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        display
        """
        true, pred = paired_measures(y_true, y_pred, n_stages)
        check_choice("measure", measure, true.columns)
        return cls(true[measure], pred[measure], measure=measure, datasets=datasets).plot(ax)

    def _scatter(self, ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
        names = pd.unique(self.datasets)
        for index, name in enumerate(names):
            inside, style = self.datasets == name, series_style(index) | point_style(len(x))
            ax.plot(x[inside], y[inside], label=literal(name), **style)
        if len(names) > 1:
            legend_above(ax, columns=3)


@public("sklearn_sleepppg.plotting")
class BlandAltmanDisplay(_MeasureDisplay):
    """A measure's error against its size, with the bias and the limits of agreement.

    Parameters
    ----------
    reference, predicted : array-like of shape (n_nights,)
        The measure, in its unit. A night that lacks either is not drawn.
    measure : str, default="value"
        Its name.
    datasets : array-like of shape (n_nights,), optional
        Each night's data set.

    Attributes
    ----------
    agreement : Series
        The row of `stats.measure_agreement` that the lines show.

    Examples
    --------
    >>> BlandAltmanDisplay([400, 420, 380], [410, 410, 410]).plot().agreement["bias"].item()
    10.0
    """

    def _draw(self, ax: Axes) -> None:
        self._scatter(ax, (self.predicted + self.reference) / 2, self.predicted - self.reference)
        margin = ax.get_yaxis_transform()  # The gap keeps a minus sign apart from its line.
        for key, dashes in [("loa_high", "--"), ("bias", "-"), ("loa_low", "--")]:
            if np.isfinite(level := self.agreement[key]):
                ax.axhline(level, color=INK if key == "bias" else MUTED, ls=dashes, lw=1)
                if key == "bias" or self.agreement["sd"] > 0:
                    text = f"{level:+z.1f}".replace("-", "\N{MINUS SIGN}")
                    ax.annotate(
                        text, (1, level), (5, 0), margin, "offset points", va="center", size=8
                    )
        ax.margins(0.06, 0.1)
        ax.set_xlabel(f"{axis_label(self.measure)}, mean")
        ax.set_ylabel("Predicted \N{MINUS SIGN} reference")


@public("sklearn_sleepppg.plotting")
class MeasureScatterDisplay(_MeasureDisplay):
    """A predicted measure against the reference, with the line on which they are equal.

    Parameters
    ----------
    reference, predicted : array-like of shape (n_nights,)
        The measure, in its unit. A night that lacks either is not drawn.
    measure : str, default="value"
        Its name.
    datasets : array-like of shape (n_nights,), optional
        Each night's data set.

    Attributes
    ----------
    agreement : Series
        The row of `stats.measure_agreement`, whose error and correlation are shown.
    """

    def _draw(self, ax: Axes) -> None:
        self._scatter(ax, self.reference, self.predicted)
        limits = [*ax.get_xlim(), *ax.get_ylim()]
        low, high = min(limits), max(limits)
        ax.plot([low, high], [low, high], color=MUTED, lw=1, zorder=1)
        span = low, high + _HEADROOM * (high - low)
        forms = {"mae": "MAE {:.1f}", "r": "r {:.2f}"}
        shown = self.agreement[list(forms)].dropna()
        text = ", ".join(forms[name].format(value) for name, value in shown.items())
        ax.text(0.04, 1, text, transform=ax.transAxes, va="top", size=8.5)
        ax.set(xlim=span, ylim=span, ylabel="Predicted")
        ax.set_xlabel(f"{axis_label(self.measure)}, reference")
