"""Sleep staging from the raw PPG, the raw ECG or both."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from sklearn.utils.validation import check_is_fitted
from skorch.callbacks import GradientNormClipping

from ... import stages
from ..._core import (
    Nights,
    Recording,
    check_choice,
    check_nights,
    check_number,
    naming,
    warn_user,
)
from ..._exports import public
from ...nn import FrozenWav2Sleep, Wav2Sleep
from .._inputs import Inputs
from .._staging import stretches
from .._training import (
    NetworkClassifier,
    TrainingNight,
    check_sizes,
    check_temporal,
    document_training,
    find_device,
    load_weights,
    seeded,
)
from ._published import SIGNALS, published_state
from ._start import with_signals, with_stages
from ._waves import on_grid, prepared

_LR, _FINE_TUNING_LR = 1e-3, 1e-4
_GRADIENT_NORM = 1.0
#: A PPG that covers less of the night than this share gives way to an ECG that covers more.
_LEAST_COVERAGE = 0.1


@public("sklearn_sleepppg")
@document_training
@dataclass(kw_only=True, repr=False, eq=False)
class Wav2SleepClassifier(NetworkClassifier):
    """wav2sleep (Carter and Tarassenko 2024), which reads the raw PPG, the raw ECG or both.

    It takes the signals as they were recorded, at any rate, and prepares them as its authors did:
    put no filter before it. ``load_pretrained("wav2sleep")`` gives it with their weights, and the
    default sizes are those of these weights. Staging a night from a cohort that they were trained
    on gives a warning. With ``lr="auto"`` it learns at 1e-3 from scratch, and at 1e-4 from
    `init_from` or in a warm start from the published weights.

    Parameters
    ----------
    channels : {"auto", "ppg", "ecg", "both"} or sequence of str, default="auto"
        ``"auto"`` reads a night's PPG, and its ECG only if it has next to no PPG. ``"both"``, or
        ``("ppg", "ecg")``, reads whichever of the two a night has. See `channels_used`.
    polarity : {"auto", "keep", "invert"}, default="auto"
        ``"auto"`` negates a signal whose pulses, or R waves, clearly point down.
    drift : {"auto", "keep", "remove"}, default="auto"
        ``"auto"`` removes what is slower than 0.3 Hz from a signal in which it dwarfs the pulse.
    freeze_encoder : bool, default=False
        Keep the encoders of `init_from` as they are. A fit then runs them once for each night.
    samples_per_epoch : int, default=1024
        The signals are interpolated to this many samples per epoch.
    pad_to : int, default=1200
        A night of fewer epochs is followed by zeros up to this many. A longer one is read whole.
    widths : sequence of int, default=(16, 16, 32, 32, 64, 64, 128, 128)
        The channels of each block of an encoder. Each block halves the length.
    embedding_size : int, default=128
        The values per epoch after the encoders.
    n_heads : int, default=8
        The heads of the transformer that joins the signals.
    n_layers : int, default=2
        Its layers.
    n_temporal_blocks : int, default=2
        The number of blocks of dilated convolutions.
    kernel_size : int, default=5
        Their odd kernel size.
    dilations : sequence of int, default=(1, 2, 4, 8, 16)
        One convolution for each, in every temporal block.
    dropout : float, default=0.1
        The dropout rate of the transformer and of the temporal blocks.
    augment_sign : float, default=0.5
        The probability that a signal of a training night is negated, unless `freeze_encoder`.
    signal_dropout : float, default=0.3
        The probability that a training night with two signals is shown with only one.
    <training parameters>

    Attributes
    ----------
    classes_ : ndarray of shape (n_stages,)
        The stage names, sorted.
    channels_ : tuple of str
        The signals that the last fit read, in any night.
    layout_ : dict
        Under ``"signals"``, those that the network has an encoder for, in the order of its input.
    input_shape_ : tuple of int
        ``(n_signals * samples_per_epoch,)``.
    net_ : skorch.NeuralNet
        The trained net. Its ``module_`` is a `sklearn_sleepppg.nn.Wav2Sleep`.
    history_ : skorch.history.History
        The losses and the learning rate of each pass.
    validation_subjects_ : list
        The people who were held out.

    Examples
    --------
    >>> from sklearn_sleepppg.datasets import make_nights
    >>> X, y = make_nights(3, hours=0.25, channels=["ppg", "ecg"], return_X_y=True)
    >>> narrow = Wav2SleepClassifier(widths=(4, 4, 8), embedding_size=8, pad_to=0, max_epochs=1)
    >>> narrow.fit(X, y).predict_proba(X)[0].shape
    (30, 4)
    >>> narrow.channels_used(X[:1])
    [('ppg',)]
    """

    channels: str | Sequence[str] = "auto"
    polarity: str = "auto"
    drift: str = "auto"
    freeze_encoder: bool = False
    samples_per_epoch: int = 1024
    pad_to: int = 1200
    widths: Sequence[int] = (16, 16, 32, 32, 64, 64, 128, 128)
    embedding_size: int = 128
    n_heads: int = 8
    n_layers: int = 2
    n_temporal_blocks: int = 2
    kernel_size: int = 5
    dilations: Sequence[int] = (1, 2, 4, 8, 16)
    dropout: float = 0.1
    augment_sign: float = 0.5
    signal_dropout: float = 0.3
    batch_size: int = 4
    lr: float | str = "auto"  # type: ignore[assignment]
    weight_decay: float = 1e-4

    _warns_in_predict = True
    _frozen = None  # During a fit with `freeze_encoder`, what encodes the nights.

    def channels_used(self, X: Nights) -> list[tuple[str, ...]]:
        """Say from which signals each night is staged.

        Parameters
        ----------
        X : array-like of Recording, of shape (n_nights,)
            The nights.

        Returns
        -------
        list of tuple of str
            For each night ``("ppg",)``, ``("ecg",)`` or both; ``()`` if none has a heartbeat.
        """
        check_is_fitted(self)
        used = []
        for index, night in enumerate(check_nights(X)):
            with naming(night, index):
                read = {name for _, part in stretches(self, night) for name in self._waves(part)}
            used.append(tuple(name for name in SIGNALS if name in read))
        return used

    def _load_published(self, path: str | os.PathLike[str] | None) -> None:
        state = published_state(path)
        self.classes_ = np.array(state["classes"], dtype=stages.DTYPE)
        self._set_state(state)

    def _check_params(self) -> None:
        super()._check_params()
        self._waveform_channels()
        check_choice("polarity", self.polarity, ["auto", "keep", "invert"])
        check_choice("drift", self.drift, ["auto", "keep", "remove"])
        check_choice("freeze_encoder", self.freeze_encoder, [False, True])
        check_number("samples_per_epoch", self.samples_per_epoch, least=32, integer=True)
        check_number("pad_to", self.pad_to, least=0, integer=True)
        check_sizes("widths", self.widths)
        check_number("n_heads", self.n_heads, least=1, integer=True)
        check_number("n_layers", self.n_layers, least=1, integer=True)
        check_temporal(self)
        check_number("augment_sign", self.augment_sign, least=0, most=1)
        check_number("signal_dropout", self.signal_dropout, least=0, most=1)

    def _build_module(self, input_shape: tuple[int, ...]) -> Wav2Sleep:
        module = Wav2Sleep(
            self.n_stages,
            self.samples_per_epoch,
            n_signals=input_shape[0] // self.samples_per_epoch,
            widths=self.widths,
            embedding_size=self.embedding_size,
            n_heads=self.n_heads,
            n_layers=self.n_layers,
            n_temporal_blocks=self.n_temporal_blocks,
            kernel_size=self.kernel_size,
            dilations=self.dilations,
            dropout=self.dropout,
            pad_to=self.pad_to,
        )
        module.encoders.requires_grad_(not self.freeze_encoder)
        return module

    def _predictor(self) -> FrozenWav2Sleep:
        self._check_params()
        return FrozenWav2Sleep(self.module_)

    # Which signals are read

    def _waveform_channels(self) -> tuple[str, ...]:
        """Return the signals that `channels` allows."""
        if isinstance(self.channels, str) and self.channels in ("auto", "both"):
            return SIGNALS
        several = isinstance(self.channels, list | tuple | np.ndarray)
        names = list(self.channels) if several else [self.channels]
        if not names or any(name not in SIGNALS for name in names):
            raise ValueError(
                "channels must be 'auto', 'ppg', 'ecg', 'both' or ('ppg', 'ecg'); got "
                f"{self.channels!r}."
            )
        return tuple(name for name in SIGNALS if name in names)

    def _reads_one(self) -> bool:
        return isinstance(self.channels, str) and self.channels == "auto"

    def _learn_layout(self, nights: list[Recording]) -> dict[str, Any]:
        allowed, found = self._waveform_channels(), set()
        for night in nights:
            present = [name for name in allowed if name in night]
            found.update(present[:1] if self._reads_one() else present)
        return {"signals": [name for name in allowed if name in found] or list(allowed)}

    def _waves(self, night: Recording) -> dict[str, Inputs]:
        """Choose the signals that this night is staged from, and put them on the grid."""
        waves = {}
        for name in self._readable(night):
            wave = on_grid(night, name, self.samples_per_epoch)
            if self._reads_one() and wave.measured.mean() >= _LEAST_COVERAGE:
                return {name: wave}
            if wave.measured.any():
                waves[name] = wave
        if self._reads_one() and waves:
            fullest = max(waves, key=lambda name: waves[name].measured.sum())
            return {fullest: waves[fullest]}
        return waves

    def _readable(self, night: Recording) -> list[str]:
        known = [name for name in self._waveform_channels() if name in self.layout_["signals"]]
        if not known:
            raise ValueError(
                f"channels is {self.channels!r}, but the network was trained on "
                f"{self.layout_['signals']} only. Set channels='auto', or train it from scratch."
            )
        if not any(name in night for name in known):
            raise ValueError(
                f"It has no {' or '.join(map(repr, known))} channel, only {list(night.channels)}. "
                "Load the raw waveform; for beats or a heart rate, use the model 'hrv-ensemble'."
            )
        return [name for name in known if name in night]

    def _inputs(self, night: Recording) -> Inputs:
        if night.windows is not None and len(night.windows) > 1:
            self._warn_of_pieces("A Windower", night.windows.shape[1])
        signals = self.layout_["signals"]
        values = np.zeros((night.n_epochs, len(signals), self.samples_per_epoch), np.float32)
        measured = np.zeros(night.n_epochs, dtype=bool)
        for name, wave in self._waves(night).items():
            values[:, signals.index(name)] = prepared(
                wave, name, self.pad_to, self.drift, self.polarity
            )
            measured |= wave.measured
        return Inputs(values.reshape(night.n_epochs, -1), measured)

    def _warn_of_pieces(self, cause: str, n_epochs: int) -> None:
        if n_epochs < self.pad_to:
            warn_user(
                f"{cause} cuts nights into pieces of {n_epochs} epochs, and each is padded to "
                f"{self.pad_to}. wav2sleep normalises over all of that, so it will not see them as "
                "it sees a night. Leave the nights whole, or train from scratch with pad_to=0."
            )

    # Training

    def _learning_rate(self) -> Any:
        if self.lr != "auto":
            return self.lr
        from_scratch = self.init_from is None and not self._trained_on
        return _LR if from_scratch else _FINE_TUNING_LR

    def _warn_of_idle_settings(self) -> None:
        super()._warn_of_idle_settings()
        if self.crop is not None and not self.freeze_encoder:
            self._warn_of_pieces("crop", self.crop)
        usual = Wav2SleepClassifier
        if self.freeze_encoder and self.augment_sign not in (0, usual.augment_sign):
            warn_user("augment_sign has no effect with freeze_encoder=True.")
        reads_two = not self._reads_one() and len(self._waveform_channels()) == 2
        if not reads_two and self.signal_dropout not in (0, usual.signal_dropout):
            warn_user("signal_dropout has no effect unless channels='both'.")

    def _fit(self, nights: list[Recording], codes: list[np.ndarray]) -> None:
        self.channels_: tuple[str, ...] = ()
        super()._fit(nights, codes)
        self.__dict__.pop("_frozen", None)

    def _find_start(self) -> dict[str, Any] | None:
        goes_on = self.warm_start and hasattr(self, "net_")
        if self.init_from == "wav2sleep" and not goes_on and not os.path.isfile(self.init_from):
            return {key: value for key, value in published_state().items() if key != "seed"}
        start = super()._find_start()
        if start is None and self.freeze_encoder:
            raise ValueError(
                "freeze_encoder=True needs trained encoders to keep. Pass "
                "init_from=load_pretrained('wav2sleep'), or a model of your own."
            )
        return start

    def _adapt_start(self, start: dict[str, Any], nights: list[Recording]) -> dict[str, Any]:
        start = with_stages(start, self.classes_.tolist())
        if not self.freeze_encoder:
            wanted = {*start["layout"]["signals"], *self._learn_layout(nights)["signals"]}
            return with_signals(start, [name for name in SIGNALS if name in wanted])
        with seeded(torch.device("cpu"), 0):
            module = self._build_module((len(start["layout"]["signals"]) * self.samples_per_epoch,))
        try:
            load_weights(module, start["weights"])
        except RuntimeError as error:
            raise ValueError(
                f"The network to start from has other sizes ({error!s:.250}). Give both the same."
            ) from None
        self._frozen = FrozenWav2Sleep(module.to(find_device(self.device)))
        return start

    def _new_net(self, *args: Any, **kwargs: Any) -> Any:
        net = super()._new_net(*args, **kwargs)
        net.callbacks = [*net.callbacks, ("clip_gradient", GradientNormClipping(_GRADIENT_NORM))]
        return net.initialize_callbacks()

    def _cached_rows(self, values: np.ndarray) -> np.ndarray:
        signals = self.layout_["signals"]
        in_night = values.reshape(len(values), len(signals), -1).any(axis=(0, 2))
        read = {*self.channels_, *np.compress(in_night, signals)}
        self.channels_ = tuple(name for name in signals if name in read)
        if self._frozen is None:
            return values
        x = torch.from_numpy(values)[None].to(find_device(self.device))
        return self._frozen.encode(x)[0].cpu().numpy()

    def _store(self, cache: Any, night: Recording, *args: Any, **kwargs: Any) -> TrainingNight:
        """Let the tokens of the padding, which follow a frozen night's, be unscored epochs."""
        stored = super()._store(cache, night, *args, **kwargs)
        n_rows = len(cache[stored.index])
        if n_rows == night.n_epochs or stored.windows.shape != (1, night.n_epochs):
            return stored
        codes = np.pad(stored.codes, (0, n_rows - night.n_epochs), constant_values=-1)
        return replace(stored, codes=codes, windows=np.arange(n_rows)[None])

    def _augment(self, window: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        signals = window.reshape(len(window), len(self.layout_["signals"]), -1)
        present = np.flatnonzero(signals.any(axis=(0, 2)))
        if len(present) > 1 and rng.random() < self.signal_dropout:
            signals[:, rng.choice(present)] = 0
        if not self.freeze_encoder:
            signals[:, present[rng.random(len(present)) < self.augment_sign]] *= -1
        return signals.reshape(window.shape)

    def _get_state(self) -> dict[str, Any]:
        return super()._get_state() | {"channels": self.channels_}

    def _set_state(self, state: dict[str, Any]) -> None:
        signals = state["layout"]["signals"]
        if signals != [name for name in SIGNALS if name in signals]:
            raise ValueError(f"Its signals are {signals}, and must be among {SIGNALS}, in order.")
        super()._set_state(state)
        self.channels_ = tuple(state["channels"])
