"""The report of one staged night."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ..._core import Recording
from ...metrics import agreement_report, confusion_matrix
from ...plotting import (
    FAINT,
    GREEN,
    HOURS,
    VERMILION,
    HypnogramDisplay,
    StageProbabilityDisplay,
    fill_steps,
    hatch_gaps,
    label_of,
    tidy,
)
from ...signal import EPOCH, epoch_sums, runs
from ...stages import finest_scheme
from ...stats import paired_measures
from . import _html as html
from ._html import Html, number

_MOST_GAPS = 12  # rows of the table
_DATED_SECONDS = 36 * 3600  # In a longer recording, a time of day is ambiguous.


def write_night_report(
    path: str | os.PathLike[str],
    night: Recording,
    stages: ArrayLike,
    proba: ArrayLike,
    classes: Sequence[str],
    *,
    quality: ArrayLike,
    measures: Mapping[str, float] | pd.Series | pd.DataFrame,
    reference: ArrayLike | None = None,
    notes: Iterable[str] = (),
    about: Mapping[str, object] | None = None,
) -> None:
    """Write one night's self-contained HTML report, atomically.

    Parameters
    ----------
    path : path-like
        The file.
    night : Recording
        Its ``id`` is the title, and its ``heart_rate`` is drawn if it has one.
    stages : array-like of shape (n_epochs,)
        The predicted stage names.
    proba : array-like of shape (n_epochs, n_stages)
        Their probabilities.
    classes : sequence of str
        The stage of each column of `proba`.
    quality : array-like of shape (n_epochs,)
        The signal's quality, from 0 to 1.
    measures : mapping, Series or DataFrame of one row
        What `metrics.sleep_measures` gives for `stages`.
    reference : array-like of shape (n_epochs,), optional
        Scored stages to compare with.
    notes : iterable of str
        Warnings, shown at the top.
    about : mapping, optional
        Facts for the end of the page, such as what the model is.
    """
    labels, quality = np.asarray(stages), np.asarray(quality, dtype=float)
    row = measures.iloc[0] if isinstance(measures, pd.DataFrame) else pd.Series(measures)
    given = [np.asarray(classes)] if reference is None else [np.asarray(classes), reference]
    n_stages = finest_scheme(map(np.asarray, given))
    alerts = list(notes)
    if night.meta.get("simulated") is True:
        alerts.insert(0, "This night is simulated.")
    with html.report_style():
        figure = _timeline(
            night,
            HypnogramDisplay(labels, reference, n_stages=n_stages),
            StageProbabilityDisplay(proba, classes),
            quality,
        )
        timeline = html.image(figure, "Stages, probabilities, heart rate and signal quality")
    start = _start(night)
    facts = [_duration(len(labels) * EPOCH / 60), f"{len(labels):,} epochs of 30 s"]
    if start is not None:
        form = "%H:%M %Z" if start.date() == date.min else "%Y-%m-%d %H:%M %Z"
        facts.insert(0, start.strftime(form).strip())
    known = {
        key: ", ".join(f"{k}: {v}" for k, v in value.items()) if isinstance(value, dict) else value
        for key, value in night.meta.items()
        if value is not None
    }
    html.write_page(
        path,
        str(night.meta.get("id", "Night")),
        " · ".join(facts),
        html.note_list(alerts, "alerts"),
        _headline(row, labels, quality),
        html.section(
            "The night",
            "Stages are estimated from the heart and movement, not from brain waves.",
            timeline,
        ),
        html.tag("div", _measures(row), _gaps(night, labels), class_="columns"),
        Html() if reference is None else _agreement(reference, labels, n_stages),
        html.section(
            "About this report",
            "What was staged, and how.",
            html.definitions({**(about or {}), "channels": ", ".join(night.channels), **known}),
        ),
    )


def _timeline(
    night: Recording,
    hypnogram: HypnogramDisplay,
    probabilities: StageProbabilityDisplay,
    quality: np.ndarray,
) -> Figure:
    # A fixed layout halves the time of drawing.
    figure = Figure(figsize=(11, 7))
    margins = {"left": 0.065, "right": 0.985, "top": 0.955, "bottom": 0.07, "hspace": 0.36}
    axes = figure.subplots(4, height_ratios=[3, 2.2, 1.9, 0.8], gridspec_kw=margins)
    hypnogram.plot(axes[0])
    probabilities.plot(axes[1])
    edges = np.arange(len(quality) + 1) * HOURS
    _draw_heart_rate(axes[2], night)
    fill_steps(axes[3], edges, np.nan_to_num(quality), color=GREEN, alpha=0.75)
    axes[3].set(ylim=(0, 1), yticks=[0, 1])
    for ax in axes[2:]:
        tidy(ax)
        hatch_gaps(ax, hypnogram.y_pred == "UNS")
    ticks, times, label = _time_ticks(night, edges[-1])
    titles = ["Hypnogram", "Stage probability", "Heart rate (beats/min)", "Signal quality"]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, y=1, pad=5)
        ax.set(xticks=ticks, xlim=(0, edges[-1]), xlabel="", ylabel="")
        ax.tick_params(labelbottom=ax is axes[-1])
    axes[-1].set(xticklabels=times, xlabel=label)
    return figure


def _draw_heart_rate(ax: Axes, night: Recording) -> None:
    """Draw each epoch's mean."""
    mean = np.full(night.n_epochs, np.nan)
    if "heart_rate" in night:
        rate = night["heart_rate"].load()
        valid = rate.values > 0
        count = epoch_sums(rate.times, valid, night.n_epochs)
        total = epoch_sums(rate.times[valid], rate.values[valid], night.n_epochs)
        mean = total / np.where(count > 0, count, np.nan)
    if np.isnan(mean).all():
        ax.text(0.5, 0.5, "No heart rate", transform=ax.transAxes, ha="center", va="center")
        ax.set_yticks([])
        return
    known = np.pad(np.isfinite(mean), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    hours = (np.arange(len(mean)) + 0.5) * HOURS
    ax.plot(hours, mean, color=VERMILION, lw=0.9, marker=".", ms=3, markevery=alone)
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    ax.grid(axis="y", color=FAINT)


def _time_ticks(night: Recording, hours: float) -> tuple[np.ndarray, list[str], str]:
    """Place ticks on round times of the clock, or of the time from the start."""
    steps = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440, 2880, 5760)
    step = next(minutes for minutes in steps if hours * 60 / minutes <= 12)
    start, offset, label = _start(night), 0.0, "Time from the start (h:min)"
    if start is not None:
        offset = start.hour * 60 + start.minute + start.second / 60
        label = f"Time of day ({start:%Z})" if start.tzinfo else "Time of day"
    minutes = np.arange(-offset % step, hours * 60 + 1e-6, step)
    return minutes / 60, [_clock(night, minute + 1e-4) for minute in minutes], label


