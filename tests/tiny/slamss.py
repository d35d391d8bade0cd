import sklearn_sleepppg as sp
from tests.tiny._shared import RECURRENT, Change

CHANGES = {
    "window": 6,
    "width": 6,
    "teacher_forcing": 1.0,
    "dropout": Change(0.1, {"n_layers": 2}),
    "class_weight": {"REM": 50},
}


def make():
    return sp.SLAMSSClassifier(width=4, batch_size=8, class_weight=None, **RECURRENT)
