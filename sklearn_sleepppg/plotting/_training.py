"""A network's loss, pass by pass."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .._core import training_history
from .._exports import public
from ._style import BLUE, FAINT, ORANGE, Display, legend_above

_CURVES: dict[str, dict[str, Any]] = {
    "train_loss": {"label": "training", "color": BLUE, "ls": "-"},
    "valid_loss": {"label": "held-out people", "color": ORANGE, "ls": "--"},
}


@public("sklearn_sleepppg.plotting")
class TrainingCurveDisplay(Display):
    """The training and validation loss of one or more fits. A dot marks the best pass.

    Parameters
    ----------
    histories : DataFrame, or list of DataFrame
        Each fit's log with one row per pass, and the columns ``train_loss`` and perhaps
        ``valid_loss``, such as an item of ``Comparison.histories``.
    """

    def __init__(self, histories: pd.DataFrame | Sequence[pd.DataFrame]) -> None:
        self.histories = [histories] if isinstance(histories, pd.DataFrame) else list(histories)
        if not self.histories or not all("train_loss" in log for log in self.histories):
            raise ValueError(
                "There is no training loss to draw. Pass a network, or a pipeline that ends in "
                "one, after fit; other models keep no history_."
            )

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Axes | None = None) -> Self:
        """Draw the ``history_`` of a fitted network.

        Parameters
        ----------
        estimator : estimator
            A fitted network, or a pipeline or search that ends in one.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        TrainingCurveDisplay
        """
        return cls(pd.DataFrame(training_history(estimator))).plot(ax)

    def _draw(self, ax: Axes) -> None:
        drawn = {}
        for log in self.histories:
            log = log.set_axis(range(1, len(log) + 1)).dropna(axis=1, how="all")
            marker = "." if len(log) == 1 else ""
            for key, style in _CURVES.items():
                if key in log:
                    ax.plot(log.index, log[key], lw=1.3, marker=marker, **style)
                    drawn[key] = Line2D([], [], **style)
            if "valid_loss" in log:
                loss = log["valid_loss"]
                ax.plot(loss.idxmin(), loss.min(), "o", color=ORANGE, ms=5)
        ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, min_n_ticks=1))
        ax.set(xlabel="Pass over the training nights", ylabel="Loss")
        ax.grid(axis="y", color=FAINT)
        legend_above(ax, list(drawn.values()))
