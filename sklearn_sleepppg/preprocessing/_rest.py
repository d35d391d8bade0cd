"""From acceleration to the period in which sleep is possible."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from scipy import ndimage
from scipy.special import expit, logit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from .._core import (
    Labels,
    Nights,
    Recording,
    Signal,
    check_labels,
    check_nights,
    check_number,
    map_nights,
    measured_epochs,
    naming,
)
from .._exports import public
from ..signal import EPOCH, MOTION_FEATURES, check_gravity, long_runs, main_periods, motion_features
from ._arrays import even_samples
from ._base import NightTransformer
from ._heartbeat import RATES, screen

_Weights = tuple[np.ndarray, float]  # coefficients and intercept
# The default: the probability of rest falls to 30 % where a typical second moves by 25 mg.
_COEF = np.where(np.array(MOTION_FEATURES) == "intensity_mean", -8.0, 0.0)
_INTERCEPT = float(logit(0.3) + 8.0 * np.log10(0.025))
_HOUR = int(3600 / EPOCH)
_LEARNED = ("coef_", "intercept_", "learned_")


@public("sklearn_sleepppg")
@dataclass(repr=False, eq=False)
class RestDetector(NightTransformer):
    """Write the channel ``rest`` from ``acc``, after Fonseca et al. (2023).

    Five measures of each second's motion are summarised per epoch, and a linear discriminant
    gives the probability of rest. ``rest`` is 1 for a resting epoch of the main rest period, 0
    for any other, and NaN without acceleration. Classifiers stage each rest period by itself,
    and call the time around it ``WAKE``, or ``UNS`` where there is neither a heartbeat nor
    movement. A night without ``acc`` passes through.

    The paper's weights are not published. Until `fit` has seen time out of bed, a rule of ours
    stands in for them: an epoch is rest unless its typical second moves by more than 25 mg.

    Parameters
    ----------
    threshold : float, default=0.3
        The least probability of a resting epoch.
    n_jobs : int, optional
        Nights to process at once, through joblib.

    Attributes
    ----------
    coef_ : ndarray of shape (20,)
        The discriminant's weights: the mean, SD, maximum and 95th percentile, each of log
        intensity, log vertical acceleration, zero crossings, periodicity and cadence.
    intercept_ : float
        Its intercept.
    learned_ : bool
        Whether these come from the training nights, and are not the default.

    Examples
    --------
    >>> import numpy as np
    >>> acc = np.tile([0.0, 0.0, 1.0], (16 * 180, 1))
    >>> acc[: 16 * 60, 2] += 0.3 * np.sin(np.arange(16 * 60) * 0.7)  # a minute's walk
    >>> RestDetector().transform([Recording(acc=Signal(acc, fs=16))])[0]["rest"].values
    array([0., 0., 1., 1., 1., 1.])
    """

    threshold: float = 0.3
    _: KW_ONLY
    n_jobs: int | None = None

    def fit(self, X: Nights, y: Labels | None = None) -> Self:
        """Learn the discriminant, if `y` shows both rest and activity.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.
        y : array-like of shape (n_nights,), optional
            Per night, one boolean per epoch (True is rest), or a hypnogram. In a hypnogram, sleep
            is rest, and wake over an hour from any sleep is activity. The default is kept unless
            that makes an hour of activity, and the new weights tell it from sleep better and
            find 95 % of the sleep: a laboratory's wake is mostly spent lying still.

        Returns
        -------
        self
        """
        self._check_params()
        nights = check_nights(X)
        learned = None
        if y is not None and len(y) and np.asarray(next(iter(y))).dtype == bool:
            learned = _discriminant(*self._examples(nights, _from_masks(y, nights)))
        elif y is not None and any("acc" in night for night in nights):
            learned = self._from_hypnograms(nights, check_labels(y, nights, 2))
        self.coef_, self.intercept_ = learned or (_COEF.copy(), _INTERCEPT)
        self.learned_ = learned is not None
        return self

    def _from_hypnograms(self, nights: list[Recording], hypnograms: Labels) -> _Weights | None:
        targets = []
        for labels in hypnograms:
            asleep = labels == "SLEEP"
            up = (labels == "WAKE") & ~ndimage.maximum_filter1d(asleep, 2 * _HOUR + 1)
            targets.append(np.select([asleep, up], [1, 0], np.nan))
        if sum(np.sum(target == 0) for target in targets) < _HOUR:
            return None
        features, resting = self._examples(nights, targets)
        if min(resting.sum(), (~resting).sum()) < _HOUR:
            return None
        learned = _discriminant(features, resting)
        found = self._at_rest(features, learned)
        by_default = self._at_rest(features, (_COEF, _INTERCEPT))
        gain, default_gain = (f[resting].mean() - f[~resting].mean() for f in (found, by_default))
        return learned if gain >= max(default_gain, 0.5) and found[resting].mean() >= 0.95 else None

    def _examples(
        self, nights: list[Recording], targets: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        features, target = np.vstack(map_nights(_features, nights, self.n_jobs)), np.hstack(targets)
        known = np.isfinite(features[:, 0] + target)
        return features[known], target[known] > 0

    def _at_rest(self, features: np.ndarray, weights: _Weights) -> np.ndarray:
        return expit(features @ weights[0] + weights[1]) >= self.threshold

    def _check_params(self) -> None:
        check_number("threshold", self.threshold, least=0, most=1)

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with the channel ``rest``."""
        if "acc" not in night:
            return night.replace()
        features = _features(night)
        known = np.isfinite(features[:, 0])
        weights = getattr(self, "coef_", _COEF), getattr(self, "intercept_", _INTERCEPT)
        resting = self._at_rest(features, weights)
        evidence = np.where(resting, _worn(night), np.where(known, -1, 0))
        rest = np.where(known, resting & main_periods(evidence), np.nan)
        return night.replace(rest=Signal(rest, fs=1 / EPOCH))

    def _get_state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _LEARNED if hasattr(self, name)}

    def _set_state(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: state[name] for name in _LEARNED})


