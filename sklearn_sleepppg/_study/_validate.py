"""A validation study of hypnograms that exist already."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from .. import stages
from .._core import Labels
from ..metrics import some_of
from ._comparison import Comparison
from ._frame import complete_frame
from ._results import Answers


def validate(
    predictions: Mapping[str, Labels],
    y: Labels,
    frame: pd.DataFrame | None = None,
    *,
    notes: Sequence[str] = (),
) -> Comparison:
    """Score hypnograms from any source, such as a device, against the reference.

    Nothing is fitted, and nothing can check that an algorithm never saw these people.

    Parameters
    ----------
    predictions : dict of str to array-like of shape (n_nights,)
        The hypnograms of each device or model, by name: one array of stage names per night.
        Each starts at the same epoch as its reference, and is as long, give or take an epoch.
        `io.read_hypnogram` aligns by the clock. ``UNS`` is an epoch without an answer.
    y : array-like of shape (n_nights,)
        The reference: one array of stage names per night.
    frame : DataFrame with one row per night, optional
        The metadata, in the order of `y`. The nights of one ``subject`` count as one person;
        without it, each night is another person's. Results are split by ``dataset``. ``id``,
        or else the index, names the nights. The report uses ``age``, ``sex``, ``ahi``, ``bmi``,
        ``ethnicity`` and ``diagnosis``.
    notes : sequence of str, default=()
        What else a reader has to know. It joins the study's notes, at the top of the report.

    Returns
    -------
    Comparison
        With the tables, the tests and the report that `compare` gives.

    Examples
    --------
    >>> psg = [["WAKE", "N1", "N2", "REM"], ["WAKE", "N2", "N3", "REM"]]
    >>> watch = [["WAKE", "WAKE", "LIGHT", "REM"], ["WAKE", "LIGHT", "DEEP", "REM"]]
    >>> study = validate({"watch": watch}, psg)
    >>> study
    Comparison(['watch'], 2 nights, 4 stages)
    >>> study.night_table()["accuracy"].tolist()
    [0.75, 1.0]
    """
    if not isinstance(predictions, Mapping) or not predictions:
        raise ValueError(
            'predictions must be a dict from names to hypnograms: write validate({"watch": '
            "hypnograms}, y)."
        )
    _check_nested(y, "y")
    _check_order({"y": y, "frame": frame} | {repr(k): v for k, v in predictions.items()})
    table = complete_frame(_check_frame(frame, len(y)))
    true = _check_hypnograms(y, "The reference", table["id"].tolist())
    answers = {}
    for name, hypnograms in predictions.items():
        _check_nested(hypnograms, f"predictions[{name!r}]")
        predicted = _check_hypnograms(hypnograms, repr(name), table["id"].tolist())
        for night, reference, labels in zip(table["id"], true, predicted, strict=True):
            if abs(len(labels) - len(reference)) > 1:
                raise ValueError(
                    f"Night {night!r} has {len(reference)} epochs in the reference but "
                    f"{len(labels)} in {name!r}. Align them with read_hypnogram(path, "
                    "recording=night), or pad the shorter with 'UNS'."
                )
        answers[str(name)] = Answers("given", predicted)
    return Comparison(table, true, answers, notes=[notes] if isinstance(notes, str) else notes)


def _check_nested(labels: Labels, name: str) -> None:
    if not stages.is_nested(labels):
        raise ValueError(
            f"{name} must hold one array of stage names per night. For one night, write [labels]."
        )


def _check_order(given: Mapping[str, object]) -> None:
    """Refuse pandas objects whose indexes show that they cannot be paired by position."""
    indexes = {k: v.index for k, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    for (first, a), (second, b) in combinations(indexes.items(), 2):
        if len(a) != len(b) or a.equals(b):
            continue
        if set(a) == set(b):
            raise ValueError(
                f"{first} and {second} list the same nights in different orders. Call "
                "sort_index() on both."
            )
        # Numbers in an index may be mere row numbers, but text names a night.
        names = {label for label in a if isinstance(label, str)}
        if names.intersection(b):
            raise ValueError(
                f"{first} and {second} share some nights but not all: only one of them has "
                f"{some_of(sorted(set(a) ^ set(b), key=str))}. Pick the same nights with .loc."
            )


def _check_frame(frame: pd.DataFrame | None, n_nights: int) -> pd.DataFrame:
    if frame is None:
        return pd.DataFrame(index=range(n_nights))
    if not isinstance(frame, pd.DataFrame) or len(frame) != n_nights:
        found = f"{len(frame)} rows" if isinstance(frame, pd.DataFrame) else type(frame).__name__
        raise ValueError(
            f"frame must be a DataFrame with a row for each of the {n_nights} nights; got {found}."
        )
    if frame.index.name == "night" and frame.index.is_unique:  # It is another study's frame.
        return frame.copy()
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    table = frame.reset_index(levels).reset_index(drop=True)
    if "id" not in table:
        table.insert(0, "id", frame.index.tolist())
    return table


def _check_hypnograms(labels: Labels, source: str, nights: Sequence[object]) -> np.ndarray:
    if len(labels) != len(nights):
        raise ValueError(
            f"{source} has {len(labels)} nights and the reference has {len(nights)}. Pass the same "
            "nights in the same order, with 'UNS' for each epoch of one that is missing."
        )
    checked = []
    for night, given in zip(nights, labels, strict=True):
        try:
            checked.append(stages.as_names(given))
        except ValueError as error:
            raise ValueError(f"{source}, night {night!r}: {error}") from error
    return stages.per_night(checked)
