"""scikit-learn's metrics, on the epochs of nights."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import get_scorer, log_loss, make_scorer

from .. import stages
from .._core import Labels, Nights, Recording
from .._exports import public
from ._counts import as_hypnograms, check_lengths, choose_scheme, median, night_weights
from ._coverage import as_probabilities

#: What scikit-learn's metrics call their second argument, if it is no label.
_PROBABILITY_ARGUMENTS = {"y_score", "y_proba", "y_prob", "pred_decision", "proba"}


def make_epoch_scorer(
    metric: Callable[..., float] | str, per_night: bool = False, **kwargs: Any
) -> Callable[..., float]:
    """Make a scorer for nights from any metric of labels or probabilities.

    The metric gets the epochs that the reference scored, as stage names in the coarser of the
    reference's and the model's schemes. An epoch that the model did not stage stays in: its
    label is ``UNS``, which is wrong, and its probabilities are equal for all stages.

    Parameters
    ----------
    metric : callable or str
        A function such as `sklearn.metrics.f1_score`, or one of scikit-learn's names for
        `scoring`, such as ``"accuracy"`` or ``"neg_log_loss"``.
    per_night : bool, default=False
        Take the median of the nights' scores, without those that are NaN. By default, the
        epochs of all nights are joined.
    **kwargs
        ``n_stages`` chooses a coarser scheme. The rest, for a function only, goes to
        `sklearn.metrics.make_scorer`: ``greater_is_better=False`` for a loss, and the metric's
        own arguments. ``response_method="predict_proba"`` is implied if the metric's second
        argument is called ``y_score`` or ``y_proba``, and such a metric is told its ``labels``.

    Returns
    -------
    callable
        ``scorer(estimator, X, y, sample_weight=None)``, with one weight per night.

    Examples
    --------
    >>> from sklearn.metrics import f1_score, log_loss
    >>> scoring = {
    ...     "accuracy": make_epoch_scorer("accuracy"),
    ...     "f1": make_epoch_scorer(f1_score, per_night=True, average="macro"),
    ...     "loss": make_epoch_scorer(log_loss, greater_is_better=False),
    ... }
    >>> scoring["f1"]
    make_epoch_scorer(f1_score, per_night=True, average='macro')
    """
    if kwargs.get("n_stages") is not None:
        stages.names(kwargs["n_stages"])
    if isinstance(metric, str):
        if unused := sorted(set(kwargs) - {"n_stages"}):
            raise ValueError(
                f"The name {metric!r} fixes the metric's arguments, so {unused} would have no "
                "effect. Pass the function, as in make_epoch_scorer(f1_score, average='macro')."
            )
    elif not callable(metric) or hasattr(metric, "set_score_request"):
        raise ValueError(
            "metric must be a function of the true and the predicted values, or the name of a "
            f"scorer; got {metric!r}. Write make_epoch_scorer(f1_score, average='macro')."
        )
    elif _name(metric).endswith(("_loss", "_error")) and "greater_is_better" not in kwargs:
        warnings.warn(
            f"A search takes the highest score, which for {_name(metric)} is the worst model. "
            "Pass greater_is_better=False, or True to keep the sign.",
            stacklevel=2,
        )
    return EpochScorer(metric, per_night, kwargs)


@public("sklearn_sleepppg.metrics")
class EpochScorer:
    """What `make_epoch_scorer` returns: one of scikit-learn's scorers, shown epochs."""

    def __init__(self, metric: Any, per_night: bool, options: dict[str, Any]) -> None:
        self.metric, self.per_night, self.options = metric, per_night, options
        self.__name__ = _name(metric)  # skorch names the score by it.
        self._scorer = self._make_scorer(classes=None)

    def __call__(
        self, estimator: Any, X: Nights, y_true: Labels, sample_weight: ArrayLike | None = None
    ) -> float:
        true = _whole_epochs(as_hypnograms(y_true), X)
        epochs = _EpochView(estimator, X, true, self.options.get("n_stages"))
        scorer = self._make_scorer(epochs.classes_)
        weights = night_weights(sample_weight, len(true))
        if self.per_night:
            scores = [epochs.apply(scorer, [night]) for night in range(len(weights))]
            return median(np.array(scores), weights)
        return epochs.apply(scorer, range(len(weights)), None if sample_weight is None else weights)

    def set_score_request(self, **requests: Any) -> Self:
        """Ask for ``sample_weight`` under metadata routing, as scikit-learn's scorers do."""
        self._scorer.set_score_request(**requests)
        return self

    def get_metadata_routing(self) -> Any:
        """Return what was asked for."""
        return self._scorer.get_metadata_routing()

    def _accept_sample_weight(self) -> bool:  # A search asks this of each of its scorers.
        return self.per_night or self._scorer._accept_sample_weight()

    def _make_scorer(self, classes: np.ndarray | None) -> Any:
        if isinstance(self.metric, str):
            return get_scorer(self.metric)
        options = {name: value for name, value in self.options.items() if name != "n_stages"}
        arguments = list(inspect.signature(self.metric).parameters)
        # Before scikit-learn 1.9, `log_loss` calls its probabilities `y_pred`.
        if self.metric is log_loss or _PROBABILITY_ARGUMENTS.intersection(arguments[:2]):
            options.setdefault("response_method", "predict_proba")
        if options.get("response_method", "predict") != "predict" and "labels" in arguments:
            options.setdefault("labels", classes)  # Few nights may lack a stage.
        return make_scorer(self.metric, **options)

    def __repr__(self) -> str:
        metric = repr(self.metric) if isinstance(self.metric, str) else self.__name__
        options = {"per_night": True, **self.options} if self.per_night else self.options
        arguments = [metric, *(f"{name}={value!r}" for name, value in options.items())]
        return f"make_epoch_scorer({', '.join(arguments)})"


