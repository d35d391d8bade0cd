"""What a model gains by leaving its least certain epochs out."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd
from matplotlib.axes import Axes

from .._core import Labels, Nights, run_steps, split_pipeline
from .._exports import public
from ..metrics import coverage_curve
from ._style import FAINT, Display, legend_above, literal, series_style

_LINE: dict[str, Any] = {"markersize": 3.5, "lw": 1.3, "clip_on": False}


@public("sklearn_sleepppg.plotting")
class CoverageDisplay(Display):
    """Pooled kappa on the epochs that are kept, against their share of the scored epochs.

    The least certain epochs are left out first. A curve that rises to the left shows that the
    model knows where it errs. It may fall again at the far left, where few stages are left.
    Compare models at the same coverage.

    Parameters
    ----------
    curves : DataFrame, or dict of str to DataFrame
        One model's `metrics.coverage_curve`, or several models' by name.

    Examples
    --------
    >>> proba = [[0.1, 0.9], [0.6, 0.4], [0.8, 0.2], [0.9, 0.1]]  # SLEEP, WAKE
    >>> true = ["WAKE", "WAKE", "SLEEP", "SLEEP"]
    >>> display = CoverageDisplay.from_predictions([true], [proba])
    >>> display.curves["model"].loc[:1, ["coverage", "kept_kappa"]]
       coverage  kept_kappa
    0      1.00         0.5
    1      0.75         1.0
    """

    def __init__(self, curves: pd.DataFrame | Mapping[str, pd.DataFrame]) -> None:
        self.curves = dict(curves) if isinstance(curves, Mapping) else {"model": curves}
        if not all({"coverage", "kept_kappa"} <= set(curve) for curve in self.curves.values()):
            raise ValueError(
                "A curve needs coverage and kept_kappa. Pass metrics.coverage_curve()."
            )

    @classmethod
    def from_predictions(
        cls,
        y_true: Labels,
        proba: Labels,
        classes: Sequence[str] | None = None,
        *,
        certainty: Labels | None = None,
        n_stages: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the curve of one model's probabilities.

        Parameters
        ----------
        y_true : array-like of shape (n_nights,)
            One array of stage names per night.
        proba : array-like of shape (n_nights,)
            One array of shape (n_epochs, n_classes) per night.
        classes : sequence of str, optional
            The stage of each column. By default, the scheme in sorted order.
        certainty : array-like of shape (n_nights,), optional
            One number per epoch, higher for surer ones. By default, the largest probability.
        n_stages : {2, 3, 4, 5}, optional
            The scheme to compare in. By default, the coarser of the two.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        CoverageDisplay
        """
        curve = coverage_curve(y_true, proba, classes, certainty=certainty, n_stages=n_stages)
        return cls(curve).plot(ax)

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
        """Stage nights that the model has not seen, and draw its curve.

        Parameters
        ----------
        estimator : estimator
            A fitted classifier or pipeline. For a `RejectingStager`, the curve is that of its
            criterion at every threshold.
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
        CoverageDisplay
        """
        steps, last = split_pipeline(estimator)
        X = run_steps(steps, X)
        certainty = None
        if hasattr(last, "certainty"):
            certainty, last = last.certainty(X), last.estimator_
        return cls.from_predictions(
            y, last.predict_proba(X), last.classes_, certainty=certainty, n_stages=n_stages, ax=ax
        )

    def _draw(self, ax: Axes) -> None:
        for index, (name, curve) in enumerate(self.curves.items()):
            style = series_style(index) | _LINE
            ax.plot(100 * curve["coverage"], curve["kept_kappa"], label=literal(name), **style)
        ax.set(xlim=(0, 100), xlabel="Coverage (% of scored epochs)", ylabel="Kappa on kept epochs")
        ax.grid(color=FAINT)
        if len(self.curves) > 1:
            legend_above(ax)
