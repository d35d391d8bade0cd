"""The model that ships with the package."""

from importlib.resources import as_file, files

from sklearn.pipeline import Pipeline

from ._files import load_model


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
        return load_model(path)
