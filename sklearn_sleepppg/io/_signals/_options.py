"""The options of `read_recording`, and the units that they name."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...signal import NO_READING
from .._dates import seconds_between
from .._errors import MAX_RATE, ReadError, warn_of_file
from .._names import Choice, candidates, find_extra

CHANNELS = ("ppg", "ecg", "acc", "ibi", "heart_rate")
#: The name and the label of each other signal.
Extra = tuple[tuple[str, str], ...]
_TAKEN_NAMES = (*CHANNELS, "beats", "activity", "features", "rest", "night", "duration", "meta")

#: Seconds in each unit of time.
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME_SPELLINGS = {
    "s": r"secs?|seconds?",
    "ms": r"msecs?|millis(econds?)?",
    "us": r"µs|usecs?|micros(econds?)?",
    "ns": r"nanos(econds?)?",
    "min": r"mins|minutes?",
    "h": r"hours?",
    "d": r"days?",
}
#: One g in each unit of acceleration.
_ONE_G = {"g": 1.0, "mg": 1000.0, "m/s2": 9.80665, "1/64g": 64.0}


@dataclass(frozen=True)
class Options:
    """What the user said about a file. See `read_recording`."""

    ppg: Choice | None = None
    ecg: Choice | None = None
    acc: Choice | None = None
    ibi: Choice | None = None
    heart_rate: Choice | None = None
    beats: Choice | None = None
    time: Choice | None = None
    channels: tuple[str, ...] = CHANNELS
    fs: float | None = None
    time_unit: str | None = None
    acc_unit: str | float | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    lazy: bool = False
    extra: Extra = ()
    source: str | None = None
    date: dt.date | None = None
    timezone: dt.tzinfo | None = None
    sheet: str | int | None = None
    #: Whether the file is one of several, and so may lack the signals sought.
    is_part: bool = False
    #: Whether it is an account's export, which may come in pieces and cover years.
    is_export: bool = False

    def __post_init__(self) -> None:
        if not self.channels or not set(self.channels) <= set(CHANNELS):
            raise ReadError(
                f"channels must be among {CHANNELS}; got {self.channels}. To name a channel of "
                "the file, pass ppg= or ecg=, or extra= for another kind of signal."
            )
        if self.fs is not None and not (isinstance(self.fs, Real) and 0 < self.fs <= MAX_RATE):
            raise ReadError(
                f"fs must be the sampling rate in Hz, above 0 and within the limit of "
                f"{MAX_RATE:g}; got {self.fs!r}."
            )
        if self.time_unit is not None and seconds_in(self.time_unit) is None:
            raise ReadError(f"time_unit must be one of {list(SECONDS)}; got {self.time_unit!r}.")
        if self.acc_unit is not None and one_g(self.acc_unit) is None:
            raise ReadError(
                f"acc_unit must be one of {list(_ONE_G)}, or the number of counts in 1 g; got "
                f"{self.acc_unit!r}."
            )

    def asks_for(self, kind: str) -> bool:
        """Say whether the user named a channel, by its own option or in `channels`."""
        listed = self.channels != CHANNELS and kind in self.channels
        return listed or getattr(self, kind) is not None

    def wants(self, kind: str) -> bool:
        """Say whether a channel is to be read."""
        return kind in self.channels or kind in dict(self.extra)

    def extra_name(self, label: str) -> str | None:
        """Return the name under which the user asked for a device's other signal."""
        for name, wanted in self.extra:
            if not wanted.isdigit() and find_extra([label], wanted) is not None:
                return name
        return None

    def night_on(self, zero: dt.datetime | dt.time | None) -> tuple[float, float]:
        """Return the noon of `date` and the next one, in seconds from `zero`."""
        if self.date is None or not isinstance(zero, dt.datetime):
            raise ReadError("Its times have no date. Leave date= out.")
        noon = dt.datetime.combine(self.date, dt.time(12), self.timezone or zero.tzinfo)
        return seconds_between(zero, noon), seconds_between(zero, noon + dt.timedelta(days=1))

    def warn_of_unused(self, *, has_people: bool, has_sheets: bool) -> None:
        """Warn of a choice that the file does not offer."""
        if self.source is not None and not has_people:
            warn_of_file("It names no people or devices to choose from, so source= has no effect.")
        if self.sheet is not None and not has_sheets:
            warn_of_file("It is no workbook, so sheet= has no effect.")

    def allows_rate(self, fs: float) -> bool:
        """Say whether a file's rate is within 5 % of the user's, if they gave one."""
        return self.fs is None or 0.95 < self.fs / fs < 1.05

    def check_rate(self, fs: float, source: str) -> None:
        """Refuse an `fs` that the file contradicts."""
        if not self.allows_rate(fs):
            raise ReadError(f"fs={self.fs:g}, but {source} gives {fs:.6g} Hz. Leave fs out.")


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit of time, or None if it is not one."""
    for name, spellings in _TIME_SPELLINGS.items():
        if re.fullmatch(f"{name}|{spellings}", str(unit).strip().lower()):
            return SECONDS[name]
    return None


def one_g(unit: str | float) -> float | None:
    """Return 1 g in a unit of acceleration, or None if it is not one."""
    name = re.sub(r"[\s^*]", "", str(unit).lower()).replace("²", "2").replace("/s/s", "/s2")
    if re.fullmatch(r"\d+(\.\d*)?", name):
        return float(name) or None
    return _ONE_G.get({"g/64": "1/64g", "ms-2": "m/s2"}.get(name, name))


def infer_one_g(values: np.ndarray) -> float:
    """Tell the unit of acceleration from gravity, which is most of what a wrist feels."""
    sample = values[:: max(1, len(values) // 100_000)]
    sizes = np.hypot.reduce(sample[np.isfinite(sample).all(axis=1)], axis=1)
    size = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    for unit in _ONE_G.values():
        if 0.75 < size / unit < 1.35:
            return unit
    raise ReadError(
        f"Its acceleration has a median size of {size:.4g}, which is 1 g in no usual unit. Pass "
        f"acc_unit= as one of {list(_ONE_G)} or the counts in 1 g, or leave it out "
        "with channels='ppg,ecg,ibi,heart_rate'."
    )


def readings(kind: str, label: str, values: np.ndarray) -> np.ndarray:
    """Return the values, with NaN where a heart rate or a saturation has a code for no reading."""
    if kind == "heart_rate":  # Scaling, as in EDF, leaves a code only nearly whole.
        return np.where((values >= 1) & ~np.isin(np.round(values), NO_READING), values, np.nan)
    if kind not in CHANNELS and candidates([label], "spo2"):
        return np.where((values > 0.1) & (values < 100.5), values, np.nan)
    return values


def parse_extra(extra: str | Sequence[str] | Mapping[str, str | int] | None) -> Extra:
    """Return the name and the label of each signal that ``extra=`` asks for."""
    if isinstance(extra, Mapping):
        pairs = [(str(name), str(label)) for name, label in extra.items()]
    else:
        items = extra.split(",") if isinstance(extra, str) else map(str, extra or ())
        pairs = [(item.partition("=")[0].strip(), item.split("=")[-1].strip()) for item in items]
    for name, label in pairs:
        if name in _TAKEN_NAMES or not name:
            raise ReadError(
                f"extra= cannot call a channel {name!r}, which has a meaning of its own. Give it "
                f"another name, as in extra='other={label}'."
            )
    return tuple(pairs)


def parse_date(day: str | dt.date | None) -> dt.date | None:
    """Return the day that ``date=`` names."""
    try:
        return None if day is None else dt.date.fromisoformat(str(day)[:10])
    except ValueError:
        raise ReadError(f"date must be a day such as '2025-03-10'; got {day!r}.") from None
