"""Channels with one value or row per epoch, and the named columns of ``features``."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..signal import EPOCH, Columns
from ._signal import ROUNDING, Signal


def by_epoch(channel: str, signal: Signal, n_epochs: int) -> np.ndarray:
    """Return a channel's value or row for each epoch; NaN where it has none."""
    signal = signal.load()
    if signal._per_epoch:
        epochs = np.arange(len(signal.values))
    else:
        epochs = np.floor((signal.times + ROUNDING) / EPOCH).astype(np.intp)
        if (np.diff(epochs) == 0).any():
            raise ValueError(
                f"{channel!r} must have one value per 30 s epoch, but has more. Sum it per "
                f"epoch and pass {channel}=Signal(values, fs=1 / 30)."
            )
    inside = (epochs >= 0) & (epochs < n_epochs)
    values = np.full((n_epochs, *signal.values.shape[1:]), np.nan, signal.values.dtype)
    values[epochs[inside]] = signal.values[inside]
    return values


def split_table(features: Signal, n_epochs: int) -> Columns:
    """Return the columns of ``features`` by name; unnamed ones are x0, x1, ..."""
    table = by_epoch("features", features, n_epochs).reshape(n_epochs, -1)
    names = features.columns or [f"x{k}" for k in range(table.shape[1])]
    return dict(zip(names, table.T, strict=True))


def join_columns(columns: Mapping[str, np.ndarray]) -> Signal:
    """Make the channel ``features`` of named columns."""
    return Signal(np.column_stack(list(columns.values())), 1 / EPOCH, columns=list(columns))


def check_column(name: str, values: ArrayLike, n_epochs: int) -> np.ndarray:
    """Turn a user's feature into one float for each epoch."""
    try:
        column = np.where(pd.isna(values), np.nan, np.asarray(values, object)).astype(float)
    except (TypeError, ValueError):
        raise ValueError(
            f"The feature {name!r} must be numbers; got {values!r:.40}. Code a category as 0 and "
            "1, as in male=night.meta['sex'] == 'male'."
        ) from None
    if np.shape(values) not in [(), (n_epochs,)]:
        raise ValueError(
            f"The feature {name!r} must be one number, or one for each of the {n_epochs} epochs; "
            f"got shape {np.shape(values)}."
        )
    return np.broadcast_to(column, n_epochs)
