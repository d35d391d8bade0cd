import sklearn_sleepppg as sp
from tests.tiny._shared import RECURRENT

CHANGES = {"dense_size": 6}


def make():
    return sp.HRVLSTMClassifier(features=("minimal", "time"), dense_size=8, **RECURRENT)
