"""The published systems, as ready pipelines."""

from __future__ import annotations

from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline

from . import classifiers
from . import preprocessing as pre
from ._core import check_choice

__all__ = ["make_stager"]

# Each entry is a function, so that a recipe imports only the libraries that it needs.
RECIPES = {
    "sleepppg-net": lambda: [
        pre.PPGFilter(),
        pre.Resampler(),
        pre.Windower(),
        classifiers.SleepPPGNetClassifier(),
    ],
    "sleepppg-net2": lambda: [
        pre.PPGFilter(),
        pre.Resampler(),
        pre.Windower(),
        classifiers.SleepPPGNetClassifier(dsu=0.5),
    ],
    "dts": lambda: [pre.IBIExtractor(), classifiers.DTSClassifier()],
    "ppg-nn": lambda: [
        pre.IBIExtractor(fiducial="trough"),
        pre.ActivityCounter(),
        pre.RestDetector(),
        classifiers.PPGNNClassifier(),
    ],
    "hrv-lstm": lambda: [
        pre.IBIExtractor(),
        pre.ActivityCounter(),
        classifiers.HRVLSTMClassifier(),
    ],
    "hrv-ensemble": lambda: [
        pre.IBIExtractor(),
        pre.ActivityCounter(),
        classifiers.HRVEnsembleClassifier(),
    ],
    "hrv-xgboost": lambda: [
        pre.IBIExtractor(),
        pre.ActivityCounter(),
        classifiers.HRVXGBoostClassifier(),
    ],
    "conv-gru": lambda: [
        pre.PPGFilter(highpass=0.1),
        pre.Resampler(fs=64),
        pre.Windower(n_epochs=100),
        classifiers.ConvGRUClassifier(),
    ],
}


def make_stager(name: str, **classifier_params: Any) -> Pipeline:
    """Build the unfitted pipeline of a published system.

    Parameters
    ----------
    name : str
        ``"sleepppg-net"``, ``"sleepppg-net2"`` or ``"conv-gru"``, which need raw PPG; or
        ``"dts"``, ``"ppg-nn"``, ``"hrv-lstm"``, ``"hrv-xgboost"`` or ``"hrv-ensemble"`` (the
        pretrained model's recipe), which take PPG, ECG, intervals or heart rate.
    **classifier_params
        Parameters of the last step, such as ``n_stages=3``.

    Returns
    -------
    Pipeline

    Examples
    --------
    >>> list(make_stager("hrv-xgboost", n_stages=3).named_steps)
    ['ibiextractor', 'activitycounter', 'hrvxgboostclassifier']
    """
    check_choice("name", name, RECIPES)
    pipeline = make_pipeline(*RECIPES[name]())
    pipeline[-1].set_params(**classifier_params)
    return pipeline
