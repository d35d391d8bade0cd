"""Accuracy of the shipped model's recipe on people whom it was not trained on.

Usage: python benchmarks/pretrained_accuracy.py [--data DIR] [--jobs N] [PART ...]
"""

import copy
from collections.abc import Iterator, Sequence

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
N_FOLDS = 5
HEADING = (
    "tested on | pooled kappa, 4 stages | 3 stages | calibration error | "
    "sleep time minus the reference's, minutes | sensitivity | wake called REM"
)


def fit(X: np.ndarray, y: np.ndarray) -> Pipeline:
    """Fit the shipped recipe."""
    return make_stager("hrv-ensemble").fit(X, y)


def calibration_error(labels: np.ndarray, proba: np.ndarray) -> float:
    """Return the mean gap between confidence and accuracy, over ten bins of confidence."""
    used = (labels != "UNS") & np.isfinite(proba[:, 0])
    confidence = proba[used].max(axis=1)
    right = CLASSES[proba[used].argmax(axis=1)] == labels[used]
    return np.abs(np.bincount((10 * confidence).astype(int), confidence - right)).sum() / used.sum()


def report(title: str, X: Sequence[Recording], y: np.ndarray, proba: Sequence[np.ndarray]) -> None:
    """Print one row."""
    predicted = [np.where(np.isnan(p[:, 0]), "UNS", CLASSES[p.argmax(axis=1)]) for p in proba]
    people = [night.meta["subject"] for night in X]
    kappas = [
        kappa_interval(y, predicted, groups=people, average="pooled", n_stages=n) for n in (4, 3)
    ]
    labels, answers = np.concatenate(stages.collapse(y, 4)), np.concatenate(predicted)
    asleep = [~np.isin(side[labels != "UNS"], ["WAKE", "UNS"]) for side in (answers, labels)]
    minutes = (asleep[0].sum() - asleep[1].sum()) / 2 / len(X)
    found = agreement_report(y, predicted)["sensitivity"].dropna().round(2).to_dict()
    error = calibration_error(labels, np.vstack(proba))
    as_rem = np.mean(answers[labels == "WAKE"] == "REM")
    row = [title, *kappas, f"{error:.3f}", f"{minutes:+.0f}", found, f"{as_rem:.2f}"]
    print(*row, sep=" | ", flush=True)


def mean_rate(night: Recording, seconds: int) -> Recording:
    """Leave a night only its mean heart rate, in whole beats, at the end of each span."""
    if "ibi" not in night and seconds == 5:  # That is how the watch reports.
        return night.replace(activity=None)
    rate = IBIExtractor().transform([night])[0]["heart_rate"]
    known = (rate.times >= 0) & (rate.values > 0)
    spans, bpm = (rate.times[known] // seconds).astype(int), rate.values[known]
    counts = np.bincount(spans)
    filled = np.flatnonzero(counts)
    means = Signal(
        np.round(np.bincount(spans, bpm)[filled] / counts[filled]), times=seconds * (filled + 1)
    )
    return Recording(heart_rate=means, duration=night.duration, meta=night.meta)


def conditions(model: Pipeline, night: Recording) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the night's probabilities from each kind of input."""
    yield "as recorded", model.predict_proba([night])[0]
    if "ibi" in night:
        unblended = copy.deepcopy(model).set_params(hrvensembleclassifier__mesa_weight=0)
        yield "without sleepecg's network", unblended.predict_proba([night])[0]
    for seconds in (5, 60):
        yield f"heart rate every {seconds} s", model.predict_proba([mean_rate(night, seconds)])[0]


def report_all(tested: dict[str, tuple[np.ndarray, np.ndarray, Sequence[Pipeline]]]) -> None:
    """Stage each cohort's nights with their models. Print each cohort, and then both."""
    both: dict[str, list[np.ndarray]] = {}
    for name, (X, y, models) in tested.items():
        answers = [dict(conditions(model, night)) for model, night in zip(models, X, strict=True)]
        for condition in answers[0]:
            proba = [night[condition] for night in answers]
            report(f"{name}, {condition}", X, y, proba)
            both.setdefault(condition, []).extend(proba)
    X, y = (np.concatenate([cohort[column] for cohort in tested.values()]) for column in (0, 1))
    for condition, proba in both.items():
        if len(proba) == len(X):
            report(f"both, {condition}", X, y, proba)


def folds_of(X: np.ndarray) -> np.ndarray:
    """Return each night's test fold."""
    folds = np.empty(len(X), dtype=int)
    for number, (_, test) in enumerate(SubjectKFold(N_FOLDS).split(X)):
        folds[test] = number
    return folds


def joint(cohorts: Cohorts, parallel: Parallel) -> None:
    """Train on four fifths of the people of both cohorts, as the shipped model is on all."""
    rows = {name: (X, y, folds_of(X)) for name, (X, y) in cohorts.items()}
    X, y, folds = (np.concatenate(column) for column in zip(*rows.values(), strict=True))
    fitted = parallel(delayed(fit)(X[folds != k], y[folds != k]) for k in range(N_FOLDS))
    report_all({name: (X, y, [fitted[k] for k in own]) for name, (X, y, own) in rows.items()})


def across(cohorts: Cohorts, parallel: Parallel) -> None:
    """Train on one cohort, and test on the other."""
    fitted = parallel(delayed(fit)(X, y) for X, y in cohorts.values())
    pairs = zip(cohorts.items(), reversed(fitted), strict=True)
    report_all({name: (X, y, [model] * len(X)) for (name, (X, y)), model in pairs})


if __name__ == "__main__":
    parts = {part.__name__: part for part in (joint, across)}
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: both)")
    arguments.add_argument("--jobs", type=int, default=1)
    options = arguments.parse_args()
    for chosen in options.parts or parts:
        print(parts[chosen].__doc__, HEADING, sep="\n")
        parts[chosen](load(options.data), Parallel(options.jobs))
