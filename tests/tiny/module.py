import torch

import sklearn_sleepppg as sp
from tests.tiny._shared import QUICK, Change


class Dense(torch.nn.Module):
    def __init__(self, n_values, n_stages, width=4):
        super().__init__()
        self.embed = torch.nn.Linear(n_values, width)
        self.head = torch.nn.Linear(width, n_stages)

    def forward(self, x):
        return self.head(self.embed(x).tanh()).mT


CHANGES = {
    "module": torch.nn.Linear(60, 4),
    "channel": "ppg",
    "module_params": {"width": 6},
    "samples_per_epoch": 30,
    "features": Change("minimal", {"channel": "features"}),
}


def make():
    return sp.ModuleClassifier(Dense, "heart_rate", **QUICK)
