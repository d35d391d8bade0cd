"""The one training loop: passes, schedule, early stopping and checkpoints.

All that a pass does follows from the seed, its number and the stored state, so a resumed fit
ends where an unbroken one does.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import torch
from tqdm.auto import tqdm

from ._callbacks import begin_training
from ._checkpoints import Checkpoint
from ._data import Batch, WindowSet
from ._net import StagingNet, load_weights, seeded, weights_of

_PLATEAU_PASSES = 5  # without a lower validation loss halve the rate
_WARM_UP_SHARE = 0.1  # of a fit on the cosine schedule
_NORM_BATCHES = 16  # give batch norm its final statistics


@dataclass
class Training:
    """One fit of `net`, for its ``max_epochs`` passes. It may have a history already."""

    net: StagingNet
    train: WindowSet
    seed: int
    valid: WindowSet | None = None
    lr_schedule: str = "constant"
    #: The passes to wait for a lower validation loss. None never stops early.
    patience: int | None = None
    checkpoint: Checkpoint | None = None

    def __post_init__(self) -> None:
        self._device = torch.device(self.net.device)
        self._first = len(self.net.history)
        self._best: dict[str, np.ndarray] | None = None
        self._stopped = False

    def resume(self, saved: dict[str, Any]) -> None:
        """Take up the state of a checkpoint."""
        load_weights(self.net.module_, saved["weights"])
        self.net.set_moments(saved["moments"])
        self.net.set_history(saved["history"])
        self._best, self._stopped = saved["best"], saved["stopped"]
        if self.net.verbose:
            print(f"Resuming after pass {saved['n_passes']} from {self.checkpoint}")

    @torch.enable_grad()
    def run(self) -> None:
        """Do the passes that are left."""
        begin_training(self.net, self.train, list(self.net.history)[self._first :])
        while self._n_passes < self.net.max_epochs and not self._stopped:
            with seeded(self._device, self.seed, 1, len(self.net.history)) as rng:
                self._run_pass(rng)
            if self.patience is not None:
                since_best = self._n_passes - 1 - int(np.argmin(self._column("valid_loss")))
                if since_best == 0:
                    self._best = weights_of(self.net.module_)
                elif since_best >= self.patience:
                    self._stopped = True
            if self.checkpoint is not None:
                self._save(self.checkpoint)
        if self._best is not None:
            load_weights(self.net.module_, self._best)
        self.net.notify("on_train_end", X=self.train, y=None)
        self.net.optimizer_.zero_grad()
        self._settle_norms()

    @property
    def _n_passes(self) -> int:
        return len(self.net.history) - self._first

    def _column(self, name: str) -> list[float]:
        return [row[name] for row in list(self.net.history)[self._first :] if name in row]

    def _run_pass(self, rng: np.random.Generator) -> None:
        net, sets = self.net, {"dataset_train": self.train, "dataset_valid": self.valid}
        if self.lr_schedule == "plateau":
            self._set_rate(net.lr / 2 ** _count_plateaus(self._column("valid_loss")))
        net.notify("on_epoch_begin", **sets)
        net.run_single_epoch(self._steps(rng), True, "train", net.train_step)
        net.history.record("lr", net.optimizer_.param_groups[0]["lr"])
        if self.valid is not None:
            net.run_single_epoch(self.valid.batches(), False, "valid", net.validation_step)
        try:
            net.notify("on_epoch_end", **sets)
        except KeyboardInterrupt:  # How skorch's callbacks ask to stop.
            self._stopped = True

    def _steps(self, rng: np.random.Generator) -> Iterator[Batch]:
        net, n_steps, batches = self.net, self.train.count_batches(), self.train.batches(rng)
        if net.verbose > 1:
            batches = iter(tqdm(batches, total=n_steps, leave=False, unit="batch"))
        for step, batch in enumerate(batches):
            if self.lr_schedule == "cosine":
                done = (self._n_passes - 1 + (step + 0.5) / n_steps) / net.max_epochs
                rise, fall = done / _WARM_UP_SHARE, math.cos(done * math.pi / 2) ** 2
                self._set_rate(net.lr * min(rise, fall))
            yield batch
            if not math.isfinite(self.net.history[-1]["batches"][-1]["train_loss"]):
                raise ValueError(
                    f"The loss is not finite in pass {self._n_passes}. Lower lr, which is "
                    f"{net.lr:g}, and check that the input is scaled."
                )

    def _set_rate(self, rate: float) -> None:
        for group in self.net.optimizer_.param_groups:
            group["lr"] = rate

    def _save(self, checkpoint: Checkpoint) -> None:
        net = self.net
        state = {
            "weights": weights_of(net.module_),
            "moments": net.get_moments(),
            "history": net.get_history(),
            "best": self._best,
            "stopped": self._stopped,
            "n_passes": self._n_passes,
            "seed": self.seed,
        }
        checkpoint.write(state)

    def _settle_norms(self) -> None:
        """Measure batch norm's statistics anew; the running ones trail the last few steps."""
        module = self.net.module_.eval()
        kinds = (torch.nn.BatchNorm1d, torch.nn.BatchNorm2d)
        norms = {
            layer: layer.momentum
            for layer in module.modules()
            if isinstance(layer, kinds) and all(p.requires_grad for p in layer.parameters())
        }
        if not norms:
            return
        for layer in norms:
            layer.train().reset_running_stats()
            layer.momentum = None
        with seeded(self._device, self.seed, 2) as rng, torch.no_grad():
            batches = replace(self.train, augment=None).batches(rng)
            for arguments, _ in islice(batches, _NORM_BATCHES):
                self.net.infer(arguments)
        for layer, momentum in norms.items():
            layer.eval().momentum = momentum


def _count_plateaus(losses: list[float]) -> int:
    best, waited, count = math.inf, 0, 0
    for loss in losses:
        waited = 0 if loss < best else waited + 1
        best = min(best, loss)
        if waited == _PLATEAU_PASSES:
            waited, count = 0, count + 1
    return count
