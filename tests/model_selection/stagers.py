"""A quick stand-in for a sleep stager, and nights for it."""

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from sklearn_sleepppg import stages
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.signal._epochs import epoch_sums


class NearestRate(ClassifierMixin, BaseEstimator):
    """Gives each epoch the stage whose mean heart rate, above the night's, is nearest."""

    def __init__(self, n_stages=4, shift=0.0, extra=None):
        self.n_stages = n_stages
        self.shift = shift
        self.extra = extra

    def fit(self, X, y):
        rates = np.concatenate([_rate(night) for night in X])
        labels = np.concatenate(stages.collapse(y, self.n_stages))
        self.classes_ = np.array(sorted(stages.names(self.n_stages)))
        self.means_ = np.array([rates[labels == name].mean() for name in self.classes_])
        return self

    def predict_proba(self, X):
        near = (1 / (0.1 + abs(_rate(n)[:, None] + self.shift - self.means_)) for n in X)
        return stages.per_night(p / p.sum(axis=1, keepdims=True) for p in near)

    def predict(self, X):
        return stages.per_night(self.classes_[p.argmax(axis=1)] for p in self.predict_proba(X))


def _rate(night):
    rate = night["heart_rate"]
    sums = [epoch_sums(rate.times, v, night.n_epochs) for v in (rate.values, rate.values > 0)]
    return sums[0] / sums[1] - rate.values.mean()


def cohort(n_nights=12, **options):
    return make_nights(n_nights, hours=1, channels=["heart_rate"], return_X_y=True, **options)
