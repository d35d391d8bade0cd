"""The report of a staged recording: of one night, or of days."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ...metrics import agreement_report, confusion_matrix, percent_staged
from ...plotting import label_of
from ...signal import EPOCH, runs
from ...stats import paired_measures
from . import _html as html
from . import _night_figures as figures
from ._html import Html, number
from ._staged import Staged

_MOST_GAPS = 12  # rows of the table
_SHARES = "Stages are shares of sleep."
_ESTIMATED = "Stages are estimated from the heart and movement, not from brain waves."


@dataclass(frozen=True)
class Remarks:
    """The words around a report's figures."""

    title: str
    signal_warnings: Sequence[str]  # These stand first,
    warnings: Sequence[str]  # then these,
    limits: str  # and then what the model was not validated on.
    time_in_bed: str  # A sentence on where the nights' ends come from.
    about: Mapping[str, object]  # Facts for the end of the page.


def write_night_report(path: str | os.PathLike[str], night: Staged, remarks: Remarks) -> None:
    """Write one night's self-contained HTML report, atomically."""
    measures = night.measures()
    table = measures.rename(label_of).rename_axis("Measure").to_frame("Estimate")
    with html.report_style():
        timeline = figures.timeline(night)
    _write(
        path,
        night,
        remarks,
        html.cards([*_measure_cards(measures), _coverage_card(night)]),
        html.section("The night", _ESTIMATED, timeline),
        html.tag(
            "div",
            html.section(
                "Sleep measures", f"{remarks.time_in_bed} {_SHARES}", html.table(table, 1)
            ),
            _gaps(night),
            class_="columns",
        ),
        _agreement(night),
    )


def write_days_report(
    path: str | os.PathLike[str], whole: Staged, nights: Sequence[Staged], remarks: Remarks
) -> None:
    """Write the report of a recording of days, with a row per day and each night's hypnogram."""
    measures = pd.DataFrame([night.measures() for night in nights])
    origin = figures.first_row_start(whole, nights)
    named = {_night_name(night, place, origin): night for place, night in enumerate(nights, 1)}
    lead = "Each row is 24 hours: the heart rate, and under it the stages. Naps are not scored."
    with html.report_style():
        days = figures.days(whole, nights, origin)
        sections = [_one_of_many(name, night) for name, night in named.items()]
    parts = [html.section("Day by day", f"{lead} {_ESTIMATED}", days)]
    if nights:
        staged = _percent(_staged_percent(*nights))
        count = ("Nights", len(nights), f"{staged} staged; the other figures are means")
        parts.insert(0, html.cards([count, *_measure_cards(measures.mean())]))
        parts.append(_night_by_night(named, measures, remarks.time_in_bed))
    _write(path, whole, remarks, *parts, *sections, _agreement(whole))


def _write(path: str | os.PathLike[str], staged: Staged, remarks: Remarks, *parts: Html) -> None:
    n_epochs, clock = len(staged.stages), staged.clock
    facts = [_duration(n_epochs * EPOCH / 60), f"{n_epochs:,} epochs of 30 s"]
    if clock.has_time:
        form = "%Y-%m-%d %H:%M %Z" if clock.has_date else "%H:%M"
        facts.insert(0, clock.at(staged.start).strftime(form).strip())
    html.write_page(
        path,
        remarks.title,
        " · ".join(facts),
        html.note_list(remarks.signal_warnings, "alerts grave"),
        html.note_list(remarks.warnings, "alerts"),
        html.note_list([remarks.limits], "alerts limits"),
        *parts,
        html.section(
            "About this report", "What was staged, and how.", html.definitions(remarks.about)
        ),
    )


def _duration(minutes: float) -> str:
    if np.isnan(minutes):
        return html.NO_VALUE
    if minutes < 60:
        return f"{round(minutes, 1):g} min"
    return "{} h {:02d} min".format(*divmod(int(minutes + 0.5), 60))


def _percent(value: float) -> str:
    return html.NO_VALUE if np.isnan(value) else f"{value:.0f} %"


def _staged_percent(*nights: Staged) -> float:
    """Round down, so that a night with a gap never reads 100 %."""
    stages = np.concatenate([night.stages for night in nights])
    return np.floor(100 * (stages != "UNS").sum() / len(stages))


