import sklearn_sleepppg as sp

CHANGES = {"n_epochs": 5, "spacing": 2, "stride": 3}


def make():
    return sp.Windower(n_epochs=10)
