import numpy as np

import sklearn_sleepppg as sp
from tests.tiny._shared import Change

CHANGES = {
    "samples_per_epoch": 64,
    "fs": Change(2, {"samples_per_epoch": 1024}),
    "channel": "ecg",
    "max_gap": 200.0,
}


def nights():
    times = np.r_[0:100:0.05, 130:300:0.05]
    uneven = sp.Signal(np.sin(6 * times), times=times)
    return [sp.Recording(ppg=uneven, ecg=uneven)], None


def make():
    return sp.Resampler(samples_per_epoch=128)
