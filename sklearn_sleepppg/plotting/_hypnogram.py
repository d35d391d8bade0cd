"""One night's stages and their probabilities, along the hours."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from .. import stages
from .._core import Recording
from .._exports import public
from ..metrics import count_epochs
from ..signal import EPOCH, runs
from ._style import FAINT, MUTED, STAGE_COLOURS, Display, legend_above, tidy

HOURS = EPOCH / 3600  # per epoch
_BAR = 0.56  # of a row
_PANEL = 0.46  # of the height, for each of two hypnograms


@public("sklearn_sleepppg.plotting")
class HypnogramDisplay(Display):
    """A night's stages as coloured bars, with the reference in a panel of its own above them.

    Epochs that were not staged, or not scored, are hatched.

    Parameters
    ----------
    y_pred : array-like of shape (n_epochs,)
        The stage names to show.
    y_true : array-like of shape (n_epochs,), optional
        The reference.
    n_stages : {2, 3, 4, 5}, optional
        The scheme to show. By default, the coarser of the two.

    Attributes
    ----------
    reference_ax_ : matplotlib.axes.Axes or None
        The reference's panel, which takes up the upper half of ``ax_``.

    Examples
    --------
    >>> display = HypnogramDisplay.from_predictions(["WAKE", "N2", "N3"], ["WAKE", "NREM", "REM"])
    >>> [label.get_text() for label in display.ax_.get_yticklabels()]
    ['WAKE', 'REM', 'NREM']
    """

    reference_ax_: Axes | None = None
    _size = (9.0, 2.6)

    def __init__(
        self, y_pred: ArrayLike, y_true: ArrayLike | None = None, *, n_stages: int | None = None
    ) -> None:
        given: list[Any] = [labels for labels in (y_pred, y_true) if labels is not None]
        if not given or any(stages.is_nested(labels) for labels in given):
            raise ValueError("A hypnogram shows one night. Pass y_true[0] and y_pred[0].")
        self.n_stages = len(count_epochs(given[-1], given[0], n_stages)[1])
        self.y_pred = stages.collapse(given[0], self.n_stages)
        self.y_true = stages.collapse(given[1], self.n_stages) if len(given) > 1 else None
        if self.y_true is not None:
            self._size = (9.0, 3.6)

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike | None,
        y_pred: ArrayLike | None = None,
        *,
        n_stages: int | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw one night's predicted stages against its reference.

        Parameters
        ----------
        y_true, y_pred : array-like of shape (n_epochs,), or None
            Stage names. If only one is given, it is drawn alone.
        n_stages : {2, 3, 4, 5}, optional
            The scheme to show. By default, the coarser of the two.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        HypnogramDisplay
        """
        return cls(y_pred, y_true, n_stages=n_stages).plot(ax)  # type: ignore[arg-type]

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        night: Recording,
        y_true: ArrayLike | None = None,
        *,
        ax: Axes | None = None,
    ) -> Self:
        """Stage one night and draw it.

        Parameters
        ----------
        estimator : estimator
            A fitted classifier or pipeline.
        night : Recording
            The night.
        y_true : array-like of shape (n_epochs,), optional
            The reference.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        HypnogramDisplay
        """
        return cls(estimator.predict([night])[0], y_true).plot(ax)

    def _draw(self, ax: Axes) -> None:
        handles = self._draw_stages(ax, self.y_pred, 1 if self.y_true is None else _PANEL)
        if self.y_true is not None:
            above = ax.inset_axes((0, 1 - _PANEL, 1, _PANEL), sharex=ax)
            tidy(above)
            if unscored := self._draw_stages(above, self.y_true, 1):
                unscored[0].set_label("not staged or not scored" if handles else "not scored")
                handles = unscored
            above.tick_params(labelbottom=False)
            above.set_ylabel("Reference")
            ax.set_ylabel("Predicted", y=_PANEL / 2)
            self.reference_ax_ = above
        if handles:
            legend_above(ax, handles)
        _hours_axis(ax, len(self.y_pred))

    def _draw_stages(self, ax: Axes, labels: np.ndarray, height: float) -> list[Any]:
        """Draw a hypnogram in the lowest `height` of the axes; return the gaps' legend entry."""
        rows = _top_down(stages.names(self.n_stages))
        for row, stage in enumerate(rows):
            bars = _spans(labels == stage)
            ax.broken_barh(bars, (row - _BAR / 2, _BAR), facecolor=STAGE_COLOURS[stage], lw=0)
        level = np.select([labels == stage for stage in rows], range(len(rows)), np.nan)
        hours = np.repeat(np.arange(len(labels) + 1) * HOURS, 2)[1:-1]
        ax.plot(hours, np.repeat(level, 2), color=MUTED, lw=0.5, alpha=0.6, zorder=0.9)
        bottom, top = len(rows) - 0.4, -0.5
        ax.set_yticks(range(len(rows)), rows)
        ax.set_ylim(bottom, bottom + (top - bottom) / height)
        ax.spines["left"].set_bounds(top, bottom)
        return hatch_gaps(ax, labels == "UNS", height)


