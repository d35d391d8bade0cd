"""Small networks that carry over between sensors and cohorts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import Recording, check_number, draw_seed, map_nights
from .._exports import public
from ..preprocessing import epochs_with_heartbeat
from ..signal import PER_EPOCH
from ._base import StageClassifier
from ._ensemble_networks import Example, network_proba, new_network, train_network
from ._inputs import Sources, vary
from ._training import read_source

_MOST_VARIANTS = 800  # of all nights together; a large cohort needs none


@public("sklearn_sleepppg")
class HRVEnsembleClassifier(StageClassifier):
    """The classifier of the pretrained model: small networks on context features, averaged.

    It is built to carry over to other sensors and people from a few dozen nights. It needs
    ``ibi`` or ``heart_rate``, uses ``activity`` if it is there, and computes the ``"context"``
    features itself. It trains on varied copies of the nights, and is told how common each stage
    is in each data set (``meta["dataset"]``), so that it gains nothing by recognising one.

    Parameters
    ----------
    n_networks : int, default=5
        The networks, which differ in their seed.
    n_steps : int, default=400
        Each network's training steps, on 12 stretches of 100 minutes each.
    width : int, default=32
        The networks' channels.
    n_variants : int, default=16
        The copies of each night to train on, itself included; fewer above 800 copies in all.
    init_from : fitted classifier, fitted Pipeline or path, optional
        Fine-tune this model, such as ``load_pretrained()``: go on training its networks, at a
        fifth of the learning rate. It survives `clone`.
    warm_start : bool, default=False
        Let `fit` fine-tune the last fit in the same way.
    n_stages : {2, 3, 4, 5}, default=4
        The scheme to learn and predict.
    class_weight : None, "balanced", "sqrt" or dict, default=None
        The weight of each stage's epochs. Any weights cost calibration.
    max_gap : float, default=300.0
        Epochs in a longer stretch without signal, in seconds, are ``UNS``.
    random_state : int, RandomState or None, default=0
        Seeds the variants and the networks.

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    networks_ : list of torch.nn.Module
        The networks.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the features.
    """

    def __init__(
        self,
        *,
        n_networks: int = 5,
        n_steps: int = 400,
        width: int = 32,
        n_variants: int = 16,
        init_from: Any = None,
        warm_start: bool = False,
        n_stages: int = 4,
        class_weight: str | Mapping[str, float] | None = None,
        max_gap: float = 300.0,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.n_networks = n_networks
        self.n_steps = n_steps
        self.width = width
        self.n_variants = n_variants
        self.init_from = init_from
        self.warm_start = warm_start
        self.n_stages = n_stages
        self.class_weight = class_weight
        self.max_gap = max_gap
        self.random_state = random_state

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        for name in ("n_networks", "n_steps", "width", "n_variants"):
            check_number(name, getattr(self, name), least=1, integer=True)
        start, rng = self._find_start(), np.random.default_rng(draw_seed(self.random_state))
        examples, names = self._examples(nights, codes, rng)
        weights, lr = self._class_weights(codes), 1e-3 if start else 5e-3

        self._scaling = start["scaling"] if start else _learn_scaling(examples)
        examples = [example._replace(table=self._scaled(example.table)) for example in examples]
        self.networks_ = []
        for index, seed in enumerate(rng.integers(2**31, size=self.n_networks)):
            begun = start and start["networks"][index % len(start["networks"])]
            network = new_network(self.n_stages, len(names) + PER_EPOCH, self.width, begun, seed)
            train_network(network, examples, weights, self.n_steps, lr, seed)
            self.networks_.append(network)
        self.feature_names_in_ = np.array(names, dtype=object)

    def _find_start(self) -> Any:
        """Return the state to fine-tune, or None."""
        if self.warm_start and hasattr(self, "networks_"):
            start = self._get_state()
        elif self.init_from is not None:
            start = read_source(self.init_from, type(self))
        else:
            return None
        n_stages, width = start["networks"][0]["head.weight"].shape
        if (n_stages, width) != (self.n_stages, self.width):
            raise ValueError(
                f"The model to fine-tune has n_stages={n_stages} and width={width}. Set the same "
                "here; stages.collapse coarsens the predictions afterwards."
            )
        return start

    def _examples(
        self, nights: list[Recording], codes: list[np.ndarray], rng: np.random.Generator
    ) -> tuple[list[Example], list[str]]:
        sources = map_nights(Sources.of, nights)
        codes = [
            np.where(epochs_with_heartbeat(night), c, -1)
            for night, c in zip(nights, codes, strict=True)
        ]
        if all((night < 0).all() for night in codes):
            raise ValueError("No scored epoch has a pulse. Check the channel and its rate.")
        datasets = np.array([str(night.meta.get("dataset")) for night in nights])
        margins = _prevalence_margins(codes, datasets, self.n_stages)
        n_variants = min(self.n_variants, -(-_MOST_VARIANTS // len(nights)))
        examples = []
        for night, night_codes, margin in zip(sources, codes, margins, strict=True):
            table, names = night.table()
            examples.append(Example(table, night_codes, margin))
            for _ in range(n_variants - 1):
                variant, epochs = vary(night, np.append(self.classes_, "UNS")[night_codes], rng)
                examples.append(Example(variant.table()[0], night_codes[epochs], margin))
        return examples, names

    def _night_proba(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        table, names = Sources.of(night).table()
        rows = table[:, [names.index(name) for name in self.feature_names_in_]]
        scaled = self._scaled(np.hstack([rows, table[:, -PER_EPOCH:]]))
        proba = np.mean([network_proba(network, scaled) for network in self.networks_], axis=0)
        return proba, epochs_with_heartbeat(night)

    def _scaled(self, table: np.ndarray) -> np.ndarray:
        centre, gain = self._scaling
        return np.clip(np.nan_to_num((table - centre) * gain), -5, 5).astype(np.float32)

    def _get_state(self) -> dict[str, Any]:
        return {
            "networks": [
                {name: value.numpy() for name, value in network.state_dict().items()}
                for network in self.networks_
            ],
            "scaling": self._scaling,
            "features": list(self.feature_names_in_),
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self._scaling = state["scaling"]
        self.networks_ = [
            new_network(self.n_stages, self._scaling.shape[1], self.width, weights)
            for weights in state["networks"]
        ]
        self.feature_names_in_ = np.array(state["features"], dtype=object)


def _prevalence_margins(codes: list[np.ndarray], datasets: np.ndarray, n_stages: int) -> np.ndarray:
    """Return, for each night, how its data set's log prevalence of the stages differs from all."""
    counts = np.array([np.bincount(night + 1, minlength=n_stages + 1)[1:] for night in codes])
    names, index = np.unique(datasets, return_inverse=True)
    # 50 more epochs of each stage keep a tiny data set from getting extreme margins.
    totals = np.array([counts[datasets == name].sum(axis=0) + 50 for name in names])
    ratios = totals / totals.sum(axis=1, keepdims=True) / (totals.sum(axis=0) / totals.sum())
    return np.log(ratios)[index].astype(np.float32)


def _learn_scaling(examples: list[Example]) -> np.ndarray:
    """Return each input's centre and gain. A feature that never varied has no say later."""
    rows = np.concatenate([example.table[::7, :-PER_EPOCH] for example in examples])
    known = np.ma.masked_invalid(rows)
    centre, spread = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-6)
    return np.array([np.r_[centre, np.zeros(PER_EPOCH)], np.r_[gain, np.ones(PER_EPOCH)]])
