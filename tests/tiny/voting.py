import sklearn_sleepppg as sp
from tests.tiny import epoch, hrv_xgboost

CHANGES = {"estimators": [("trees", hrv_xgboost.make())], "weights": [3, 1]}


def make():
    return sp.VotingStager([("linear", epoch.make()), ("trees", hrv_xgboost.make())])