@public("sklearn_sleepppg.plotting")
class StageProbabilityDisplay(Display):
    """A night's stage probabilities, stacked. Epochs without any are hatched.

    Parameters
    ----------
    proba : array-like of shape (n_epochs, n_stages)
        One night's probabilities.
    classes : sequence of str, optional
        The stage of each column. By default, the scheme in sorted order, as in ``classes_``.
    """

    _size = (9.0, 2.4)

    def __init__(self, proba: ArrayLike, classes: Sequence[str] | None = None) -> None:
        if np.ndim(proba) != 2:
            raise ValueError(
                "proba must be one night's probabilities, of shape (n_epochs, n_stages); got "
                f"{np.shape(proba)}. Pass model.predict_proba(X)[0]."
            )
        self.proba = np.asarray(proba, dtype=float)
        given = sorted(stages.names(self.proba.shape[1])) if classes is None else classes
        self.classes = tuple(stages.as_names(given).tolist())
        if len(self.classes) != self.proba.shape[1] or "UNS" in self.classes:
            raise ValueError(
                f"{self.classes} do not name the {self.proba.shape[1]} columns of proba. Pass the "
                "model's classes_."
            )

    @classmethod
    def from_predictions(
        cls, proba: ArrayLike, classes: Sequence[str] | None = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw one night's probabilities.

        Parameters
        ----------
        proba : array-like of shape (n_epochs, n_stages)
            One item of what ``predict_proba`` returns.
        classes : sequence of str, optional
            The stage of each column. By default, the scheme in sorted order.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        StageProbabilityDisplay
        """
        return cls(proba, classes).plot(ax)

    @classmethod
    def from_estimator(cls, estimator: Any, night: Recording, *, ax: Axes | None = None) -> Self:
        """Stage one night and draw the probabilities.

        Parameters
        ----------
        estimator : estimator
            A fitted classifier or pipeline.
        night : Recording
            The night.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        StageProbabilityDisplay
        """
        return cls(estimator.predict_proba([night])[0], estimator.classes_).plot(ax)

    def _draw(self, ax: Axes) -> None:
        edges = np.arange(len(self.proba) + 1) * HOURS
        ceiling = np.nan_to_num(self.proba).sum(axis=1)
        handles: list[Any] = []
        # Each layer covers the one before it from 0 up, which leaves no seams between them.
        for stage in _top_down(self.classes):
            handles.append(fill_steps(ax, edges, ceiling, color=STAGE_COLOURS[stage], label=stage))
            ceiling = ceiling - np.nan_to_num(self.proba[:, self.classes.index(stage)])
        legend_above(ax, handles + hatch_gaps(ax, np.isnan(self.proba).all(axis=1)))
        ax.set(ylim=(0, 1), yticks=[0, 0.5, 1], ylabel="Probability")
        _hours_axis(ax, len(self.proba))


def _spans(epochs: np.ndarray) -> list[tuple[float, float]]:
    """Return the start and length, in hours, of each run of True."""
    return [(a * HOURS, (b - a) * HOURS) for a, b in zip(*runs(epochs), strict=True)]


def fill_steps(ax: Axes, edges: np.ndarray, heights: np.ndarray, **style: Any) -> Any:
    """Fill from 0 up to one height per epoch. `Axes.stairs` takes ten times as long."""
    return ax.fill_between(edges, np.append(heights, 0), step="post", lw=0, **style)


def hatch_gaps(ax: Axes, gaps: np.ndarray, height: float = 1) -> list[Any]:
    """Hatch the epochs that were not staged; return the legend's entry if there are any."""
    if not gaps.any():
        return []
    style: dict[str, Any] = {"facecolor": FAINT, "edgecolor": "white", "hatch": "////", "lw": 0}
    ax.broken_barh(
        _spans(gaps), (0, height), transform=ax.get_xaxis_transform(), zorder=0.8, **style
    )
    return [Patch(label="not staged", **style)]


def _hours_axis(ax: Axes, n_epochs: int) -> None:
    """Span the night."""
    ax.set(xlim=(0, max(n_epochs, 1) * HOURS), xlabel="Hours from the start")


def _top_down(names: Sequence[str]) -> list[str]:
    return [stage for stage in STAGE_COLOURS if stage in names]
