"""The pretrained models: the one that ships with the package, and wav2sleep."""

import os
from importlib.resources import as_file, files
from typing import NamedTuple

from sklearn.pipeline import Pipeline

from .._core import PRETRAINED_COHORTS, check_choice
from ..pipelines import make_stager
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
        "sleep-accel (Walch et al.), both from PhysioNet under ODC-By 1.0. Where there are beats, "
        "it blends in sleepecg's network (Brunner and Hofer), which was trained on MESA.",
        limits="It has not been validated on raw PPG with scored stages, and it is not a medical "
        "device.",
        trained_on=PRETRAINED_COHORTS["hrv-ensemble"],
    ),
    "wav2sleep": Pretrained(
        about="wav2sleep, with the weights that Carter and Tarassenko (2024) fitted on more than "
        "10,000 nights of SHHS, MESA, WSC, CHAT, CFS, CCSHS and MrOS, under the MIT licence.",
        limits="It was trained on laboratory oximeters and ECGs, and has not been validated on "
        "wearables. This package's arithmetic was checked against its authors' code with random "
        "weights only. It is not a medical device.",
        trained_on=PRETRAINED_COHORTS["wav2sleep"],
    ),
}


def load_pretrained(
    name: str = "hrv-ensemble", path: str | os.PathLike[str] | None = None
) -> Pipeline:
    """Load a fitted pipeline that stages a night into ``WAKE``, ``LIGHT``, ``DEEP`` and ``REM``.

    Neither model is a medical device: read the model card before you rely on one. To fine-tune
    one, fit ``make_stager(name, init_from=load_pretrained(name))``.

    Parameters
    ----------
    name : {"hrv-ensemble", "wav2sleep"}, default="hrv-ensemble"
        ``"hrv-ensemble"`` ships with the package. It takes raw PPG, ECG, intervals or heart rate
        alone, and uses wrist movement if it is there. It was trained on 46 people of slpdb and
        sleep-accel, and has not been validated on raw PPG with scored stages.

        ``"wav2sleep"`` takes raw PPG, ECG or both. Its authors trained it on more than 10,000
        laboratory nights. Their file, of 10 MB, is downloaded once into the folder that
        ``SLEEPPPG_CACHE`` names, or the user's cache, and is opened only if its checksum is right.
    path : path-like, optional
        For ``"wav2sleep"`` on a machine without a network: a copy of that file, or a
        ``.safetensors`` file with the same tensor names.

    Returns
    -------
    Pipeline
        ``make_stager(name)``, fitted. A new copy at each call.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> night = make_nights(1, hours=4, channels=["ppg"]).data[0]
    >>> load_pretrained().predict_proba([night])[0].shape
    (480, 4)
    """
    check_choice("name", name, PRETRAINED)
    if name == "wav2sleep":
        model = make_stager(name)
        model[-1]._load_published(path)
    elif path is None:
        with as_file(files("sklearn_sleepppg") / "pretrained.sleepppg") as file:
            model = load_model(file)
    else:
        raise ValueError(
            "'hrv-ensemble' ships with the package and takes no path. For wav2sleep's weights, "
            "write load_pretrained('wav2sleep', path), and for a saved model, load_model(path)."
        )
    model[-1]._trained_on = PRETRAINED[name].trained_on
    return model
