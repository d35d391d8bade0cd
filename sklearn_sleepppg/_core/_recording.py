"""One night: named signals on a shared grid of 30 s epochs."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._exports import public
from ..signal import EPOCH, NO_READING, Columns, check_beats
from ._clock import UNIX_SECONDS, moved_clock
from ._columns import check_column, join_columns, split_table
from ._signal import ROUNDING, Signal, read_only

#: The longest recording, in seconds. Anything longer comes from a wrong unit or a stray stamp.
MAX_DURATION = 31 * 24 * 3600.0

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

    # What steps have found out. An older pickle has none of these.
    #: The seconds at which the pulses of ``ppg`` begin.
    _troughs: np.ndarray | None = None
    #: Gives the `windows` for a number of epochs.
    _windowing: Callable[[int], np.ndarray] | None = None
    #: Who made ``features``: the "user", "HRVFeatures", or only `with_features` ("added").
    _features_from = "user"
    #: The `window` of the HRVFeatures that made them, if any of its columns depends on it.
    _feature_window: float | None = None
    #: Whether ``night`` holds NightFinder's marks. A user's own channel may have that name too.
    _has_night_marks = False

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
        return int((self._duration + ROUNDING) // EPOCH)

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
        if "features" in channels:
            night._features_from, night._feature_window = "user", None
        if "night" not in night:
            night._has_night_marks = False
        return night

    def crop(self, start: float = 0, stop: float | None = None) -> Recording:
        """Return a stretch as a recording of its own.

        Its times count from `start`, and ``meta["offset"]`` is `start`. Clock times stay right.
        A signal that is backed by a file stays so.

        Parameters
        ----------
        start : float, default=0
            The first second, a multiple of 30.
        stop : float, optional
            The second at which to stop, a multiple of 30. None, or any later one, is the end.

        Returns
        -------
        Recording
            Its labels are ``labels[start // 30 : stop // 30]``.

        Examples
        --------
        >>> import numpy as np
        >>> night = Recording(ppg=Signal(np.zeros(64 * 300), fs=64)).crop(60, 150)
        >>> night.n_epochs, night.meta["offset"]
        (3, 60.0)
        """
        to_the_end = stop is None or (isinstance(stop, Real) and stop >= self._duration)
        start = self._epoch_boundary("start", start)
        stop = self._duration if to_the_end else self._epoch_boundary("stop", stop)
        if not 0 <= start < stop:
            raise ValueError(
                f"{self._prefix}There is nothing from start={start:g} to stop={stop:g}. Give "
                f"rising seconds between 0 and {self._duration:g}."
            )
        # The sample that ends a recording lies at its duration, and belongs to it.
        limit = stop + 10 * ROUNDING if to_the_end else stop
        night = self._with(_duration=stop - start)
        with self._named_errors():
            night._meta = {**self._meta, **moved_clock(self._meta, start), "offset": start}
        night._channels = {
            name: signal._crop(start, stop if signal.fs or signal.path else limit)
            for name, signal in self._channels.items()
        }
        if self._troughs is not None:
            inside = (self._troughs >= start) & (self._troughs < stop)
            night._troughs = self._troughs[inside] - start
        if self._windowing is not None and night.n_epochs:
            night._windows = self._windowing(night.n_epochs)
        elif self._windows is not None:
            night._windows = _cropped_windows(self._windows - round(start / EPOCH), night.n_epochs)
        return night

    def with_features(self, **columns: ArrayLike) -> Recording:
        """Return a copy with more named columns in the channel ``features``.

        They add up: `HRVFeatures` keeps them, and a classifier of features uses them beside those
        that it computes. A column of the same name is replaced.

        Parameters
        ----------
        **columns : float or array-like of shape (n_epochs,)
            One number for the night, or one for each epoch. NaN or None is unknown.

        Returns
        -------
        Recording

        Examples
        --------
        >>> night = Recording.from_beats(range(91)).with_features(age=61, noise=[40, 38, 55])
        >>> night["features"].columns, night["features"].values.shape
        (('age', 'noise'), (3, 2))
        """
        if not columns:
            return self.replace()
        with self._named_errors():
            added = {name: check_column(name, columns[name], self.n_epochs) for name in columns}
        origin = self._features_from if "features" in self else "added"
        return self._with_table(self._feature_columns() | added, origin, self._feature_window)

    def _feature_columns(self) -> Columns:
        return split_table(self["features"], self.n_epochs) if "features" in self else {}

    def _with_table(self, columns: Columns, origin: str, window: float | None) -> Recording:
        night = self.replace(features=join_columns(columns))
        return night._with(_features_from=origin, _feature_window=window)

    def _epoch_boundary(self, name: str, seconds: Any) -> float:
        if not isinstance(seconds, Real) or not np.isfinite(float(seconds)):
            raise ValueError(f"{self._prefix}{name} must be seconds; got {seconds!r:.40}.")
        boundary = round(float(seconds) / EPOCH) * EPOCH
        if abs(float(seconds) - boundary) > ROUNDING:
            raise ValueError(
                f"{self._prefix}{name}={seconds} lies inside an epoch, so labels would not fit. "
                f"Use a multiple of 30 s, such as {boundary:g}."
            )
        return boundary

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

    def __float__(self) -> float:
        # NumPy asks for this when scikit-learn takes nights for a table.
        raise TypeError(
            "A night is not a row of numbers. Put scalers, selectors and scikit-learn's "
            "classifiers inside EpochClassifier, as in EpochClassifier(make_pipeline("
            "StandardScaler(), LogisticRegression())), or make a table with feature_table(X, y)."
        )

    def __repr__(self) -> str:
        name = f"{self._meta['id']!r:.40}, " if "id" in self._meta else ""
        return f"Recording({name}{self.n_epochs} epochs, {' '.join(self._channels)})"

    @property
    def _prefix(self) -> str:
        return f"Night {self._meta['id']!r}: " if "id" in self._meta else ""

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except (TypeError, ValueError) as error:
            raise type(error)(f"{self._prefix}{error}") from None

    def _checked(self, channels: Mapping[str, Signal | None]) -> dict[str, Signal]:
        with self._named_errors():
            return {
                name: _check_channel(name, signal)
                for name, signal in channels.items()
                if signal is not None
            }

    def _from_second_zero(self, channels: dict[str, Signal]) -> dict[str, Signal]:
        """Move channels that all carry Unix times to second 0, and keep the origin in `meta`."""
        signals = channels.values()
        if not signals or any(s.fs or s.path or not len(s.values) for s in signals):
            return channels
        origin = min(
            s.times[0] - (np.nan_to_num(s.values[0]) if name == "ibi" else 0)
            for name, s in channels.items()
        )
        if not UNIX_SECONDS[0] < origin < UNIX_SECONDS[1]:
            return channels
        self._meta.setdefault("start", datetime.fromtimestamp(origin, UTC))
        return {
            name: Signal(s.values, times=s.times - origin, columns=s.columns)
            for name, s in channels.items()
        }


def _cropped_windows(windows: np.ndarray, n_epochs: int) -> np.ndarray:
    """Keep the epochs from 0 to `n_epochs` in each window, with the padding last."""
    outside = (windows < 0) | (windows >= n_epochs)
    order = np.argsort(outside, axis=1, kind="stable")
    windows = np.take_along_axis(np.where(outside, -1, windows), order, axis=1)
    return read_only(windows[~outside.all(axis=1)])


def _check_channel(name: str, signal: Signal) -> Signal:
    if not isinstance(signal, Signal):
        raise TypeError(
            f"{name} must be a Signal, which carries the sampling rate; got a "
            f"{type(signal).__name__}. Write {name}=Signal(values, fs=...) or "
            f"{name}=Signal(values, times=...)."
        )
    if signal.path is not None:
        return signal  # Its samples are not there yet.
    values = signal.values
    if name == "acc" and values.shape[1:] != (3,):
        raise ValueError(f"acc must have shape (n_samples, 3), in g; got {values.shape}.")
    if name in _ONE_COLUMN and values.ndim != 1:
        raise ValueError(f"{name} must have shape (n_samples,); got {values.shape}. Pick a column.")
    if name in ("ibi", "heart_rate"):
        codes = NO_READING if name == "heart_rate" else np.divide(NO_READING, 1000)
        readings = values[(values > 0) & ~np.isin(values, codes)]
        if not len(readings):
            return signal
        median = np.median(readings)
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
