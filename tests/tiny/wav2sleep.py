import sklearn_sleepppg as sp
from tests.tiny._shared import CONVOLUTIONS, Change

RAW = True
CHANGES = {
    "channels": "ecg",
    "polarity": Change("invert", {"polarity": "keep"}),
    "drift": Change("remove", {"drift": "keep"}),
    "samples_per_epoch": 64,
    "pad_to": 80,
    "widths": (4, 6),
    "embedding_size": 12,
    "n_heads": 4,
    "kernel_size": 3,
    "augment_sign": 0.0,
    "signal_dropout": Change(1.0, {"channels": "both"}),
}
EXEMPT = {"freeze_encoder": "It needs init_from; tests/wav2sleep shows what it does."}


def make():
    sizes = {"samples_per_epoch": 128, "widths": (4, 4), "n_heads": 2, "n_layers": 1, "pad_to": 0}
    return sp.Wav2SleepClassifier(**sizes, **CONVOLUTIONS)
