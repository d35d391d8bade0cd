"""scikit-learn's metrics, on the epochs of nights."""

import inspect
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import cohen_kappa_score, get_scorer, log_loss, make_scorer, precision_score

from .. import stages
from .._core import Labels, Nights, Recording, warn_user
from .._exports import public
from ._counts import as_hypnograms, check_lengths, choose_scheme, median, night_weights, ratio
from ._coverage import LOW_COVERAGE, as_probabilities, percent_staged

#: What scikit-learn's metrics call their second argument, if it is no label.
_PROBABILITY_ARGUMENTS = {"y_score", "y_proba", "y_prob", "pred_decision", "proba"}


def make_epoch_scorer(
    metric: Callable[..., float] | str, per_night: bool = False, **kwargs: Any
) -> Callable[..., float]:
    """Make a scorer for nights from any metric of labels or probabilities.

    The metric gets the epochs that the reference scored, as stage names in the coarser of the
    reference's and the model's schemes. An epoch that the model did not stage stays in: its
    label is ``UNS``, which is wrong, and its probabilities are equal for all stages. A macro
    average takes ``UNS`` for one more stage, with a warning, unless it is given ``labels``.
    Precision cannot see such epochs, so it warns with the coverage if that is below 95 %.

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
        ``pos_label="REM"`` makes F1, precision or recall that of one stage against the rest.
        For the probabilities of two stages, ``pos_label`` is ``"WAKE"`` by default.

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
        warn_user(
            f"A search takes the highest score, which for {_name(metric)} is the worst model. "
            "Pass greater_is_better=False, or True to keep the sign."
        )
    return EpochScorer(metric, per_night, kwargs)


@public("sklearn_sleepppg.metrics")
class EpochScorer:
    """What `make_epoch_scorer` returns: one of scikit-learn's scorers, shown epochs."""

    def __init__(self, metric: Any, per_night: bool, options: dict[str, Any]) -> None:
        self.metric, self.per_night, self.options = metric, per_night, options
        self.__name__ = _name(metric)  # skorch names the score by it.
        self._scorer = self._make_scorer()
        settings = _settings(self._scorer)
        if settings.get("average") == "binary" and not isinstance(settings.get("pos_label"), str):
            raise ValueError(
                f"{self.__name__} scores one stage against the rest, but none is named. Write "
                "make_epoch_scorer(f1_score, pos_label='WAKE'), or for all stages "
                "make_epoch_scorer(f1_score, average='macro')."
            )

    def __call__(
        self, estimator: Any, X: Nights, y_true: Labels, sample_weight: ArrayLike | None = None
    ) -> float:
        true = _whole_epochs(as_hypnograms(y_true), X)
        epochs = _EpochView(estimator, X, true, self.options.get("n_stages"))
        scorer = self._make_scorer()
        scorer._kwargs |= _stage_settings(scorer, epochs.classes_)
        self._warn_of_gaps(scorer, epochs)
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

    def _warn_of_gaps(self, scorer: Any, epochs: "_EpochView") -> None:
        """Warn if the metric makes too much of the epochs that were not staged, or nothing."""
        if _averages_every_label(scorer) and epochs.coverage() < 1:
            warn_user(
                f"Some scored epochs were not staged, and {self.__name__} averages 'UNS' in as a "
                "stage with a score of 0, however few they are. To count them only as misses, "
                f"pass the metric's function with labels={epochs.classes_.tolist()}."
            )
        elif _skips_unstaged(scorer) and epochs.coverage() < LOW_COVERAGE:
            warn_user(
                f"{self.__name__} scores only the {percent_staged(epochs.coverage())} of the "
                "epochs that were staged, and favours a model that leaves hard ones out. Report "
                "it beside that coverage, and choose between models by F1 or accuracy."
            )

    def _make_scorer(self) -> Any:
        if isinstance(self.metric, str):
            return get_scorer(self.metric)
        options = {name: value for name, value in self.options.items() if name != "n_stages"}
        arguments = list(inspect.signature(self.metric).parameters)
        # Before scikit-learn 1.9, `log_loss` calls its probabilities `y_pred`.
        if self.metric is log_loss or _PROBABILITY_ARGUMENTS.intersection(arguments[:2]):
            options.setdefault("response_method", "predict_proba")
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

    def coverage(self) -> float:
        """Return the share of all scored epochs that were staged."""
        answers = self.predict(range(len(self.true)))
        return float(ratio((answers != "UNS").sum(), len(answers)))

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


def _settings(scorer: Any) -> dict[str, Any]:
    """Return the arguments that a scorer's metric will get, with its defaults."""
    parameters = inspect.signature(scorer._score_func).parameters
    return {name: parameter.default for name, parameter in parameters.items()} | scorer._kwargs


def _stage_settings(scorer: Any, classes: np.ndarray) -> dict[str, Any]:
    """Return the further arguments that a metric needs for these stages."""
    settings = _settings(scorer)
    if scorer._response_method != "predict":
        further: dict[str, Any] = {}
        if "labels" in settings and settings["labels"] is None:
            further["labels"] = classes  # A few nights may lack a stage.
        if len(classes) == 2 and "pos_label" in settings and settings["pos_label"] in (None, 1):
            further["pos_label"] = "WAKE"
        return further
    if settings.get("average") == "binary":
        stage = settings["pos_label"]
        if stage not in classes:
            raise ValueError(
                f"pos_label={stage!r} is not among the scored stages, {classes.tolist()}. Name one "
                "of them, or choose a coarser scheme with n_stages."
            )
        # The same score, but it allows for further labels, such as UNS.
        return {"average": "macro", "labels": [stage], "pos_label": None}
    if "average" in settings and settings.get("pos_label") == 1:
        return {"pos_label": None}  # With two stages, a scorer would look for a stage called 1.
    return {}


def _averages_every_label(scorer: Any) -> bool:
    settings = _settings(scorer)
    is_macro = scorer._response_method == "predict" and settings.get("average") == "macro"
    return is_macro and settings.get("labels") is None


def _skips_unstaged(scorer: Any) -> bool:
    """Say whether a metric's value is that on the staged epochs alone."""
    settings = _settings(scorer)
    metric = getattr(scorer._score_func, "func", scorer._score_func)
    has_labels = settings.get("labels") is not None
    if metric is precision_score:
        return has_labels or settings["average"] != "micro"
    return metric is cohen_kappa_score and has_labels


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
