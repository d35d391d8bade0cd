"""The published systems, as ready pipelines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _core, classifiers
from . import preprocessing as pre

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

__all__ = ["make_stager"]


def _whole_waveform() -> list[Any]:
    return [pre.PPGFilter(), pre.Resampler(), pre.Windower()]


def _beats_and_activity() -> list[Any]:
    return [pre.IBIExtractor(), pre.ActivityCounter()]


# Each entry is a function, so that the command can list the names without importing a library.
RECIPES = {
    "hrv-xgboost": lambda: [*_beats_and_activity(), classifiers.HRVXGBoostClassifier()],
    "hrv-ensemble": lambda: [*_beats_and_activity(), classifiers.HRVEnsembleClassifier()],
    "hrv-lstm": lambda: [*_beats_and_activity(), classifiers.HRVLSTMClassifier()],
    "dts": lambda: [pre.IBIExtractor(), classifiers.DTSClassifier()],
    "ppg-nn": lambda: [
        pre.IBIExtractor(fiducial="trough"),
        pre.ActivityCounter(),
        pre.RestDetector(),
        classifiers.PPGNNClassifier(),
    ],
    "conv-gru": lambda: [
        pre.PPGFilter(highpass=0.1),
        pre.Resampler(samples_per_epoch=1920),  # 64 Hz
        pre.Windower(n_epochs=100),
        classifiers.ConvGRUClassifier(),
    ],
    "sleepppg-net": lambda: [*_whole_waveform(), classifiers.SleepPPGNetClassifier()],
    "sleepppg-net2": lambda: [*_whole_waveform(), classifiers.SleepPPGNetClassifier(dsu=0.5)],
    "insightsleepnet": lambda: [*_whole_waveform(), classifiers.InsightSleepNetClassifier()],
    "slamss": lambda: [*_beats_and_activity(), classifiers.SLAMSSClassifier()],
}


def make_stager(name: str, **classifier_params: Any) -> Pipeline:
    """Build the unfitted pipeline of a published system.

    Parameters
    ----------
    name : str
        For raw PPG: ``"sleepppg-net"``, ``"sleepppg-net2"``, ``"insightsleepnet"`` or
        ``"conv-gru"``. For PPG, ECG, intervals or heart rate: ``"dts"``, ``"ppg-nn"``,
        ``"slamss"``, ``"hrv-lstm"``, ``"hrv-xgboost"`` or ``"hrv-ensemble"``, which is the recipe
        of the offline pretrained model.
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
    from sklearn.pipeline import make_pipeline

    _core.check_choice("name", name, RECIPES)
    pipeline = make_pipeline(*RECIPES[name]())
    pipeline[-1].set_params(**classifier_params)
    return pipeline
