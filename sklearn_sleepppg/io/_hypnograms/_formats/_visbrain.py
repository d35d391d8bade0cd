"""Visbrain's hypnograms: each row has a stage, and the second at which that run ends."""

import numpy as np

from ....signal import EPOCH
from ..._tables import is_comment, is_number, parse_numbers
from .._columns import Row
from .._file import ScoringFile
from .._labels import stage_code, unknown_label
from .._scoring import Scoring

OPTIONS = ()
_SHORTEST_USUAL_RUN_SECONDS = 4
_LONGEST_FIRST_RUN_SECONDS = 86400


def matches(file: ScoringFile) -> bool:
    """Tell the ends of runs from onsets, durations and the numbers of epochs."""
    rows = _runs(file)
    if not rows or not all(len(cells) == 2 and is_number(cells[1]) for _, cells in rows):
        return False
    labels, ends = [cells[0] for _, cells in rows], _ends(rows)
    lengths = np.diff(ends, prepend=0)
    if _is_starred(file):
        return ends[0] > 0 and bool((lengths >= 0).all())
    are_words = all(stage_code(label) is None for label in labels)
    are_runs = are_words and all(np.not_equal(labels[1:], labels[:-1]))
    if not (are_runs and file.vocabulary.name(labels[0]) and (lengths > 0).all()):
        return False
    are_durations = _fits(ends.sum(), file) and not _fits(ends[-1], file)
    are_seconds = np.median(lengths) >= _SHORTEST_USUAL_RUN_SECONDS
    return are_seconds and ends[0] <= _LONGEST_FIRST_RUN_SECONDS and not are_durations


def read(file: ScoringFile) -> Scoring:
    rows = _runs(file)
    names = file.vocabulary.translate([cells[0] for _, cells in rows])
    for line, (label, _) in rows:
        if names[label] is None:
            raise unknown_label(label, f"Line {line}: ")
    ends = _ends(rows)
    has_tabs = not file.is_zip and "\t" in file.text
    if not (_is_starred(file) or has_tabs or _fits(ends[-1], file)):
        file.warn(
            "Its numbers are read as the seconds at which each stage ends, as Visbrain writes "
            "them. If they are not, name the columns 'stage' and 'onset' or 'duration'."
        )
    onsets = np.append(0, ends[:-1])
    return Scoring(onsets, ends - onsets, np.array([names[cells[0]] for _, cells in rows]))


def _runs(file: ScoringFile) -> list[Row]:
    """Return the rows without the notes, each as its stage and its number."""
    runs = []
    for line, cells in file.rows:
        filled = [cell for cell in cells if cell]
        if filled and not filled[0].startswith("*") and not is_comment(filled[0]):
            runs.append((line, filled if len(filled) > 1 else filled[0].rsplit(maxsplit=1)))
    return runs


def _is_starred(file: ScoringFile) -> bool:
    return any(cells and cells[0].startswith(("*Duration", "*Datafile")) for _, cells in file.rows)


def _ends(rows: list[Row]) -> np.ndarray:
    return parse_numbers([cells[1] for _, cells in rows])


def _fits(seconds: float, file: ScoringFile) -> bool:
    return file.recording is not None and abs(seconds - file.recording.duration) <= EPOCH
