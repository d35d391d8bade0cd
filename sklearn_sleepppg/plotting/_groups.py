"""Nights as points, in named groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from ._style import INK, LETTER, literal

_LABELS = {
    "age": "Age (years)",
    "sex": "Sex",
    "ahi": "AHI (events/h)",
    "bmi": "BMI (kg/m²)",
    "ethnicity": "Ethnicity",
    "diagnosis": "Diagnosis",
    "total_sleep_time": "Total sleep time (min)",
    "sleep_efficiency": "Sleep efficiency (%)",
    "sleep_onset_latency": "Sleep onset latency (min)",
    "latency_to_persistent_sleep": "Latency to persistent sleep (min)",
    "wake_after_sleep_onset": "Wake after sleep onset (min)",
    "rem_latency": "REM latency (min)",
    "fraction_light": "Light sleep (%)",
    "fraction_deep": "Deep sleep (%)",
    **{f"fraction_{s.lower()}": f"{s} sleep (%)" for s in ("N1", "N2", "N3", "NREM", "REM")},
}
_CROWDED = 150  # points
#: Its multiples spread points evenly across a box, and alike in every drawing.
_GOLDEN_RATIO = 0.618034


def label_of(column: str) -> str:
    """Spell out a column of metadata or a sleep measure, with its unit."""
    return _LABELS.get(column, column)


def axis_label(column: str) -> str:
    """Return `label_of` a column, fit for a figure."""
    return _LABELS.get(column) or literal(column)


def dataset_names(datasets: ArrayLike | None, n_nights: int) -> np.ndarray:
    """Return each night's data set as text."""
    if datasets is None:
        return np.full(n_nights, "all nights")
    if np.shape(datasets) != (n_nights,):
        raise ValueError(
            f"datasets has shape {np.shape(datasets)}. Pass one name for each of {n_nights} nights."
        )
    return pd.Series(datasets, dtype=object).fillna("unnamed").map(str).to_numpy()


def point_style(n_points: int) -> dict[str, Any]:
    """Shrink and fade points as they grow in number."""
    size, alpha = (2.5, 0.35) if n_points > _CROWDED else (4.5, 0.75)
    return {"ls": "", "markersize": size, "alpha": alpha, "mew": 0}


def box_and_points(
    ax: Axes, place: float, values: np.ndarray, width: float, color: str, marker: str
) -> None:
    """Draw each known value, a box from the first quartile to the third, and the median."""
    known = values[~np.isnan(values)]
    if not len(known):
        return
    q1, median, q3 = np.quantile(known, [0.25, 0.5, 0.75])
    left = place - width / 2
    ax.add_patch(Rectangle((left, q1), width, q3 - q1, fc=to_rgba(color, 0.16), ec=color, lw=0.8))
    spread = (np.arange(len(known)) * _GOLDEN_RATIO + 0.5) % 1 - 0.5
    style = point_style(len(known))
    ax.plot(place + 0.7 * width * spread, known, color=color, marker=marker, **style)
    ax.plot([left, left + width], [median, median], color=INK, lw=1.8, solid_capstyle="butt")


def name_groups(ax: Axes, names: Sequence[Any], sizes: Sequence[int]) -> None:
    """Label places 0, 1 and so on with each group's name and size."""
    labels = [literal(name) for name in names]
    longest = LETTER * max(*map(len, labels), len(f"n = {max(sizes)}"))  # inches
    width = ax.bbox.width / ax.figure.dpi
    slanted = longest * len(labels) > width
    style: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    if longest > width / 3:  # At a slant, the first label would crowd the axes out.
        style = {"rotation": 90}
    joint = ", " if slanted else "\n"
    texts = [f"{label}{joint}n = {size}" for label, size in zip(labels, sizes, strict=True)]
    ax.set_xticks(range(len(names)), texts, **(style if slanted else {}))
    ax.set_xlim(-0.6, len(names) - 0.4)
