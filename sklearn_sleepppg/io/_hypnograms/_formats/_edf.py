"""Stages among the annotations of an EDF+ or BDF+ file."""

from datetime import time

import numpy as np

from ..._edf import Edf, is_edf
from .._events import from_events
from .._file import ScoringFile
from .._scoring import Scoring, Start, time_of_day

OPTIONS = ("epoch_length",)


def matches(file: ScoringFile) -> bool:
    return is_edf(file.head) or file.path.suffix.lower() in (".edf", ".bdf")


def read(file: ScoringFile) -> Scoring:
    edf = Edf(file.path)
    edf.check_length()
    if not (annotations := edf.annotations()):
        raise ValueError(
            "It is an EDF file without annotations, so it holds no sleep stages. Pass the scoring "
            "file; read_recording reads signals."
        )
    times, spans, labels = zip(*annotations, strict=True)
    onsets, durations, starts = np.array(times), np.array(spans, dtype=float), _starts(edf.start)
    return from_events(onsets, durations, labels, file, starts)


def _starts(start: Start) -> tuple[Start, ...]:
    """List what the header's start may mean: writers put midnight where they were given none."""
    if start is None or start == time(0):
        return (None,)
    return (start, None) if time_of_day(start) == time(0) else (start,)
