import sklearn_sleepppg as sp
from tests.tiny._shared import Change

CHANGES = {
    "cutoff": 4.0,
    "order": 4,
    "attenuation": 20.0,
    "kind": "butter",
    "highpass": 0.5,
    "polarity": Change("invert", {"polarity": "keep"}),
    "channel": "ecg",
}


def nights():
    return sp.datasets.make_nights(1, hours=0.1, return_X_y=True)


def make():
    return sp.PPGFilter()
