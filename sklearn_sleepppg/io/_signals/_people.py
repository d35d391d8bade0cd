"""Tables that hold several people."""

import re

import numpy as np

from .._errors import ReadError, listing, warn_of_file
from .._names import parse_name
from .._tables import Frame, Selection, Table
from ._options import Options
from ._time_column import find_time

_PERSON = re.compile(r"(subj(ect)?|participant|patient|person|user) ?(id|no|nr|number|code|name)?")
# A column names people only if each of its values has this many rows.
_FEWEST_ROWS = 10
_FEWEST_ROWS_OF_ID = 100
_MOST_IDS = 100
_LONGEST_PAUSE_SECONDS = 3600


def one_person(table: Table | Frame, options: Options) -> Table | Frame | Selection:
    """Return the rows of the person whom ``source=`` names. Several people are an error."""
    names = [parse_name(name)[0] for name in table.names]
    columns = [index for index, name in enumerate(names) if _PERSON.fullmatch(name)]
    is_sure = bool(columns) or options.is_export
    columns = columns or [index for index, name in enumerate(names) if name in ("id", "pid", "sid")]
    if not columns:
        return table
    if not is_sure and options.source is None and _numbers_rows(table, columns[0]):
        return table
    labels = table.labels(columns[0])
    people = [re.sub(r"\.0$", "", str(label)) for label in labels.categories]
    listed = [person for person in people if person.lower() not in ("", "nan", "none")]
    if options.source is not None:
        if options.source not in listed:
            raise ReadError(
                f"source={options.source!r} is not in it. Pass one of {listing(listed, 40)}."
            )
        return Selection(table, np.flatnonzero(labels.codes == people.index(options.source)))

    if options.is_export:
        most_people = np.inf
    elif is_sure:
        most_people = len(table) / _FEWEST_ROWS
    else:  # A bare "id" may also number the rows or the packets.
        most_people = min(len(table) / _FEWEST_ROWS_OF_ID, _MOST_IDS)
    if 1 < len(listed) <= most_people:
        message = (
            f"Its column {table.names[columns[0]]!r} names {len(listed)} people: "
            f"{listing(listed, 20)}. Choose one, as in source={listed[0]!r}, or split the table by "
            "that column into a file for each."
        )
        if is_sure and (options.is_export or not _runs_on(table, labels.codes, options)):
            raise ReadError(message)
        warn_of_file(f"It was read as one recording, but may not be. {message}")
    return table


def _runs_on(table: Table | Frame, people: np.ndarray, options: Options) -> bool:
    """Tell one recording by its time, which runs on across the few changes of name."""
    changes = np.flatnonzero(np.diff(people))
    column = find_time(table, options, set())
    if column is None or len(changes) > len(table) / _FEWEST_ROWS:
        return False
    try:
        if not table.holds_stamps(column):
            return bool((np.diff(table.numbers(column))[changes] > 0).all())
        steps = np.diff(table.stamps(column, options.date_order).seconds)[changes]
    except ReadError:
        return False
    # A clock without dates takes another person's evening for the next day's.
    return bool(((steps > 0) & (steps < _LONGEST_PAUSE_SECONDS)).all())


def _numbers_rows(table: Table | Frame, column: int) -> bool:
    """Tell a counter by its first rows, which is cheaper than to list all its values."""
    try:
        return len(np.unique(table.numbers(column)[:1000])) > _MOST_IDS
    except ReadError:
        return False
