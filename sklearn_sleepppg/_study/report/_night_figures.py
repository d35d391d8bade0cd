"""The figures of staged nights. Each is shown twice: for a wide screen, and for a phone."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...plotting import (
    FAINT,
    GREEN,
    HOURS,
    INK,
    STAGE_COLOURS,
    VERMILION,
    HypnogramDisplay,
    StageProbabilityDisplay,
    fill_steps,
    hatch_gaps,
    tidy,
)
from ...signal import EPOCH, runs
from . import _html as html
from ._html import Html
from ._staged import Staged

_WIDE_INCHES, _PHONE_INCHES = 11.0, 3.7
_INCHES_PER_TICK = 0.75
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440, 2880, 5760, 11520)
_DAY = timedelta(days=1)
_OUT_OF_BED = "#fbe9c4"


def timeline(night: Staged, *, details: bool = True) -> Html:
    """Draw the hypnogram above its reference, and with `details` the evidence for it."""
    panels = [("Hypnogram", 1.3, _draw_estimate)]  # title, height in inches, and how to draw it
    if night.is_scored:
        panels.append(("Reference", 1.3, _draw_reference))
    if details:
        panels += [
            ("Stage probability", 1.2, _draw_probabilities),
            ("Heart rate (beats/min)", 1.1, _draw_heart_rate),
            ("Signal quality", 0.45, _draw_quality),
        ]
    figure = Figure()
    heights = [height for _, height, _ in panels]
    axes = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for ax, (title, _, draw) in zip(axes, panels, strict=True):
        tidy(ax)
        draw(ax, night)
        ax.set(xlim=(0, len(night.stages) * HOURS), xlabel="", ylabel="")
        ax.set_title(title, y=1, pad=5)
        ax.xaxis.set_visible(ax is axes[-1])
    axes[-1].set_xlabel(night.clock.axis_label)

    def draw_at(width: float, gap: float) -> str:
        _lay_out(figure, width, heights, gap, left=0.62)
        ticks, labels = _time_ticks(night, most=int(width / _INCHES_PER_TICK))
        axes[-1].set_xticks(ticks, labels)
        return html.svg(figure)

    wide = draw_at(_WIDE_INCHES, gap=0.45)
    for ax in axes:
        if (legend := ax.get_legend()) is not None:
            _put_legend_under_title(ax, legend)
    description = ", ".join(title for title, _, _ in panels)
    return html.picture(wide, draw_at(_PHONE_INCHES, gap=0.6), description)


def _lay_out(
    figure: Figure, width: float, heights: Sequence[float], gap: float, left: float
) -> None:
    """Size the figure from inches. Matplotlib's own layouts would double the time of drawing."""
    below, right = 0.5, 0.22
    height = sum(heights) + gap * len(heights) + below
    figure.set_size_inches(width, height)
    figure.subplots_adjust(
        left=left / width,
        right=1 - right / width,
        top=1 - gap / height,
        bottom=below / height,
        hspace=gap / float(np.mean(heights)),
    )


def _put_legend_under_title(ax: Axes, legend: Legend) -> None:
    """Make room on a phone, where a title and a legend do not fit side by side."""
    ax.set_title(ax.get_title("left"), y=1, pad=18)
    labels = [text.get_text() for text in legend.get_texts()]
    _legend(ax, legend.legend_handles, labels, columns=len(labels))


def _legend(ax: Axes, handles: Sequence[Any], labels: Sequence[str], columns: int) -> None:
    ax.legend(
        handles,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize=8,
        borderaxespad=0.3,
        borderpad=0.1,
        columnspacing=0.6,
        handlelength=0.8,
        handletextpad=0.3,
    )


def _draw_estimate(ax: Axes, night: Staged) -> None:
    HypnogramDisplay(night.stages, n_stages=night.n_stages).plot(ax)


def _draw_reference(ax: Axes, night: Staged) -> None:
    HypnogramDisplay(night.reference, n_stages=night.n_stages).plot(ax)  # type: ignore[arg-type]
    if (legend := ax.get_legend()) is not None:
        legend.get_texts()[0].set_text("not scored")


def _draw_probabilities(ax: Axes, night: Staged) -> None:
    StageProbabilityDisplay(night.proba, night.classes).plot(ax)


