"""WFDB annotation files, whose notes begin with a stage."""

import codecs
import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....signal import EPOCH
from ..._archives import GZIP_MARK, ZIP_MARK
from .._events import from_events, marks_changes
from .._file import ScoringFile
from .._labels import RECHTSCHAFFEN_KALES, stage_code
from .._scoring import Scoring

OPTIONS = ("epoch_length",)
_SKIP, _AUX = 59, 63  # The types that announce a long step in time, and a note.
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".xml", ".json", ".gz")
_OTHER_HEADS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, GZIP_MARK, ZIP_MARK)


class Marks(NamedTuple):
    """A WFDB annotation file: each mark's sample, type and note, and the rate if it is stated."""

    samples: np.ndarray
    types: np.ndarray
    notes: dict[int, str]
    fs: float | None


class Header(NamedTuple):
    fs: float
    duration: float
    comments: list[str]


def matches(file: ScoringFile) -> bool:
    """Tell annotations, which have no signature, by a byte that announces a note."""
    if file.path.suffix.lower() in _TEXT_SUFFIXES or file.head.startswith(_OTHER_HEADS):
        return False
    return b"\0" in file.head and _AUX << 2 in file.head[1::2]


def read(file: ScoringFile) -> Scoring:
    file.check_size()
    marks, vocabulary = read_marks(file.path), file.vocabulary
    notes = {index: note.split() for index, note in marks.notes.items() if note.strip()}
    labels, durations, length = [], [], file.epoch_length or EPOCH
    for words in notes.values():
        whole = " ".join(words)
        labels.append(whole if vocabulary.name(whole) else words[0])
        # RemLogic's notes are "SLEEP-S2 30 ...".
        stated = stage_code(words[1]) if words[0].startswith("SLEEP-") and words[1:] else None
        durations.append(stated or length)
    if not {"0", "5"} & set(labels):
        vocabulary.assume(RECHTSCHAFFEN_KALES)
    samples = marks.samples[list(notes)]
    samples[samples == 1] = 0  # A file's first mark stands at sample 1 in place of 0.
    onsets = samples / (marks.fs or read_header(file.path.with_suffix(".hea")).fs)
    if set(durations) == {length} and marks_changes(onsets, labels, length):
        durations = [np.nan] * len(labels)
    return from_events(onsets, np.array(durations, dtype=float), labels, file)


def read_marks(path: Path) -> Marks:
    """Read a WFDB annotation file. The wfdb package never returns from some damaged ones."""
    data = path.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2).data
    # Each 16-bit word has a type in its top 6 bits, and in the rest a step in time or a length.
    samples: list[int] = []
    types, notes, fs, at, now = [], {}, None, 0, 0
    while at < len(words) and words[at]:
        kind, value = divmod(words[at], 1024)
        at += 1
        if kind == _SKIP and at + 2 <= len(words):
            now += int.from_bytes(struct.pack(">HH", words[at], words[at + 1]), signed=True)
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


def read_header(path: Path) -> Header:
    """Read the little that annotations need. The wfdb package refuses a two-digit year."""
    try:
        lines = path.read_text(encoding="latin-1").splitlines()
        fields = next(line for line in lines if line.strip() and line[0] != "#").split()
        fs = float(fields[2].split("/")[0])
    except (OSError, ValueError, StopIteration, IndexError):
        fs = np.nan
    if not 0 < fs < np.inf:
        raise ValueError(
            f"WFDB annotations count samples, but {path.name} is not beside them or gives no "
            "sampling rate. Put the record's header in the same folder."
        )
    n_samples = int(fields[3]) if fields[3:] and fields[3].isdecimal() else 0
    return Header(fs, n_samples / fs, [line[1:] for line in lines if line.startswith("#")])
