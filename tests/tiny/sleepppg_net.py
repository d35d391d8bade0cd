import sklearn_sleepppg as sp
from tests.tiny._shared import CONVOLUTIONS

RAW = True
CHANGES = {
    "channel": "ecg",
    "widths": (4, 4, 6),
    "dsu": 1.0,
    "block": "original",
    "augment_sign": 1.0,
    "augment_gain": 0.5,
    "augment_noise": 0.5,
    "inference_precision": "bfloat16",
}


def make():
    return sp.SleepPPGNetClassifier(widths=(4, 4, 8), **CONVOLUTIONS)
