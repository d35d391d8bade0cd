"""Oura's JSON, with a digit for every five minutes of each sleep."""

from itertools import groupby

from ..._dates import as_moment
from .._file import ScoringFile
from .._nights import Period, Stretch, choose_night, entries_with
from .._scoring import Scoring

OPTIONS = ("date",)
_STAGES = {1: "DEEP", 2: "LIGHT", 3: "REM", 4: "WAKE"}
_STEP_SECONDS = 300


def matches(file: ScoringFile) -> bool:
    return bool(entries_with("bedtime_start", file.json))


def read(file: ScoringFile) -> Scoring:
    file.vocabulary.assume(_STAGES)
    sleeps = [
        (as_moment(entry["bedtime_start"]), entry)
        for entry in entries_with("bedtime_start", file.json)
        if entry.get("type") != "deleted"
    ]
    periods = []
    # A sleep's last five minutes may reach into the next, which then counts.
    for layer, (start, entry) in enumerate(sorted(sleeps, key=lambda s: s[0].timestamp())):
        digits = entry.get("hypnogram_5min") or entry.get("sleep_phase_5_min") or ""
        stretches, after = [], 0
        for digit, run in groupby(digits if isinstance(digits, list) else str(digits)):
            seconds = _STEP_SECONDS * len(list(run))
            stretches.append(Stretch(after, seconds, str(digit), layer))
            after += seconds
        periods.append(Period(start, stretches))
    return choose_night(periods, file)
