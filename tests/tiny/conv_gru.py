import sklearn_sleepppg as sp
from tests.tiny._shared import RECURRENT

RAW = True
CHANGES = {"channel": "ecg", "widths": (4, 6), "relative": False, "augment": 0.0}


def make():
    return sp.ConvGRUClassifier(widths=(4, 4), **RECURRENT)
