"""Stages in EDF+ and WFDB annotation files."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...signal import EPOCH
from .._edf import Edf
from ._events import from_events
from ._labels import RECHTSCHAFFEN_KALES, Vocabulary, stage_code
from ._scoring import Scoring

_SKIP, _AUX = 59, 63


class Marks(NamedTuple):
    """A WFDB annotation file: each mark's sample, type and note, and the rate if it is stated."""

    samples: np.ndarray
    types: np.ndarray
    notes: dict[int, str]
    fs: float | None


def read_edf(path: Path, vocabulary: Vocabulary, epoch_length: float | None) -> Scoring:
    """Read the stages among the annotations of an EDF+ or BDF+ file."""
    edf = Edf(path)
    edf.check_length()
    if not (annotations := edf.annotations()):
        raise ValueError(
            "It is an EDF file without annotations, so it holds no sleep stages. Pass the scoring "
            "file; read_recording reads signals."
        )
    onsets, durations, labels = zip(*annotations, strict=True)
    start = edf.start
    # Writers put midnight where they were given no start.
    unset = start is None or (start if isinstance(start, time) else start.time()) == time(0)
    starts = (None,) if start is None or start == time(0) else (start, None) if unset else (start,)
    spans = np.array(durations, dtype=float)
    return from_events(np.array(onsets), spans, labels, vocabulary, starts, epoch_length)


def read_wfdb(path: Path, vocabulary: Vocabulary, epoch_length: float | None) -> Scoring:
    """Read the stages from the first word of each note."""
    marks = read_marks(path)
    notes = {index: note.split() for index, note in marks.notes.items() if note.strip()}
    labels, durations = [], []
    for words in notes.values():
        whole = " ".join(words)
        labels.append(whole if vocabulary.name(whole) else words[0])
        # RemLogic's notes are "SLEEP-S2 30 ...".
        stated = stage_code(words[1]) if words[0].startswith("SLEEP-") and words[1:] else None
        durations.append(stated or epoch_length or EPOCH)
    if not {"0", "5"} & set(labels):
        vocabulary.assume(RECHTSCHAFFEN_KALES)
    onsets = marks.samples[list(notes)] / (marks.fs or _header_rate(path))
    # A file's first mark stands at sample 1 in place of 0.
    onsets[marks.samples[list(notes)] == 1] = 0
    return from_events(onsets, np.array(durations, dtype=float), labels, vocabulary)


def read_marks(path: Path) -> Marks:
    """Read a WFDB annotation file. The wfdb package never returns from some damaged ones."""
    data = path.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2).data
    samples: list[int] = []
    types, notes, fs, at, now = [], {}, None, 0, 0
    while at < len(words) and words[at]:
        kind, value = divmod(words[at], 1024)
        at += 1
        if kind == _SKIP and at + 2 <= len(words):
            now += ((words[at] << 16 | words[at + 1]) ^ 2**31) - 2**31
            at += 2
        elif kind == _AUX:
            note = data[2 * at : 2 * at + value].decode("latin-1").strip("\0")
            at += (value + 1) // 2
            if stated := re.fullmatch(r"## time resolution: (\d+\.?\d*)\s*", note):
                fs = float(stated[1]) or None
            elif samples and not note.startswith("## "):
                notes[len(samples) - 1] = note
        elif kind < _SKIP:
            now += value
            samples.append(now)
            types.append(kind)
    if at >= len(words):
        raise ValueError("It is cut short, or is not a WFDB annotation file. Get it again.")
    return Marks(np.array(samples, dtype=np.int64), np.array(types, dtype=int), notes, fs)


def _header_rate(path: Path) -> float:
    header = path.with_suffix(".hea")
    with suppress(OSError, ValueError, StopIteration, IndexError):
        lines = header.read_text(encoding="latin-1").splitlines()
        fields = next(line for line in lines if line.strip() and line[0] != "#").split()
        if 0 < (fs := float(fields[2].split("/")[0])) < np.inf:
            return fs
    raise ValueError(
        f"As WFDB annotations, its times count samples, but {header.name} is not beside it or "
        "gives no sampling rate. Put the record's header in the same folder."
    )
