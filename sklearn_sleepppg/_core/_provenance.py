"""The cohorts behind pretrained weights, on which a score is not one on unseen data."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ._archive import read_archive
from ._recording import Recording
from ._warn import warn_user

#: The cohorts in each pretrained model's training, as ``meta["dataset"]`` names them.
PRETRAINED_COHORTS = {
    "hrv-ensemble": ("slpdb", "sleep-accel", "mesa"),
    "wav2sleep": ("shhs", "mesa", "wsc", "chat", "cfs", "ccshs", "mros"),
}


def trained_on(model: Any) -> tuple[str, ...]:
    """Name the cohorts behind any pretrained weights that a model holds or will start from.

    `model` may be anything that ``init_from`` takes, so also a path or a pretrained model's name.
    """
    found = _in_source(model) if isinstance(model, str | os.PathLike) else _in_model(model)
    return tuple(dict.fromkeys(found))


def warn_if_trained_on(
    model: Any, nights: Iterable[Recording], name: str | None = None
) -> str | None:
    """Warn if any night is of such a cohort, and return the warning's text."""
    datasets = {str(night.meta.get("dataset")) for night in nights}
    seen = [cohort for cohort in trained_on(model) if any(_is(cohort, each) for each in datasets)]
    if not seen:
        return None
    whose = "The model's pretrained weights" if name is None else f"The weights of {name!r}"
    message = (
        f"{whose} were trained on {' and '.join(seen)}, so a score on these nights is not one on "
        "unseen data, and may be too high. Evaluate on another cohort."
    )
    warn_user(message)
    return message


def _is(cohort: str, dataset: str) -> bool:
    """Recognise a cohort in a name such as ``"MESA"``, ``"shhs1"`` or ``"sleep_accel-1.0.0"``."""
    words = "-".join(re.findall("[a-z]+", dataset.lower()))
    return f"-{cohort}-" in f"-{words}-"


def _in_model(model: Any) -> Iterator[str]:
    if isinstance(model, list | tuple):
        for part in model:
            yield from _in_model(part)
    elif hasattr(model, "get_params") and not isinstance(model, type):
        attributes = vars(model)
        yield from attributes.get("_trained_on", ())
        if attributes.get("mesa_weight"):  # It blends in sleepecg's network.
            yield "mesa"
        yield from _in_model(list(model.get_params(deep=False).values()))
        for fitted in ("best_estimator_", "estimator_", "estimators_"):
            yield from _in_model(attributes.get(fitted))
        source = attributes.get("init_from")
        if isinstance(source, str | os.PathLike) and not attributes.get("_trained_on"):
            yield from _in_source(source)


def _in_source(source: str | os.PathLike[str]) -> Iterable[str]:
    if os.path.isfile(source):
        try:
            return read_archive(source).get("trained_on", ())
        except ValueError:  # The fit that reads this file will say what is wrong with it.
            return ()
    return PRETRAINED_COHORTS.get("hrv-ensemble" if source == "pretrained" else str(source), ())