def _draw_heart_rate(ax: Axes, night: Staged) -> None:
    hatch_gaps(ax, night.stages == "UNS")
    if np.isnan(night.heart_rate).all():
        ax.text(0.5, 0.5, "No heart rate", transform=ax.transAxes, ha="center", va="center")
        ax.set_yticks([])
        return
    known = np.pad(np.isfinite(night.heart_rate), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # A line cannot show these epochs.
    hours = (np.arange(len(night.stages)) + 0.5) * HOURS
    ax.plot(hours, night.heart_rate, color=VERMILION, lw=0.9, marker=".", ms=3, markevery=alone)
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    ax.grid(axis="y", color=FAINT)


def _draw_quality(ax: Axes, night: Staged) -> None:
    hatch_gaps(ax, night.stages == "UNS")
    edges = np.arange(len(night.stages) + 1) * HOURS
    fill_steps(ax, edges, night.quality, color=GREEN, alpha=0.75)
    ax.set(ylim=(0, 1), yticks=[0, 1])


def _time_ticks(night: Staged, most: int) -> tuple[np.ndarray, list[str]]:
    """Place ticks on round times of the clock. Return their hours from the start, and labels."""
    length = night.stop - night.start
    step = next(60 * minutes for minutes in _TICK_MINUTES if length / (60 * minutes) <= most)
    start = night.clock.at(night.start)
    since_midnight = start - start.replace(hour=0, minute=0, second=0, microsecond=0)
    seconds = np.arange(-since_midnight.total_seconds() % step, length + 1e-3, step)
    return seconds / 3600, [night.clock.label(night.start + second) for second in seconds]


def days(whole: Staged, nights: Sequence[Staged], origin: datetime) -> Html:
    """Draw one row per day from `origin` on: the heart rate, over a band of the stages."""
    moments = (whole.clock.at(epoch * EPOCH) for epoch in range(len(whole.stages)))
    elapsed = np.array([(moment.replace(tzinfo=None) - origin) / _DAY for moment in moments])
    rows, hours = np.floor(elapsed), 24 * (elapsed % 1)
    n_rows = int(rows.max()) + 1

    kinds = np.where(whole.stages == "UNS", "not staged", "out of bed")
    for night in nights:
        inside = slice(night.first_epoch, night.first_epoch + len(night.stages))
        kinds[inside] = np.where(night.stages == "UNS", "not staged", night.stages)
    colours = {name: colour for name, colour in STAGE_COLOURS.items() if name in whole.classes}
    colours |= {"out of bed": _OUT_OF_BED, "not staged": FAINT}
    colours = {kind: colour for kind, colour in colours.items() if kind in kinds}

    figure = Figure()
    ax = figure.subplots()
    tidy(ax)
    pulse = _heights(whole.heart_rate)
    for row in range(n_rows):
        today = rows == row
        for kind, colour in colours.items():
            firsts, stops = runs(today & (kinds == kind))
            bars = list(zip(hours[firsts], (stops - firsts) * HOURS, strict=True))
            ax.broken_barh(bars, (row + 0.55, 0.35), facecolor=colour, lw=0)
        ax.plot(hours[today], row + 0.5 - 0.45 * pulse[today], color=INK, lw=0.4)
    names = [whole.clock.day_label((origin + row * _DAY).date()) for row in range(n_rows)]
    ax.set_yticks(np.arange(n_rows) + 0.72, names)
    ax.set(xlim=(0, 24), ylim=(n_rows, 0), xlabel=whole.clock.axis_label)
    ax.grid(axis="x", color=FAINT)
    handles = [Patch(color=colour) for colour in colours.values()]

    def draw_at(width: float, tick_hours: int, columns: int) -> str:
        _lay_out(figure, width, [0.6 * n_rows], gap=0.45, left=0.9)
        ticks = range(0, 25, tick_hours)
        ax.set_xticks(ticks, [f"{(origin.hour + hour) % 24:02d}:00" for hour in ticks])
        _legend(ax, handles, list(colours), columns)
        return html.svg(figure)

    wide = draw_at(_WIDE_INCHES, tick_hours=2, columns=7)
    return html.picture(wide, draw_at(_PHONE_INCHES, tick_hours=6, columns=4), "One row per day")


def first_row_start(whole: Staged, nights: Sequence[Staged]) -> datetime:
    """Start the rows at the hour that cuts the fewest nights, and at noon if that is as good."""
    start = whole.clock.start.replace(tzinfo=None)
    if not whole.clock.has_time:
        return start
    in_bed = np.zeros(24)
    for night in nights:
        for second in np.arange(night.start, night.stop + 3600, 3600):
            in_bed[whole.clock.at(second).hour] += 1
    hour = min(range(24), key=lambda hour: (in_bed[hour], abs(hour - 12)))
    origin = datetime.combine(start.date(), time(hour))
    return origin if origin <= start else origin - _DAY


def _heights(heart_rate: np.ndarray) -> np.ndarray:
    """Scale the heart rate from 0 to 1, alike for all days."""
    if np.isnan(heart_rate).all():
        return heart_rate
    low, high = np.nanpercentile(heart_rate, [0.5, 99.5])
    return np.clip((heart_rate - low) / max(high - low, 1), 0, 1)
