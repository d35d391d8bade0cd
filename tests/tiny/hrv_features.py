import sklearn_sleepppg as sp

CHANGES = {"families": "minimal", "window": 120.0}


def make():
    return sp.HRVFeatures()
