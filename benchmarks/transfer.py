"""What lets hrv-xgboost carry over between the two open cohorts: one change at a time.

Usage: python benchmarks/transfer.py [--data DIR]
"""

from contextlib import nullcontext
from unittest import mock

from open_cohorts import load, parser

from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.pipelines import make_stager
from sklearn_sleepppg.signal import _slow_rate

if __name__ == "__main__":
    cohorts = load(parser(__doc__).parse_args().data)
    as_they_are = mock.patch.multiple(_slow_rate, _WATCH_DELAY=0.0, _WATCH_SIGMA=0.0)
    for title, features, setting in [
        ("absolute features only", ["minimal", "time", "spectral"], nullcontext()),
        ("with context, beats as they are", "default", as_they_are),
        ("with context, beats delayed and smoothed", "default", nullcontext()),
    ]:
        for (name, (X, y)), other in zip(cohorts.items(), reversed(cohorts.values()), strict=True):
            with setting:
                predicted = make_stager("hrv-xgboost", features=features).fit(*other).predict(X)
            print(f"{title}, tested on {name}: {kappa_score(y, predicted, 'pooled'):.3f}")