def _measure_cards(measures: pd.Series) -> list[tuple[str, object, str]]:
    return [
        ("Total sleep time", _duration(measures["total_sleep_time"]), "in all sleep stages"),
        ("Sleep efficiency", _percent(measures["sleep_efficiency"]), "of the staged time"),
        ("Sleep onset", _duration(measures["sleep_onset_latency"]), "until first asleep"),
        ("Wake after onset", _duration(measures["wake_after_sleep_onset"]), "awake after that"),
    ]


def _coverage_card(night: Staged) -> tuple[str, object, str]:
    quality = f"mean signal quality {night.quality.mean():.2f}"
    return "Staged", _percent(_staged_percent(night)), quality


def _night_name(night: Staged, place: int, origin: datetime) -> str:
    """Give a night its number, and the date of the day's row in which it begins."""
    if not night.clock.has_date:
        return f"Night {place}"
    start = night.clock.at(night.start).replace(tzinfo=None)
    row_start = origin + timedelta(days=(start - origin).days)
    return f"Night {place}, {night.clock.day_label(row_start.date())}"


def _night_by_night(nights: Mapping[str, Staged], measures: pd.DataFrame, time_in_bed: str) -> Html:
    rows = {
        name.replace(" ", "\N{NO-BREAK SPACE}"): {
            "From": night.clock.label(night.start),
            "To": night.clock.label(night.stop),
            "Staged (%)": int(_staged_percent(night)),
        }
        for name, night in nights.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table = table.join(measures.rename(columns=label_of).set_axis(table.index))
    return html.section("Night by night", f"{time_in_bed} {_SHARES}", html.table(table, 1))


def _one_of_many(name: str, night: Staged) -> Html:
    sleep = _duration(night.measures()["total_sleep_time"])
    lead = (
        f"From {night.clock.label(night.start)} to {night.clock.label(night.stop)}. Total sleep "
        f"time {sleep}; {_percent(_staged_percent(night))} staged; mean signal quality "
        f"{night.quality.mean():.2f}."
    )
    return html.section(name, lead, figures.timeline(night, details=False))


def _gaps(night: Staged) -> Html:
    starts, stops = (night.start + edges * EPOCH for edges in runs(night.stages == "UNS"))
    if not len(starts):
        return html.section("Gaps", "None: every epoch was staged.")
    minutes, label = (stops - starts) / 60, night.clock.label
    longest = np.sort(np.argsort(-minutes, kind="stable")[:_MOST_GAPS])
    rows = [(label(starts[gap]), label(stops[gap]), minutes[gap]) for gap in longest]
    lead = f"{_duration(minutes.sum())} could not be staged, and count as neither sleep nor wake."
    if len(starts) > _MOST_GAPS:
        lead += f" These are the longest of {len(starts)} gaps."
    table = pd.DataFrame(rows, columns=["From", "To", "Minutes"]).set_index("From")
    return html.section("Gaps", lead, html.table(table, 1))


def _agreement(staged: Staged) -> Html:
    if staged.reference is None or not staged.is_scored:
        return Html()
    pair = staged.reference, staged.stages
    report = agreement_report(*pair, staged.n_stages)
    overall, by_stage = report.loc["overall"], report.drop("overall")
    epochs = confusion_matrix(*pair, staged.n_stages).rename_axis("Reference \\ predicted")
    headings = {"sensitivity": "Sensitivity", "ppv": "PPV", "coverage": "Coverage"}
    rates = by_stage[list(headings)].rename(columns=headings)
    true, pred = (table.iloc[0] for table in paired_measures(*pair, staged.n_stages))
    measures = pd.DataFrame({"Reference": true, "Estimate": pred, "Difference": pred - true})
    return html.section(
        "Agreement with the reference",
        f"Kappa {number(overall['kappa'], 2)} and accuracy {_percent(100 * overall['accuracy'])} "
        f"in {staged.n_stages} stages, over the {overall['n_epochs']:,.0f} scored epochs. Of "
        f"these, {percent_staged(overall['coverage'])} were staged; any other counts as wrong.",
        html.table(epochs),
        html.table(rates.rename_axis("Stage"), 2),
        html.tag("h3", "Sleep measures over the scored epochs"),
        html.table(measures.rename(label_of).rename_axis("Measure"), 1),
    )
