"""One night of ``sleepppg stage``: from its file to its results."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from datetime import datetime, time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from .. import io, stages
from .._core import Recording, check_labels, measured_epochs
from .._models import load_model, load_pretrained
from .._study import write_csv, write_night_report
from ..io import shifted
from ..metrics import agreement_report, sleep_measures
from ..pipelines import RECIPES
from ..preprocessing import IBIExtractor
from ..signal import EPOCH
from ._parser import READER_OPTIONS

SUFFIXES = (".stages.csv", ".measures.csv", ".html")
_SHORTEST_HOURS, _LONGEST_HOURS = 3, 14
_LEAST_QUALITY = 0.7
_PRETRAINED = (
    "The pretrained model, fitted on 46 people of slpdb (Ichimaru and Moody) and sleep-accel "
    "(Walch et al.), both from PhysioNet under ODC-By 1.0. It has not been validated on raw PPG "
    "with scored stages, and it is not a medical device."
)


def open_model(path: Path | None) -> Pipeline:
    """Load a fitted model, or the pretrained one."""
    if path is not None and str(path) in RECIPES and not path.exists():
        raise ValueError(
            f"{path} is a recipe, and --model takes a fitted model's file. Make one with "
            "`sleepppg train`, or leave --model out for the pretrained model."
        )
    model = load_pretrained() if path is None else load_model(path)
    model = model if isinstance(model, Pipeline) else make_pipeline(model)
    if not hasattr(model[-1], "classes_"):
        raise ValueError(f"{path} holds no fitted classifier. Fit the model before you save it.")
    return model


def stage_file(
    model: Pipeline,
    file: Path,
    reference: Path | None,
    stem: Path,
    options: argparse.Namespace,
    notes: Callable[[], list[str]],
) -> dict[str, Any]:
    """Write a night's results beside `stem`, and return its columns of the summary."""
    given = {name: getattr(options, name) for name in READER_OPTIONS}
    night = io.read_recording(file, **given)
    scored = None
    if reference is not None:
        labels = io.read_hypnogram(reference, coding=options.coding, recording=night)
        scored = check_labels([labels], [night], stages.finest_scheme([labels]))[0]

    ready = model[:-1].transform([night])[0] if len(model) > 1 else night
    proba = model[-1].predict_proba([ready])[0]
    hypnogram, classes = model[-1]._decide(proba), model[-1].classes_
    if (hypnogram == "UNS").all():
        raise ValueError("No pulse was found. Check the channel (ppg=NAME) and its rate (fs=HZ).")
    cardiac = ready if "heart_rate" in ready else IBIExtractor().transform([night])[0]
    quality = _signal_quality(cardiac)
    for doubt in _doubts(night.duration / 3600, quality.mean()):
        warnings.warn(doubt, stacklevel=1)

    measures = sleep_measures(hypnogram, len(classes))
    epochs = pd.DataFrame(_time_columns(night) | {"stage": hypnogram})
    for name in stages.names(len(classes)):
        epochs[f"p_{name.lower()}"] = proba[:, classes.tolist().index(name)].round(5)
    epochs["signal_quality"] = quality.round(2)
    table, summary, page = (stem.with_name(stem.name + suffix) for suffix in SUFFIXES)
    about = {"File": file.name, "Model": options.model.name if options.model else _PRETRAINED}
    write_night_report(
        page,
        cardiac,
        hypnogram,
        proba,
        classes,
        quality=quality,
        measures=measures,
        reference=scored,
        notes=notes(),
        about=about | {"Software": f"sklearn-sleepppg {version('sklearn-sleepppg')}"},
    )
    write_csv(table, epochs)
    write_csv(summary, measures.round(2))

    row = {
        "hours": night.duration / 3600,
        "coverage": np.mean(hypnogram != "UNS"),
        "signal_quality": quality.mean(),
        **measures.iloc[0].to_dict(),
    }
    if scored is not None:
        row |= agreement_report(scored, hypnogram).loc["overall", ["kappa", "accuracy"]].to_dict()
    return row


def _signal_quality(night: Recording) -> np.ndarray:
    """Return the share of each epoch that accepted intervals cover; 0 or 1 for heart rate alone."""
    if "ibi" not in night or not len(night["ibi"].values):
        return measured_epochs(night, "heart_rate").astype(float)
    ends, lengths = night["ibi"].times, night["ibi"].values
    # The seconds covered so far rise during each interval, and stay level between two.
    total = np.cumsum(lengths)
    times = np.maximum.accumulate(np.column_stack([ends - lengths, ends]).ravel())
    so_far = np.column_stack([total - lengths, total]).ravel()
    covered = np.interp(EPOCH * np.arange(night.n_epochs + 1), times, so_far)
    return np.clip(np.diff(covered) / EPOCH, 0, 1)


def _doubts(hours: float, quality: float) -> Iterator[str]:
    if hours < _SHORTEST_HOURS:
        yield (
            f"This recording of {60 * hours:.0f} min is too short to be a night. Each epoch is "
            "judged against the rest of its night, so these stages mean little."
        )
    if hours > _LONGEST_HOURS:
        yield (
            f"This recording of {hours:.0f} h is longer than a night. Hours out of bed distort the "
            "stages, so cut it to the time in bed."
        )
    if quality < _LEAST_QUALITY:
        yield f"Only {quality:.0%} of the recording has a usable pulse."


def _time_columns(night: Recording) -> dict[str, Any]:
    """Give each epoch's start in seconds, and by the clock if that is known."""
    seconds, start = int(EPOCH) * np.arange(night.n_epochs), night.meta.get("start")
    if not isinstance(start, datetime | time):
        return {"time": seconds}
    stamps: list[Any] = [shifted(start, second) for second in seconds.tolist()]
    return {"time": seconds, "clock": [stamp.isoformat(timespec="seconds") for stamp in stamps]}
