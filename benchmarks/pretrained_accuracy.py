"""Accuracy of the pretrained model's recipe on people whom it was not trained on.

Usage: python benchmarks/pretrained_accuracy.py [--data DIR] [--jobs N] [PART ...]
"""

from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from open_cohorts import Cohorts, load, parser
from sklearn.pipeline import Pipeline

from sklearn_sleepppg import IBIExtractor, Recording, Signal, stages
from sklearn_sleepppg.metrics import agreement_report
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.pipelines import make_stager
from sklearn_sleepppg.stats import kappa_interval

CLASSES = np.array(sorted(stages.names(4)))
#: The recipe was chosen by its scores on the first three folds; these two had no say.
UNTOUCHED = (3, 4)


def fit(X: np.ndarray, y: np.ndarray) -> Pipeline:
    """Fit the shipped recipe."""
    return make_stager("hrv-ensemble").fit(X, y)


def calibration_error(y: Sequence[np.ndarray], proba: Sequence[np.ndarray]) -> float:
    """Return the mean gap between confidence and accuracy, over ten bins of confidence."""
    labels, p = np.concatenate(stages.collapse(y, 4)), np.vstack(proba)
    used = (labels != "UNS") & np.isfinite(p[:, 0])
    confidence, right = p[used].max(axis=1), CLASSES[p[used].argmax(axis=1)] == labels[used]
    return np.abs(np.bincount((10 * confidence).astype(int), confidence - right)).sum() / used.sum()


def report(title: str, models: Sequence[Pipeline], X: Sequence[Recording], y: np.ndarray) -> None:
    """Stage each night with its model, and print one row."""
    proba = [model.predict_proba([night])[0] for model, night in zip(models, X, strict=True)]
    predicted = [np.where(np.isnan(p[:, 0]), "UNS", CLASSES[p.argmax(axis=1)]) for p in proba]
    people = [night.meta["subject"] for night in X]
    kappas = [
        kappa_interval(y, predicted, groups=people, average="pooled", n_stages=n) for n in (4, 3)
    ]
    found = agreement_report(y, predicted)["sensitivity"].dropna().round(2).to_dict()
    print(
        f"{title} | {kappas[0]} | {kappas[1]} | {calibration_error(y, proba):.3f} | {found}",
        flush=True,
    )


def rate_alone(night: Recording) -> Recording:
    """Leave a night its mean heart rate every 5 s, without beats or activity."""
    if "ibi" not in night:
        return night.replace(activity=None)
    ibi = IBIExtractor().transform([night])[0]["ibi"]
    slots = (ibi.times // 5).astype(int)
    count, seconds = np.bincount(slots), np.bincount(slots, ibi.values)
    bpm = Signal(
        np.round(60 * count[count > 0] / seconds[count > 0]), times=5 * np.flatnonzero(count) + 5
    )
    return night.replace(ibi=None, heart_rate=bpm)


def folds_of(X: np.ndarray) -> np.ndarray:
    """Return each night's test fold."""
    folds = np.empty(len(X), dtype=int)
    for number, (_, test) in enumerate(SubjectKFold(5).split(X)):
        folds[test] = number
    return folds


def joint(cohorts: Cohorts, parallel: Parallel) -> None:
    """Train on four fifths of the people of both cohorts, as the shipped model is on all."""
    rows = [(X, y, folds_of(X)) for X, y in cohorts.values()]
    X, y, folds = (np.concatenate(column) for column in zip(*rows, strict=True))
    fitted = parallel(delayed(fit)(X[folds != k], y[folds != k]) for k in range(5))
    for name, (X, y, folds) in zip(cohorts, rows, strict=True):
        models, late = [fitted[k] for k in folds], np.isin(folds, UNTOUCHED)
        report(name, models, X, y)
        report(f"{name}, heart rate alone", models, [rate_alone(night) for night in X], y)
        report(f"{name}, untouched folds", [fitted[k] for k in folds[late]], X[late], y[late])


def across(cohorts: Cohorts, parallel: Parallel) -> None:
    """Train on one cohort, and test on the other."""
    fitted = parallel(delayed(fit)(X, y) for X, y in cohorts.values())
    for model, (name, (X, y)) in zip(fitted[::-1], cohorts.items(), strict=True):
        late = np.isin(folds_of(X), UNTOUCHED)
        report(f"{name}, trained on the other", [model] * len(X), X, y)
        report(
            f"{name}, trained on the other, untouched folds", [model] * late.sum(), X[late], y[late]
        )


def within(cohorts: Cohorts, parallel: Parallel) -> None:
    """Cross-validate in each cohort by itself."""
    for name, (X, y) in cohorts.items():
        folds = folds_of(X)
        fitted = parallel(delayed(fit)(X[folds != k], y[folds != k]) for k in range(5))
        report(f"{name}, trained on it alone", [fitted[k] for k in folds], X, y)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (joint, across, within)}
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    arguments.add_argument("--jobs", type=int, default=1)
    options = arguments.parse_args()
    print("tested on | pooled kappa, 4 stages | 3 stages | calibration error | sensitivity")
    for chosen in options.parts or parts:
        parts[chosen](load(options.data), Parallel(options.jobs))
