import sklearn_sleepppg as sp

CHANGES = {
    "method": "elgendi",
    "source": "ecg",
    "fiducial": "trough",
    "min_interval": 0.9,
    "max_interval": 0.9,
    "max_change": 0.02,
    "max_acc": 0.001,
}


def nights():
    return sp.datasets.make_nights(1, hours=0.1, cohorts=["wrist"], return_X_y=True)


def make():
    return sp.IBIExtractor()
