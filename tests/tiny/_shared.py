"""The nights, and the settings and changes of parameters that several estimators have."""

from functools import cache
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from sklearn.pipeline import make_pipeline
from skorch.callbacks import GradientNormClipping

import sklearn_sleepppg as sp
from sklearn_sleepppg.datasets import make_nights

QUICK = {"max_epochs": 2, "lr": 0.01, "random_state": 0}
CONVOLUTIONS = {"embedding_size": 8, "n_temporal_blocks": 1, "dilations": (1, 2), **QUICK}
RECURRENT = {"hidden_size": 4, "n_layers": 1, **QUICK}


class Change(NamedTuple):
    """A value whose effect shows only beside other settings, or in a second fit."""

    value: Any
    given: Any = MappingProxyType({})
    n_fits: int = 1


#: As a value, it stands for the tiny estimator after a fit.
FITTED = object()
#: And this for a list of the first night's subject.
FIRST_PERSON = object()
_HOLDING_OUT = {"early_stopping": True, "max_epochs": 1}
CHANGES = {
    "n_stages": 3,
    "class_weight": {"REM": 50},
    "max_gap": 30.0,
    "max_epochs": 3,
    "batch_size": Change(1, {"batch_size": 2}),
    "crop": 7,
    "lr": 0.003,
    "lr_schedule": Change("cosine", {"lr_schedule": "constant"}),
    "weight_decay": 0.5,
    "early_stopping": True,
    # Without learning, the first pass stays the best, and only the history shows the wait.
    "patience": Change(1, {"early_stopping": True, "max_epochs": 12, "lr": 0.0}),
    "validation_fraction": Change(0.7, _HOLDING_OUT),
    "validation_subjects": FIRST_PERSON,
    "init_from": FITTED,
    "warm_start": Change(True, n_fits=2),
    "callbacks": [GradientNormClipping(1e-8)],
    "mixed_precision": Change(True, {"mixed_precision": False}),
    "verbose": 1,
    "random_state": 1,
    "scaling": Change("robust", {"scaling": "zscore"}),
    "clip": 0.5,
    "embedding_size": 6,
    "n_temporal_blocks": 2,
    "kernel_size": 5,
    "dilations": (1, 3),
    "hidden_size": 6,
    "n_layers": 2,
    "dropout": 0.6,
    "features": "minimal",
    "smoothing": 3.0,
    "common_rate": True,
    "n_variants": 2,
    "stage_shares": "adult",
}
EXEMPT = {
    "checkpoint": "A fit must end the same with it; test_network.py resumes from it.",
    "device": "It says where the arithmetic is done, and the tests have a CPU only.",
    "memory": "A cache must not change a result.",
    "n_jobs": "The number of workers must not change a result.",
}


@cache
def raw_nights():
    """Six short nights of unequal length, with PPG and acceleration, from three cohorts."""
    return make_nights(6, hours=(0.3, 0.5), channels=["ppg", "acc"], return_X_y=True)


@cache
def ready_nights():
    """The same nights, with the channels that every classifier needs."""
    X, y = raw_nights()
    steps = sp.IBIExtractor(), sp.ActivityCounter(), sp.PPGFilter(), sp.Resampler(128)
    return make_pipeline(*steps).transform(X), y


def with_hole(night, start, stop):
    """Blank the cardiac channels between two seconds."""
    blanked = {}
    for name in {"ppg", "ibi", "heart_rate"} & set(night.channels):
        signal = night[name]
        values = np.where((signal.times >= start) & (signal.times < stop), np.nan, signal.values)
        blanked[name] = sp.Signal(values, signal.fs, times=None if signal.fs else signal.times)
    return night.replace(**blanked)


@cache
def varied_nights():
    """Three ready nights, of which one has a gap, and all have a second waveform as ``ecg``."""
    X, y = ready_nights()
    X = [night.replace(ecg=sp.Signal(night["ppg"].values[::-1], night["ppg"].fs)) for night in X]
    return [with_hole(X[0], 300, 420), X[2], X[4]], y[::2]
