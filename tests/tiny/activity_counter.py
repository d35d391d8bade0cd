import sklearn_sleepppg as sp

CHANGES = {}


def make():
    return sp.ActivityCounter()
