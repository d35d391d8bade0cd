"""From a waveform, or given intervals, to trusted intervals and heart rate."""

import os
from dataclasses import KW_ONLY, dataclass

import numpy as np
from joblib import Memory
from sklearn.base import clone
from sklearn.utils.validation import check_memory

from .. import signal
from .._core import Recording, Signal, check_choice, check_number, measured_epochs, pieces
from .._exports import public
from ..signal import FIDUCIALS, LONGEST_INTERVAL, PPG_METHODS, Beats
from ._arrays import even_samples
from ._base import NightTransformer

_SOURCES = ("ppg", "ecg", "ibi")


@public("sklearn_sleepppg")
@dataclass(repr=False, eq=False)
class IBIExtractor(NightTransformer):
    """Write the channels ``ibi`` (seconds) and ``heart_rate`` (beats per minute).

    Both hold the accepted intervals only, each stamped with the beat that ends it. A night with
    heart rate alone passes through, and so does one whose given heart rate covers at least twice
    the epochs that its beats do. Noise gives no intervals. Where the ECG or given intervals stand
    in for a poor PPG, ``meta["beat_source"]`` is ``"ecg"`` or ``"ibi"``.

    Parameters
    ----------
    method : {"sleepppg", "elgendi", "bishop", "charlton"}, default="sleepppg"
        The PPG beat detector: `signal.detect_beats`, or one of NeuroKit2's. R peaks of an ECG
        always come from SleepECG.
    source : {"auto", "ppg", "ecg", "ibi"}, default="auto"
        The channel to use. ``"auto"`` takes the first of these whose accepted intervals cover
        half of the night, or else the one that covers most.
    fiducial : {"upstroke", "trough", "peak"}, default="upstroke"
        The point of the pulse that our detector times.
    min_interval, max_interval : float, default=0.3 and 2.0
        Intervals outside these limits, in seconds, are rejected.
    max_change : float or None, default=0.35
        Intervals further than this share from the median of the 11 around them are rejected:
        they come from missed, false or ectopic beats.
    max_acc : float or None, default=0.1
        Given ``acc``, intervals are rejected that touch a second in which acceleration leaves
        gravity by more than this many g. Beats from an ECG are not gated.
    memory : path-like or joblib.Memory, optional
        A folder that keeps each night's intervals, so that a search detects them once for all
        its folds, candidates and workers.
    n_jobs : int, optional
        Nights to process at once, through joblib.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> nights = make_nights(1, hours=0.1, channels=["ppg"]).data
    >>> IBIExtractor().transform(nights)[0].channels
    ('ppg', 'ibi', 'heart_rate')
    """

    method: str = "sleepppg"
    _: KW_ONLY
    source: str = "auto"
    fiducial: str = "upstroke"
    min_interval: float = 0.3
    max_interval: float = 2.0
    max_change: float | None = 0.35
    max_acc: float | None = 0.1
    memory: str | os.PathLike[str] | Memory | None = None
    n_jobs: int | None = None

    def _check_params(self) -> None:
        check_choice("method", self.method, ["sleepppg", *PPG_METHODS])
        check_choice("source", self.source, ["auto", *_SOURCES])
        check_choice("fiducial", self.fiducial, FIDUCIALS)
        check_number("min_interval", self.min_interval, above=0)
        check_number(
            "max_interval", self.max_interval, above=self.min_interval, most=LONGEST_INTERVAL
        )
        check_number("max_change", self.max_change, above=0, optional=True)
        check_number("max_acc", self.max_acc, above=0, optional=True)
        self._cache()
        if self.source in ("ecg", "ibi"):
            self._warn_unused(
                ["method", "fiducial"], f"with source={self.source!r}: it is for PPG."
            )
        elif self.method != "sleepppg" and self.fiducial != "peak":
            self._warn_unused(["fiducial"], f"with method={self.method!r}, which times the peak.")
        if self.source == "ecg":
            self._warn_unused(["max_acc"], "with source='ecg': movement does not reject R peaks.")

    def _cache(self) -> Memory:
        is_path = isinstance(self.memory, os.PathLike)
        return check_memory(str(self.memory) if is_path else self.memory)

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with the channels ``ibi`` and ``heart_rate``."""
        wanted = _SOURCES if self.source == "auto" else (self.source,)
        may_pass = self.source == "auto" and "heart_rate" in night
        if not may_pass and not any(source in night for source in wanted):
            raise ValueError(
                f"It has none of the channels {list(wanted)} to take beats from, only "
                f"{list(night.channels)}. Load one of them, or a heart rate with source='auto'."
            )
        best, chosen, troughs = Signal([], times=[]), None, None
        for source in wanted:
            if source in night and best.values.sum() < night.duration / 2:
                ibi, pulses = self._cached_intervals(night, source)
                if ibi.values.sum() > best.values.sum():
                    best, chosen = ibi, source
                if source == "ppg":
                    troughs = pulses
        with_beats = np.count_nonzero(signal.epoch_sums(best.times, best.values, night.n_epochs))
        if may_pass and with_beats <= measured_epochs(night, "heart_rate").sum() / 2:
            return night.replace(ibi=None)
        rate = Signal(60 / best.values, times=best.times)
        stands_in = self.source == "auto" and "ppg" in night and chosen in ("ecg", "ibi")
        meta = {"beat_source": chosen} if stands_in else None
        return night.replace(meta=meta, ibi=best, heart_rate=rate)._with(_troughs=troughs)

    def _cached_intervals(self, night: Recording, source: str) -> tuple[Signal, np.ndarray | None]:
        settings = clone(self).set_params(memory=None, n_jobs=None)
        return self._cache().cache(IBIExtractor._piece_by_piece)(settings, night, source)

    def _piece_by_piece(self, night: Recording, source: str) -> tuple[Signal, np.ndarray | None]:
        """Do `_intervals` without holding the waveforms of days in memory."""
        times, intervals, troughs = [], [], []
        gate = [] if self.max_acc is None or source == "ecg" else ["acc"]
        for piece in pieces(night, source, *gate):
            ibi, pulses = self._intervals(piece.recording, source)
            stamps = piece.offset + ibi.times
            times.append(stamps[piece.counts(stamps)])
            intervals.append(ibi.values[piece.counts(stamps)])
            if pulses is not None:
                pulses = piece.offset + pulses
                troughs.append(pulses[piece.counts(pulses)])
        ibi = Signal(np.concatenate(intervals), times=np.concatenate(times))
        return ibi, np.concatenate(troughs) if troughs else None

    def _intervals(self, night: Recording, source: str) -> tuple[Signal, np.ndarray | None]:
        """Return the accepted intervals of one channel, and the troughs of its pulses if known."""
        if source == "ibi":
            given = night["ibi"].load()
            if given.fs is not None:
                raise ValueError(
                    "ibi must be stamped with the beat that ends each interval, not sampled at a "
                    "rate. Write Signal(intervals, times=np.cumsum(intervals))."
                )
            times, first = np.unique(given.times, return_index=True)
            intervals, troughs = given.values[first].astype(np.float64), None
        else:
            values, fs = even_samples(night[source])
            beats = self._beats(source, values, fs)
            (times, intervals), troughs = beats.intervals(), beats.troughs
        intervals[signal.noisy_intervals(intervals)] = np.nan
        keep = signal.plausible(intervals, self.min_interval, self.max_interval, self.max_change)
        if source != "ibi":
            varying = signal.varying_epochs(values, fs, night.n_epochs)
            keep[keep] = ~signal.stray_intervals(times[keep], intervals[keep], varying)
        if self.max_acc is not None and "acc" in night and source != "ecg":
            moving = signal.moving_seconds(*even_samples(night["acc"]), self.max_acc)
            keep[keep] = ~signal.overlaps(times[keep], intervals[keep], moving)
        return Signal(intervals[keep], times=times[keep]), troughs

    def _beats(self, source: str, values: np.ndarray, fs: float) -> Beats:
        if source == "ecg":
            return signal.r_peaks(values, fs)
        if self.method == "sleepppg":
            return signal.rated_beats(values, fs, self.fiducial)
        return signal.ppg_peaks(values, fs, self.method)
