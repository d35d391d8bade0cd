from sklearn.tree import ExtraTreeClassifier

import sklearn_sleepppg as sp
from tests.tiny._shared import Change

_TREE = ExtraTreeClassifier(max_depth=3)
CHANGES = {"estimator": _TREE, "random_state": Change(1, {"estimator": _TREE})}


def make():
    return sp.EpochClassifier(features=("minimal", "time"), random_state=0)
