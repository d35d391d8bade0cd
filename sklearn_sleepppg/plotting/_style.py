"""The look that all figures share. Nothing here touches matplotlib's global settings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, MUTED, FAINT = "#1f2933", "#66727f", "#e3e7eb"
#: Okabe and Ito's palette.
BLUE, ORANGE, GREEN = "#0072b2", "#e69f00", "#009e73"
VERMILION, PINK, SKY = "#d55e00", "#cc79a7", "#56b4e9"
#: Deeper sleep is darker, so that the stages also differ in greyscale.
STAGE_COLOURS = {
    "WAKE": "#f2b84b",
    "REM": "#b5508c",
    "N1": "#bfe1f6",
    "N2": SKY,
    "LIGHT": SKY,
    "N3": "#0b3d6e",
    "DEEP": "#0b3d6e",
    "NREM": SKY,
    "SLEEP": BLUE,
}
_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PINK, SKY, INK)
_MARKERS = "os^Dv<>P"
_LONGEST = 32  # characters of a label
LETTER, _KEY = 0.075, 0.35  # inches of width: of a letter, and of a legend's symbol


class Display(ABC):
    """Data, and the way to draw it on one pair of axes."""

    ax_: Axes
    figure_: Figure
    _size = (5.0, 3.6)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the figure.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        self
            With the attributes ``ax_`` and ``figure_``.
        """
        if ax is None:
            import matplotlib.pyplot as plt  # It picks a backend, which given axes do not need.

            _, ax = plt.subplots(figsize=self._size, layout="constrained")
        tidy(ax)
        self._draw(ax)
        self.ax_, self.figure_ = ax, ax.figure.figure
        return self

    @abstractmethod
    def _draw(self, ax: Axes) -> None:
        """Put the data on the axes."""


def tidy(ax: Axes) -> None:
    """Leave two quiet spines."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=9, length=3)
    ax.set_axisbelow(True)


def series_style(index: int) -> dict[str, Any]:
    """Return a colour and a marker, so that colour is never the only difference."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def literal(text: object, longest: int | None = _LONGEST) -> str:
    """Keep matplotlib from reading a user's text as mathematics, or hiding it from a legend."""
    shown = "".join(letter if letter.isprintable() else "\ufffd" for letter in str(text))
    if longest is not None and len(shown) > longest:
        shown = f"{shown[: longest // 2]}…{shown[1 - longest // 2 :]}"
    if shown.startswith("_"):
        shown = f"\N{ZERO WIDTH SPACE}{shown}"
    return shown.replace("$", r"\$")


def legend_columns(handles: Sequence[Any], inches: float) -> int:
    """Count the entries of a legend that fit side by side."""
    widths = sorted((len(handle.get_label()) * LETTER + _KEY for handle in handles), reverse=True)
    return max(int((np.cumsum(widths) <= inches).sum()), 1)


def legend_above(ax: Axes, handles: Sequence[Any] | None = None, columns: int = 6) -> None:
    """Put the legend in a row over the axes, where it hides no data. It wraps to their width."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    ax.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=min(columns, legend_columns(handles, ax.bbox.width / ax.figure.dpi)),
        frameon=False,
        fontsize=9,
        borderaxespad=0.3,
        borderpad=0.1,
        columnspacing=1.2,
        handlelength=1.3,
        handletextpad=0.5,
    )
