"""The model that ships with the package."""

from importlib.resources import as_file, files
from typing import NamedTuple

from sklearn.pipeline import Pipeline

from ._files import load_model


class Pretrained(NamedTuple):
    """What a user should know of a pretrained model."""

    #: What it is, and whose work.
    about: str
    #: What it has not been validated on.
    limits: str
    #: The cohorts in its training, as ``meta["dataset"]`` names them.
    trained_on: tuple[str, ...]


PRETRAINED = {
    "hrv-ensemble": Pretrained(
        about="The pretrained model, fitted on 46 people of slpdb (Ichimaru and Moody) and "
        "sleep-accel (Walch et al.), both from PhysioNet under ODC-By 1.0.",
        limits="It has not been validated on raw PPG with scored stages, and it is not a medical "
        "device.",
        trained_on=("slpdb", "sleep-accel"),
    ),
    "wav2sleep": Pretrained(
        about="wav2sleep, with the weights that Carter and Tarassenko (2024) fitted on more than "
        "10,000 nights of SHHS, MESA, WSC, CHAT, CFS, CCSHS and MrOS, under the MIT licence.",
        limits="It was trained on laboratory oximeters and ECGs, and has not been validated on "
        "wearables. This package's arithmetic was checked against its authors' code with random "
        "weights only. It is not a medical device.",
        trained_on=("shhs", "mesa", "wsc", "chat", "cfs", "ccshs", "mros"),
    ),
}


def load_pretrained() -> Pipeline:
    """Load a fitted pipeline that stages a night into ``WAKE``, ``LIGHT``, ``DEEP`` and ``REM``.

    It takes nights with raw PPG, ECG, intervals or heart rate alone, and uses wrist movement if
    it is there. It is ``make_stager("hrv-ensemble")``, trained on 46 people of slpdb and
    sleep-accel. It has not been validated on raw PPG with scored stages, and it is not a medical
    device: read the model card before you rely on it.

    To fine-tune it, fit ``make_stager("hrv-ensemble", init_from=load_pretrained())``.

    Returns
    -------
    Pipeline
        A new copy at each call.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> night = make_nights(1, hours=4, channels=["ppg"]).data[0]
    >>> load_pretrained().predict_proba([night])[0].shape
    (480, 4)
    """
    with as_file(files("sklearn_sleepppg") / "pretrained.sleepppg") as path:
        model = load_model(path)
    model[-1]._trained_on = PRETRAINED["hrv-ensemble"].trained_on
    return model
