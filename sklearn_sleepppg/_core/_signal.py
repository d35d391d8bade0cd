"""One channel of a night, in memory or backed by its file."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._exports import public
from ..signal import EPOCH

#: Times that differ by fewer seconds than this are the same.
ROUNDING = 1e-6


@public("sklearn_sleepppg")
class Signal:
    """An immutable series of samples, evenly spaced or with a time for each.

    Parameters
    ----------
    values : array-like of shape (n_samples,) or (n_samples, n_columns)
        The samples. NaN marks what was not measured.
    fs : float, optional
        The sampling rate in Hz. The first sample lies at second 0.
    times : array-like of shape (n_samples,), optional
        Each sample's time in seconds from the start of the recording. Samples are put
        in time order. Give either `fs` or `times`: a rate is never guessed.
    columns : sequence of str, optional
        The names of a table's columns.

    Examples
    --------
    >>> Signal([0.1, 0.4, 0.2, 0.0], fs=2).times
    array([0. , 0.5, 1. , 1.5])
    >>> Signal([61, 59], times=[4.8, 10.1])
    Signal(2 samples, uneven)
    """

    def __init__(
        self,
        values: ArrayLike,
        fs: float | None = None,
        *,
        times: ArrayLike | None = None,
        columns: Sequence[str] | None = None,
    ) -> None:
        if (fs is None) == (times is None):
            raise ValueError(
                "A Signal needs either its sampling rate or its sample times: write "
                "Signal(values, fs=64) with the rate in Hz, or Signal(values, times=seconds)."
            )
        samples = _as_samples(values)
        stamps = None
        if times is not None:
            samples, stamps = _in_time_order(samples, times)
        if columns is not None and (samples.ndim != 2 or len(columns) != samples.shape[1]):
            raise ValueError(
                f"{len(columns)} column names do not fit values of shape {samples.shape}. "
                "Pass a table of shape (n_samples, n_columns) and one name per column."
            )
        self._values, self._times = read_only(samples), stamps
        self._fs = None if fs is None else _as_rate(fs)
        self._columns = None if columns is None else tuple(map(str, columns))
        self._recipe: _Recipe | None = None

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        read: Callable[[Path], Signal],
        *,
        duration: float,
        fs: float | None = None,
        columns: Sequence[str] | None = None,
        companions: Sequence[str | os.PathLike[str]] = (),
        read_part: Callable[[Path, int, int], Signal] | None = None,
    ) -> Signal:
        """Make a signal that stays on disk and pickles as a path and a recipe.

        Parameters
        ----------
        path : path-like
            The file.
        read : callable
            Takes the path and returns the signal in memory. It must pickle: use a
            module-level function or a `functools.partial` of one.
        duration : float
            The length in seconds of what `read` returns.
        fs : float, optional
            Its sampling rate in Hz; None if it is uneven.
        columns : sequence of str, optional
            Its column names, if it is a table.
        companions : sequence of path-like
            Other files that `read` opens. A change to any of them invalidates caches.
        read_part : callable, optional
            For an even signal: takes the path, a first sample and the one after the last, and
            returns those samples of what `read` returns. A cropped night then reads only its own.

        Returns
        -------
        Signal
            Reads the file each time that `values` is asked for, and keeps nothing.
        """
        files = tuple(str(Path(file).absolute()) for file in (path, *companions))
        signal = cls([], fs, times=[] if fs is None else None)
        signal._columns = None if columns is None else tuple(columns)
        signal._recipe = _Recipe(files, read, (), float(duration), read_part)
        return signal

    @property
    def values(self) -> np.ndarray:
        """The read-only samples, of shape (n_samples,) or (n_samples, n_columns)."""
        return self.load()._values

    @property
    def fs(self) -> float | None:
        """The sampling rate in Hz, or None if the signal is uneven."""
        return self._fs

    @property
    def times(self) -> np.ndarray:
        """Each sample's time in seconds, of shape (n_samples,)."""
        loaded = self.load()
        if loaded._times is not None:
            return loaded._times
        return np.arange(len(loaded._values)) / np.float64(loaded._fs)

    @property
    def columns(self) -> tuple[str, ...] | None:
        """The names of a table's columns, or None."""
        return self._columns

    @property
    def duration(self) -> float:
        """The second at which the signal ends."""
        if self._recipe is not None:
            return self._recipe.duration
        if self._fs is not None:
            return len(self._values) / self._fs
        return float(self.times[-1]) if len(self._values) else 0.0

    @property
    def _per_epoch(self) -> bool:
        """Whether there is one sample for each epoch."""
        return self._fs is not None and bool(np.isclose(self._fs * EPOCH, 1))

    @property
    def path(self) -> Path | None:
        """The file that backs the signal, or None if it is in memory."""
        return None if self._recipe is None else Path(self._recipe.files[0])

    def load(self) -> Signal:
        """Return the signal in memory, reading its file if it has one."""
        return self if self._recipe is None else self._recipe.run()

    @classmethod
    def _computed(
        cls, values: np.ndarray, fs: float, columns: Sequence[str] | None = None
    ) -> Signal:
        """Wrap floats that we computed from a signal, without another pass to check them."""
        signal = cls(values[:0], fs, columns=columns)
        signal._values = read_only(values)
        return signal

    def _apply(
        self, step: Callable[[Signal], Signal], *, fs: float | None, duration: float | None = None
    ) -> Signal:
        """Run `step` now, or add it to the recipe of a signal that is backed by a file.

        `step` must pickle; `fs` and `duration` describe what it will return.
        """
        if self._recipe is None:
            return step(self)
        signal = copy.copy(self)
        signal._fs = fs
        signal._recipe = replace(
            self._recipe,
            steps=(*self._recipe.steps, step),
            duration=self.duration if duration is None else duration,
        )
        return signal

    def _crop(self, start: float, stop: float) -> Signal:
        """Return the samples from `start` up to `stop` seconds, timed from `start`."""
        fs = self._fs
        # If `start` lies between two samples, a waveform moves by under half a sample. For a slow
        # series that could be minutes, so it gets stamps.
        if fs is not None and fs < 1 and not _is_whole(start * fs):
            fs = None
        duration = max(min(stop, self.duration) - start, 0)
        recipe = self._recipe
        if recipe is not None and not recipe.steps and isinstance(recipe.read, _Pieces):
            for at, end, piece in recipe.read.pieces:
                if at <= start and stop <= end:
                    return piece._crop(start - at, stop - at)
        if recipe is None or recipe.read_part is None or recipe.steps or not fs or not duration:
            step = partial(_crop, start=start, stop=stop, even=fs is not None)
            return self._apply(step, fs=fs, duration=duration)
        part = _Part(recipe.read_part, *_sample_range(start, start + duration, fs))
        signal = copy.copy(self)
        signal._recipe = _Recipe(recipe.files, part, (), duration, part)
        return signal

    def _for_cropping(self) -> Signal:
        """Return the signal such that each of many crops does not read its whole file."""
        recipe = self._recipe
        if recipe is None or recipe.steps:
            return self.load()
        reads_parts = recipe.read_part is not None or isinstance(recipe.read, _Pieces)
        return self if reads_parts else self.load()

    @classmethod
    def _joined(cls, pieces: Sequence[tuple[float, float, Signal]], duration: float) -> Signal:
        """Put signals at their start and stop in seconds, with nothing measured between them."""
        rates = {piece.fs for *_, piece in pieces}
        whole = _Pieces(tuple(pieces), rates.pop() if len(rates) == 1 else None, duration)
        files = [file for *_, piece in pieces if piece._recipe for file in piece._recipe.files]
        if not files:
            return whole()
        path, *companions = dict.fromkeys(files)
        columns = pieces[0][2].columns
        return cls.from_file(
            path, whole, duration=duration, fs=whole.fs, columns=columns, companions=companions
        )

    def __copy__(self) -> Signal:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # Caches key on the pickle, so it has to change when the file does.
        return {**vars(self), "stamp": None if self._recipe is None else self._recipe.stamp()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "stamp"})
        self._values = read_only(self._values)
        self._times = None if self._times is None else read_only(self._times)

    def __repr__(self) -> str:
        size = f"{len(self._values)} samples" if self.path is None else f"in {self.path.name}"
        rate = "uneven" if self._fs is None else f"{self._fs:g} Hz"
        return f"Signal({size}, {rate})"


