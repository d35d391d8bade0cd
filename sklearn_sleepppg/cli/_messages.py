"""What the commands tell the user."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

from ._parser import READER_OPTIONS


def say(message: str) -> None:
    """Print to standard error, above any progress bar."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)


def with_flags(message: str) -> str:
    """Spell the readers' arguments as flags: ``time_unit=`` becomes ``--time-unit``."""
    names = "|".join([*READER_OPTIONS, "coding"])
    return re.sub(rf"\b({names})=", lambda found: f"--{found[1].replace('_', '-')} ", message)


def check_outputs(paths: Iterable[Path], overwrite: bool) -> None:
    """Refuse, before any work is done, outputs that exist or cannot be written."""
    for path in paths:
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Name a file to write.")
        if path.exists() and not overwrite:
            raise ValueError(f"{path} exists. Choose another place, or pass --overwrite.")
        path.parent.mkdir(parents=True, exist_ok=True)
