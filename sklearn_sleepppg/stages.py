"""Stage names, and the ways between schemes and from integer codes.

==========  =========================
`n_stages`  names
==========  =========================
5           ``WAKE N1 N2 N3 REM``
4           ``WAKE LIGHT DEEP REM``
3           ``WAKE NREM REM``
2           ``WAKE SLEEP``
==========  =========================

``UNS`` is an unscored epoch, left out of losses and metrics.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

__all__ = ["collapse", "decode", "names"]

DTYPE = "<U5"
_SCHEMES = {
    5: ("WAKE", "N1", "N2", "N3", "REM"),
    4: ("WAKE", "LIGHT", "DEEP", "REM"),
    3: ("WAKE", "NREM", "REM"),
    2: ("WAKE", "SLEEP"),
}
_COARSER = {
    "N1": "LIGHT",
    "N2": "LIGHT",
    "N3": "DEEP",
    "LIGHT": "NREM",
    "DEEP": "NREM",
    "NREM": "SLEEP",
    "REM": "SLEEP",
}
#: The finest scheme that each name belongs to.
_FINEST = {"UNS": 5} | {name: n for n in sorted(_SCHEMES) for name in _SCHEMES[n]}
CODINGS = {
    "nsrr": {0: "WAKE", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "REM"}
    | dict.fromkeys((-1, 6, 7, 9, 10), "UNS"),
    "yasa": {-2: "UNS", -1: "UNS", 0: "WAKE", 1: "N1", 2: "N2", 3: "N3", 4: "REM"},
    "sleepecg": {0: "UNS", 1: "N3", 2: "N2", 3: "N1", 4: "REM", 5: "WAKE"},
}


def names(n_stages: int = 4) -> tuple[str, ...]:
    """Return the stage names of a scheme, from wake to REM.

    Parameters
    ----------
    n_stages : {2, 3, 4, 5}, default=4
        The scheme.

    Returns
    -------
    tuple of str

    Examples
    --------
    >>> names(3)
    ('WAKE', 'NREM', 'REM')
    """
    if n_stages not in tuple(_SCHEMES):
        raise ValueError(f"n_stages must be 2, 3, 4 or 5; got {n_stages!r}.")
    return _SCHEMES[n_stages]


def collapse(y: Any, n_stages: int) -> np.ndarray:
    """Merge stages into a coarser scheme.

    Parameters
    ----------
    y : array-like of shape (n_epochs,), or one such array per night
        Stage names.
    n_stages : {2, 3, 4, 5}
        The scheme to return. One that is finer than the labels is an error.

    Returns
    -------
    ndarray
        Stage names, nested as `y` is.

    Examples
    --------
    >>> collapse(["WAKE", "N1", "N3", "UNS"], 4).tolist()
    ['WAKE', 'LIGHT', 'DEEP', 'UNS']
    """
    scheme = (*names(n_stages), "UNS")

    def coarsen(name: str) -> str:
        if _FINEST[name] < n_stages:
            raise ValueError(
                f"{name!r} cannot be split into the finer scheme of {n_stages} stages. "
                f"Use n_stages={_FINEST[name]} or fewer."
            )
        return name if name in scheme else coarsen(_COARSER[name])

    return _each_night(y, lambda night: _translate(as_names(night), coarsen))


def decode(codes: Any, coding: str | Mapping[Any, str]) -> np.ndarray:
    """Turn integer codes into stage names.

    Parameters
    ----------
    codes : array-like of shape (n_epochs,), or one such array per night
        The codes. NaN or None becomes ``UNS``.
    coding : {"nsrr", "yasa", "sleepecg"} or dict
        ``"nsrr"``: 0 wake, 1 to 4 NREM, 5 REM. ``"yasa"``: 0 wake, 1 to 3 NREM, 4 REM.
        ``"sleepecg"``: 1 N3, 2 N2, 3 N1, 4 REM, 5 wake. A dict maps each code to a name.

    Returns
    -------
    ndarray
        Stage names, nested as `codes` is.

    Examples
    --------
    >>> decode([0, 4], "nsrr").tolist(), decode([0, 4], "yasa").tolist()
    (['WAKE', 'N3'], ['WAKE', 'REM'])
    """
    table = CODINGS.get(coding) if isinstance(coding, str) else coding
    if not isinstance(table, Mapping):
        raise ValueError(f"coding must be one of {list(CODINGS)} or a dict; got {coding!r}.")
    as_names(list(table.values()))

    def name(code: Any) -> str:
        if pd.isna(code):
            return "UNS"
        if code not in table:
            raise ValueError(
                f"The code {code!r} is not in the coding {coding!r}, which has {list(table)}. "
                "Pass another coding, or a dict that names every code."
            )
        return table[code]

    return _each_night(codes, lambda night: _translate(np.asarray(night), name))


def as_names(night: Any) -> np.ndarray:
    """Check that one night's labels are stage names."""
    labels = np.asarray(night)
    if labels.ndim != 1:
        raise ValueError(
            f"A night's labels must be one stage name per epoch; got shape {labels.shape}."
        )
    found = set(labels.tolist())
    unknown = sorted(found - set(_FINEST), key=str)
    if unknown and any(isinstance(label, int | float) and label == label for label in unknown):
        raise ValueError(
            f"Stages are names, not numbers such as {unknown[0]!r}: 4 is REM in some files and "
            'deep sleep in others. Convert them with stages.decode(codes, coding="nsrr"), '
            'or "yasa", "sleepecg" or a dict.'
        )
    if unknown:
        raise ValueError(
            f"{unknown[:5]} are not stage names. Use {list(_FINEST)}; "
            "stages.decode(labels, {...}) renames others."
        )
    return labels.astype(DTYPE)


def finest_scheme(nights: Iterable[np.ndarray]) -> int:
    """Return the finest scheme that all these labels can be put in."""
    return min((_FINEST[name] for night in nights for name in set(night.tolist())), default=5)


def is_nested(y: Any) -> bool:
    """Tell one array per night from a single night's labels."""
    return not isinstance(y, str) and np.iterable(y) and np.ndim(next(iter(y), 0)) > 0


def per_night(items: Iterable[Any]) -> np.ndarray:
    """Pack one item per night into a 1-D object array, also if they are equally long."""
    return np.fromiter(items, dtype=object)


def _each_night(y: Any, convert: Callable[[Any], np.ndarray]) -> np.ndarray:
    return per_night(map(convert, y)) if is_nested(y) else convert(y)


def _translate(labels: np.ndarray, rename: Callable[[Any], str]) -> np.ndarray:
    if labels.dtype == object:  # It may mix None with numbers or text, which cannot be sorted.
        return np.array([rename(label) for label in labels], dtype=DTYPE)
    distinct, index = np.unique(labels, return_inverse=True)
    return np.array([rename(label) for label in distinct.tolist()], dtype=DTYPE)[index]