@dataclass(frozen=True)
class _Recipe:
    """How to get a signal from its file."""

    files: tuple[str, ...]
    read: Callable[[Path], Signal]
    steps: tuple[Callable[[Signal], Signal], ...]
    duration: float
    read_part: Callable[[Path, int, int], Signal] | None = None

    def run(self) -> Signal:
        for file in self.files:
            if not os.path.exists(file):
                raise FileNotFoundError(
                    f"{file} backs a signal but is not there. Put it back or load the cohort "
                    "again; on a cluster, every worker must see it under this path."
                )
        signal = self.read(Path(self.files[0])).load()
        for step in self.steps:
            signal = step(signal)
        return signal

    def stamp(self) -> tuple[tuple[int, int, int], ...]:
        found = [os.stat(file) for file in self.files if os.path.exists(file)]
        return tuple((file.st_size, file.st_mtime_ns, file.st_ctime_ns) for file in found)


@dataclass(frozen=True)
class _Part:
    """Reads a range of a file's samples, or a range within that."""

    read_part: Callable[[Path, int, int], Signal]
    first: int
    stop: int

    def __call__(self, path: Path, first: int = 0, stop: int | None = None) -> Signal:
        last = self.stop if stop is None else min(self.first + stop, self.stop)
        return self.read_part(path, min(self.first + first, last), last)


