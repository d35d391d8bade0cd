import sklearn_sleepppg as sp

CHANGES = {"n_networks": 2, "n_steps": 5, "width": 6, "n_variants": 1, "mesa_weight": 0.5}


def make():
    return sp.HRVEnsembleClassifier(n_networks=1, n_steps=4, width=4, n_variants=2)
