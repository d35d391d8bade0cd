import sklearn_sleepppg as sp

CHANGES = {
    "n_estimators": 5,
    "max_depth": 1,
    "learning_rate": 0.3,
    "min_child_weight": 0.1,
    "subsample": 1.0,
    "colsample_bytree": 1.0,
}


def make():
    return sp.HRVXGBoostClassifier(n_estimators=4)
