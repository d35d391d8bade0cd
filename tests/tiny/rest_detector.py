import sklearn_sleepppg as sp

CHANGES = {"threshold": 0.999}


def make():
    return sp.RestDetector()
