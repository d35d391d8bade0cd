"""The values of flags, from their text."""

import argparse
import ast
import re
from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from ..pipelines import RECIPES

#: Seconds from the start of a recording, a time of day, or a date and time.
Moment = float | time | datetime

#: The command's names for the published weights, and those of `load_pretrained`.
WEIGHTS = {"pretrained": "hrv-ensemble", "wav2sleep": "wav2sleep"}
_UNIT_SECONDS = {"": 1, "s": 1, "min": 60, "h": 3600}


class Model(NamedTuple):
    """A model to evaluate."""

    name: str  # as it was typed
    recipe: str | None = None  # None for a fitted model
    cohort: Path | None = None  # a training set of its own


def model(text: str) -> Model:
    """Read the name of weights, ``RECIPE``, ``recipe:RECIPE``, ``RECIPE@DIR`` or a file's path."""
    if text in WEIGHTS:
        return Model(text)
    recipe, _, cohort = text.removeprefix("recipe:").partition("@")
    if recipe in RECIPES:
        return Model(text, recipe, Path(cohort).expanduser() if cohort else None)
    if Path(text).is_file():
        return Model(text)
    names = ", ".join(dict.fromkeys([*WEIGHTS, *RECIPES]))
    raise argparse.ArgumentTypeError(f"{text!r} is neither a model file nor one of {names}")


def coding(text: str) -> str | dict[int | str, str]:
    """Read a coding's name, or pairs such as ``0=WAKE,1=SLEEP``."""
    if "=" not in text:
        return text
    stages: dict[int | str, str] = {}
    for pair in text.split(","):
        code, _, stage = pair.rpartition("=")
        is_number = code.strip(" -").isdigit()
        stages[int(code) if is_number else code] = stage.strip()
    return stages


def literal(text: str) -> Any:
    """Read a Python literal. Anything else is text."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def key_and_text(text: str) -> tuple[str, str]:
    """Split ``KEY=VALUE``."""
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key.replace("-", "_"), value


def count(text: str) -> int:
    """Read a whole number above 0."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number above 0")
    return int(text)


def clock_time(text: str) -> time | datetime:
    """Read ``23:10`` or ``2025-03-10 23:10``, with seconds and an offset from UTC if wanted."""
    padded = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", text.strip())
    try:
        if re.match(r"\d\d:\d\d", padded):
            return time.fromisoformat(padded)
        if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d", padded):
            return datetime.fromisoformat(padded)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is no time such as 23:10 or '2025-03-10 23:10'")


def moment(text: str) -> Moment:
    """Read a clock time, or a time from the start such as ``5400``, ``90min`` or ``1.5h``."""
    if found := re.fullmatch(r"(\d+(?:\.\d*)?) ?(s|min|h|)", text.strip()):
        return float(found[1]) * _UNIT_SECONDS[found[2]]
    try:
        return clock_time(text)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(f"{error}, nor one from the start, such as 1.5h") from None
