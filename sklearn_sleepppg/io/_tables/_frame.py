"""DataFrames and arrays, with the interface of a text table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._dates import Stamps, looks_like_stamp, parse_stamps, shifted, with_summer_time
from .._errors import MAX_SAMPLES, ReadError
from .._names import candidates
from ._text import Table


class Frame:
    """A DataFrame or an array, seen as a table. An index of times becomes a column."""

    def __init__(self, data: pd.DataFrame | pd.Series | np.ndarray) -> None:
        if isinstance(data, np.ndarray):
            data = as_frame(data)
        elif isinstance(data, pd.Series):
            data = data.to_frame(0 if data.name is None else data.name)
        self.has_header = not all(isinstance(name, int) for name in data.columns)
        self.names = [str(name) if self.has_header else "" for name in data.columns]
        self._columns = [data.iloc[:, index] for index in range(data.shape[1])]
        self._length = len(data)
        index, name = data.index, str(data.index.name or "")
        if index.dtype.kind in "mMf" or candidates([name], "time"):
            self.names.append(name if candidates([name], "time") else "time")
            self._columns.append(index.to_series())

    def __len__(self) -> int:
        return self._length

    def where(self, row: int) -> str:
        """Name a row by its position."""
        return f"row {row}"

    def holds_stamps(self, column: int) -> bool:
        """Say whether a column holds dates, clock times or spans of time."""
        cells = self._columns[column]
        if cells.dtype.kind != "O":
            return cells.dtype.kind in "mM"
        return any(looks_like_stamp(str(cell).strip()) for cell in cells.dropna().iloc[:1])

    def stamps(self, column: int, date_order: str | None = None) -> Stamps:
        """Return a column of dates, clock times or spans of time."""
        cells = self._columns[column]
        if cells.dtype.kind not in "mM" or cells.isna().all():
            seconds, start = parse_stamps(cells.to_numpy(dtype=object), date_order)
            last = np.flatnonzero(np.isfinite(seconds))[-1]
            return Stamps(seconds, with_summer_time(start, str(cells.iloc[last]), seconds[last]))
        first = cells.dropna().iloc[0]
        seconds = (cells - first).dt.total_seconds().to_numpy(copy=True)
        return Stamps(seconds, first.to_pydatetime(warn=False) if cells.dtype.kind == "M" else None)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats."""
        cells = self._columns[column]
        try:
            if cells.dtype.kind in "cmM":
                raise TypeError(f"it holds {cells.dtype}")
            with np.errstate(invalid="ignore"):
                return cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        except (TypeError, ValueError) as error:
            raise ReadError(
                f"Column {self.names[column] or column!r:.40} must hold numbers ({error}). "
                "Convert it, or choose another."
            ) from None

    def labels(self, column: int) -> pd.Categorical:
        """Return a column that holds a few names or numbers, each many times."""
        return pd.Categorical(self._columns[column].astype(str))

    def forget(self, columns: Iterable[int]) -> None:
        """Do nothing: the data is its owner's."""


class Selection:
    """Some rows of a table, such as one person's."""

    def __init__(self, table: Table | Frame, rows: np.ndarray) -> None:
        self._table, self._rows = table, rows
        self.names, self.has_header = table.names, table.has_header
        self.holds_stamps, self.forget = table.holds_stamps, table.forget

    def __len__(self) -> int:
        return len(self._rows)

    def where(self, row: int) -> str:
        """Name a row by its place in the whole table."""
        return self._table.where(int(self._rows[row]))

    def stamps(self, column: int, date_order: str | None = None) -> Stamps:
        """Return a column of dates or clock times, from the first of these rows."""
        seconds, start = self._table.stamps(column, date_order)
        seconds = seconds[self._rows]
        first = np.nan_to_num(seconds[np.isfinite(seconds).argmax()])
        return Stamps(seconds - first, shifted(start, first))

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats."""
        return self._table.numbers(column)[self._rows]


#: Any table whose columns are addressed by position.
Columns = Table | Frame | Selection


def as_frame(array: np.ndarray) -> pd.DataFrame:
    """Return an array with one row per sample; one of a few long rows is transposed."""
    if array.size > MAX_SAMPLES or array.ndim not in (1, 2):
        raise ReadError(
            f"Its array has shape {array.shape}. Save one of shape (n_samples,) or (n_samples, "
            f"n_columns), within the limit of {MAX_SAMPLES:.3g} values."
        )
    array = np.asarray(array, array.dtype.newbyteorder("="))
    if array.ndim == 2 and len(array) < min(array.shape[1], 17) and array.shape[1] > 64:
        array = array.T
    if array.ndim == 2 and array.shape[1] > 2000:
        raise ReadError(f"Its array has shape {array.shape}. Save one night, one row per sample.")
    return pd.DataFrame(array)
