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
    "hrv-ensemble": lambda: [
        *_beats_and_activity(),
        pre.NightFinder(),
        classifiers.HRVEnsembleClassifier(
            n_steps=600, n_variants=40, stage_shares="adult", mesa_weight=0.4
        ),
    ],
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
    "wav2sleep": lambda: [pre.NightFinder(), classifiers.Wav2SleepClassifier()],
}

_CARRY_OVER = {"common_rate": True, "n_variants": 8, "stage_shares": "adult"}
_SMALL_DTS = {"samples_per_epoch": 6, "patch_size": 32, "widths": (16, 16), "embedding_size": 32}
_DTS_TRAINING = {"n_variants": 40, "max_epochs": 2, "lr": 3e-3, "weight_decay": 0.1}
_SMALL_PPG_NN = {"widths": (16, 24), "pool_sizes": (2, 3)}
_PPG_NN_TRAINING = {"max_epochs": 2, "batch_size": 16, "weight_decay": 0.1}
#: What ``transferable=True`` sets. A pass has many copies of each night, so fewer passes do, and
#: a rate every 5 s needs no finer grid.
TRANSFERABLE: dict[str, dict[str, Any]] = {
    "hrv-xgboost": _CARRY_OVER,
    "hrv-ensemble": {},
    "hrv-lstm": _CARRY_OVER | {"max_epochs": 2},
    "dts": _CARRY_OVER | _SMALL_DTS | _DTS_TRAINING,
    "ppg-nn": _CARRY_OVER | _SMALL_PPG_NN | _PPG_NN_TRAINING,
    "slamss": _CARRY_OVER | {"max_epochs": 2, "class_weight": None},
}


def make_stager(name: str, *, transferable: bool = False, **classifier_params: Any) -> Pipeline:
    """Build the unfitted pipeline of a published system.

    Parameters
    ----------
    name : str
        For raw PPG: ``"sleepppg-net"``, ``"sleepppg-net2"``, ``"insightsleepnet"`` or
        ``"conv-gru"``. For PPG, ECG, intervals or heart rate: ``"dts"``, ``"ppg-nn"``,
        ``"slamss"``, ``"hrv-lstm"``, ``"hrv-xgboost"`` or ``"hrv-ensemble"``, which is the recipe
        of the shipped model. For raw PPG, ECG or both: ``"wav2sleep"``.
    transferable : bool, default=False
        For a recipe that reads heart rate: set it up to carry over from a few dozen nights to other
        sensors and people. This sets `common_rate`, `n_variants` and `stage_shares`, and fits the
        network's size and passes to them.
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
    if transferable:
        if name not in TRANSFERABLE:
            raise ValueError(
                f"{name!r} reads a waveform, and transferable=True is for the recipes that read "
                f"heart rate: {list(TRANSFERABLE)}. Leave it out."
            )
        pipeline[-1].set_params(**TRANSFERABLE[name])
    pipeline[-1].set_params(**classifier_params)
    return pipeline
