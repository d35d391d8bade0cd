"""A tiny, quick setting of every estimator, and the nights to run it on."""

from functools import cache

from sklearn.pipeline import make_pipeline

import sklearn_sleepppg as sp
from sklearn_sleepppg.datasets import make_nights

QUICK = {"max_epochs": 2, "lr": 0.01, "random_state": 0}
CONVOLUTIONS = {"embedding_size": 8, "n_temporal_blocks": 1, "dilations": (1, 2), **QUICK}
RECURRENT = {"hidden_size": 4, "n_layers": 1, **QUICK}

TRANSFORMERS = {
    "ActivityCounter": lambda: sp.ActivityCounter(),
    "HRVFeatures": lambda: sp.HRVFeatures(),
    "IBIExtractor": lambda: sp.IBIExtractor(),
    "PPGFilter": lambda: sp.PPGFilter(),
    "Resampler": lambda: sp.Resampler(samples_per_epoch=128),
    "RestDetector": lambda: sp.RestDetector(),
    "Windower": lambda: sp.Windower(n_epochs=10),
}
CLASSIFIERS = {
    "ConvGRUClassifier": lambda: sp.ConvGRUClassifier(widths=(4, 4), **RECURRENT),
    "DTSClassifier": lambda: sp.DTSClassifier(widths=(4, 4), patch_size=64, **CONVOLUTIONS),
    "EpochClassifier": lambda: sp.EpochClassifier(features=("minimal", "time"), random_state=0),
    "HRVEnsembleClassifier": lambda: sp.HRVEnsembleClassifier(
        n_networks=1, n_steps=4, width=4, n_variants=2
    ),
    "HRVLSTMClassifier": lambda: sp.HRVLSTMClassifier(
        features=("minimal", "time"), dense_size=8, **RECURRENT
    ),
    "HRVXGBoostClassifier": lambda: sp.HRVXGBoostClassifier(n_estimators=4),
    "PPGNNClassifier": lambda: sp.PPGNNClassifier(
        widths=(4, 4), pool_sizes=(3, 4), embedding_size=8, **RECURRENT
    ),
    "SleepPPGNetClassifier": lambda: sp.SleepPPGNetClassifier(widths=(4, 4, 8), **CONVOLUTIONS),
}
RAW = ("ConvGRUClassifier", "SleepPPGNetClassifier")


def pipeline(name):
    """The steps that take a night of raw signals to the named classifier."""
    if name in RAW:
        return make_pipeline(sp.PPGFilter(), TRANSFORMERS["Resampler"](), CLASSIFIERS[name]())
    return make_pipeline(sp.IBIExtractor(), sp.ActivityCounter(), CLASSIFIERS[name]())


@cache
def raw_nights():
    """Six short nights of unequal length, with PPG and acceleration, from three cohorts."""
    return make_nights(6, hours=(0.3, 0.5), channels=["ppg", "acc"], return_X_y=True)


@cache
def ready_nights():
    """The same nights, with the channels that every classifier needs."""
    X, y = raw_nights()
    steps = sp.IBIExtractor(), sp.ActivityCounter(), sp.PPGFilter(), TRANSFORMERS["Resampler"]()
    return make_pipeline(*steps).transform(X), y
