"""The rules that hold for every classifier: what is a night, what is a heartbeat, and gaps."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._core import (
    Recording,
    cut_out,
    epoch_values,
    is_known,
    measured_epochs,
    naming,
    night_name,
    night_periods,
    warn_user,
)
from ..preprocessing import (
    RATES,
    Screened,
    moving_epochs,
    out_of_rest,
    own_spans,
    screen,
    warn_of_doubts,
)
from ..signal import EPOCH, Doubt, long_runs

if TYPE_CHECKING:
    from ._base import StageClassifier

_NO_SIGNAL = "No heartbeat was found, so all its epochs are 'UNS'. Check the channel and its rate."
#: Stands for the log-sum-exp of an epoch that a rule calls wake. No network's comes near it.
_CERTAIN = 1e6
_MOST_NAMED = 5  # nights in one warning

#: Gives a night's answers, with a row per epoch, and which epochs held signal.
_Answers = Callable[[Recording], tuple[np.ndarray, np.ndarray]]


def stage_night(
    classifier: StageClassifier, night: Recording, index: int, with_energy: _Answers | None = None
) -> np.ndarray:
    """Return one recording's probabilities, with NaN where it cannot be staged.

    `with_energy` answers in place of the classifier, and adds minus the energy as a last column.
    """
    answer = with_energy or classifier._night_proba
    wake = np.where(classifier.classes_ == "WAKE", 1.0, 0.0)
    if with_energy:
        wake = np.append(wake, _CERTAIN)
    proba = np.full((night.n_epochs, len(wake)), np.nan)
    doubts, empty = [], []
    with naming(night, index):
        if night._has_night_marks:
            proba[epoch_values(night, "night") == 0] = wake
        for first, screened in _screened_nights(classifier, night, keep=True):
            own = proba[first : first + screened.night.n_epochs]
            offset = first * EPOCH
            doubts += [Doubt(offset + a, offset + b, cause) for a, b, cause in screened.doubts]
            if _stage(classifier, answer, screened, own):
                if "rest" in night:
                    recorded = cut_out(night, (first, first + len(own)))
                    own[_up_and_about(recorded, screened.heartbeat, classifier.max_gap)] = wake
            else:
                empty.append(Doubt(offset, offset + len(own) * EPOCH, _NO_SIGNAL))
    warn_of_doubts(f"{night_name(night, index)},", doubts)
    warn_of_doubts(f"{night_name(night, index)} has no usable signal", empty)
    return proba


def training_nights(
    classifier: StageClassifier, nights: Sequence[Recording], codes: Sequence[np.ndarray]
) -> tuple[list[Recording], list[np.ndarray]]:
    """Cut and screen recordings for `fit` as `stage_night` does; return nights and their codes."""
    parts, part_codes, left_out = [], [], []
    for index, (recording, labels) in enumerate(zip(nights, codes, strict=True)):
        with naming(recording, index):
            found = list(stretches(classifier, recording))
        if not found and (labels >= 0).any():
            left_out.append(night_name(recording, index))
        # Nights of one recording are one person's, and must not be held out from each other.
        unnamed = len(found) > 1 and not is_known(recording.meta.get("subject"))
        for first, part in found:
            parts.append(part.replace(meta={"subject": f"recording {index}"}) if unnamed else part)
            part_codes.append(labels[first : first + part.n_epochs])
    if all((own_codes < 0).all() for own_codes in part_codes):
        # Without any signal the classifier raises. With some, earlier releases trained on it.
        if _hold_signal(nights, codes, channels_read(classifier)):
            warn_user(
                "No scored epoch shows a heartbeat. The model is trained on the signals as they "
                "are, and cannot be trusted. Check the channel and its rate."
            )
        return list(nights), list(codes)
    if left_out:
        warn_user(
            f"No usable heartbeat was found in {len(left_out)} of the {len(nights)} nights, so "
            f"training leaves out: {', '.join(left_out[:_MOST_NAMED])}. Check the channel and its "
            "rate."
        )
    return parts, part_codes


def stretches(classifier: StageClassifier, recording: Recording) -> Iterator[tuple[int, Recording]]:
    """Yield the first epoch and the screened signals of each stretch that is staged as a night."""
    for first, screened in _screened_nights(classifier, recording, keep=False):
        for start, stop in own_spans(screened.night, screened.heartbeat):
            yield first + start, cut_out(screened.night, (start, stop))


def _hold_signal(
    nights: Sequence[Recording], codes: Sequence[np.ndarray], channels: Sequence[str]
) -> bool:
    """Say whether any scored epoch has values in any of the channels, be they noise."""
    return any(
        measured_epochs(night, name)[labels >= 0].any()
        for night, labels in zip(nights, codes, strict=True)
        for name in channels
        if name in night
    )


def _screened_nights(
    classifier: StageClassifier, recording: Recording, *, keep: bool
) -> Iterator[tuple[int, Screened]]:
    """Yield the first epoch of each marked night, or of the whole, and its screened signals."""
    periods, channels = night_periods(recording), channels_read(classifier)
    if periods and keep:
        read = {name: recording[name]._for_cropping() for name in channels if name in recording}
        recording = recording.replace(meta=None, **read)
    for span in [(0, recording.n_epochs)] if periods is None else periods:
        yield span[0], screen(cut_out(recording, span), channels, keep=keep)


def channels_read(classifier: StageClassifier) -> Sequence[str]:
    """Name the channels in which the classifier looks for a heartbeat."""
    if hasattr(classifier, "_waveform_channels"):
        return classifier._waveform_channels()
    channel = getattr(classifier, "channel", None)
    return RATES if channel in (None, "features", *RATES) else (str(channel),)


def _stage(
    classifier: StageClassifier, answer: _Answers, screened: Screened, proba: np.ndarray
) -> bool:
    """Fill in the probabilities of a night's own epochs, and say whether it has any signal."""
    night, heartbeat, _ = screened
    any_signal = False
    # Without any span the classifier is still asked, since it may have an error to raise.
    for start, stop in own_spans(night, heartbeat) or [(0, night.n_epochs)]:
        found, measured = answer(cut_out(night, (start, stop)))
        if measured.any():
            any_signal = True
            found = np.array(found, dtype=np.float64)
            found[long_runs(~measured, classifier.max_gap / EPOCH)] = np.nan
            of_stages = found[:, : len(classifier.classes_)]
            of_stages /= of_stages.sum(axis=1, keepdims=True)
            proba[start:stop] = found
    return any_signal


def _up_and_about(night: Recording, heartbeat: np.ndarray, max_gap: float) -> np.ndarray:
    """Say which epochs outside rest are wake. A still wrist without a pulse may be asleep."""
    outside = out_of_rest(night)
    lost = long_runs(~heartbeat, max_gap / EPOCH)
    if (outside & lost).any():
        lost &= ~moving_epochs(night)
    return outside & ~lost
