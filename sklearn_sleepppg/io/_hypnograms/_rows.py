"""From the rows of a table to a scoring: which column has the stages, and what they mean."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from .._dates import DAY
from .._dates import looks_like_stamp as is_clock
from .._errors import listing
from .._tables import MISSING, is_number, read_text
from ._columns import Column, Row, Table, find_table
from ._events import find_lights, from_events, lights_marker
from ._file import MAX_BYTES, ScoringFile
from ._labels import Vocabulary, squeeze, stage_code, stage_word, unknown_label
from ._scoring import Scoring
from ._times import TimeColumns

_HUMAN = re.compile(r"hum|manual|expert|consensus", re.IGNORECASE)
_PERSON = re.compile(r"(subj(ect)?|participant|patient|person|user)(id|code|n[or]|number)?|[ps]id")
_NIGHT = re.compile(r"(night|record(ing)?|session|file)(id|name|n[or]|number)?|id")
_FEWEST_ROWS = 10  # Of a night. With fewer, an `id` numbers something else.


def from_rows(rows: list[Row], file: ScoringFile) -> Scoring:
    """Place each row by its time, its epoch's number or else its position."""
    table = find_table(rows, file.vocabulary)
    stages = _stage_column(table, file.vocabulary, file.column)
    file.vocabulary.assume(_bids_levels(file.path, stages.name))
    if stages.name == "stage_hum":  # The Bitbrain sets' mark for a disconnected recorder.
        file.vocabulary.assume({8: "UNS"})
    file = replace(file, epoch_length=file.epoch_length or _stated_epoch_length(table, file))
    columns = TimeColumns(table, stages, file)
    if columns.when is None:
        labels = [cell or "?" for cell in stages.cells]
        names = np.array(_names(labels, table, file.vocabulary))
        times = columns.untimed(names)
        is_numbered = any(column.role == "epoch" for column in table.columns)
        _check_people(table, stages, file, is_numbered and _is_one_night(times.onsets))
        if not is_numbered:
            _warn_of_doubtful_list(table, file)
        lights = find_lights(times.onsets, _markers(table))
        return Scoring(times.onsets, times.durations, names, timed=False, lights=lights)

    _drop_footers(table, columns.when, [file.vocabulary.name(cell or "?") for cell in stages.cells])
    times, labels = columns.timed(), [cell or "?" for cell in stages.cells]
    _check_people(table, stages, file, _is_one_night(times.onsets))
    markers = _markers(table)
    # The row of a marker may leave the stage empty. That does not end the stage before it.
    for row, marker in enumerate(markers):
        if marker and labels[row] == "?":
            labels[row] = marker
    has_durations = not np.isnan(times.durations).all()
    _check_labels(labels, stages, table, file.vocabulary, has_durations)
    scoring = from_events(times.onsets, times.durations, labels, file, times.starts)
    scoring = replace(
        scoring, lights=find_lights(times.onsets, markers), has_seconds=times.has_seconds
    )
    return scoring if None in times.starts or times.has_seconds else scoring.from_first_stage()


def _is_one_night(onsets: np.ndarray) -> bool:
    """Tell rows that run on in time, for a day at most. Another person's would begin anew."""
    steps = np.diff(onsets)
    return bool((steps > 0).all() and steps.sum() <= DAY)


def _check_people(table: Table, stages: Column, file: ScoringFile, is_one_night: bool) -> None:
    """Refuse several people. Where the times show one night, the column may name scorers."""
    for column in table.columns:
        if not _PERSON.fullmatch(squeeze(column.name)):
            continue
        people = {
            cell.lower(): cell
            for cell, stage in zip(column.cells, stages.cells, strict=True)
            if cell.lower() not in MISSING and stage not in ("", stages.name)
        }
        if not 1 < len(people) < len(column.cells):
            continue
        message = (
            f"Its column {column.name!r} names several people, {listing(people.values(), 5)}. Save "
            f"a file for each: for name, rows in pd.read_csv(path).groupby({column.name!r}): "
            "rows.to_csv(f'{name}_hypnogram.csv', index=False)"
        )
        if not is_one_night:
            raise ValueError(message)
        file.warn(f"It was read as one night, but may not be. {message}")


def _warn_of_doubtful_list(table: Table, file: ScoringFile) -> None:
    """Rows that only follow each other hide both a lost epoch and the start of another night."""
    n_rows, n_lines = len(table.lines), table.lines[-1] - table.lines[0] + 1
    if file.recording is not None and n_rows < n_lines == file.recording.n_epochs:
        file.warn(
            f"Its {n_lines - n_rows} blank lines were passed over, but with them it would have a "
            "line for each epoch. If they are unscored epochs, write '?' in them."
        )
    for column in table.columns:
        if _NIGHT.fullmatch(squeeze(column.name)):
            blocks = [cell for cell, _ in groupby(column.cells)]
            if 1 < len(blocks) == len(set(blocks)) <= n_rows / _FEWEST_ROWS:
                file.warn(
                    f"It is read as one night, but its column {column.name!r} names several, "
                    f"{listing(blocks, 5)}. Save a file for each."
                )


def _named_column(table: Table, name: str | int) -> Column:
    """Return the column of a name or, failing that, of a position from 0."""
    for column in table.columns:
        if squeeze(column.name) == squeeze(str(name)):
            return column
    for column in table.columns:
        if str(column.position) == str(name):
            return column
    raise ValueError(f"It has no column {name!r}, only {_choices(table.columns)}.")


