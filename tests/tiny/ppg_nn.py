import sklearn_sleepppg as sp
from tests.tiny._shared import RECURRENT

CHANGES = {"elapsed_time": False, "activity_dropout": 1.0, "widths": (4, 6), "pool_sizes": (4, 3)}


def make():
    return sp.PPGNNClassifier(widths=(4, 4), pool_sizes=(3, 4), embedding_size=8, **RECURRENT)
