"""Intervals between beats: their unit, their faults, and the time of the beat that ends each."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...signal import NO_READING
from .._errors import ReadError, warn_of_file
from ._tracks import Track

# A longer interval is a gap in the recording, and one that is longer still is a corrupt value.
_GAP_SECONDS = 60
_CORRUPT_SECONDS = 3600
# A stamp this near to where the intervals put its beat is only coarse or late.
_STAMP_ERROR_SECONDS = 1.5
# Stamps whose steps are this near to the intervals are the beats' own times.
_EXACT_STAMP_SECONDS = 0.02
_SHORTEST_BEAT_SECONDS = 0.2
_LONGEST_BEAT_SECONDS = 3


def in_seconds(intervals: np.ndarray) -> np.ndarray:
    """Return intervals between beats in seconds, from seconds or ms; NaN for no reading."""
    intervals = np.where(intervals > 0, intervals, np.nan)
    for code in NO_READING:
        # 511 ms is also a heartbeat, but then there are many others like it.
        is_code = intervals == code
        alike = np.sum(np.abs(intervals - code) < 0.03 * code) - is_code.sum()
        if code == max(NO_READING) or is_code.sum() > max(alike, 2):
            intervals[is_code] = np.nan
    known = intervals[np.isfinite(intervals)]
    median = np.median(known) if len(known) else 1.0
    if len(known) > 20 and np.mean(np.diff(known) > 0) > 0.95 and np.ptp(known) > median:
        raise ReadError("Its intervals only rise. If they are beat times, name them with beats=.")
    for per_second in (1, 1000):
        if _SHORTEST_BEAT_SECONDS <= median / per_second <= _LONGEST_BEAT_SECONDS:
            return intervals / per_second
    raise ReadError(
        f"Its intervals have a median of {median:g}, which is a heartbeat in neither seconds nor "
        "ms. Convert them, or name the right column with ibi= or heart_rate=."
    )


def without_corrupt(intervals: np.ndarray, where: Callable[[int], str]) -> np.ndarray:
    """Return intervals in seconds with NaN for those that cannot even be a gap, and warn."""
    corrupt = intervals > _CORRUPT_SECONDS
    _warn_of(corrupt, intervals, where, "were taken for corrupt and left out")
    return np.where(corrupt, np.nan, intervals)


def end_to_end(track: Track, where: Callable[[int], str]) -> Track:
    """Time a list of intervals by adding them up."""
    gaps = track.values > _GAP_SECONDS
    _warn_of(gaps, track.values, where, "were taken for gaps, and so delay all later beats")
    # An interval that is missing took some time too.
    lengths = np.where(np.isnan(track.values), np.nanmedian(track.values), track.values)
    return replace(track, times=np.cumsum(lengths))


def stamped(
    track: Track, seconds: np.ndarray, values: np.ndarray, rejected: np.ndarray | None = None
) -> Track:
    """Stamp each interval with the beat that ends it, whichever beat the file stamps.

    The intervals that the device `rejected` help to time the others, and then become NaN.
    """
    keep = np.isfinite(values)
    total = np.minimum(values[keep], _LONGEST_BEAT_SECONDS).sum()
    held = total > 3 * np.ptp(seconds) + 10  # Each is repeated until the next one.
    if held:
        keep &= np.append(True, np.diff(values) != 0)
    seconds, values = seconds[keep], values[keep]
    if len(values) > 1:
        # How far the stamps' steps are from the intervals, if each marks an end or a start.
        steps = np.diff(seconds)
        as_end, as_start = (np.median(np.abs(steps - part)) for part in (values[1:], values[:-1]))
        if as_start < min(0.5 * as_end, _EXACT_STAMP_SECONDS) - 1e-9:
            seconds = seconds + values
        elif as_end > _EXACT_STAMP_SECONDS and not held:
            seconds = _chained(seconds, values)
    offset = first_second(seconds[0] - values[0], track)
    if rejected is not None:
        values = np.where(rejected[keep], np.nan, values)
    return replace(track, values=values, times=seconds, offset=offset)


def first_second(first_beat: float, track: Track) -> float:
    """Return when a track starts: at 0 if its beats are timed from their recording's start."""
    counts_from_start = track.zero is None and -_LONGEST_BEAT_SECONDS < first_beat < 3600
    return 0.0 if counts_from_start else float(first_beat)


def _chained(stamps: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Time beats by their intervals, where the stamps are coarse or only mark the arrival."""
    stamps, tolerance = _without_batches(stamps, intervals)
    # A late stamp is no gap if one of the next few is on time again.
    elapsed = np.cumsum(intervals)
    delays = pd.Series((stamps - elapsed)[::-1]).rolling(8, min_periods=1).min().to_numpy()[::-1]
    earliest = (elapsed + delays).tolist()
    beats = stamps.tolist()
    for index, interval in enumerate(intervals.tolist()[1:], 1):
        following = beats[index - 1] + interval
        if min(abs(beats[index] - following), abs(earliest[index] - following)) < tolerance:
            beats[index] = following
        else:
            beats[index] = max(beats[index], beats[index - 1] + 1e-3)
    return np.array(beats)


def _without_batches(stamps: np.ndarray, intervals: np.ndarray) -> tuple[np.ndarray, float]:
    """Spread the intervals that arrived together. Return their stamps, and how exact they are."""
    is_first = np.r_[True, np.diff(stamps) > 0.1 * np.median(intervals)]
    batch, firsts = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
    lengths, spans = np.bincount(batch, intervals), np.diff(stamps[firsts])
    if is_first.mean() > 0.9 or len(spans) == 0 or np.median(spans) < 1.1:
        return stamps, _STAMP_ERROR_SECONDS
    since_first = np.cumsum(intervals) - (np.cumsum(lengths) - lengths)[batch]
    # The stamp is that of the batch's arrival, unless it plainly is that of its beginning.
    as_end, as_start = (np.median(np.abs(spans - part)) for part in (lengths[1:], lengths[:-1]))
    begins = stamps[firsts] if as_start < 0.5 * as_end else stamps[firsts] - lengths
    # A batch leaves up to a beat after its last one, and takes its time on the way.
    tolerance = max(2 * _STAMP_ERROR_SECONDS, 0.5 * float(np.median(spans)))
    return begins[batch] + since_first, min(tolerance, 10.0)


def _warn_of(
    wrong: np.ndarray, intervals: np.ndarray, where: Callable[[int], str], fate: str
) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        warn_of_file(
            f"{where(row).capitalize()} has an interval of {intervals[row]:.6g} s, which is no "
            f"heartbeat. All such intervals ({wrong.sum()}) {fate}. If that is wrong, mend them."
        )
