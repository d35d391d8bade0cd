import sklearn_sleepppg as sp
from tests.tiny import epoch, hrv_ensemble
from tests.tiny._shared import Change

CHANGES = {
    "estimator": hrv_ensemble.make(),
    "coverage": 0.5,
    "criterion": Change("energy", {"coverage": 0.5, "estimator": hrv_ensemble.make()}),
    "cv": Change(None, {"coverage": 0.5}),
}


def make():
    """It rejects nothing, so that the rules for gaps show."""
    return sp.RejectingStager(epoch.make(), coverage=1.0)
