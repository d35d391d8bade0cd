import sklearn_sleepppg as sp
from tests.tiny._shared import CONVOLUTIONS

CHANGES = {"samples_per_epoch": 30, "outlier_sd": 1.0, "patch_size": 32, "widths": (4, 6)}


def make():
    return sp.DTSClassifier(widths=(4, 4), patch_size=64, **CONVOLUTIONS)
