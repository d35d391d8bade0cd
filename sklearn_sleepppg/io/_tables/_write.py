"""CSV files that a spreadsheet opens without running anything."""

import csv
import os
from typing import Any

import pandas as pd

from ..._core import atomic_path

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def write_table(path: str | os.PathLike[str], table: pd.DataFrame, *, index: bool = False) -> None:
    """Write a table as CSV, atomically, such that a spreadsheet runs none of its text.

    Text that would be taken for a formula gets a leading apostrophe, in cells and labels alike.
    Numbers are left as they are.

    Parameters
    ----------
    path : str or path-like
        The file to write, in UTF-8. One that exists is replaced.
    table : DataFrame
        Any table, such as one of a study.
    index : bool, default=False
        Also write the rows' labels.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "nights.csv")
    ...     write_table(path, pd.DataFrame({"id": ["=A1"], "kappa": [-0.1]}))
    ...     path.read_text().split()
    ['id,kappa', "'=A1,-0.1"]
    """
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            cells = [_as_text(cell) for cell in table.iloc[:, position]]
            safe.isetitem(position, pd.array(cells, dtype=object))
    safe.index, safe.columns = _labels(table.index), _labels(table.columns)
    with atomic_path(path) as scratch:
        # The csv module quotes a line break only if the terminator holds that character.
        safe.to_csv(
            scratch,
            index=index,
            lineterminator=csv.excel.lineterminator,
            compression=None,
            errors="backslashreplace",
        )


def _labels(labels: pd.Index) -> pd.Index:
    safe = labels.map(
        lambda key: tuple(map(_as_text, key)) if type(key) is tuple else _as_text(key)
    )
    return safe.set_names([_as_text(name) for name in labels.names])


def _as_text(cell: Any) -> Any:
    text = os.fspath(cell) if isinstance(cell, os.PathLike) else cell
    return f"'{text}" if isinstance(text, str) and text.lstrip(" ").startswith(_FORMULA) else cell
