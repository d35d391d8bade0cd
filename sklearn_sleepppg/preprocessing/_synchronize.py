"""Moving a wearable's recording onto the clock of the sleep laboratory."""

from dataclasses import asdict
from functools import partial

import numpy as np

from .._core import CLOCK_KEYS, Recording, Signal, naming
from ..signal import ClockOffset, estimate_clock_offset
from ._ibi import IBIExtractor


def synchronize(
    night: Recording, reference: Recording, *, clock: ClockOffset | None = None
) -> Recording:
    """Put a wearable's recording on the clock and the epochs of a reference recording.

    No sample is interpolated. An even signal moves by a whole number of samples and its `fs` is
    corrected for the drift; a channel with one value per epoch takes the nearest epoch's.

    Parameters
    ----------
    night : Recording
        The wearable's recording, with ``ibi``, ``ppg`` or ``ecg``.
    reference : Recording
        The recording that the hypnogram was scored on, with ``ibi``, ``ppg`` or ``ecg``.
    clock : ClockOffset, optional
        A mapping that is already known. By default `signal.estimate_clock_offset` finds it from
        the two recordings' heartbeats.

    Returns
    -------
    Recording
        The channels of `night` with the duration and the clock of `reference` (``start``,
        ``time_offset`` and ``offset``), so that the reference's hypnogram labels it. What lies
        outside the reference is left out, and what the wearable did not cover is unmeasured.
        `meta` gains ``clock_offset`` (seconds), ``clock_drift`` and ``clock_confidence``.

    Raises
    ------
    ValueError
        If the heartbeats of the two do not match.

    Examples
    --------
    >>> import numpy as np
    >>> beats = np.cumsum(np.random.default_rng(0).normal(1, 0.05, 3600))
    >>> psg, watch = Recording.from_beats(beats), Recording.from_beats(beats + 42)
    >>> moved = synchronize(watch, psg)
    >>> round(moved.meta["clock_offset"], 3), moved.n_epochs == psg.n_epochs
    (-42.0, True)
    """
    if not isinstance(night, Recording) or not isinstance(reference, Recording):
        raise ValueError(
            "synchronize takes two Recordings. For a cohort, write "
            "[synchronize(watch, psg) for watch, psg in zip(watches, psgs)]."
        )
    if clock is None:
        beats = _beats(night, 0), _beats(reference, 1)
        with naming(night, 0):
            clock = estimate_clock_offset(*beats)
    channels = {}
    for name in night.channels:
        signal = night[name]
        move = partial(_move, clock=clock, duration=reference.duration, intervals=name == "ibi")
        channels[name] = signal._apply(move, fs=_rate(signal, clock), duration=reference.duration)
    meta = {name: value for name, value in night.meta.items() if name not in CLOCK_KEYS}
    meta |= {name: reference.meta[name] for name in CLOCK_KEYS if name in reference.meta}
    meta |= {f"clock_{name}": value for name, value in asdict(clock).items()}
    moved = Recording(duration=reference.duration, meta=meta, **channels)
    return moved._with(
        _features_from=night._features_from,
        _feature_window=night._feature_window,
        _has_night_marks=night._has_night_marks,
    )


def _beats(night: Recording, index: int) -> np.ndarray:
    with naming(night, index):
        if not {"ibi", "ppg", "ecg"} & set(night.channels):
            raise ValueError(
                f"Clocks are matched on single beats, but it has only {list(night.channels)}. "
                "Load its ppg, ecg or ibi, or pass clock=ClockOffset(offset)."
            )
        if "ibi" not in night:
            # Without the device's own heart rate, which would stand in for few beats.
            night = IBIExtractor()._transform_night(night.replace(heart_rate=None))
        ibi = night["ibi"]
        return ibi.times[np.isfinite(ibi.values)]


def _rate(signal: Signal, clock: ClockOffset) -> float | None:
    return signal.fs if signal.fs is None or signal._per_epoch else signal.fs / (1 + clock.drift)


def _move(signal: Signal, clock: ClockOffset, duration: float, intervals: bool) -> Signal:
    values = signal.values * (1 + clock.drift) if intervals else signal.values
    fs = _rate(signal, clock)
    if fs is None:
        times = clock.to_reference(signal.times)
        inside = (times >= 0) & (times <= duration)
        return Signal(values[inside], times=times[inside], columns=signal.columns)
    index = np.arange(int(duration * fs + 1e-6))
    if signal._per_epoch:
        source = np.floor((index + 0.5 - clock.offset * fs) / (1 + clock.drift)).astype(np.intp)
    else:
        source = index - round(clock.offset * fs)
    covered = (source >= 0) & (source < len(values))
    moved = np.full((len(index), *values.shape[1:]), np.nan, values.dtype)
    moved[covered] = values[source[covered]]
    return Signal(moved, fs=fs, columns=signal.columns)
