"""The people whom a fit holds out."""

from typing import Any

import numpy as np

from ..._core import Recording, is_known, meta_key, people, warn_user
from ._callbacks import watch_validation
from ._data import TrainingNight


def hold_out(
    network: Any, nights: list[Recording], usable: list[TrainingNight], seed: int
) -> tuple[list[TrainingNight], list[TrainingNight]]:
    """Part the usable nights into those to train on and those to validate on."""
    groups = people(nights)
    present = np.unique([groups[night.index] for night in usable])
    if network.validation_subjects is not None:
        held_out = _named(network.validation_subjects, nights, groups, present)
    elif not needs_validation(network):
        held_out = set()
    elif len(present) > 1:
        count = np.clip(round(network.validation_fraction * len(present)), 1, len(present) - 1)
        held_out = set(np.random.default_rng([seed, 3]).permutation(present)[:count])
    elif network.early_stopping:
        raise ValueError(
            "early_stopping holds out people, but all usable nights are of one person or "
            "family. Add nights, or set early_stopping=False."
        )
    else:
        held_out = set()
        warn_user(
            "All usable nights are of one person or family, so nobody is held out, and what "
            "watches a validation score has no effect. Add other people's nights."
        )
    return (
        [night for night in usable if groups[night.index] not in held_out],
        [night for night in usable if groups[night.index] in held_out],
    )


def needs_validation(network: Any) -> bool:
    """Say whether anything watches a score on held-out people."""
    on_plateau = network.lr_schedule == "plateau"
    return network.early_stopping or on_plateau or watch_validation(network.callbacks)


def subject_of(night: Recording, index: int) -> Any:
    """Name a night's person: by ``subject``, or else by the night's ``id`` or its place."""
    name = next(filter(is_known, [night.meta.get("subject"), night.meta.get("id"), index]))
    name = name.item() if isinstance(name, np.generic) else name
    return name if isinstance(name, int | float | str) else str(name)


def _named(
    subjects: Any, nights: list[Recording], groups: np.ndarray, present: np.ndarray
) -> set[int]:
    wanted = set(map(meta_key, subjects))
    names = [meta_key(subject_of(night, index)) for index, night in enumerate(nights)]
    held_out = set(groups[np.isin(names, list(wanted))]) & set(present)
    if not 0 < len(held_out) < len(present):
        raise ValueError(
            f"validation_subjects must name some of the people with usable nights, but not all. "
            f"It has {sorted(wanted)[:5]}, and the nights are of {sorted(set(names))[:5]}."
        )
    if absent := sorted(wanted - set(names)):
        warn_user(
            f"The validation_subjects {absent[:5]} have no night in this fit. Check their names; "
            "in a cross-validation, they are being tested."
        )
    return held_out
