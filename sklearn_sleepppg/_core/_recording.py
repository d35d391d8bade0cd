"""One night: named signals on a shared grid of 30 s epochs."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from datetime import UTC, datetime
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._exports import public
from ..signal import EPOCH, check_beats
from ._signal import Signal

#: The longest recording, in seconds. Anything longer comes from a wrong unit or a stray stamp.
MAX_DURATION = 31 * 24 * 3600.0

_UNIX_SECONDS = (1e8, 5e9)  # 1973 to 2128
_ONE_COLUMN = ("ppg", "ecg", "ibi", "heart_rate", "activity", "rest")


@public("sklearn_sleepppg")
class Recording:
    """One night: an immutable set of named signals, without labels.

    Parameters
    ----------
    duration : float, optional
        The length in seconds. By default, that of the longest channel.
    meta : mapping, optional
        What is known of the night: ``id``, ``subject``, ``family``, ``dataset``, ``start``,
        ``age``, ``sex``, ``ahi``, ``bmi`` and anything else.
    **channels : Signal
        ``ppg`` and ``ecg`` in any unit; ``acc`` in g, with three columns; ``ibi`` in seconds,
        stamped with the beat that ends each interval; ``heart_rate`` in beats per minute;
        ``activity``, one count per epoch; ``features``, one row per epoch. If all channels
        carry Unix times, they are moved to start at 0 and ``meta["start"]`` keeps the origin.

    Examples
    --------
    >>> import numpy as np
    >>> night = Recording(ppg=Signal(np.zeros(64 * 95), fs=64), meta={"id": "a1"})
    >>> night
    Recording('a1', 3 epochs, ppg)
    >>> night["ppg"].fs
    64.0
    """

    # Neither iterable nor sized, so that NumPy and scikit-learn take a night for one sample.
    __iter__ = None
    #: The seconds at which the pulses of ``ppg`` begin, if a step has found them.
    _troughs: np.ndarray | None = None

    def __init__(
        self,
        *,
        duration: float | None = None,
        meta: Mapping[str, Any] | None = None,
        **channels: Signal | None,
    ) -> None:
        self._meta = {} if meta is None else dict(meta)
        self._channels = self._from_second_zero(self._checked(channels))
        if duration is None:
            if not self._channels:
                raise ValueError(
                    "A Recording needs a signal: write Recording(ppg=Signal(values, fs=64))."
                )
            duration = max(0.0, *(signal.duration for signal in self._channels.values()))
        if not 0 <= duration <= MAX_DURATION:
            raise ValueError(
                f"{self._prefix}A duration of {duration:g} s is outside the limit of 0 to 31 days. "
                "Times are seconds from the start: check their unit, and look for stray stamps."
            )
        self._duration = float(duration)
        self._windows: np.ndarray | None = None

    @classmethod
    def from_beats(
        cls,
        times: ArrayLike,
        *,
        duration: float | None = None,
        meta: Mapping[str, Any] | None = None,
        **channels: Signal | None,
    ) -> Recording:
        """Make a night from beat times.

        Parameters
        ----------
        times : array-like of shape (n_beats,)
            The beats, in seconds from the start of the recording.
        duration, meta, **channels
            As for `Recording`.

        Returns
        -------
        Recording
            With an ``ibi`` channel of n_beats - 1 intervals.
        """
        beats = check_beats(times, "times")
        ibi = Signal(np.diff(beats), times=beats[1:])
        return cls(ibi=ibi, duration=duration, meta=meta, **channels)

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the signals."""
        return tuple(self._channels)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self._duration

    @property
    def n_epochs(self) -> int:
        """The number of whole 30 s epochs. No transformer changes it."""
        return int((self._duration + 1e-6) // EPOCH)

    @property
    def meta(self) -> Mapping[str, Any]:
        """What is known of the night, read-only."""
        return MappingProxyType(self._meta)

    @property
    def windows(self) -> np.ndarray | None:
        """The epochs of each network input, of shape (n_windows, length); -1 is padding.

        None until a `Windower` has set them.
        """
        return self._windows

    def replace(
        self, *, meta: Mapping[str, Any] | None = None, **channels: Signal | None
    ) -> Recording:
        """Return a copy of the same length with other channels or metadata.

        Parameters
        ----------
        meta : mapping, optional
            Entries to add or overwrite.
        **channels : Signal or None
            Channels to add or overwrite. None removes one.

        Returns
        -------
        Recording
        """
        night = copy.copy(self)
        night._meta = self._meta | ({} if meta is None else dict(meta))
        merged = {**self._channels, **channels, **self._checked(channels)}
        night._channels = {name: signal for name, signal in merged.items() if signal is not None}
        if "ppg" in channels:
            night._troughs = None
        return night

    def _with(self, **found: Any) -> Recording:
        """Return a copy that carries what a step has found, such as ``_windows``."""
        night = copy.copy(self)
        vars(night).update(found)
        return night

    def __getitem__(self, channel: str) -> Signal:
        if channel not in self._channels:
            raise KeyError(f"{self._prefix}There is no channel {channel!r}, only {self.channels}.")
        return self._channels[channel]

    def __contains__(self, channel: object) -> bool:
        return channel in self._channels

    def __repr__(self) -> str:
        name = f"{self._meta['id']!r:.40}, " if "id" in self._meta else ""
        return f"Recording({name}{self.n_epochs} epochs, {' '.join(self._channels)})"

    @property
    def _prefix(self) -> str:
        return f"Night {self._meta['id']!r}: " if "id" in self._meta else ""

    def _checked(self, channels: Mapping[str, Signal | None]) -> dict[str, Signal]:
        try:
            return {
                name: _check_channel(name, signal)
                for name, signal in channels.items()
                if signal is not None
            }
        except (TypeError, ValueError) as error:
            raise type(error)(f"{self._prefix}{error}") from None

    def _from_second_zero(self, channels: dict[str, Signal]) -> dict[str, Signal]:
        signals = channels.values()
        if not signals or any(s.fs or s.path or not len(s.values) for s in signals):
            return channels
        origin = min(
            s.times[0] - (np.nan_to_num(s.values[0]) if name == "ibi" else 0)
            for name, s in channels.items()
        )
        if not _UNIX_SECONDS[0] < origin < _UNIX_SECONDS[1]:
            return channels
        self._meta.setdefault("start", datetime.fromtimestamp(origin, UTC))
        return {
            name: Signal(s.values, times=s.times - origin, columns=s.columns)
            for name, s in channels.items()
        }


def _check_channel(name: str, signal: Signal) -> Signal:
    if not isinstance(signal, Signal):
        raise TypeError(
            f"{name} must be a Signal, which carries the sampling rate; got a "
            f"{type(signal).__name__}. Write {name}=Signal(values, fs=...) or "
            f"{name}=Signal(values, times=...)."
        )
    if signal.path is not None:
        return signal
    values = signal.values
    if name == "acc" and values.shape[1:] != (3,):
        raise ValueError(f"acc must have shape (n_samples, 3), in g; got {values.shape}.")
    if name in _ONE_COLUMN and values.ndim != 1:
        raise ValueError(f"{name} must have shape (n_samples,); got {values.shape}. Pick a column.")
    if name in ("ibi", "heart_rate") and (values > 0).any():
        median = np.median(values[values > 0])
        if name == "ibi" and median > 20:
            raise ValueError(
                f"ibi must be in seconds, but its median is {median:g}, which looks like "
                "milliseconds (ms). Divide the intervals, or the beat times, by 1000."
            )
        if name == "heart_rate" and not 10 <= median <= 300:
            raise ValueError(
                f"heart_rate must be in beats per minute, but its median is {median:g}. "
                "Convert it, or pass intervals as ibi and a waveform as ppg."
            )
    return signal
