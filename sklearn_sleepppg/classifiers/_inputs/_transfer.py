"""What lets a classifier of heart rate carry over to other sensors and people."""

import inspect
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ... import stages
from ..._core import Recording, Signal, check_choice, check_number, epoch_values, warn_user
from ..._exports import Class
from ...preprocessing import epoch_activity, has_rate, slow_heart_rate
from ...signal import EPOCH, PER_EPOCH
from ._variants import Sources, vary

#: Round figures for an adult's night in a sleep laboratory. They are our choice.
_ADULT_SHARES = {"WAKE": 0.18, "N1": 0.08, "N2": 0.43, "N3": 0.15, "REM": 0.16}
#: Added to each stage's count, so that a tiny cohort gets no extreme margins.
_PRIOR_EPOCHS = 50
#: Of all nights together. A large cohort needs no copies.
_MOST_VARIANTS = 800
_HAS_COMMON_RATE = "_common_rate"

_PARAMETERS = """\
common_rate : bool, default=False
    Read the heart only as a rate every 5 s, smoothed and delayed as a watch reports it. All
    sensors then look alike, and what only single beats show is given up.
n_variants : int, default=1
    The copies of each night to train on, itself included; fewer above 800 in all. A copy has
    other wake, length, pace and apnoea, and no single beats.
stage_shares : None, "pooled", "adult" or dict, default=None
    Allow in training for each data set's own shares of the stages, and predict for these: those
    of all training nights, those of a usual adult's night, or a share for each stage. A
    `class_weight` moves the predictions away from these shares again."""


def document_transfer(kind: Class) -> Class:
    """Fill in a docstring's ``<transfer parameters>``."""
    kind.__doc__ = inspect.cleandoc(kind.__doc__ or "").replace(
        "<transfer parameters>", _PARAMETERS
    )
    return kind


@dataclass(kw_only=True, repr=False, eq=False)
class TransferOptions:
    """Three parameters for a `StageClassifier`, which must read each night through `_as_seen`."""

    common_rate: bool = False
    n_variants: int = 1
    stage_shares: str | Mapping[str, float] | None = None

    def _check_params(self: Any) -> None:
        super()._check_params()  # type: ignore[misc]
        check_choice("common_rate", self.common_rate, [False, True])
        check_number("n_variants", self.n_variants, least=1, integer=True)
        expected_shares(self.stage_shares, self.n_stages)

    def _as_seen(self, night: Recording) -> Recording:
        """Return the night with the common heart rate alone, if that is asked for."""
        if not self.common_rate or _HAS_COMMON_RATE in night.meta:
            return night
        if not _can_be_varied(night):
            warn_user(_no_effect("common_rate"))
            return night
        activity = epoch_activity(night)
        return _with_rate(night, slow_heart_rate(night), activity, np.arange(night.n_epochs))

    def _varied_copies(
        self, night: Recording, labels: np.ndarray, n_nights: int, rng: np.random.Generator
    ) -> Iterator[tuple[Recording, np.ndarray]]:
        """Yield copies of one of `n_nights` training nights, each with its epochs' origins."""
        n_copies = count_copies(self.n_variants, n_nights)
        if n_copies == 0:
            return
        if not _can_be_varied(night):
            warn_user(_no_effect("n_variants"))
            return
        sources = Sources(slow_heart_rate(night), {}, epoch_activity(night))
        for _ in range(n_copies):
            variant, epochs = vary(sources, labels, rng)
            yield _with_rate(night, variant.rate, variant.activity, epochs), epochs

    def _margins(self: Any, nights: Sequence[Any]) -> dict[str, np.ndarray]:
        """Give the `stage_margins` of nights that each have ``cohort`` and ``codes``."""
        labelled = ((night.cohort, night.codes) for night in nights)
        return stage_margins(labelled, self.stage_shares, self.n_stages)


def count_copies(n_variants: int, n_nights: int) -> int:
    """Say how many varied copies each night gets, beside itself."""
    return min(n_variants, math.ceil(_MOST_VARIANTS / n_nights)) - 1


def stage_margins(
    nights: Iterable[tuple[str, np.ndarray]], stage_shares: Any, n_stages: int
) -> dict[str, np.ndarray]:
    """Give, for each cohort, the log of its share of each stage over the expected share.

    `nights` are pairs of a cohort's name and a night's codes. A classifier that is told these
    margins in training gains nothing by recognising the cohort.
    """
    if stage_shares is None:
        return {}
    counts: dict[str, np.ndarray] = {}
    for cohort, codes in nights:
        found = np.bincount(codes[codes >= 0], minlength=n_stages)
        counts[cohort] = counts.get(cohort, _PRIOR_EPOCHS) + found
    expected = expected_shares(stage_shares, n_stages)
    if expected is None:
        total = np.sum(list(counts.values()), axis=0)
        expected = total / total.sum()
    return {name: np.log(n / n.sum() / expected).astype(np.float32) for name, n in counts.items()}


def expected_shares(stage_shares: Any, n_stages: int) -> np.ndarray | None:
    """Return the shares in the order of `classes_`; None if the training nights decide."""
    classes = sorted(stages.names(n_stages))
    if isinstance(stage_shares, Mapping):
        positive = all(isinstance(x, Real) and float(x) > 0 for x in stage_shares.values())
        if positive and set(stage_shares) == set(classes):
            shares = np.array([stage_shares[name] for name in classes], dtype=float)
            return shares / shares.sum()
    elif stage_shares in (None, "pooled"):
        return None
    elif stage_shares == "adult":
        merged = np.searchsorted(classes, stages.collapse(list(_ADULT_SHARES), n_stages))
        return np.bincount(merged, list(_ADULT_SHARES.values()))
    raise ValueError(
        "stage_shares must be None, 'pooled', 'adult' or a dict with a positive share for each of "
        f"{classes}; got {stage_shares!r}."
    )


def _can_be_varied(night: Recording) -> bool:
    """Say whether the classifier will compute its input from the night's heart."""
    brings_features = "features" in night and night._features_from != "added"
    return not brings_features and has_rate(night)


def _no_effect(parameter: str) -> str:
    return (
        f"{parameter} has no effect on a night that brings a 'features' channel, or has no heart "
        "rate. Take HRVFeatures out of the pipeline; the classifier computes the features itself."
    )


def _with_rate(
    night: Recording, log_rate: np.ndarray, activity: np.ndarray, epochs: np.ndarray
) -> Recording:
    """Make a night of this heart rate and activity, and of `night`'s other values at `epochs`."""
    step = EPOCH / PER_EPOCH
    made = Recording(
        heart_rate=Signal(np.exp(log_rate), times=step * (np.arange(len(log_rate)) + 0.5)),
        activity=Signal(activity, fs=1 / EPOCH),
        rest=Signal(epoch_values(night, "rest")[epochs], fs=1 / EPOCH) if "rest" in night else None,
        duration=len(epochs) * EPOCH,
        meta={**night.meta, _HAS_COMMON_RATE: True},
    )
    own = {name: column[epochs] for name, column in night._feature_columns().items()}
    windows = night._windowing(len(epochs)) if night._windowing else None
    return made.with_features(**own)._with(_windows=windows)
