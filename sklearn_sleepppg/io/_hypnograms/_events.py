"""Picking the stages, and the markers of the lights, from a list of timed events."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...signal import EPOCH
from ...stages import DTYPE
from .._errors import listing
from ._file import ScoringFile
from ._labels import squeeze, unknown_label
from ._scoring import Lights, Scoring, Start

_MARKER = re.compile(r"light|lumi|licht|start|stop|analys|record|position|note", re.IGNORECASE)
_MOST_MARKERS = 4  # Of one kind, in a night.
_LIGHTS = re.compile(
    r"(?:marker|event|note|sleep|analysis)?(?:lights?|l(?=off|on)|licht|lumieres?|luces|luci)"
    r"(?:(?P<off>off|out|aus|uit|eteintes?|apagadas|spente)"
    r"|(?P<on>on|an|ein|aan|allumees?|encendidas|accese))(?:time|marker)?"
)


def from_events(
    onsets: np.ndarray,
    durations: np.ndarray,
    labels: Sequence[str],
    file: ScoringFile,
    starts: tuple[Start, ...] = (None,),
) -> Scoring:
    """Pick the stages from a list that may hold other events. Unknown durations are NaN."""
    vocabulary = file.vocabulary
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
        is_stage &= (np.abs(durations) > 0) | _on_grid(onsets, onsets[lasting][0], EPOCH)
        scored &= is_stage
    if (durations[scored] > 0).any() or (scored.any() and not is_stage.all()):
        # Among other events, "Artefact" is a stage only where it lies as an epoch would.
        is_stage = scored | (is_stage & _like_epochs(onsets, durations, scored))
    written = np.array(labels, dtype=object)
    lengths = _lengths(onsets[is_stage], durations[is_stage], written[is_stage].tolist(), file)
    lights = find_lights(onsets, labels)
    scoring = Scoring(onsets[is_stage], lengths, names[is_stage], starts, lights=lights)
    if scored.any():
        suspects = np.flatnonzero((names == "") & _like_epochs(onsets, durations, scored))
        _check_holes(scoring, onsets, labels, suspects, file)
        if not (durations[scored] > 0).any() and lengths.max() > 2 * EPOCH:
            _warn_of_hidden_stages(onsets, written, suspects, is_stage, file)
    return scoring


def lights_marker(text: str) -> str | None:
    """Return "off" or "on" for a text such as "Lights Off", and None for any other."""
    if "l" not in text and "L" not in text:  # Every cell of a table is asked.
        return None
    return _lights_marker(text[:100])


@lru_cache(maxsize=4096)
def _lights_marker(text: str) -> str | None:
    found = _LIGHTS.fullmatch(squeeze(re.split(r"@@|\|", text)[0]))
    return None if found is None else found.lastgroup


def find_lights(onsets: np.ndarray, texts: Sequence[str]) -> Lights:
    """Return the first "lights off" and the last "lights on" among timed texts."""
    marked: dict[str, list[float]] = {"off": [], "on": []}
    for onset, text in zip(onsets.tolist(), texts, strict=True):
        if kind := lights_marker(text):
            marked[kind].append(onset)
    off = min(marked["off"], default=None)
    # A technician also notes that the lights are on before the night begins.
    return Lights(off, max((at for at in marked["on"] if off is None or at > off), default=None))


def marks_changes(onsets: np.ndarray, labels: Sequence[str], epoch_length: float | None) -> bool:
    """Tell one row per change of stage from one row per epoch, of which some may be missing.

    `labels` are as the file writes them, since a change from stage 3 to 4 is none by our names.
    """
    if len(onsets) < 2 or len(onsets) != len(labels):
        return False
    order = np.argsort(onsets, kind="stable")
    steps, written = np.diff(onsets[order]), np.array(labels, dtype=object)[order]
    epoch = epoch_length or EPOCH
    is_long, is_repeat = steps > epoch + 1, written[1:] == written[:-1]
    # In a row per epoch, of whatever length, a stage is often repeated at the usual step.
    at_usual_step = np.abs(steps - np.median(steps)) <= 1
    is_regular = at_usual_step.mean() > 0.75
    if (is_repeat & (~is_long | (at_usual_step & is_regular))).mean() > 0.1:
        return False
    is_mostly_between_rows = steps.sum() > 2 * epoch * len(steps)
    # In a handful of rows, one step of two epochs is more likely a missing row.
    is_more_than_a_slip = steps.max() > 2 * epoch + 1 or len(steps) >= 10
    if is_long.mean() > 0.5 or is_mostly_between_rows:
        return True
    return is_long.mean() >= 0.2 and is_more_than_a_slip


def until_the_next(onsets: np.ndarray, last: float) -> np.ndarray:
    """Return the seconds from each row to the next in time, and `last` for the last."""
    order = np.argsort(onsets, kind="stable")
    return np.append(np.diff(onsets[order]), last)[np.argsort(order)]


def _like_epochs(onsets: np.ndarray, durations: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """Tell which events start and end on the grid of the scored epochs."""
    timed = (durations[scored] > 0).any()
    step = min(EPOCH, durations[scored & (durations > 0)].min()) if timed else EPOCH
    on_grid = _on_grid(onsets, onsets[scored][0], step)
    if not timed:
        return on_grid
    return on_grid & (durations > 0) & _on_grid(durations, 0, step)


def _on_grid(seconds: np.ndarray, origin: float, step: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.abs((seconds - origin + step / 2) % step - step / 2) < 0.01


def _check_holes(
    scoring: Scoring,
    onsets: np.ndarray,
    labels: Sequence[str],
    suspects: np.ndarray,
    file: ScoringFile,
) -> None:
    """Raise for a label that only ever fills holes in the scoring: it is a stage."""
    begun = np.searchsorted(np.sort(scoring.onsets), onsets + 1)
    ended = np.searchsorted(np.sort(scoring.onsets + scoring.durations), onsets + 1)
    in_hole = np.zeros(len(labels), dtype=bool)
    in_hole[suspects] = (begun == ended)[suspects]
    events = {label for label, hole in zip(labels, in_hole, strict=True) if not hole}
    for label, count in Counter(label for label in labels if label not in events).items():
        if not _MARKER.search(label):
            raise unknown_label(label)
        if count > _MOST_MARKERS:  # "Light Slp" is no marker of the lights.
            file.warn(f"{count} rows are left unscored: {unknown_label(label)}")


def _warn_of_hidden_stages(
    onsets: np.ndarray,
    labels: np.ndarray,
    suspects: np.ndarray,
    is_stage: np.ndarray,
    file: ScoringFile,
) -> None:
    """Where rows mark changes, an unknown stage leaves no hole, but always lies on the grid."""
    is_suspect = np.isin(np.arange(len(labels)), suspects) & ~np.isin(onsets, onsets[is_stage])
    unknown = set(labels[is_suspect]) - set(labels[~is_suspect])
    if hidden := sorted(label for label in unknown if not _MARKER.search(label)):
        file.warn(
            f"Its events {listing(hidden, 5)} lie where a change of stage would, and are passed "
            f"over. If they are stages, pass coding={{{hidden[0]!r:.60}: 'WAKE'}} or the like."
        )


def _warn_of_gaps(onsets: np.ndarray, durations: np.ndarray, file: ScoringFile) -> None:
    has_gap = (until_the_next(onsets, 0) - durations) >= EPOCH / 2
    if len(onsets) >= 5 and has_gap.mean() > 0.5:
        file.warn(
            "Most of its stages end well before the next begins, and the time between is "
            "unscored. If its durations are not in seconds, name the unit, as in 'duration [min]' "
            "or 'duration [epochs]'; if each stage lasts until the next, remove them."
        )


def _lengths(
    onsets: np.ndarray, durations: np.ndarray, labels: Sequence[str], file: ScoringFile
) -> np.ndarray:
    """Fill in missing durations: one epoch, or until the next row if rows mark only changes."""
    epoch_length, missing = file.epoch_length, np.isnan(durations) | (durations == 0)
    if not np.isfinite(onsets).all():
        return durations  # Scoring refuses them.
    if not missing.all():
        usual: float | np.ndarray = epoch_length or EPOCH
        if missing.any() and marks_changes(onsets, labels, epoch_length):
            usual = until_the_next(onsets, epoch_length or EPOCH)
        durations = np.where(missing, usual, durations)
        _warn_of_gaps(onsets, durations, file)
        return durations
    if marks_changes(onsets, labels, epoch_length):
        return until_the_next(onsets, epoch_length or EPOCH)
    steps = np.diff(np.sort(onsets))
    if epoch_length is None:
        sizes, counts = np.unique(steps[steps > 0].round(2), return_counts=True)
        epoch_length = EPOCH if EPOCH in sizes or not sizes.size else sizes[counts.argmax()]
        if not 1 <= epoch_length <= 2 * EPOCH + 1:
            raise ValueError(
                f"Its rows are {epoch_length:g} apart, which is no epoch length in seconds. Name "
                "the unit in the header, as in 'onset [min]', or pass epoch_length."
            )
    # Jitter in the stamps must neither open a hole nor make two rows overlap.
    steps = until_the_next(onsets, epoch_length)
    joined = (steps > 0) & (steps < 1.1 * epoch_length)
    return np.where(joined, steps, epoch_length)
