"""From intervals or heart rate to one row of named features per epoch."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .. import signal
from .._core import Recording, Signal, check_choice, check_number, cut_out, warn_user
from .._exports import public
from ..signal import EPOCH, Columns
from ._arrays import beat_intervals, epoch_activity, even_samples, heart_rate, slow_heart_rate
from ._base import NightTransformer
from ._heartbeat import own_spans, screen

#: Saved models record this. They must keep working, so a changed feature gets a new name; the
#: number rises only if a column that was wrong has to change its meaning.
FEATURES_VERSION = 1


def _minimal(night: Recording, window: float) -> Columns:
    columns = signal.epoch_heart_rate(*heart_rate(night), night.n_epochs)
    return columns | {"activity": epoch_activity(night)}


def _of_beats(family: Callable[..., Columns]) -> Callable[[Recording, float], Columns]:
    return lambda night, window: family(*beat_intervals(night), night.n_epochs, window)


def _context(night: Recording, window: float) -> Columns:
    rate = signal.rate_context(slow_heart_rate(night))
    beats = signal.beat_context(*beat_intervals(night), night.n_epochs)
    return rate | beats | signal.activity_context(epoch_activity(night))


def _pulse(night: Recording, window: float) -> Columns:
    ppg, fs = even_samples(night["ppg"]) if "ppg" in night else (np.empty(0), 100.0)
    troughs = night._troughs
    if troughs is None:  # The beats came from another channel or another detector.
        troughs = signal.detect_beats(ppg, fs, fiducial="trough")
    return signal.pulse_features(ppg, fs, troughs, *beat_intervals(night), night.n_epochs, window)


_FAMILIES: dict[str, Callable[[Recording, float], Columns]] = {
    "minimal": _minimal,
    "time": _of_beats(signal.time_domain),
    "spectral": _of_beats(signal.spectral),
    "context": _context,
    "entropy": _of_beats(signal.entropy_features),
    "dfa": _of_beats(signal.dfa_features),
    "graph": _of_beats(signal.graph_features),
    "poincare": _of_beats(signal.poincare_features),
    "pulse": _pulse,
}
_WITHOUT_WINDOW = {"minimal", "context"}


@public("sklearn_sleepppg")
@dataclass(repr=False, eq=False)
class HRVFeatures(NightTransformer):
    """Write the channel ``features``: one row per epoch, with named columns.

    It needs ``ibi`` or ``heart_rate``, and uses ``activity`` if it is there. Its columns depend
    on the parameters alone. One that cannot be computed is NaN: beat-level features for a night
    with heart rate only, or in a window with fewer than 10 intervals (20 from ``"entropy"`` on).
    Other columns that the night has, as from `Recording.with_features`, are kept after them.

    Like a classifier, it leaves out what is no heartbeat, and keeps empty time and the day outside
    a rest period from changing the night's features.

    Parameters
    ----------
    families : str or sequence of str, default=("minimal", "time", "spectral", "context")
        Which features to compute, or ``"all"``.

        - ``"minimal"``: the epoch's mean heart rate and its SD (beats per minute), and activity.
        - ``"time"``: statistics of the intervals (ms), such as ``sdnn``, ``rmssd``, ``pnn50``.
        - ``"spectral"``: band powers (ms²), their ratios and the breathing peak.
        - ``"context"``: heart rate, its variability and activity, relative to the night and at
          several time scales, and the time since the start.
        - ``"entropy"``: sample entropy, and multiscale entropy over a window 4 min longer.
        - ``"dfa"``: the short and long exponents of detrended fluctuation analysis.
        - ``"graph"``: degree, clustering and assortativity of the visibility graph.
        - ``"poincare"``: spread (ms) and asymmetry of each interval against the next.
        - ``"pulse"``: amplitude, rise time and width (ms) of the pulses, and their variability.
          NaN for a night without ``ppg``.
    window : float, default=270.0
        The seconds around each epoch's middle that beat-level features cover.
    n_jobs : int, optional
        Nights to process at once, through joblib.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> nights = make_nights(1, hours=0.5, channels=["ibi"]).data
    >>> features = HRVFeatures("time").transform(nights)[0]["features"]
    >>> features.values.shape, features.columns[:2]
    ((60, 12), ('mean_nn', 'median_nn'))
    """

    families: str | Sequence[str] = ("minimal", "time", "spectral", "context")
    _: KW_ONLY
    window: float = 270.0
    n_jobs: int | None = None

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Return the names of the columns, of shape (n_features,); the argument is ignored."""
        empty = Recording.from_beats([], duration=EPOCH)
        return np.array(self.transform([empty])[0]["features"].columns, dtype=object)

    def _chosen(self) -> list[str]:
        if isinstance(self.families, str):
            return list(_FAMILIES) if self.families == "all" else [self.families]
        return list(self.families)

    def _check_params(self) -> None:
        if not np.iterable(self.families) or not self._chosen():
            raise ValueError(f"families must be some of {list(_FAMILIES)}; got {self.families!r}.")
        for family in self._chosen():
            check_choice("Each of families", family, _FAMILIES)
        check_number("window", self.window, least=EPOCH, most=3600)
        if set(self._chosen()) <= _WITHOUT_WINDOW:
            self._warn_unused(["window"], "on the families 'minimal' and 'context'.")

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with the channel ``features``."""
        screened, heartbeat, _ = screen(night)
        # The night's own spans, and the time around them, are each described by themselves.
        edges = sorted({0, night.n_epochs}.union(*own_spans(screened, heartbeat)))
        parts = [self._columns(cut_out(screened, span)) for span in pairwise(edges)]
        made = {name: np.hstack([part[name] for part in parts], dtype="f4") for name in parts[0]}

        given = night._feature_columns()
        if night._features_from == "added" and (lost := [name for name in given if name in made]):
            warn_user(f"HRVFeatures replaces the added features {lost} by its own. Rename them.")
        kept = {name: column for name, column in given.items() if name not in made}
        window = night._feature_window if set(self._chosen()) <= _WITHOUT_WINDOW else self.window
        return night._with_table(made | kept, "HRVFeatures", window)

    def _columns(self, night: Recording) -> Columns:
        columns: Columns = {}
        for family in self._chosen():
            columns |= _FAMILIES[family](night, self.window)
        return columns


@cache
def optional_features() -> tuple[list[str], list[str]]:
    """Return the names of the features that need beats, and of those that need activity."""
    bare = Recording(heart_rate=Signal([60, 61] * 30, fs=0.2))
    features = HRVFeatures("all").transform([bare])[0]["features"]
    absent = np.array(features.columns)[np.isnan(features.values).all(axis=0)].tolist()
    moving = [name for name in absent if name.startswith("activity")]
    return [name for name in absent if name not in moving], moving
