"""From a recording of days to its nights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core import (
    LONGEST_NIGHT_HOURS,
    Nights,
    Recording,
    Signal,
    check_nights,
    check_number,
    cut_out,
    map_nights,
    naming,
    night_name,
)
from .._exports import public
from ..signal import EPOCH, Doubt, Span, epoch_means, long_runs, moving_share, sleep_periods
from ..stages import per_night
from ._activity import ActivityCounter
from ._arrays import epoch_activity, heart_rate
from ._base import NightTransformer
from ._heartbeat import has_rate, screen, signal_spans
from ._ibi import IBIExtractor
from ._warning import warn_of_doubts

_LONGEST_GAP = 300.0  # seconds without signal between nights that are still called wake
_MOVING = 0.25  # the share of epochs with movement that shows a wearer who is up,
_UP = 1800.0  # if it lasts so many seconds

_NO_NIGHT = (
    "No night was found, so nothing is staged as sleep. If you know the time in bed, stage "
    "recording.crop(start, stop)."
)
_FAINT = (
    "This was taken for the night, but by the heart rate alone it may be quiet wake. Add activity, "
    "or stage recording.crop(start, stop) of the time in bed."
)
_FURTHER = (
    "This looks like a second long sleep on one day, and is called wake. To stage it, pass "
    "recording.crop(start, stop)."
)


def find_nights(recording: Recording, *, max_hours: float = LONGEST_NIGHT_HOURS) -> list[Recording]:
    """Cut out the main sleep period of each day.

    A night is where the heart is slow and steady and the wrist is still, for two hours or more,
    compared with the 24 h around it. The clock plays no part, so it may lie in the daytime. Naps
    are left out. A `SignalWarning` says if there is no night, if one may be quiet wake, or if a
    day has a second sleep of over three hours.

    Parameters
    ----------
    recording : Recording
        With ``heart_rate``, ``ibi``, ``ppg`` or ``ecg``; ``activity`` or ``acc`` is used too.
    max_hours : float, default=14.0
        A recording up to this long is one night, and so is a signal up to this long.

    Returns
    -------
    list of Recording
        In time order, each cut out by `Recording.crop`; ``meta["offset"]`` says where. To
        keep them in one fold of a cross-validation, give `recording` a ``meta["subject"]``.

    Examples
    --------
    >>> import numpy as np
    >>> hours = np.arange(0, 48, 1 / 60)
    >>> asleep = (hours % 24 >= 13) & (hours % 24 < 21)
    >>> bpm = np.random.default_rng(0).normal(np.where(asleep, 55, 78), np.where(asleep, 1, 4))
    >>> nights = find_nights(Recording(heart_rate=Signal(bpm, fs=1 / 60)))
    >>> [(round(night.meta["offset"] / 3600), round(night.duration / 3600)) for night in nights]
    [(13, 8), (37, 8)]
    """
    if not isinstance(recording, Recording):
        raise ValueError(
            "find_nights takes one Recording. For several, write "
            "[night for recording in X for night in find_nights(recording)]."
        )
    check_nights([recording])
    NightFinder(max_hours=max_hours)._check_params()
    if recording.duration <= max_hours * 3600:
        return [recording.crop()]
    with naming(recording, 0):
        found = _search(recording, max_hours)
    warn_of_doubts(f"{night_name(recording, 0)},", found.doubts)
    bare = cut_out(recording, (0, recording.n_epochs))
    return [bare.crop(first * EPOCH, stop * EPOCH) for first, stop in found.nights]


@public("sklearn_sleepppg")
@dataclass(kw_only=True, repr=False, eq=False)
class NightFinder(NightTransformer):
    """Mark the nights of a long recording, as `find_nights` finds them, in the channel ``night``.

    The channel has one value per epoch: 1 in the first night, 2 in the second and so on, and 0
    between them, or NaN where there is neither a heartbeat nor movement. Every later step, and a
    classifier's `fit` and `predict`, then takes each night by itself. The time between nights,
    naps included, is ``WAKE``, or ``UNS`` where the channel is NaN. What a later step writes is
    NaN there. A channel ``night`` that this step did not write marks nothing.

    Put it after `IBIExtractor` and `ActivityCounter`, whose results it uses, and before any other
    step. Without them, as in a pipeline for raw waveforms, it finds the beats itself.

    Parameters
    ----------
    max_hours : float, default=14.0
        A recording up to this long is left alone.
    n_jobs : int, optional
        Recordings to process at once, through joblib.

    Examples
    --------
    >>> import numpy as np
    >>> asleep = np.repeat([False, True, False], [780, 480, 180])
    >>> bpm = np.random.default_rng(0).normal(np.where(asleep, 55, 78), np.where(asleep, 1, 4))
    >>> [day] = NightFinder().transform([Recording(heart_rate=Signal(bpm, fs=1 / 60))])
    >>> day["night"].values[120::480]
    array([0., 0., 0., 1., 1., 0.])
    """

    max_hours: float = LONGEST_NIGHT_HOURS
    n_jobs: int | None = None

    def _check_params(self) -> None:
        check_number("max_hours", self.max_hours, least=0)

    def transform(self, X: Nights) -> np.ndarray:
        """Mark the nights of each long recording, also if it has marks already.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_recordings,)
            The recordings. They are left as they are.

        Returns
        -------
        ndarray of Recording, of shape (n_recordings,)
            Those longer than `max_hours` have the channel ``night``.
        """
        self._check_params()
        results = map_nights(self._mark, check_nights(X), self.n_jobs)
        # Warnings are issued here, since those of other processes would not reach the user.
        for index, (marked, doubts) in enumerate(results):
            warn_of_doubts(f"{night_name(marked, index)},", doubts)
        return per_night(marked for marked, _ in results)

    def transform_night(self, night: Recording) -> Recording:
        """Return the recording with the channel ``night``, if it is long."""
        return self.transform([night])[0]

    def _mark(self, recording: Recording) -> tuple[Recording, list[Doubt]]:
        if recording.duration <= self.max_hours * 3600:
            return recording.replace(), []
        found = _search(recording, self.max_hours)
        numbers = np.where(long_runs(~found.worn, _LONGEST_GAP / EPOCH), np.nan, 0)
        for number, (first, stop) in enumerate(found.nights, start=1):
            numbers[first:stop] = number
        marked = recording.replace(night=Signal(numbers, fs=1 / EPOCH))
        return marked._with(_has_night_marks=True), found.doubts


def moving_epochs(night: Recording) -> np.ndarray:
    """Say in which epochs the wrist keeps moving, as far as ``activity`` or ``acc`` shows it."""
    return _keeps_moving(_activity(night))


def _keeps_moving(activity: np.ndarray) -> np.ndarray:
    return long_runs(moving_share(activity) > _MOVING, _UP / EPOCH)


def rate_and_activity(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Return what nights are found from: each epoch's log heart rate and its activity count."""
    whole = cut_out(recording, (0, recording.n_epochs))
    beats = whole.replace(ppg=None, ecg=None, acc=None) if has_rate(whole) else whole
    times, bpm = heart_rate(screen(IBIExtractor().transform_night(beats)).night)
    return epoch_means(times, np.log(bpm), whole.n_epochs), _activity(whole)


def _activity(night: Recording) -> np.ndarray:
    return epoch_activity(
        night if "activity" in night else ActivityCounter().transform_night(night)
    )


class _Found(NamedTuple):
    nights: list[Span]
    worn: np.ndarray  # which epochs show that the device was worn
    doubts: list[Doubt]


def _search(recording: Recording, max_hours: float) -> _Found:
    rate, activity = rate_and_activity(recording)
    worn = np.isfinite(rate) | _keeps_moving(activity)
    beating, extent = signal_spans(np.isfinite(rate)), signal_spans(worn)
    if beating and (extent[-1][1] - extent[0][0]) * EPOCH <= max_hours * 3600:
        return _Found([(beating[0][0], beating[-1][1])], worn, [])
    found = sleep_periods(rate, activity, max_hours)
    doubted = {_FAINT: found.faint, _FURTHER: found.further}
    if not found.nights:
        doubted[_NO_NIGHT] = [(0, recording.n_epochs)]
    doubts = [Doubt(a * EPOCH, b * EPOCH, cause) for cause in doubted for a, b in doubted[cause]]
    return _Found(found.nights, worn, doubts)
