"""Which stages are taken for which."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._core import Labels, Nights
from .._exports import public
from ..metrics import confusion_matrix
from ._style import INK, Display


@public("sklearn_sleepppg.plotting")
class ConfusionMatrixDisplay(Display):
    """Epochs by reference and predicted stage, as a count and a percentage of the row.

    Parameters
    ----------
    confusion_matrix : DataFrame
        Counts, as `metrics.confusion_matrix` returns them.

    Examples
    --------
    >>> display = ConfusionMatrixDisplay.from_predictions(["WAKE", "N2"], ["WAKE", "SLEEP"])
    >>> display.confusion_matrix.to_numpy().tolist()
    [[1, 0], [0, 1]]
    """

    _size = (4.2, 3.8)

    def __init__(self, confusion_matrix: pd.DataFrame) -> None:
        self.confusion_matrix = confusion_matrix

    @classmethod
    def from_predictions(
        cls, y_true: Labels, y_pred: Labels, *, n_stages: int | None = None, ax: Axes | None = None
    ) -> Self:
        """Draw the matrix of all nights' scored epochs.

        Parameters
        ----------
        y_true, y_pred : array-like of shape (n_nights,)
            One array of stage names per night, or a single night's names.
        n_stages : {2, 3, 4, 5}, optional
            The scheme to compare in. By default, the coarser of the two.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        ConfusionMatrixDisplay
        """
        return cls(confusion_matrix(y_true, y_pred, n_stages)).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Nights,
        y: Labels,
        *,
        n_stages: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Stage nights and draw the matrix.

        Parameters
        ----------
        estimator : estimator
            A fitted classifier or pipeline.
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : array-like of shape (n_nights,)
            One array of stage names per night.
        n_stages : {2, 3, 4, 5}, optional
            The scheme to compare in. By default, the coarser of the two.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        ConfusionMatrixDisplay
        """
        return cls.from_predictions(y, estimator.predict(X), n_stages=n_stages, ax=ax)

    def _draw(self, ax: Axes) -> None:
        table = self.confusion_matrix
        counts = table.to_numpy()
        totals = counts.sum(axis=1, keepdims=True)
        shares = counts / np.where(totals > 0, totals, 1)
        cells = [np.arange(size + 1) - 0.5 for size in counts.shape[::-1]]
        ax.pcolormesh(*cells, shares, cmap="Blues", vmin=0, vmax=1, edgecolor="white", lw=1.5)
        for (row, column), share in np.ndenumerate(shares):
            style: dict[str, Any] = {"ha": "center", "color": "white" if share > 0.6 else INK}
            percent = f"{share:.0%}" if totals[row] else "n/a"
            ax.text(column, row + 0.04, percent, va="bottom", size=10, weight="bold", **style)
            ax.text(column, row + 0.1, f"{counts[row, column]:,}", va="top", size=7.5, **style)
        ax.set_xticks(range(table.shape[1]), table.columns)
        ax.set_yticks(range(table.shape[0]), table.index)
        ax.set(xlabel="Predicted", ylabel="Reference", ylim=(len(table) - 0.5, -0.5))
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
