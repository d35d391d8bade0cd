"""The skorch net, its device and its random numbers."""

import inspect
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.history import History
from torch import Tensor

_GENERATOR_LOCK = threading.RLock()


class StagingNet(NeuralNet):
    """A net whose logits have shape (batch, n_stages, n_epochs)."""

    #: Whether training steps run under bfloat16 autocast.
    mixed_precision = False
    #: Whether training steps, and no others, give the module the true ``labels``.
    teacher_forcing = False

    def train_step_single(self, batch: Any, **fit_params: Any) -> dict[str, Tensor]:
        """Compute one batch's loss and gradients."""
        if self.teacher_forcing:
            fit_params["labels"] = batch[1].to(self.device)
        return super().train_step_single(batch, **fit_params)

    def infer(self, x: Any, **fit_params: Any) -> Tensor:
        """Run the module on what it takes of a batch, in mixed precision if it is training."""
        if isinstance(x, dict):
            if "mask" in x and "mask" in inspect.signature(self.module_.forward).parameters:
                fit_params["mask"] = x["mask"].to(self.device)
            x = x["x"]
        if not (self.mixed_precision and self.module_.training):
            return super().infer(x, **fit_params)
        with torch.autocast(torch.device(self.device).type, torch.bfloat16):
            return super().infer(x, **fit_params).float()

    def get_loss(self, y_pred: Tensor, y_true: Tensor, X: Any = None, **kwargs: Any) -> Tensor:
        """Give the weighted mean over scored epochs; 0 if they all have the weight 0."""
        y_true = y_true.to(y_pred.device)
        extras = X if isinstance(X, dict) else {}
        if "margin" in extras:
            y_pred = y_pred + extras["margin"].to(y_pred.device)[..., None]
        if "weight" in extras:  # Not in the divisor, where a batch of one night would cancel it.
            losses = [
                self.criterion_(p[None], y[None]) for p, y in zip(y_pred, y_true, strict=True)
            ]
            total = torch.stack(losses) @ extras["weight"].to(y_pred.device)
        else:
            total = self.criterion_(y_pred, y_true)
        return total / self.criterion_.weight[y_true[y_true >= 0]].sum().clamp(min=1e-12)

    def get_moments(self) -> dict[int, dict[str, np.ndarray]]:
        """Copy the optimizer's state."""
        state = self.optimizer_.state_dict()["state"]
        return {key: {name: _to_array(v) for name, v in state[key].items()} for key in state}

    def set_moments(self, moments: dict[int, dict[str, np.ndarray]]) -> None:
        """Restore what `get_moments` returned."""
        state = {key: {n: torch.tensor(v) for n, v in moments[key].items()} for key in moments}
        self.optimizer_.load_state_dict({**self.optimizer_.state_dict(), "state": state})

    def get_history(self) -> list[dict[str, Any]]:
        """Copy the history's numbers and strings."""
        return [
            {**_plain(row), "batches": [_plain(batch) for batch in row["batches"]]}
            for row in self.history
        ]

    def set_history(self, rows: list[dict[str, Any]]) -> None:
        """Restore what `get_history` returned."""
        self.history = History(rows)

    def _get_predict_nonlinearity(self) -> Any:
        return torch.nn.Softmax(dim=1)


def new_net(module: torch.nn.Module, class_weights: np.ndarray, **settings: Any) -> StagingNet:
    """Give a module its loss and optimizer, by default AdamW. `settings` are skorch's."""
    weight = torch.tensor(class_weights, dtype=torch.float32)
    loss = torch.nn.CrossEntropyLoss(weight, ignore_index=-1, reduction="sum")
    settings.setdefault("optimizer", torch.optim.AdamW)
    return StagingNet(module, loss, train_split=None, **settings).initialize()


def weights_of(module: torch.nn.Module) -> dict[str, np.ndarray]:
    """Copy a module's parameters and buffers."""
    return {name: _to_array(value) for name, value in module.state_dict().items()}


def load_weights(module: torch.nn.Module, weights: dict[str, np.ndarray]) -> None:
    """Restore what `weights_of` returned."""
    module.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})


def _to_array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().cpu().numpy().copy()


def _plain(record: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in record.items() if isinstance(v, int | float | str | np.generic)}


def find_device(device: str | torch.device) -> torch.device:
    """Resolve ``"auto"``, and refuse a device that this machine lacks."""
    available = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    names = [*(name for name in available if available[name]), "cpu"]
    name = str(device)
    if name == "auto":  # Never MPS, where channels-last batch norm has given wrong gradients.
        name = "cuda" if available["cuda"] else "cpu"
    kind, _, number = name.partition(":")
    if kind not in names or not (number or "0").isdigit():
        raise ValueError(
            f"device must be 'auto' or one that PyTorch finds here, {names}; got {device!r}."
        )
    return torch.device(name)


def has_bfloat16(device: torch.device) -> bool:
    """Say whether the hardware multiplies bfloat16 itself; emulating it is slow."""
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device)[0] >= 8
    probe = getattr(torch.cpu, "_is_avx512_bf16_supported", None)
    return device.type == "cpu" and probe is not None and bool(probe())


@contextmanager
def seeded(device: torch.device, *key: int) -> Iterator[np.random.Generator]:
    """Seed torch from `key` inside the block only, and yield a NumPy generator to match.

    Torch's generator belongs to the process, so fits in threads take turns.
    """
    rng = np.random.default_rng(key)
    seed = int(rng.integers(2**63))
    generators = [torch.default_generator]
    if device.type == "cuda":
        torch.cuda.init()
        number = torch.cuda.current_device() if device.index is None else device.index
        generators.append(torch.cuda.default_generators[number])
    elif device.type == "mps":
        generators.append(torch.mps._get_default_mps_generator())
    with _GENERATOR_LOCK:
        states = [generator.get_state() for generator in generators]
        try:
            for generator in generators:
                generator.manual_seed(seed)
            yield rng
        finally:
            for generator, state in zip(generators, states, strict=True):
                generator.set_state(state)
