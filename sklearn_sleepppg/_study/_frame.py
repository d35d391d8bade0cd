"""The table of a study's nights, and who counts as one person in it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._core import warn_user
from ..model_selection import LeaveOneDatasetOut, SubjectKFold
from ..stats import name_codes


def tabulate(X: np.ndarray, chosen: np.ndarray) -> pd.DataFrame:
    """Tabulate some nights' metadata, indexed by their place in `X`."""
    rows = [{"id": i, "subject": None, "dataset": None, **X[i].meta} for i in chosen.tolist()]
    return complete_frame(pd.DataFrame(rows, index=chosen))


def complete_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Give every night an ``id``, a ``subject`` (perhaps None) and a ``dataset``."""
    frame = frame.rename_axis("night")
    for place, name in enumerate(["id", "subject", "dataset"]):
        if name not in frame:
            frame.insert(place, name, frame.index if name == "id" else None)
    if frame["id"].isna().any():
        frame["id"] = frame["id"].astype(object).fillna(frame.index.to_series().astype(object))
    frame["dataset"] = frame["dataset"].astype(object).fillna("unnamed").map(str)
    return frame


def count_groups_as_people(frame: pd.DataFrame, groups: ArrayLike, cv: Any) -> list[str]:
    """Write the groups into ``subject``, if they are people. Return the notes on that."""
    if np.shape(groups) != (len(frame),):
        raise ValueError(
            f"groups has shape {np.shape(groups)}. Pass one for each of {len(frame)} nights."
        )
    names = np.asarray(groups, dtype=object)
    group, subject, dataset = map(name_codes, [names, frame["subject"], frame["dataset"]])
    are_datasets = dataset.max() > 0 and np.array_equal(group, dataset)
    if are_datasets or isinstance(cv, LeaveOneDatasetOut):
        return []
    people = _link(subject, group)
    if people.max() == _link(subject).max():  # The groups join no nights that were apart.
        return []
    if cv is None or isinstance(cv, SubjectKFold) or (subject < 0).any():
        first_night = np.unique(people, return_index=True)[1]
        frame["subject"] = names[first_night][people].tolist()
        return []
    # Another splitter's groups may be sites, and every night says whose it is.
    note = (
        f"There are {group.max() + 1} groups but {subject.max() + 1} subjects, and the intervals "
        "and tests count each subject as a person. If the groups are the people, these are too "
        "sure: use SubjectKFold, or set meta['subject']."
    )
    warn_user(note)
    return [note]


def _link(*codings: np.ndarray) -> np.ndarray:
    """Give one number to all nights that are joined by a shared code, in any of the codings."""
    n_nights = len(codings[0])
    pairs = [
        (night, np.argmax(codes == code))
        for codes in codings
        for night, code in enumerate(codes)
        if code >= 0
    ]
    rows, columns = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    links = coo_array((np.ones(len(pairs)), (rows, columns)), shape=(n_nights, n_nights))
    return connected_components(links, directed=False)[1]
