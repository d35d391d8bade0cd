"""The options of `read_recording`, and the units that they name."""

import re
from dataclasses import dataclass
from numbers import Real

import numpy as np

from .._errors import MAX_RATE, ReadError
from .._names import Choice

CHANNELS = ("ppg", "ecg", "acc", "ibi", "heart_rate")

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
    #: Whether the file is one of several, and so may lack the signals sought.
    is_part: bool = False

    def __post_init__(self) -> None:
        if not self.channels or not set(self.channels) <= set(CHANNELS):
            raise ReadError(
                f"channels must be among {CHANNELS}; got {self.channels}. To name a channel of "
                "the file, pass ppg= or ecg=."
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

    def check_rate(self, fs: float, source: str) -> None:
        """Refuse an `fs` that the file contradicts."""
        if self.fs is not None and not 0.95 < self.fs / fs < 1.05:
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
        f"acc_unit= as one of {list(_ONE_G)} or the counts in 1 g, or leave acc out of channels=."
    )


def in_seconds(intervals: np.ndarray) -> np.ndarray:
    """Return intervals between beats in seconds, from seconds or ms; NaN where not positive."""
    intervals = np.where(intervals > 0, intervals, np.nan)
    median = np.nanmedian(intervals) if np.isfinite(intervals).any() else 1.0
    known = intervals[np.isfinite(intervals)]
    if len(known) > 20 and np.mean(np.diff(known) > 0) > 0.95 and np.ptp(known) > median:
        raise ReadError("Its intervals only rise. If they are beat times, name them with beats=.")
    for per_second in (1, 1000):
        if 0.2 <= median / per_second <= 3:
            return intervals / per_second
    raise ReadError(
        f"Its intervals have a median of {median:g}, which is a heartbeat in neither seconds nor "
        "ms. Convert them, or name the right column with ibi= or heart_rate=."
    )
