"""Trees and small networks that carry over between sensors and cohorts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._nights import map_nights
from .._params import check_number, draw_seed
from .._recording import Recording
from ..signal._slow_rate import PER_EPOCH
from ..signal._smoothing import smooth
from ._base import StageClassifier
from ._ensemble_inputs import Sources, vary
from ._ensemble_networks import Example, network_proba, new_network, train_network
from ._network_sources import read_source
from ._tables import epochs_with_signal
from ._trees import fit_trees, read_trees, tree_proba

_MOST_VARIANTS = 800  # of all nights together; a large cohort needs none
_TREE_SHARE = 0.35


class HRVEnsembleClassifier(StageClassifier):
    """The classifier of the pretrained model: boosted trees and small networks, averaged.

    It is built to carry over to other sensors and people from a few dozen nights. It needs
    ``ibi`` or ``heart_rate``, uses ``activity`` if it is there, and computes the ``"context"``
    features itself. It trains on varied copies of the nights, and is told how common each stage
    is in each data set (``meta["dataset"]``), so that it gains nothing by recognising one.

    Parameters
    ----------
    n_estimators : int, default=150
        The rounds of boosting.
    n_networks : int, default=4
        The networks, which differ in their seed.
    n_steps : int, default=300
        Each network's training steps, on 12 stretches of 100 minutes each.
    width : int, default=32
        The networks' channels.
    n_variants : int, default=12
        The copies of each night to train on, itself included; fewer above 800 copies in all.
    init_from : fitted classifier, fitted Pipeline or path, optional
        Fine-tune this model, such as ``load_pretrained()``: add trees to its trees and go on
        training its networks, at a fifth of the learning rates. It survives `clone`.
    warm_start : bool, default=False
        Let `fit` fine-tune the last fit in the same way.
    n_stages : {2, 3, 4, 5}, default=4
        The scheme to learn and predict.
    class_weight : None, "balanced", "sqrt" or dict, default=None
        The weight of each stage's epochs. Any weights cost calibration.
    max_gap : float, default=300.0
        Epochs in a longer stretch without signal, in seconds, are ``UNS``.
    random_state : int, RandomState or None, default=0
        Seeds the variants, the trees and the networks.

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    booster_ : xgboost.Booster
        The trees.
    networks_ : list of torch.nn.Module
        The networks.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the features.
    """

    def __init__(
        self,
        *,
        n_estimators: int = 150,
        n_networks: int = 4,
        n_steps: int = 300,
        width: int = 32,
        n_variants: int = 12,
        init_from: Any = None,
        warm_start: bool = False,
        n_stages: int = 4,
        class_weight: str | Mapping[str, float] | None = None,
        max_gap: float = 300.0,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.n_estimators = n_estimators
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
        for name in ("n_estimators", "n_networks", "n_steps", "width", "n_variants"):
            check_number(name, getattr(self, name), least=1, integer=True)
        start, rng = self._find_start(), np.random.default_rng(draw_seed(self.random_state))
        examples, names = self._examples(nights, codes, rng)
        weights, pace = self._class_weights(codes), 0.2 if start else 1.0

        # Neighbouring epochs say much the same, so the trees take a share of each variant.
        step = max(1, len(examples) // len(nights) * 2 // 3)
        picks = [np.flatnonzero(e.codes >= 0)[k % step :: step] for k, e in enumerate(examples)]
        pairs = list(zip(examples, picks, strict=True))
        rows = np.concatenate([example.table[pick, :-PER_EPOCH] for example, pick in pairs])
        targets = np.concatenate([example.codes[pick] for example, pick in pairs])
        self.booster_ = fit_trees(
            rows,
            targets,
            np.concatenate([np.tile(example.margin, (len(pick), 1)) for example, pick in pairs]),
            weights[targets],
            self.n_estimators,
            start and read_trees(start["trees"]),
            max_depth=4,
            learning_rate=0.1 * pace,
            min_child_weight=min(30, len(rows) / 100),
            subsample=0.5,
            colsample_bytree=0.2,
            seed=rng.integers(2**31),
        )

        self._scaling = start["scaling"] if start else _learn_scaling(rows)
        examples = [example._replace(table=self._scaled(example.table)) for example in examples]
        self.networks_ = []
        for index, seed in enumerate(rng.integers(2**31, size=self.n_networks)):
            begun = start and start["networks"][index % len(start["networks"])]
            network = new_network(self.n_stages, len(names) + PER_EPOCH, self.width, begun, seed)
            train_network(network, examples, weights, self.n_steps, 5e-3 * pace, seed)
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
        codes = [np.where(_measured(night), c, -1) for night, c in zip(nights, codes, strict=True)]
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
        trees = smooth(tree_proba(self.booster_, rows, len(self.classes_)), 1.0)
        scaled = self._scaled(np.hstack([rows, table[:, -PER_EPOCH:]]))
        networks = np.mean([network_proba(network, scaled) for network in self.networks_], axis=0)
        return _TREE_SHARE * trees + (1 - _TREE_SHARE) * networks, _measured(night)

    def _scaled(self, table: np.ndarray) -> np.ndarray:
        centre, gain = self._scaling
        return np.clip(np.nan_to_num((table - centre) * gain), -5, 5).astype(np.float32)

    def _get_state(self) -> dict[str, Any]:
        return {
            "trees": bytes(self.booster_.save_raw()),
            "networks": [
                {name: value.numpy() for name, value in network.state_dict().items()}
                for network in self.networks_
            ],
            "scaling": self._scaling,
            "features": list(self.feature_names_in_),
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self.booster_, self._scaling = read_trees(state["trees"]), state["scaling"]
        self.networks_ = [
            new_network(self.n_stages, self._scaling.shape[1], self.width, weights)
            for weights in state["networks"]
        ]
        self.feature_names_in_ = np.array(state["features"], dtype=object)


def _measured(night: Recording) -> np.ndarray:
    return epochs_with_signal(night, np.empty((night.n_epochs, 0)))


def _prevalence_margins(codes: list[np.ndarray], datasets: np.ndarray, n_stages: int) -> np.ndarray:
    """Return, for each night, how its data set's log prevalence of the stages differs from all."""
    counts = np.array([np.bincount(night + 1, minlength=n_stages + 1)[1:] for night in codes])
    names, index = np.unique(datasets, return_inverse=True)
    # 50 more epochs of each stage keep a tiny data set from getting extreme margins.
    logs = np.log([counts[datasets == name].sum(axis=0) + 50 for name in names])
    logs -= logs.mean(axis=1, keepdims=True)
    return (logs - logs.mean(axis=0))[index].astype(np.float32)


def _learn_scaling(rows: np.ndarray) -> np.ndarray:
    """Return each input's centre and gain. A feature that never varied has no say later."""
    known = np.ma.masked_invalid(rows)
    centre, spread = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-6)
    return np.array([np.r_[centre, np.zeros(PER_EPOCH)], np.r_[gain, np.ones(PER_EPOCH)]])