def _choices(columns: list[Column]) -> str:
    """List columns as ``column=`` takes them."""
    names = [squeeze(column.name) for column in columns]
    are_names_clear = all(names) and len(set(names)) == len(names)
    return listing((column.name if are_names_clear else column.position for column in columns), 20)


def _stage_column(table: Table, vocabulary: Vocabulary, name: str | int | None) -> Column:
    """Return the column called `name`, or else the one that holds the stages."""
    names = [column.name for column in table.columns]
    if name is not None:
        return _named_column(table, name)

    def share(column: Column) -> float:
        words = {x for x in set(column.cells) if stage_code(x) is None}
        words = {x for x in words if vocabulary.name(x) not in (None, "UNS")}
        return sum(cell in words for cell in column.cells) / len(column.cells)

    shares = [(column, share(column)) for column in table.columns]
    # RemLogic fills its stage column in the rows of other events too.
    events = [c for c, part in shares if c.role == "event" and part > 0.1 and all(c.cells[:-1])]
    stages = [c for c in table.columns if c.role == "stage" and not _is_fractional(c)]
    found = (
        events
        or [c for c, part in shares if c.role == "stage" and part]
        or [c for c, part in shares if part > 0.5]
        or [c for c in stages if "stag" in c.name.lower()]
        or stages
        or [c for c, part in shares if part]
        or [c for c in table.columns if c.role == "event"]
    )
    if not found and (len(names) <= 2 or (len(names) == 3 and not any(names))):
        found = [c for c in table.columns[-1:] if c.role is None]
    if len({column.cells for column in found}) > 1:
        found = [column for column in found if _HUMAN.search(column.name)] or found
    if len({column.cells for column in found}) != 1:
        choices = _choices(found or table.columns)
        raise ValueError(f"Which of its columns {choices} holds the stages? Pass column=.")
    return found[0]


def _bids_levels(path: Path, column: str) -> dict[str, str]:
    """Return the stages that a BIDS sidecar gives for a column's codes."""
    sidecar = path.with_suffix(".json")
    try:
        if path.suffix != ".tsv" or sidecar.stat().st_size > MAX_BYTES:
            return {}
        levels = json.loads(read_text(sidecar))[column]["Levels"]
        return {code: name for code, text in levels.items() if (name := stage_word(str(text)))}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def _stated_epoch_length(table: Table, file: ScoringFile) -> float | None:
    """Read Domino's line "Rate: 30 s", or the description that Visbrain puts beside a list."""
    if rate := re.search(r"^rate:\s*(\d+) ?s", table.preamble, re.IGNORECASE | re.MULTILINE):
        return float(rate[1])
    description = file.path.with_name(f"{file.path.stem}_description.txt")
    with suppress(OSError, ValueError, KeyError):
        if len(table.columns) == 1 and description.stat().st_size <= MAX_BYTES:
            stated = dict(re.findall(r"^(\w+)[ \t]+(\S+)$", read_text(description), re.MULTILINE))
            seconds = float(stated.pop("time"))
            codes = {code: name for word, code in stated.items() if (name := stage_word(word))}
            file.vocabulary.assume(codes)
            return seconds if codes and seconds > 0 else None
    return None


def _markers(table: Table) -> list[str]:
    """Return the cell of each row that marks the lights, or else an empty one."""
    markers = [""] * len(table.lines)
    for column in table.columns:
        found = set(filter(lights_marker, set(column.cells)))
        for row, cell in enumerate(column.cells if found else ()):
            if cell in found:
                markers[row] = cell
    return markers


def _drop_footers(table: Table, when: Column, names: list[str | None]) -> None:
    """Remove the rows that have neither a time nor a stage."""
    keep = [
        row
        for row, (cell, name) in enumerate(zip(when.cells, names, strict=True))
        if name not in (None, "UNS") or is_number(cell) or is_clock(cell)
    ]
    for column in table.columns:
        column.cells = tuple(column.cells[row] for row in keep)
    table.lines = [table.lines[row] for row in keep]


def _check_labels(
    labels: list[str], stages: Column, table: Table, vocabulary: Vocabulary, has_durations: bool
) -> None:
    """Raise for a label that must be a stage and is unknown. Among events, any word may stand."""
    labels = ["?" if lights_marker(label) else label for label in labels]
    named = {label for label in set(labels) if vocabulary.name(label)}
    codes = {label for label in set(labels) if stage_code(label) is not None}
    is_numbered = sum(label in codes for label in labels) > len(labels) / 2
    if stages.role == "stage" or is_numbered or (stages.role != "event" and not has_durations):
        _names(labels, table, vocabulary)
    elif named and codes - named:
        vocabulary.translate(labels)


def _names(labels: list[str], table: Table, vocabulary: Vocabulary) -> list[str | None]:
    """Translate a column in which every cell has to be a stage."""
    legend = re.search(r"^.*\d\s*[:=]\s*rem\b.*$", table.preamble[:5000], re.I | re.MULTILINE)
    names = vocabulary.translate(labels, f" The file says: {legend[0]!r:.120}" if legend else "")
    for line, label in zip(table.lines, labels, strict=True):
        if names[label] is None:
            raise unknown_label(label, f"Line {line}: ")
    return [names[label] for label in labels]


def _is_fractional(column: Column) -> bool:
    """Tell a column of probabilities from one of codes."""
    return any(is_number(cell) and stage_code(cell) is None for cell in column.cells[:50])
