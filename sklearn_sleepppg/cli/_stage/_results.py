"""The tables and the report of one staged recording."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any
from warnings import WarningMessage

import numpy as np
import pandas as pd

from ... import stages
from ..._study import Remarks, Staged, write_days_report, write_night_report
from ...io import write_table
from ...metrics import agreement_report
from ...preprocessing import SignalWarning
from ...signal import EPOCH
from .._stagers import Fitted
from ._files import Source
from ._staging import Result


def write_results(
    outputs: Sequence[Path],
    source: Source,
    result: Result,
    model: Fitted,
    caught: Sequence[WarningMessage],
) -> dict[str, Any]:
    """Write a recording's files, and return its columns of the summary."""
    epochs_file, measures_file, report_file = outputs
    whole, nights = result.whole, result.nights
    remarks = _remarks(source, result, model, caught)
    measures = pd.DataFrame([night.measures() for night in nights], columns=whole.measures().index)
    measures = measures.reset_index(drop=True).astype(float)
    epochs = _epoch_table(whole)
    if result.is_days:
        write_days_report(report_file, whole, nights, remarks)
        write_table(epochs_file, epochs.assign(night=_night_numbers(whole, nights)))
        write_table(measures_file, _night_table(whole, nights).join(measures.round(2)))
    else:
        write_night_report(report_file, nights[0], remarks)
        write_table(epochs_file, epochs)
        write_table(measures_file, measures.round(2))

    in_bed = nights or [whole]
    row = {
        "hours": result.recording.duration / 3600,
        "coverage": np.mean(np.concatenate([night.stages for night in in_bed]) != "UNS"),
        "signal_quality": np.concatenate([night.quality for night in in_bed]).mean(),
        **measures.mean().to_dict(),
    }
    if whole.reference is not None and whole.is_scored:
        overall = agreement_report(whole.reference, whole.stages).loc["overall"]
        row |= overall[["kappa", "accuracy"]].to_dict()
    return row | {"nights": len(nights), "signal": result.signal}


def _epoch_table(whole: Staged) -> pd.DataFrame:
    seconds = int(EPOCH) * np.arange(len(whole.stages))
    table = pd.DataFrame({"time": seconds})
    if whole.clock.has_time:
        table["clock"] = [whole.clock.iso(second) for second in seconds.tolist()]
    table["stage"] = whole.stages
    for name in stages.names(len(whole.classes)):
        table[f"p_{name.lower()}"] = whole.proba[:, whole.classes.index(name)].round(5)
    table["signal_quality"] = whole.quality.round(2)
    return table


def _night_numbers(whole: Staged, nights: Sequence[Staged]) -> pd.Series:
    numbers = pd.Series(pd.NA, index=range(len(whole.stages)), dtype="Int64")
    for number, night in enumerate(nights, 1):
        numbers.iloc[night.first_epoch : night.first_epoch + len(night.stages)] = number
    return numbers


def _night_table(whole: Staged, nights: Sequence[Staged]) -> pd.DataFrame:
    """Say when each night was, and how much of it could be staged."""
    table = pd.DataFrame({"night": range(1, len(nights) + 1)})
    table["start"] = [int(night.start) for night in nights]
    table["end"] = [int(night.stop) for night in nights]
    if whole.clock.has_time:
        table["start_clock"] = [whole.clock.iso(night.start) for night in nights]
        table["end_clock"] = [whole.clock.iso(night.stop) for night in nights]
    table["coverage"] = [np.mean(night.stages != "UNS").round(3) for night in nights]
    return table


def _remarks(
    source: Source, result: Result, model: Fitted, caught: Sequence[WarningMessage]
) -> Remarks:
    is_grave = {str(found.message): issubclass(found.category, SignalWarning) for found in caught}
    about: dict[str, object] = {
        "File": source.file.name,
        "Model": model.about,
        "Staged from": result.signal or "not recorded by this model",
        "Software": f"sklearn-sleepppg {version('sklearn-sleepppg')}",
        "Channels": ", ".join(result.recording.channels),
    }
    if source.reference is not None:
        about["Reference"] = source.reference.name
    for key, value in result.recording.meta.items():
        if isinstance(value, dict):
            about[key] = ", ".join(f"{name}: {entry}" for name, entry in value.items())
        elif value is not None:
            about[key] = value
    return Remarks(
        title=str(result.recording.meta.get("id", source.name)),
        signal_warnings=[text for text, grave in is_grave.items() if grave],
        warnings=[text for text, grave in is_grave.items() if not grave],
        limits=model.limits,
        time_in_bed=result.time_in_bed,
        about=about,
    )