def _start(night: Recording) -> datetime | None:
    """Return the start, on a made-up date if only the time of day is known."""
    start = night.meta.get("start")
    if isinstance(start, time):
        return datetime.combine(date.min, start)
    return start if isinstance(start, datetime) and not pd.isna(start) else None


def _clock(night: Recording, minutes: float) -> str:
    start = _start(night)
    if start is None:
        return f"{minutes // 60:.0f}:{int(minutes % 60):02d}"
    needs_date = night.duration > _DATED_SECONDS and start.date() != date.min
    form = "%d %b %H:%M" if needs_date else "%H:%M"
    return f"{start + timedelta(minutes=float(minutes)):{form}}"


def _duration(minutes: float) -> str:
    if np.isnan(minutes):
        return html.NO_VALUE
    if minutes < 60:
        return f"{minutes:g} min"
    return "{} h {:02d} min".format(*divmod(int(minutes + 0.5), 60))


def _percent(value: float) -> str:
    return html.NO_VALUE if np.isnan(value) else f"{value:.0f} %"


def _headline(measures: pd.Series, labels: np.ndarray, quality: np.ndarray) -> Html:
    def get(name: str) -> float:
        return float(measures.get(name, np.nan))

    mean_quality = np.nan_to_num(quality).mean()
    # Rounded down, so that a night with a gap never reads 100 %.
    staged = np.floor(100 * (labels != "UNS").sum() / len(labels))
    return html.cards(
        [
            ("Total sleep time", _duration(get("total_sleep_time")), "in all sleep stages"),
            ("Sleep efficiency", _percent(get("sleep_efficiency")), "of the staged time"),
            ("Sleep onset", _duration(get("sleep_onset_latency")), "until first asleep"),
            ("Wake after onset", _duration(get("wake_after_sleep_onset")), "awake after that"),
            ("Staged", _percent(staged), f"mean signal quality {mean_quality:.2f}"),
        ]
    )


def _measures(measures: pd.Series) -> Html:
    table = measures.rename(label_of).rename_axis("Measure").to_frame("Estimate")
    return html.section("Sleep measures", "Stages are shares of sleep.", html.table(table, 1))


def _gaps(night: Recording, labels: np.ndarray) -> Html:
    starts, stops = (edges * EPOCH / 60 for edges in runs(labels == "UNS"))
    if not len(starts):
        return html.section("Gaps", "None: every epoch was staged.")
    longest = np.sort(np.argsort(starts - stops, kind="stable")[:_MOST_GAPS])
    rows = [
        (_clock(night, starts[i]), _clock(night, stops[i]), (stops - starts)[i]) for i in longest
    ]
    lead = (
        f"{_duration((stops - starts).sum())} had no usable signal, and count as neither sleep "
        "nor wake."
    )
    if len(starts) > _MOST_GAPS:
        lead += f" These are the longest of {len(starts)} gaps."
    table = pd.DataFrame(rows, columns=["From", "To", "Minutes"]).set_index("From")
    return html.section("Gaps", lead, html.table(table, 1))


def _agreement(reference: Any, labels: np.ndarray, n_stages: int) -> Html:
    report = agreement_report(reference, labels, n_stages)
    overall, by_stage = report.loc["overall"], report.drop("overall")
    epochs = confusion_matrix(reference, labels, n_stages).rename_axis("Reference \\ predicted")
    epochs = epochs.assign(Sensitivity=by_stage["sensitivity"], PPV=by_stage["ppv"])
    true, pred = (table.iloc[0] for table in paired_measures(reference, labels, n_stages))
    measures = pd.DataFrame({"Reference": true, "Estimate": pred, "Difference": pred - true})
    return html.section(
        "Agreement with the reference",
        f"Kappa {number(overall['kappa'], 2)} and accuracy {_percent(100 * overall['accuracy'])} "
        f"in {n_stages} stages, over the {overall['n_epochs']:,.0f} scored epochs. An epoch that "
        "was scored but not staged counts as wrong.",
        html.table(epochs, 2),
        html.tag("h3", "Sleep measures over the scored epochs"),
        html.table(measures.rename(label_of).rename_axis("Measure"), 1),
    )
