import sklearn_sleepppg as sp
from tests.tiny._shared import QUICK

RAW = True
SLOW = {"lr": 0.001}  # RMSprop's first steps are ten times as long as Adam's.
CHANGES = {
    "channel": "ecg",
    "gate_epochs": 2,
    "stride": 12,
    "stem_width": 6,
    "widths": (3,),
    "bottlenecks": (3,),
    "branch_kernels": (3, 7),
}


def make():
    sizes = {"stem_width": 4, "widths": (2,), "embedding_size": 8, "hidden_size": 8}
    return sp.InsightSleepNetClassifier(**sizes, dilations=(1, 2), **QUICK | SLOW)