@dataclass(frozen=True)
class _Pieces:
    """Reads signals that lie one after the other as one. Each knows its own file."""

    pieces: tuple[tuple[float, float, Signal], ...]  # each with its start and stop in seconds
    fs: float | None
    duration: float

    def __call__(self, path: Path | None = None) -> Signal:
        loaded = [(start, piece.load()) for start, _, piece in self.pieces]
        like = loaded[0][1]
        if any(piece.columns != like.columns for _, piece in loaded):
            raise ValueError("A step gave its nights different columns. Give each night the same.")
        if self.fs is None:
            times = np.concatenate([start + piece.times for start, piece in loaded])
            values = np.concatenate([piece.values for _, piece in loaded])
            return Signal(values, times=times, columns=like.columns)
        _, n_samples = _sample_range(0, self.duration, self.fs)
        values = np.full((n_samples, *like.values.shape[1:]), np.nan, like.values.dtype)
        for start, piece in loaded:
            place = values[round(start * self.fs) :][: len(piece.values)]
            place[:] = piece.values[: len(place)]
        return Signal(read_only(values), self.fs, columns=like.columns)


def _crop(signal: Signal, start: float, stop: float, even: bool) -> Signal:
    if even and signal.fs is not None:
        values = signal.values[slice(*_sample_range(start, stop, signal.fs))]
        return Signal(values, signal.fs, columns=signal.columns)
    times = signal.times
    inside = slice(*np.searchsorted(times, [start - ROUNDING, stop - ROUNDING]))
    times = np.maximum(times[inside] - start, 0)
    return Signal(signal.values[inside], times=times, columns=signal.columns)


def _sample_range(start: float, stop: float, fs: float) -> tuple[int, int]:
    """Return the sample nearest to `start`, and the one after enough samples to reach `stop`."""
    first = round(start * fs)
    return first, first + int(np.ceil((stop - start) * fs - ROUNDING))


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < ROUNDING


def _as_samples(values: ArrayLike) -> np.ndarray:
    """Return floats that nobody else can write to; float32 stays float32."""
    try:
        given = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values  # type: ignore[union-attr]
        array = np.asarray(given)
        if array.dtype.kind in "cmM":
            raise TypeError(f"got {array.dtype}")
        dtype = np.float32 if array.dtype == np.float32 else np.float64
        samples = array.astype(dtype, copy=array.flags.writeable or not array.flags.owndata)
    except (TypeError, ValueError) as error:
        raise ValueError(f"A Signal's values must be real numbers ({error}).") from None
    if samples.ndim not in (1, 2):
        raise ValueError(
            "A Signal's values must have shape (n_samples,) or (n_samples, n_columns); "
            f"got {samples.shape}."
        )
    infinite = np.isinf(samples)
    return np.where(infinite, np.nan, samples) if infinite.any() else samples


def _as_rate(fs: float) -> float:
    if not isinstance(fs, Real) or not 0 < float(fs) < np.inf:
        raise ValueError(f"fs must be the sampling rate in Hz, a positive number; got {fs!r:.40}.")
    return float(fs)


def _in_time_order(samples: np.ndarray, times: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    given = np.asarray(times)
    if given.dtype.kind not in "fiu":
        raise ValueError(
            f"times must be numbers of seconds from the start; got {given.dtype}. For date-time "
            "stamps, pass (stamps - stamps[0]) / np.timedelta64(1, 's')."
        )
    stamps = given.astype(np.float64)
    if stamps.shape != samples.shape[:1]:
        raise ValueError(
            f"times has shape {stamps.shape}, but there are {len(samples)} samples. "
            "Pass one time per sample."
        )
    if not np.isfinite(stamps).all():
        raise ValueError("times holds NaN or infinity. Leave out the samples without a time.")
    if (np.diff(stamps) < 0).any():
        order = np.argsort(stamps, kind="stable")
        samples, stamps = samples[order], stamps[order]
    return samples, read_only(stamps)


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
