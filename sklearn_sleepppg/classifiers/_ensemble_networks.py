"""Training the ensemble's networks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from ..nn import ContextNet
from ..signal import PER_EPOCH
from ._training import seeded

_CROP, _BATCH = 200, 12


class Example(NamedTuple):
    """One variant of a training night."""

    table: np.ndarray  # (n_epochs, n_inputs)
    codes: np.ndarray  # (n_epochs,); -1 does not count
    margin: np.ndarray  # (n_stages,), added to the logits in training


def new_network(
    n_stages: int, n_inputs: int, width: int, weights: dict[str, np.ndarray] | None, seed: int = 0
) -> ContextNet:
    """Build a network, from `weights` if there are any."""
    with seeded(torch.device("cpu"), seed, 0):
        network = ContextNet(n_stages, n_inputs - PER_EPOCH, PER_EPOCH, width)
    if weights is not None:
        network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    return network.eval()


def train_network(
    network: ContextNet,
    examples: Sequence[Example],
    class_weights: np.ndarray,
    n_steps: int,
    lr: float,
    seed: int,
) -> ContextNet:
    """Train on random stretches of the examples, whose tables are scaled."""
    optimizer = torch.optim.AdamW(network.train().parameters(), lr, weight_decay=0.1, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, lr, total_steps=max(n_steps, 10))
    weight = torch.tensor(class_weights, dtype=torch.float32)
    loss = torch.nn.CrossEntropyLoss(weight, ignore_index=-1, reduction="sum")
    sizes = np.array([(example.codes >= 0).sum() for example in examples])
    with seeded(torch.device("cpu"), seed, 1) as rng, torch.enable_grad():
        for _ in range(n_steps):
            chosen = [examples[k] for k in rng.choice(len(sizes), _BATCH, p=sizes / sizes.sum())]
            x, codes, margins = _batch(chosen, rng)
            optimizer.zero_grad()
            (loss(network(x) + margins[..., None], codes) / codes.numel()).backward()
            optimizer.step()
            schedule.step()
    optimizer.zero_grad()
    return network.eval()


def _batch(examples: Sequence[Example], rng: np.random.Generator) -> tuple[torch.Tensor, ...]:
    length = min(_CROP, *(len(example.codes) for example in examples))
    parts = []
    for table, codes, margin in examples:
        # Centres are uniform, so that the two ends of a night are seen often.
        start = np.clip(rng.integers(len(codes)) - length // 2, 0, len(codes) - length)
        parts.append((table[start : start + length], codes[start : start + length], margin))
    return tuple(torch.from_numpy(np.stack(part)) for part in zip(*parts, strict=True))


def network_proba(network: ContextNet, table: np.ndarray) -> np.ndarray:
    """Return the probabilities of one night's scaled table, of shape (n_epochs, n_stages)."""
    with torch.no_grad():
        return network(torch.from_numpy(table)[None])[0].T.softmax(dim=1).numpy()