class _EpochView(ClassifierMixin, BaseEstimator):
    """A stager as a scorer expects a classifier: given nights' numbers, it answers per epoch.

    The stager predicts when a scorer first asks, and only what it asks for.
    """

    def __init__(
        self, stager: Any, nights: Nights, true: list[np.ndarray], n_stages: int | None
    ) -> None:
        self.stager, self.nights, self.true = stager, nights, true
        if hasattr(stager, "classes_"):
            answers = [stages.as_names(stager.classes_)] * len(true)
        else:
            answers = self._labels
        self.n_stages = choose_scheme(n_stages, true, answers)
        self.classes_ = np.array(sorted(stages.names(self.n_stages)))

    def apply(self, scorer: Any, chosen: Sequence[int], weights: np.ndarray | None = None) -> float:
        """Score the joined epochs of some nights; NaN if the reference scored none of them."""
        true = stages.collapse(self._join(self.true, chosen, "UNS"), self.n_stages)
        if not len(true):
            return np.nan
        if weights is None:
            return float(scorer(self, chosen, true))
        n_scored = [(self.true[night] != "UNS").sum() for night in chosen]
        return float(scorer(self, chosen, true, sample_weight=np.repeat(weights, n_scored)))

    def predict(self, chosen: Sequence[int]) -> np.ndarray:
        return stages.collapse(self._join(self._labels, chosen, "UNS"), self.n_stages)

    def predict_proba(self, chosen: Sequence[int]) -> np.ndarray:
        proba = self._join(self._probabilities, chosen, np.nan)
        proba[np.isnan(proba).any(axis=1)] = 1 / self.n_stages
        return proba

    @cached_property
    def _labels(self) -> list[np.ndarray]:
        labels = as_hypnograms(self.stager.predict(self.nights))
        check_lengths(self.true, labels)
        return labels

    @cached_property
    def _probabilities(self) -> list[np.ndarray]:
        proba = self.stager.predict_proba(self.nights)
        nights, names = as_probabilities(proba, getattr(self.stager, "classes_", None))
        check_lengths(self.true, nights)
        merged_into = stages.collapse(names, self.n_stages)[:, None] == self.classes_
        return [np.minimum(night @ merged_into, 1) for night in nights]

    def _join(self, values: Sequence[np.ndarray], chosen: Sequence[int], blank: Any) -> np.ndarray:
        """Join the values of the scored epochs. A night may lack its last: that one is `blank`."""
        parts = []
        for night in chosen:
            last = np.full((1, *values[night].shape[1:]), blank)
            scored = np.flatnonzero(self.true[night] != "UNS")
            parts.append(np.concatenate([values[night], last])[scored])
        return np.concatenate(parts)


def _whole_epochs(true: list[np.ndarray], X: Any) -> list[np.ndarray]:
    """Drop the label of a night's last, incomplete epoch, which no model stages."""
    if not isinstance(X, list | tuple | np.ndarray | pd.Series) or len(X) != len(true):
        return true
    return [
        labels[:-1]
        if isinstance(night, Recording) and len(labels) == night.n_epochs + 1
        else labels
        for labels, night in zip(true, X, strict=True)
    ]


def _name(metric: Any) -> str:
    function = getattr(metric, "func", metric)  # A partial function has no name of its own.
    return metric if isinstance(metric, str) else getattr(function, "__name__", "score")
