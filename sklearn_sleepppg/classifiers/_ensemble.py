"""Small networks that carry over between sensors and cohorts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import torch
from skorch.callbacks import LRScheduler
from torch.optim.lr_scheduler import OneCycleLR

from .._core import Recording, check_number, draw_seed, map_nights, warn_user
from .._exports import public
from ..nn import ContextNet
from ..preprocessing import beat_intervals, epochs_with_heartbeat
from ..signal import EPOCH, PER_EPOCH
from . import _inputs, _training
from ._inputs import (
    Inputs,
    Sources,
    count_copies,
    expected_shares,
    night_weight,
    own_names,
    own_table,
    stage_margins,
    vary,
    with_beats,
)
from ._training import TorchClassifier, TrainingNight, summarise_logits

_BATCH_SIZE, _CROP_EPOCHS = 12, 200
_LR, _FINE_TUNING_LR, _WEIGHT_DECAY = 5e-3, 1e-3, 0.1
_CLIP_SD = 5
_SCALING_STRIDE = 7  # Neighbouring epochs are alike, so the scaling needs only some.
_LEAST_SPREAD = 1e-6  # A smaller SD is rounding.


@public("sklearn_sleepppg")
@dataclass(kw_only=True, repr=False, eq=False)
class HRVEnsembleClassifier(TorchClassifier):
    """The classifier of the shipped model: small networks on context features, averaged.

    It is built to carry over to other sensors and people from a few dozen nights. It needs
    ``ibi`` or ``heart_rate``, uses ``activity`` if it is there, and computes the ``"context"``
    features itself, beside any of your own. It always reads the heart rate as other classifiers do
    with ``common_rate=True``, and adds single beats where there are any. It trains on varied copies
    of the nights, and is told how common each stage is in each data set (``meta["dataset"]``), so
    that it gains nothing by recognising one.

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
    stage_shares : None, "pooled", "adult" or dict, default="pooled"
        The shares of the stages to predict for: those of all training nights, those of a usual
        adult's night, or a share for each stage. None also gives up allowing for each data set's.
    mesa_weight : float, default=0.0
        Where there are beats, give this weight to the probabilities of a small network that
        sleepecg trained on MESA. It is not trained here, and `export_onnx` leaves it out.
    init_from : fitted classifier, fitted Pipeline or path, optional
        Fine-tune this model, such as ``"pretrained"``: go on training its networks, at a
        fifth of the learning rate. It survives `clone`.
    warm_start : bool, default=False
        Let `fit` fine-tune the last fit in the same way.
    n_stages : {2, 3, 4, 5}, default=4
        The scheme to learn and predict.
    class_weight : None, "balanced", "sqrt" or dict, default=None
        The weight of each stage's epochs. Any weights cost calibration.
    max_gap : float, default=300.0
        Epochs in a longer stretch without signal, in seconds, are ``UNS``.
    device : str, default="cpu"
        ``"cpu"``, ``"cuda"``, ``"cuda:1"`` or ``"mps"``; ``"auto"`` is CUDA or else the CPU.
    verbose : int, default=0
        1 prints each network's loss, and 2 adds a progress bar.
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

    n_networks: int = 5
    n_steps: int = 400
    width: int = 32
    n_variants: int = 16
    stage_shares: str | Mapping[str, float] | None = "pooled"
    mesa_weight: float = 0.0
    init_from: Any = None
    warm_start: bool = False
    n_stages: int = 4
    class_weight: str | Mapping[str, float] | None = None
    max_gap: float = 300.0
    device: str = "cpu"
    verbose: int = 0
    random_state: int | np.random.RandomState | None = 0

    @property
    def module_(self) -> torch.nn.Module:
        """The networks as one torch module, which gives the log of their mean probability."""
        return _Average(self.networks_).eval()

    @property
    def input_shape_(self) -> tuple[int, ...]:  # type: ignore[override]
        """The shape of one epoch's input: the scaled features, then six heart rate samples."""
        return self._scaling.shape[1:]

    @property
    def layout_(self) -> dict[str, Any]:  # type: ignore[override]
        """Under ``"features"``, the names of the features."""
        return {"features": list(self.feature_names_in_)}

    def _check_params(self) -> None:
        for name in ("n_networks", "n_steps", "width", "n_variants"):
            check_number(name, getattr(self, name), least=1, integer=True)
        check_number("mesa_weight", self.mesa_weight, least=0, most=1)
        expected_shares(self.stage_shares, self.n_stages)

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        device, start = _training.find_device(self.device), self._find_start()
        rng = np.random.default_rng(draw_seed(self.random_state))
        known = start["features"] if start else _context_names()
        new = [name for name in own_names(nights) if name not in known]
        if taken := [name for name in own_names(nights) if name in _context_names()]:
            warn_user(
                f"Your features {taken} are left out, since the ensemble computes its own of "
                "these names. Rename them."
            )
        self.feature_names_in_ = np.array([*known, *new], dtype=object)
        windows = self._training_windows(nights, codes, rng)
        self._scaling = _learn_scaling(windows.cache)
        if start:
            self._scaling, start_weights = _carry_over(start, self._scaling)
        windows = replace(windows, cache=[self._scaled(table) for table in windows.cache])
        lr = _FINE_TUNING_LR if start else _LR
        self.networks_ = []
        for index, seed in enumerate(rng.integers(2**31, size=self.n_networks)):
            weights = start_weights[index % len(start_weights)] if start else None
            one_cycle = {"max_lr": lr, "total_steps": max(self.n_steps, 10), "event_name": None}
            net = _training.new_net(
                self._new_network(self.input_shape_, weights, seed),
                self._class_weights(codes, list(map(night_weight, nights))),
                lr=lr,
                max_epochs=1,
                optimizer__weight_decay=_WEIGHT_DECAY,
                optimizer__fused=True,
                callbacks=[LRScheduler(OneCycleLR, step_every="batch", **one_cycle)],
                device=str(device),
                verbose=self.verbose,
            )
            _training.Training(net, windows, seed).run()
            self.networks_.append(net.module_.cpu())

    def _find_start(self) -> Any:
        """Return the state to fine-tune, or None."""
        if self.warm_start and hasattr(self, "networks_"):
            start = self._get_state()
        elif self.init_from is not None:
            start = _training.read_source(self.init_from, type(self))
        else:
            return None
        n_stages, width = start["networks"][0]["head.weight"].shape
        if (n_stages, width) != (self.n_stages, self.width):
            raise ValueError(
                f"The model to fine-tune has n_stages={n_stages} and width={width}. Set the same "
                "here; stages.collapse coarsens the predictions afterwards."
            )
        return start

    def _training_windows(
        self, nights: list[Recording], codes: list[np.ndarray], rng: np.random.Generator
    ) -> Any:
        """Return the unscaled nights and their variants."""
        n_copies = count_copies(self.n_variants, len(nights))
        tables: list[np.ndarray] = []
        examples = []
        for index, sources in enumerate(map_nights(Sources.of, nights)):
            night = nights[index]
            scored = np.where(epochs_with_heartbeat(night), codes[index], -1)
            labels = np.append(self.classes_, "UNS")[scored]
            own = self._own_table(night)
            copies = [vary(sources, labels, rng) for _ in range(n_copies)]
            for variant, epochs in [(sources, np.arange(len(scored))), *copies]:
                whole, cohort = np.arange(len(epochs))[None], str(night.meta.get("dataset"))
                weight = night_weight(night)
                examples.append(TrainingNight(len(tables), scored[epochs], whole, cohort, weight))
                tables.append(self._table(variant, own[epochs]))
        if all((example.codes < 0).all() for example in examples):
            raise ValueError("No scored epoch has a pulse. Check the channel and its rate.")
        originals = [(night.cohort, night.codes) for night in examples[:: n_copies + 1]]
        margins = stage_margins(originals, self.stage_shares, self.n_stages)
        return _training.DrawnWindows(
            tables, examples, _BATCH_SIZE, _CROP_EPOCHS, margins=margins, n_steps=self.n_steps
        )

    def _new_network(
        self, shape: tuple[int, ...], weights: Any = None, seed: int = 0
    ) -> ContextNet:
        with _training.seeded(torch.device("cpu"), seed, 0):
            network = ContextNet(self.n_stages, shape[0] - PER_EPOCH, PER_EPOCH, self.width)
        if weights is not None:
            _training.load_weights(network, weights)
        return network.eval()

    def _build_module(self, input_shape: tuple[int, ...]) -> torch.nn.Module:
        return _Average([self._new_network(input_shape) for _ in range(self.n_networks)])

    def _input_shape(self, night: Recording) -> tuple[int, ...]:
        return (len(_context_names()) + len(own_names([night])) + PER_EPOCH,)

    def _inputs(self, night: Recording) -> Inputs:
        table = self._table(Sources.of(night), self._own_table(night))
        return Inputs(self._scaled(table), epochs_with_heartbeat(night))

    def _own_table(self, night: Recording) -> np.ndarray:
        return own_table(night, [n for n in self.feature_names_in_ if n not in _context_names()])

    def _table(self, sources: Sources, own: np.ndarray) -> np.ndarray:
        """Return the context features, then the user's own, then the heart rate's samples."""
        table, names = sources.table()
        context = [names.index(name) for name in self.feature_names_in_ if name in names]
        return np.hstack([table[:, context], own, table[:, -PER_EPOCH:]])

    @torch.no_grad()
    def _night_answers(self, night: Recording) -> tuple[np.ndarray, np.ndarray]:
        night = with_beats(night)
        rows, measured = self._inputs(night)
        x = torch.from_numpy(rows)[None].to(_training.find_device(self.device))
        logits = [network.to(x.device)(x)[0].T for network in self.networks_]
        answers = np.mean([summarise_logits(each).cpu().numpy() for each in logits], axis=0)
        times, intervals = beat_intervals(night)
        if self.mesa_weight > 0 and len(times):
            answers[:, :-1] = _inputs.blend_with_mesa(
                answers[:, :-1], self.classes_, times, intervals, self.mesa_weight
            )
        return answers, measured

    def _scaled(self, table: np.ndarray) -> np.ndarray:
        centre, gain = self._scaling
        return np.nan_to_num((table - centre) * gain).clip(-_CLIP_SD, _CLIP_SD).astype(np.float32)

    def _get_state(self) -> dict[str, Any]:
        return {
            "networks": [_training.weights_of(network) for network in self.networks_],
            "scaling": self._scaling,
            "features": list(self.feature_names_in_),
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        if len(state["networks"]) != self.n_networks:
            raise ValueError(
                f"{type(self).__name__} has {len(state['networks'])} networks, not "
                f"{self.n_networks}."
            )
        _inputs.check_feature_count(state["features"], state["scaling"].shape[1] - PER_EPOCH)
        self._scaling = state["scaling"]
        self.networks_ = [self._new_network(self.input_shape_, each) for each in state["networks"]]
        self.feature_names_in_ = np.array(state["features"], dtype=object)


class _Average(torch.nn.ModuleList):
    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return torch.stack([network(x).softmax(dim=1) for network in self]).mean(0).log()


@cache
def _context_names() -> list[str]:
    return Sources.of(Recording.from_beats([], duration=EPOCH)).table()[1]


def _carry_over(start: dict[str, Any], scaling: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Return the scaling and weights to fine-tune from, given the new nights' `scaling`.

    A feature that the earlier fit lacked, or never saw vary, joins with a weight of 0.
    """
    n_known = len(start["features"])
    n_new = scaling.shape[1] - PER_EPOCH - n_known
    earlier = np.insert(start["scaling"], [n_known] * n_new, 0, axis=1)
    joins = (earlier[1] == 0) & (scaling[1] != 0)
    networks = []
    for weights in start["networks"]:
        embed = _training.with_zero_columns(weights["embed.weight"], n_new)
        embed[:, joins[:-PER_EPOCH]] = 0
        networks.append({**weights, "embed.weight": embed})
    return np.where(joins, scaling, earlier), networks


def _learn_scaling(tables: list[np.ndarray]) -> np.ndarray:
    """Return each input's centre and gain. A feature that never varied has no say later."""
    rows = np.concatenate([table[::_SCALING_STRIDE, :-PER_EPOCH] for table in tables])
    known = np.ma.masked_invalid(rows)
    centre, spread = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > _LEAST_SPREAD)
    return np.array([np.r_[centre, np.zeros(PER_EPOCH)], np.r_[gain, np.ones(PER_EPOCH)]])
