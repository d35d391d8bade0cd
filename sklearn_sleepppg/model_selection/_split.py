"""Splitters that read their groups from the nights' metadata."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator, LeaveOneGroupOut, check_cv
from sklearn.utils import check_random_state

from .._core import (
    Labels,
    Nights,
    Recording,
    check_nights,
    check_number,
    is_known,
    meta_key,
    night_name,
    people,
    warn_user,
)
from .._exports import public

Splits = Iterator[tuple[np.ndarray, np.ndarray]]


@public("sklearn_sleepppg.model_selection")
class LeaveOneDatasetOut(LeaveOneGroupOut):
    """Test on each data set in turn, and train on the others.

    Groups come from ``meta["dataset"]`` unless they are passed. A person (``meta["subject"]``)
    who is in the test set is taken out of that fold's training set, with a warning.

    Parameters
    ----------
    always_train : sequence of str, default=()
        Data sets that are in every training set and never tested.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> X = make_nights(6, hours=0.1, channels=["ibi"]).data
    >>> [test.tolist() for train, test in LeaveOneDatasetOut(always_train=["home"]).split(X)]
    [[0, 1], [4, 5]]
    """

    def __init__(self, always_train: Sequence[str] = ()) -> None:
        self.always_train = always_train

    def split(self, X: Nights, y: Labels | None = None, groups: ArrayLike | None = None) -> Splits:
        """Yield the indices of the training and test nights, by data set in sorted order.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : ignored
        groups : array-like of shape (n_nights,), optional
            Each night's data set.

        Yields
        ------
        train, test : ndarray of int
        """
        datasets, tested = self._datasets(X, groups)
        persons = _persons(X)
        for name in tested:
            test = datasets == name
            shared = ~test & np.isin(persons, persons[test])
            message = (
                f"{shared.sum()} nights of other data sets have the subject or family of a night "
                f"in {name!r}, so they cannot be trained on in its fold. If these are different "
                "people, give them different meta['subject']."
            )
            if (test | shared).all():
                raise ValueError(f"No training night is left. {message}")
            if shared.any():
                warn_user(message)
            yield np.flatnonzero(~test & ~shared), np.flatnonzero(test)

    def get_n_splits(
        self, X: Nights | None = None, y: Labels | None = None, groups: ArrayLike | None = None
    ) -> int:
        """Return the number of data sets that are tested; the arguments are those of `split`."""
        return len(self._datasets(X, groups)[1])

    def _datasets(self, X: Any, groups: ArrayLike | None) -> tuple[np.ndarray, list[Any]]:
        datasets = _groups(X, groups, "dataset")
        found = np.unique(datasets).tolist()
        given = () if self.always_train is None else self.always_train
        kept = [str(name) for name in ([given] if np.isscalar(given) else given)]
        if unknown := [name for name in kept if name not in map(str, found)]:
            raise ValueError(f"always_train names {unknown}, but the data sets are {found}.")
        tested = [name for name in found if str(name) not in kept]
        if len(found) < 2 or not tested:
            raise ValueError(
                f"LeaveOneDatasetOut needs a data set to test and another to train on; got {found}"
                f" with always_train={kept}. Within one data set, use SubjectKFold."
            )
        return datasets, tested


@public("sklearn_sleepppg.model_selection")
class SubjectKFold(BaseCrossValidator):
    """K folds that keep all nights of a person, and of their relatives, on one side.

    Groups come from ``meta["subject"]`` and ``meta["family"]`` unless they are passed. Folds
    get about the same number of nights, and do not depend on the order of the nights.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    shuffle : bool, default=False
        Deal the people out at random, not in the order of their names.
    random_state : int or RandomState, optional
        Seeds the shuffle.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> X = make_nights(4, hours=0.1, channels=["ibi"]).data
    >>> [test.tolist() for train, test in SubjectKFold(2).split(X)]
    [[0, 2], [1, 3]]
    """

    __metadata_request__split = {"groups": True}  # noqa: RUF012

    def __init__(
        self,
        n_splits: int = 5,
        *,
        shuffle: bool = False,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        check_number("n_splits", n_splits, least=2, integer=True)
        if random_state is not None and not shuffle:
            raise ValueError("random_state has no effect unless shuffle=True.")
        self.n_splits = n_splits
        self.shuffle = shuffle
        self.random_state = random_state

    def split(self, X: Nights, y: Labels | None = None, groups: ArrayLike | None = None) -> Splits:
        """Yield the indices of the training and test nights.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : ignored
        groups : array-like of shape (n_nights,), optional
            Each night's person.

        Yields
        ------
        train, test : ndarray of int
        """
        names = np.unique(_groups(X, groups, "subject"), return_inverse=True)[1]
        if groups is None:
            persons = _persons(X)
            names = np.array([names[persons == person].min() for person in persons])
        _, group, sizes = np.unique(names, return_inverse=True, return_counts=True)
        if len(sizes) < self.n_splits:
            raise ValueError(
                f"{self.n_splits} folds need as many people or families, but there are "
                f"{len(sizes)}. Lower n_splits."
            )
        order = np.arange(len(sizes))
        if self.shuffle:
            check_random_state(self.random_state).shuffle(order)
        fold, filled = np.empty_like(order), np.zeros(self.n_splits)
        for member in order[np.argsort(-sizes[order], kind="stable")]:
            fold[member] = filled.argmin()
            filled[fold[member]] += sizes[member]
        for index in range(self.n_splits):
            yield np.flatnonzero(fold[group] != index), np.flatnonzero(fold[group] == index)

    def get_n_splits(
        self, X: Nights | None = None, y: Labels | None = None, groups: ArrayLike | None = None
    ) -> int:
        """Return the number of folds; the arguments are ignored."""
        return self.n_splits


def make_splits(
    cv: Any, X: np.ndarray, y: np.ndarray | None, groups: ArrayLike | None
) -> tuple[Any, list[tuple[np.ndarray, np.ndarray]]]:
    """Return the splitter that `cv` means, and its folds as indices.

    A number means folds by person, where a night without a subject is a person of its own.
    """
    if cv is None or isinstance(cv, int | np.integer):
        cv = SubjectKFold(5 if cv is None else int(cv))
        if groups is None and not all(is_known(night.meta.get("subject")) for night in X):
            groups = _persons(X)
    positions = np.arange(len(X))
    return cv, [(positions[a], positions[b]) for a, b in check_cv(cv).split(X, y, groups)]


def _groups(X: Any, groups: ArrayLike | None, key: str) -> np.ndarray:
    if groups is not None:
        given = np.asarray(groups)
        if X is not None and given.shape != (len(X),):
            raise ValueError(
                f"groups has shape {given.shape}. Pass one for each of {len(X)} nights."
            )
        if (missing := pd.isna(np.asarray(groups, dtype=object))).any():
            raise ValueError(f"groups has no value for night {missing.argmax()}. Give each one.")
        return given
    nights = check_nights(X)
    for index, night in enumerate(nights):
        if not is_known(night.meta.get(key)):
            raise ValueError(
                f"{night_name(night, index)} has no meta[{key!r}] to split by. Set it with "
                f"night.replace(meta={{{key!r}: ...}}), or pass groups=."
            )
    return np.array([meta_key(night.meta[key]) for night in nights])


def _persons(X: Any) -> np.ndarray:
    nights = list(X)
    return people(nights) if isinstance(nights[0], Recording) else np.arange(len(nights))
