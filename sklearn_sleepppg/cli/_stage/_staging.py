"""One recording: from its signals to the stages of each of its nights."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.pipeline import Pipeline

from ... import io, stages
from ..._core import Recording, check_labels, measured_epochs, night_periods, run_steps
from ..._study import Clock, Staged
from ...classifiers import RejectingStager
from ...preprocessing import LONGEST_NIGHT_HOURS, IBIExtractor, NightFinder
from ...signal import EPOCH, Span, epoch_sums
from .._in_bed import spans_in_bed
from .._inputs import REFERENCE_FLAGS, STAGE_FLAGS, lights_span, reference_options, unscored_outside
from .._messages import remedies_as
from .._parser import SCORING_OPTIONS
from .._values import Moment

_SHORTEST_NIGHT_HOURS = 3
#: If ``--from`` and ``--to`` are further apart, they only cut, and nights are sought between them.
_LONGEST_IN_BED_HOURS = 18
_LEAST_QUALITY = 0.7  # the share of a night with a usable pulse
_ESTIMATED = (
    "The time in bed is estimated from the signals, so latency and efficiency are rough. --from "
    "and --to set it by hand."
)
#: The flags that hold for the reference too.
_INHERITED = (*SCORING_OPTIONS, "timezone")


class Result(NamedTuple):
    """A staged recording."""

    recording: Recording
    whole: Staged
    nights: list[Staged]
    is_days: bool  # Otherwise there is exactly one night.
    signal: str  # the channels that the stages come from
    time_in_bed: str  # a sentence on where the nights' ends come from


class _Part(NamedTuple):
    """What a model makes of one stretch. Each array has one row per epoch."""

    proba: np.ndarray
    quality: np.ndarray
    heart_rate: np.ndarray
    nights: list[Span] | None  # None if the stretch is one night.
    channels: Sequence[str]


def stage_recording(
    recording: Recording, reference: Path | None, model: Pipeline, options: argparse.Namespace
) -> Result:
    """Stage the time in bed, or the whole recording if the options do not set one."""
    scored, lights = _read_reference(reference, recording, options), None
    if options.lights and reference is not None:
        lights = lights_span(reference, recording, reference_options(options, _INHERITED))
    parts = _stage_parts(recording, model, options.bed_time, options.rise_time)

    classes, n_epochs = tuple(model[-1].classes_.tolist()), recording.n_epochs
    proba = np.full((n_epochs, len(classes)), np.nan)
    quality, heart_rate = np.zeros(n_epochs), np.full(n_epochs, np.nan)
    spans: list[Span] = []
    for (first, stop), part in parts.items():
        proba[first:stop], quality[first:stop] = part.proba, part.quality
        heart_rate[first:stop] = part.heart_rate
        own = [(0, stop - first)] if part.nights is None else part.nights
        spans += [(first + start, first + end) for start, end in own]
    hypnogram = model[-1]._decide(proba)
    if (hypnogram == "UNS").all():
        raise ValueError(
            "No pulse was found. Check the channel (--ppg NAME) and its rate (--fs HZ)."
        )

    if lights is not None:
        spans, is_days, time_in_bed = [lights], False, "The time in bed is from lights off to on."
    elif any(part.nights is not None for part in parts.values()):
        is_days, time_in_bed = True, _ESTIMATED
    elif spans == [(0, n_epochs)]:
        is_days, time_in_bed = False, "The whole recording counts as time in bed."
    else:
        is_days, time_in_bed = len(spans) > 1, "The time in bed was set by hand."
    if scored is not None:
        scored = unscored_outside(scored, list(parts) if lights is None else [lights])

    whole = Staged(hypnogram, proba, classes, quality, heart_rate, scored, Clock.of(recording))
    nights = [whole.between(*span) for span in spans]
    for doubt in _doubts(nights, is_days):
        warnings.warn(doubt, stacklevel=1)
    signal = "+".join(dict.fromkeys(name for part in parts.values() for name in part.channels))
    return Result(recording, whole, nights, is_days, signal, time_in_bed)


def _stage_parts(
    recording: Recording, model: Pipeline, bed: Moment | None, rise: Moment | None
) -> dict[Span, _Part]:
    if bed is None and rise is None:
        return {(0, recording.n_epochs): _stage(recording, model, find_nights=True)}
    parts, clock = {}, Clock.of(recording)
    for first, stop in spans_in_bed(recording, bed, rise):
        # Warnings count the time from the cut, so the name that they give says where that is.
        where = clock.iso(first * EPOCH) if clock.has_time else f"{first * EPOCH:.0f} s"
        cut = recording.crop(first * EPOCH, stop * EPOCH).replace(meta={"id": f"cut at {where}"})
        is_in_bed = None not in (bed, rise) and cut.duration <= _LONGEST_IN_BED_HOURS * 3600
        parts[first, stop] = _stage(cut, model, find_nights=not is_in_bed)
    return parts


def _stage(recording: Recording, model: Pipeline, find_nights: bool) -> _Part:
    classifier, ready = model[-1], _prepare(recording, model, find_nights)
    proba = classifier.predict_proba([ready])[0]
    cardiac = ready if "heart_rate" in ready else IBIExtractor().transform([recording])[0]
    quality, heart_rate = _quality(cardiac), _heart_rate(cardiac)
    if isinstance(classifier, RejectingStager):
        warnings.warn(
            "This model leaves its least certain epochs unstaged, and the measures omit them.",
            stacklevel=1,
        )
    else:
        no_heartbeat = np.isnan(proba).all(axis=1) & measured_epochs(cardiac, "heart_rate")
        quality[no_heartbeat], heart_rate[no_heartbeat] = 0, np.nan
    channels = _channels_used(model, ready, recording.channels)
    return _Part(proba, quality, heart_rate, night_periods(ready), channels)


def _channels_used(model: Pipeline, ready: Recording, recorded: Sequence[str]) -> Sequence[str]:
    """Name the recorded channels that the stages come from. `ready` reached the classifier."""
    classifier = model[-1]
    if hasattr(classifier, "channels_used"):
        return classifier.channels_used([ready])[0]
    if getattr(classifier, "channel", None) in ("ppg", "ecg"):
        return [classifier.channel]
    extractors = [step for _, step in model.steps if isinstance(step, IBIExtractor)]
    if not extractors:
        return []
    if "ibi" not in ready:
        return ["heart_rate"]
    by_preference = [ready.meta.get("beat_source"), extractors[-1].source, "ppg", "ecg", "ibi"]
    return [name for name in by_preference if name and name in recorded][:1]


def _read_reference(
    reference: Path | None, recording: Recording, options: argparse.Namespace
) -> np.ndarray | None:
    if reference is None:
        if options.reference:
            warnings.warn(f"No reference in {options.reference[0]} has its name.", stacklevel=1)
        return None
    own = {name: text for name, text in REFERENCE_FLAGS.items() if name not in _INHERITED}
    with remedies_as(STAGE_FLAGS | own):
        arguments = reference_options(options, _INHERITED)
        labels = io.read_hypnogram(reference, recording=recording, **arguments)
    return check_labels([labels], [recording], stages.finest_scheme([labels]))[0]


def _prepare(recording: Recording, model: Pipeline, find_nights: bool) -> Recording:
    """Run the steps before the classifier, with a `NightFinder` or without any."""
    steps = [step for _, step in model.steps[:-1]]
    finders = [step for step in steps if isinstance(step, NightFinder)]
    if not find_nights:
        steps = [step for step in steps if step not in finders]
    elif not finders and recording.duration > LONGEST_NIGHT_HOURS * 3600:
        steps.insert(0, NightFinder())
    return run_steps(steps, [recording])[0]


def _quality(night: Recording) -> np.ndarray:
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


def _heart_rate(night: Recording) -> np.ndarray:
    """Return each epoch's mean, or NaN."""
    rate = night["heart_rate"].load()
    valid = rate.values > 0
    count = epoch_sums(rate.times, valid, night.n_epochs)
    total = epoch_sums(rate.times[valid], rate.values[valid], night.n_epochs)
    return total / np.where(count > 0, count, np.nan)


def _doubts(nights: Sequence[Staged], is_days: bool) -> Iterator[str]:
    for place, night in enumerate(nights, 1):
        which = f"Night {place}" if is_days else "This recording"
        minutes = (night.stop - night.start) / 60
        if minutes < 60 * _SHORTEST_NIGHT_HOURS:
            yield (
                f"{which} of {minutes:.0f} min is too short to be a night. Each epoch is judged "
                "against the rest of its night, so these stages mean little."
            )
        if night.quality.mean() < _LEAST_QUALITY:
            where = f"night {place}" if is_days else "the recording"
            yield f"Only {night.quality.mean():.0%} of {where} has a usable pulse."
