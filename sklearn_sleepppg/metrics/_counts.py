"""From two sets of hypnograms to counts of epochs, and from counts to kappa."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import stages
from .._core import Labels, warn_user


def as_hypnograms(y: Labels) -> list[np.ndarray]:
    """Return one checked array of names per night, also for a single night's labels."""
    return [stages.as_names(night) for night in (y if stages.is_nested(y) else [y])]


def shared_scheme(
    *sides: Sequence[np.ndarray], names: Sequence[Any] | None = None
) -> tuple[int, str | None]:
    """Return the finest scheme of all hypnograms, and a caution if few nights force it on all.

    Each side, such as the reference or a model, has one array of stage names per night.
    """
    nights = list(zip(*sides, strict=True))
    schemes = np.array([stages.finest_scheme(night) for night in nights])
    n_stages = int(schemes.min(initial=5))
    shared = [*stages.names(n_stages), "UNS"]
    # A night of only WAKE and REM fits the finer schemes too, but loses nothing in this one.
    loses_stages = (
        all(not np.isin(labels, shared).all() for labels in nights[index])
        for index in np.flatnonzero(schemes > n_stages)
    )
    if not any(loses_stages):
        return n_stages, None
    coarse = np.flatnonzero(schemes == n_stages).tolist()
    listed = some_of(coarse if names is None else [names[index] for index in coarse])
    return n_stages, (
        f"All {len(nights)} nights are scored in {n_stages} stages, because {len(coarse)} of them "
        f"(night {listed}) have no more. Fewer stages give other figures, most often a higher "
        "kappa. Leave those nights out to score the others in their own stages."
    )


def choose_scheme(n_stages: int | None, *sides: Sequence[np.ndarray]) -> int:
    """Return `n_stages` if it is given, and else `shared_scheme`, with its caution as a warning."""
    if n_stages is not None:
        return n_stages
    n_stages, caution = shared_scheme(*sides)
    if caution:
        warn_user(f"{caution} Or pass n_stages={n_stages} to accept it.")
    return n_stages


def some_of(items: Sequence[Any], most: int = 5) -> str:
    """List the first few items, and count the rest."""
    listed = ", ".join(map(str, items[:most]))
    return f"{listed} and {len(items) - most} more" if len(items) > most else listed


def check_lengths(true: Sequence[np.ndarray], pred: Sequence[np.ndarray]) -> None:
    """Raise unless both have the same nights, whose lengths differ by one epoch at most."""
    if len(true) != len(pred):
        raise ValueError(
            f"y_true has {len(true)} nights and y_pred has {len(pred)}. Pass the same nights."
        )
    for index, (reference, predicted) in enumerate(zip(true, pred, strict=True)):
        if abs(len(reference) - len(predicted)) > 1:
            raise ValueError(
                f"Night {index} has {len(reference)} reference labels but {len(predicted)} "
                "predictions. Align them with read_hypnogram(path, recording=night)."
            )


def count_epochs(
    y_true: Labels, y_pred: Labels, n_stages: int | None = None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return confusion counts (n_nights, n_stages, n_stages + 1), ``UNS`` last, and the scheme."""
    true, pred = as_hypnograms(y_true), as_hypnograms(y_pred)
    check_lengths(true, pred)
    scheme = stages.names(choose_scheme(n_stages, true, pred))
    counts = np.empty((len(true), len(scheme), len(scheme) + 1), dtype=np.int64)
    for index, pair in enumerate(zip(true, pred, strict=True)):
        length = min(map(len, pair))
        try:
            rows, columns = (stage_codes(labels[:length], scheme) for labels in pair)
        except ValueError as error:  # It has fewer stages than were asked for.
            raise ValueError(f"Night {index}: {error}") from error
        counts[index] = count_codes(rows, columns, len(scheme))
    return counts, scheme


def stage_codes(labels: np.ndarray, scheme: tuple[str, ...]) -> np.ndarray:
    """Give each epoch its stage's place in the scheme; ``UNS`` comes after the last."""
    return (stages.collapse(labels, len(scheme))[:, None] == [*scheme, "UNS"]).argmax(axis=1)


def count_codes(true: np.ndarray, pred: np.ndarray, n_stages: int) -> np.ndarray:
    """Count the scored epochs by their `stage_codes`, as (n_stages, n_stages + 1)."""
    size = n_stages + 1
    return np.bincount(true * size + pred, minlength=size**2).reshape(size, size)[:-1]


def kappa(counts: np.ndarray) -> np.ndarray:
    """Compute kappa from counts of shape (..., n_stages, n_stages + 1)."""
    true, pred = counts.sum(axis=-1), counts.sum(axis=-2)[..., :-1]
    total = true.sum(axis=-1).astype(float)
    chance = (true * pred.astype(float)).sum(axis=-1)
    value = ratio(total * np.trace(counts, axis1=-2, axis2=-1) - chance, total**2 - chance)
    return np.where((true > 0).sum(axis=-1) > 1, value, np.nan)


def median(values: np.ndarray, weights: ArrayLike | None = None) -> float:
    """Return the median of the values that are not NaN."""
    mass = np.where(np.isnan(values), 0.0, 1.0 if weights is None else weights)
    if not mass.any():
        return np.nan
    order = np.argsort(values)
    below = np.cumsum(mass[order])
    middle = [np.argmax(below >= below[-1] / 2), np.argmax(below > below[-1] / 2)]
    return float(values[order][middle].mean())


def ratio(part: Any, whole: Any) -> Any:
    """Divide, with NaN where the whole is 0."""
    return part / np.where(whole == 0, np.nan, whole)


def night_weights(sample_weight: ArrayLike | None, n_nights: int) -> np.ndarray:
    """Return one weight per night; 1 if none are given."""
    weights = np.ones(n_nights) if sample_weight is None else np.asarray(sample_weight, float)
    if weights.shape != (n_nights,) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            f"sample_weight must hold one number, 0 or more, for each of the {n_nights} nights; "
            f"got {sample_weight!r:.60}."
        )
    return weights
