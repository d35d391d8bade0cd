"""The nights of a long recording: cutting them out, and putting them back."""

from collections.abc import Callable, Iterator
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..signal import EPOCH, Span
from ._clock import CLOCK_KEYS, as_moment
from ._nights import epoch_values
from ._recording import Recording
from ._signal import Signal

#: A recording up to this long is one night.
LONGEST_NIGHT_HOURS = 14.0

_PIECE = 4 * 3600.0  # seconds of a longer recording's waveforms that are in memory at once
_OVERLAP = 120.0  # seconds


def night_periods(recording: Recording) -> list[Span] | None:
    """Return the epochs of each night that `NightFinder` marked; None if it marked nothing."""
    if not recording._has_night_marks:
        return None
    numbers = epoch_values(recording, "night")
    nights = [np.flatnonzero(numbers == number) for number in np.unique(numbers[numbers > 0])]
    return [(int(epochs[0]), int(epochs[-1]) + 1) for epochs in nights]


def cut_out(recording: Recording, span: Span) -> Recording:
    """Return some epochs as a night, with no mark of other nights."""
    if recording._has_night_marks:
        recording = recording.replace(night=None)
    if span == (0, recording.n_epochs):
        return recording
    if "start" in recording.meta and as_moment(recording.meta["start"]) is None:
        recording = recording.replace(meta={"start": None})  # Staging needs no clock.
    if not isinstance(recording.meta.get("time_offset", 0.0), Real):  # It is a user's own entry.
        recording = recording.replace(meta={"time_offset": 0.0})
    return recording.crop(span[0] * EPOCH, span[1] * EPOCH)


def transform_spans(
    transform: Callable[[Recording], Recording], recording: Recording, spans: list[Span]
) -> Recording:
    """Transform each span by itself. A channel that this writes is unmeasured between them."""
    before = [cut_out(recording, span) for span in spans]
    after = [transform(night) for night in before]
    written = [
        name
        for old, new in zip(before, after, strict=True)
        for name in (*old.channels, *new.channels)
        if name not in old or name not in new or new[name] is not old[name]
    ]
    channels: dict[str, Signal | None] = {}
    for name in dict.fromkeys(written):
        parts = [
            (first * EPOCH, stop * EPOCH, night[name])
            for (first, stop), night in zip(spans, after, strict=True)
            if name in night
        ]
        channels[name] = Signal._joined(parts, recording.n_epochs * EPOCH) if parts else None
    meta = {key: value for night in after for key, value in night.meta.items()}
    meta = {key: value for key, value in meta.items() if key not in CLOCK_KEYS}
    joined, like = recording.replace(meta=meta, **channels), after[0]
    joined._features_from, joined._feature_window = like._features_from, like._feature_window
    if like._windowing is not None:
        joined._windowing, joined._windows = like._windowing, like._windowing(joined.n_epochs)
    return joined


class Piece(NamedTuple):
    """Some hours of a recording. All times are seconds on the whole recording's clock."""

    recording: Recording
    offset: float  # where its own second 0 lies
    #: Only results from `start` up to `stop` count. The rest overlaps its neighbours.
    start: float
    stop: float

    def counts(self, times: np.ndarray) -> np.ndarray:
        """Say which results at these times are this piece's to give."""
        return (times >= self.start) & (times < self.stop)


def pieces(recording: Recording, *channels: str) -> Iterator[Piece]:
    """Yield some channels of a long recording in pieces of a few hours. A night is one piece.

    Pieces overlap, so that no filter's edge lies in what counts.
    """
    if recording.duration <= LONGEST_NIGHT_HOURS * 3600:
        yield Piece(recording, 0.0, -np.inf, np.inf)
        return
    wanted = {name: recording[name]._for_cropping() for name in channels if name in recording}
    bare = Recording(duration=recording.duration).replace(meta=None, **wanted)
    for start in np.arange(0, recording.duration, _PIECE).tolist():
        offset, stop = max(start - _OVERLAP, 0), start + _PIECE
        yield Piece(bare.crop(offset, stop + _OVERLAP), offset, start, stop)
