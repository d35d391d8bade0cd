"""Visbrain's hypnograms: each row has a stage, and the second at which that run ends."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ....signal import EPOCH
from ..._tables import is_comment, is_number, parse_numbers
from .._columns import Row, column_role
from .._events import marks_changes
from .._file import ScoringFile
from .._labels import stage_code, unknown_label
from .._scoring import Scoring

OPTIONS = ()
_SHORTEST_USUAL_RUN_SECONDS = 4
_LONGEST_FIRST_RUN_SECONDS = 86400


def matches(file: ScoringFile) -> bool:
    """Tell the ends of runs from onsets, durations and the numbers of epochs."""
    if not all(map(_is_run, islice(_runs(file), 10))):  # Most tables show it at once.
        return False
    rows = list(_runs(file))
    if not rows or not all(map(_is_run, rows)):
        return False
    labels, ends = [cells[0] for _, cells in rows], _ends(rows)
    lengths = np.diff(ends, prepend=0)
    if _is_starred(file):
        return ends[0] > 0 and bool((lengths >= 0).all())
    are_words = all(stage_code(label) is None for label in labels)
    always_changes = all(np.not_equal(labels[1:], labels[:-1]))
    are_runs = are_words and (always_changes or marks_changes(ends, labels, None))
    if not (are_runs and file.vocabulary.name(labels[0]) and (lengths > 0).all()):
        return False
    are_durations = _fits(ends.sum(), file) and not _fits(ends[-1], file)
    are_seconds = np.median(lengths) >= _SHORTEST_USUAL_RUN_SECONDS
    return are_seconds and ends[0] <= _LONGEST_FIRST_RUN_SECONDS and not are_durations


def read(file: ScoringFile) -> Scoring:
    rows = list(_runs(file))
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


def _is_run(row: Row) -> bool:
    return len(row[1]) == 2 and is_number(row[1][1])


def _runs(file: ScoringFile) -> Iterator[Row]:
    """Yield the rows without titles and notes, each as its stage and its number."""
    has_begun = False
    for line, cells in file.rows:
        filled = [cell for cell in cells if cell]
        if not filled or filled[0].startswith("*") or is_comment(filled[0]):
            continue
        words = filled if len(filled) > 1 else filled[0].rsplit(maxsplit=1)
        has_begun = has_begun or not _is_title(words, file)
        if has_begun:
            yield line, words


def _is_title(words: list[str], file: ScoringFile) -> bool:
    """Tell a title from a stage, and from a header, whose names say what the numbers are."""
    # Below Visbrain's own notes the numbers are ends, also if a header calls them durations.
    is_header = any(map(column_role, words)) and not _is_starred(file)
    return not (is_header or is_number(words[-1]) or file.vocabulary.name(words[0]))


def _is_starred(file: ScoringFile) -> bool:
    return any(cells and cells[0].startswith(("*Duration", "*Datafile")) for _, cells in file.rows)


def _ends(rows: list[Row]) -> np.ndarray:
    return parse_numbers([cells[1] for _, cells in rows])


def _fits(seconds: float, file: ScoringFile) -> bool:
    return file.recording is not None and abs(seconds - file.recording.duration) <= EPOCH