def _features(night: Recording) -> np.ndarray:
    if "acc" not in night:
        return np.full((night.n_epochs, len(MOTION_FEATURES)), np.nan)
    acc, fs = even_samples(night["acc"])
    check_number("The sampling rate of acc in Hz", fs, least=4)
    check_gravity(acc)
    return motion_features(acc, fs, night.n_epochs)


def _worn(night: Recording) -> np.ndarray:
    """Tell a sleeper from a device on the table, by half an hour without a heartbeat."""
    readings = [measured_epochs(night, channel) for channel in RATES if channel in night]
    for beating in [screen(night).heartbeat, *readings]:
        if beating.any():
            return ~long_runs(~beating, _HOUR / 2)
    return np.ones(night.n_epochs, dtype=bool)


def _from_masks(y: Labels, nights: list[Recording]) -> list[np.ndarray]:
    if len(y) != len(nights):
        raise ValueError(f"y must hold one array for each of the {len(nights)} nights.")
    targets = []
    for index, (night, mask) in enumerate(zip(nights, map(np.asarray, y), strict=True)):
        with naming(night, index):
            if mask.dtype != bool or mask.ndim != 1 or abs(len(mask) - night.n_epochs) > 1:
                raise ValueError(
                    f"It needs one boolean for each of its {night.n_epochs} epochs; got "
                    f"{mask.dtype} of shape {mask.shape}."
                )
        targets.append(np.append(mask, np.nan)[: night.n_epochs])
    return targets


def _discriminant(features: np.ndarray, resting: np.ndarray) -> _Weights:
    if min(resting.sum(), (~resting).sum()) < 2:
        raise ValueError(
            f"Of the epochs with acc, y calls {resting.sum()} rest and {(~resting).sum()} not. "
            "Pass recordings that hold both, or no y for the default weights."
        )
    # Equal priors, so that the threshold does not depend on how much daytime was recorded.
    model = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=[0.5, 0.5])
    model.fit(features, resting)
    return model.coef_[0], float(model.intercept_[0])
