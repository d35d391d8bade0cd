"""`read_recording`: one entry point for every format."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .._recording import Recording
from ._channels import from_source
from ._edf import Edf
from ._errors import reading
from ._options import CHANNELS, Options


def read_recording(
    path: Any, *, channels: Any = CHANNELS, lazy: bool = False, **options: Any
) -> Recording:
    """Read one night from an EDF or BDF file."""
    with reading(path):
        edf = Edf(path)
        edf.check_length()
        kinds = tuple(channels.split(",") if isinstance(channels, str) else channels)
        reopen = (Edf, [Path(path)]) if lazy else None
        night = from_source(edf, Options(channels=kinds, **options), name=str(path), reopen=reopen)
        return night.replace(meta={"id": Path(path).stem})
