"""Picking the stages from a list of timed events."""

import re
from collections.abc import Sequence

import numpy as np

from ...signal import EPOCH
from ...stages import DTYPE
from ._labels import Vocabulary, unknown_label
from ._scoring import Scoring, Start

_MARKER = re.compile(r"light|lumi|licht|start|stop|analys|record|position|note", re.IGNORECASE)


def from_events(
    onsets: np.ndarray,
    durations: np.ndarray,
    labels: Sequence[str],
    vocabulary: Vocabulary,
    starts: tuple[Start, ...] = (None,),
    epoch_length: float | None = None,
) -> Scoring:
    """Pick the stages from a list that may hold other events. Unknown durations are NaN."""
    vocabulary.infer(labels)
    known = {label: vocabulary.name(label) or "" for label in set(labels)}
    if not set(known.values()) - {"", "UNS"}:
        known = {label: name or "" for label, name in vocabulary.translate(labels).items()}
    names = np.array([known[label] for label in labels], dtype=DTYPE)
    is_stage = names != ""
    if not is_stage.any():
        raise ValueError(
            f"It holds no sleep stages, only the events {sorted(known)[:8]!r:.300}. Pass the "
            "scoring file, or say which labels are stages with coding={label: 'WAKE', ...}."
        )
    scored = is_stage & (names != "UNS")
    if (lasting := scored & (durations > 0)).sum() > scored.sum() / 2:
        # A technician's note "awake" has no length, and lies between the epochs.
        is_stage &= (durations > 0) | (durations < 0) | _on_grid(onsets, onsets[lasting][0], EPOCH)
        scored &= is_stage
    if (durations[scored] > 0).any() or (scored.any() and not is_stage.all()):
        # Among other events, "Artefact" is a stage only where it lies as an epoch would.
        is_stage = scored | (is_stage & _like_epochs(onsets, durations, scored))
    lengths = _lengths(onsets[is_stage], durations[is_stage], names[is_stage], epoch_length)
    scoring = Scoring(onsets[is_stage], lengths, names[is_stage], starts)
    if scored.any():
        suspects = np.flatnonzero((names == "") & _like_epochs(onsets, durations, scored))
        _refuse_unknown_stages(scoring, onsets, labels, suspects)
    return scoring


def _like_epochs(onsets: np.ndarray, durations: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """Tell which events start and end on the grid of the scored epochs."""
    timed = (durations[scored] > 0).any()
    step = min(EPOCH, durations[scored & (durations > 0)].min()) if timed else EPOCH
    on_grid = _on_grid(onsets, onsets[scored][0], step)
    return on_grid & (durations > 0) & _on_grid(durations, 0, step) if timed else on_grid


def _on_grid(seconds: np.ndarray, origin: float, step: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.abs((seconds - origin + step / 2) % step - step / 2) < 0.01


def _refuse_unknown_stages(
    scoring: Scoring, onsets: np.ndarray, labels: Sequence[str], suspects: np.ndarray
) -> None:
    """Raise for a label that only ever fills holes in the scoring: it is a stage."""
    begun = np.searchsorted(np.sort(scoring.onsets), onsets + 1)
    ended = np.searchsorted(np.sort(scoring.onsets + scoring.durations), onsets + 1)
    in_hole = np.zeros(len(labels), dtype=bool)
    in_hole[suspects] = (begun == ended)[suspects]
    events = {label for label, hole in zip(labels, in_hole, strict=True) if not hole}
    for index in np.flatnonzero(in_hole).tolist():
        if labels[index] not in events and not _MARKER.search(labels[index]):
            raise unknown_label(labels[index])


def _lengths(
    onsets: np.ndarray, durations: np.ndarray, names: np.ndarray, epoch_length: float | None
) -> np.ndarray:
    """Fill in missing durations: one epoch, or until the next row if rows mark only changes."""
    missing = np.isnan(durations) | (durations == 0)
    if not missing.any():
        return durations
    if not missing.all() or not np.isfinite(onsets).all():
        return np.where(missing, epoch_length or EPOCH, durations)
    order = np.argsort(onsets, kind="stable")
    steps = np.diff(onsets[order])
    changes_only = (names[order][1:] != names[order][:-1]).all()
    if changes_only and (steps > (epoch_length or EPOCH) + 1).sum() > len(steps) / 2:
        return np.append(steps, epoch_length or EPOCH)[np.argsort(order)]
    if epoch_length is None:
        sizes, counts = np.unique(steps[steps > 0].round(2), return_counts=True)
        epoch_length = EPOCH if EPOCH in sizes or not sizes.size else sizes[counts.argmax()]
        if not 1 <= epoch_length <= 2 * EPOCH + 1:
            raise ValueError(
                f"Its rows are {epoch_length:g} apart, which is no epoch length in seconds. Name "
                "the unit in the header, as in 'onset [min]', or pass epoch_length."
            )
    # Jitter in the stamps must neither open a hole nor make two rows overlap.
    steps = np.append(steps, epoch_length)
    joined = (steps > 0) & (steps < 1.1 * epoch_length)
    return np.where(joined, steps, epoch_length)[np.argsort(order)]
