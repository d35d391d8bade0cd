"""Which column of a table holds which signal."""

import re

import numpy as np

from ...signal import NO_READING
from .._errors import ReadError, listing
from .._names import (
    Choice,
    candidates,
    choose,
    describe,
    find_axes,
    find_extra,
    hinted_kinds,
    locate,
    parse_name,
)
from .._tables import Columns
from ._intervals import in_seconds
from ._options import CHANNELS, Options, infer_one_g, one_g, seconds_in
from ._row_order import rough_step, thinned
from ._time_column import find_time, read_clock, stated_unit

Roles = dict[str, list[int]]

_KINDS = (*CHANNELS, "beats")
_SLOWEST_WAVEFORM_HZ = 8
_UNNAMED = re.compile(r"|values?|signal|data|samples?|amplitude|raw|y|x|\d+")


def find_roles(table: Columns, options: Options, stem: str) -> tuple[Roles, int | None]:
    """Return the columns of each signal, and the time column."""
    names = table.names
    sought = [k for k in _KINDS if ("ibi" if k == "beats" else k) in options.channels]
    roles = {
        kind: choose(names, wanted, kind)
        for kind in _KINDS
        if (wanted := getattr(options, kind)) is not None
        if not options.is_part or _has(names, wanted)
    }
    extra = _extra(names, options)
    taken = {index for indices in (roles | extra).values() for index in indices}
    named_beats = [i for i in candidates(names, "beats") if i not in taken and _rises(table, i)]
    time = find_time(table, options, taken | set(named_beats))
    free = ["" if i in taken or i == time else name for i, name in enumerate(names)]

    is_polar = any(parse_name(name)[0] == "phone timestamp" for name in names)
    usual = _by_usual_names(free, is_polar) | {"beats": named_beats[:1]}
    usual = {k: found for k, found in usual.items() if found and getattr(options, k) is None}
    if usual.pop("heart_rate", None):
        usual |= _rate_or_waveform(table, free, time, options, usual | roles)
    if "ibi" in usual and len(usual) + len(roles) > 1 and not _are_intervals(table, usual["ibi"]):
        del usual["ibi"]  # RR is also the respiratory rate.
    roles = usual | roles
    if "beats" in roles and "ibi" in roles:
        beats = roles.pop("beats")[0]
        time = beats if time is None else time
    if not roles and not any(getattr(options, kind) is not None for kind in _KINDS):
        roles = _unnamed(table, options, time, stem)
    if time is None and "ibi" in roles and options.fs is None:
        time = _clock_of_intervals(table, roles["ibi"][0])
    return {kind: roles[kind] for kind in sought if kind in roles} | extra, time


def nothing_found(table: Columns, empty: list[str]) -> ReadError:
    """List the columns, and say how to name one. Those in `empty` were tried."""
    numbered = [re.sub(r"\s*\d+$", "", parse_name(name)[0]) for name in table.names]
    rates = [table.names[i] for i in candidates(numbered, "heart_rate")]
    rates = [name for name in rates if name not in empty]
    if len(rates) > 1:
        return ReadError(
            f"It has several pulse rates: {listing(rates)}. Choose one, as in "
            f"heart_rate={rates[0]!r}."
        )
    if len(table.names) == 1:
        remedy = (
            "Pass the sampling rate and its kind, as ppg=0, fs=64 (or ecg=0, or heart_rate=0), "
            "or ibi=0 if it holds intervals."
        )
    else:
        remedy = (
            "Name a column, or give its position from 0, with ppg=, ecg=, acc=, heart_rate=, "
            "ibi= or beats=, and the clock with time= or fs=."
        )
    if len(table.names) == 2 and not table.has_header:
        remedy += " If it is one column with decimal commas, pass decimal=','."
    if empty:
        return ReadError(
            f"Its column {empty[0]!r} has fewer than two values. It has {describe(table.names)}. "
            "Export it again, or name another with ppg=, ecg=, heart_rate= or ibi=."
        )
    return ReadError(f"Found no signal by name. It has {describe(table.names)}. {remedy}")


def _extra(names: list[str], options: Options) -> Roles:
    """Return the columns of the other signals that the user named."""
    roles = {}
    for name, wanted in options.extra:
        if (index := find_extra(names, wanted)) is not None:
            roles[name] = [index]
        elif not options.is_part:
            choose(names, wanted, "extra")  # Raises the error that lists the columns.
    return roles


def _rate_or_waveform(
    table: Columns, names: list[str], time: int | None, options: Options, others: Roles
) -> Roles:
    """Sort out the columns that are named like a heart rate, since one may be the PPG."""
    rates, roles = candidates(names, "heart_rate"), {}
    if "ppg" not in others:
        waves = [index for index in rates if _is_waveform(table, index, time, options)]
        if waves:
            roles["ppg"] = waves[:1]
            rates.remove(waves[0])
    if others or roles:  # Beside other signals, the name alone is not enough.
        rates = [index for index in rates if _is_heart_rate(table.numbers(index))]
    if rates:
        roles["heart_rate"] = rates[:1]
    return roles


def _clock_of_intervals(table: Columns, column: int) -> int | None:
    """Return a first column, of whatever name, that mostly steps by the intervals beside it."""
    if column == 0 or len(table) < 10:
        return None
    try:
        steps, intervals = np.diff(table.numbers(0)), table.numbers(column)[1:]
    except ReadError:
        return None
    fits = np.abs(steps - intervals) < 0.002 * intervals
    return 0 if fits.mean() > 0.5 and not (steps == 1).all() else None


def _has(names: list[str], wanted: Choice) -> bool:
    items = wanted if isinstance(wanted, list | tuple) else [str(wanted), *str(wanted).split(",")]
    return any(locate(names, item) is not None for item in items)


def _by_usual_names(names: list[str], is_polar: bool) -> Roles:
    usual = {kind: candidates(names, kind)[:1] for kind in ("ppg", "ecg", "ibi", "heart_rate")}
    usual["acc"] = [index for index in find_axes(names) if _may_be_acceleration(names[index])]
    if is_polar:
        first_led = [i for i, name in enumerate(names) if parse_name(name)[0] == "channel 0"]
        usual["ppg"] = usual["ppg"] or first_led
        if usual["ibi"]:  # The heart rate has a file of its own.
            usual["heart_rate"] = []
    return usual


def _may_be_acceleration(name: str) -> bool:
    """Rule out a gyroscope's or a magnetometer's X [dps] and X [G]."""
    words, unit = parse_name(name)
    return "acc" in words or not unit or (one_g(unit) is not None and "[G]" not in name)


def _rises(table: Columns, column: int) -> bool:
    """Tell beat times from a column that flags the beats, or counts them."""
    if table.holds_stamps(column):
        return True
    steps = np.diff(table.numbers(column))
    return bool(np.sum(steps > 0) > 0.9 * len(steps) and not (steps == 1).all())


def _are_intervals(table: Columns, columns: list[int]) -> bool:
    values = table.numbers(columns[0])
    try:
        in_seconds(values)
    except ReadError:
        return False
    return True


def _is_heart_rate(values: np.ndarray) -> bool:
    values = thinned(values)
    known = values[np.isfinite(values) & ~np.isin(values, (0, -1, *NO_READING))]
    return len(known) == 0 or bool(np.mean((known >= 20) & (known <= 255)) > 0.9)


def _is_waveform(table: Columns, column: int, time: int | None, options: Options) -> bool:
    """Say whether a column named "hr" or "pulse" is in truth the pulse waveform."""
    words, unit = parse_name(table.names[column])
    if unit == "bpm" or words not in ("hr", "pulse", "heart rate", "heartrate"):
        return False
    values = table.numbers(column)
    plausible, fs = _is_heart_rate(values), options.fs
    if time is not None and plausible:
        fs = _rate_of_rows(table, time, options, values)
    elif time is not None:
        step = rough_step(read_clock(table, time, options, "waveform").seconds)
        fs = 1 / step if step else None
    if fs is None:
        return not plausible
    return fs >= _SLOWEST_WAVEFORM_HZ and (not plausible or _pulsates(values, fs))


def _rate_of_rows(table: Columns, time: int, options: Options, values: np.ndarray) -> float | None:
    """Return the rows per second of a column that may be a heart rate."""
    if not (table.holds_stamps(time) or stated_unit(table, time, options) or options.fs):
        stamps = table.numbers(time)
        step = rough_step(stamps)
        pieces = values[: min(len(values), 2**20) // 100 * 100].reshape(-1, 100)
        swing = np.ptp(np.nan_to_num(pieces), axis=1)
        is_unix = np.nanmedian(thinned(stamps)) >= 6e8
        may_be_ms = 1 <= step < 1000 / _SLOWEST_WAVEFORM_HZ and not is_unix
        swings_widely = len(swing) > 0 and np.median(swing) > 30
        if may_be_ms and swings_widely and _pulsates(values, 1000 / step):
            raise ReadError(
                "Its column of heart rates may be a pulse waveform with times in ms. Name it "
                "with ppg= or heart_rate=, or pass time_unit=."
            )
    step = rough_step(read_clock(table, time, options, "heart_rate").seconds)
    return 1 / step if step else None


def _pulsates(values: np.ndarray, fs: float) -> bool:
    """Say whether most of a signal's change lies at the frequencies of the pulse."""
    size = int(min(8 * fs, len(values)))
    if size < 16:
        return False
    pieces = values[: len(values) // size * size].reshape(-1, size)
    pieces = pieces[:: max(1, len(pieces) // 50)]
    pieces = np.clip(np.nan_to_num(pieces), -1e9, 1e9)
    pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(size)
    power, hertz = np.abs(np.fft.rfft(pieces)) ** 2, np.fft.rfftfreq(size, 1 / fs)
    pulse = power[:, (hertz >= 0.6) & (hertz <= 4)].sum(axis=1)
    return bool(np.mean(pulse > 0.5 * power[:, hertz > 0.2].sum(axis=1) + 1e-9) > 0.5)


def _unnamed(table: Columns, options: Options, time: int | None, stem: str) -> Roles:
    """Recognise columns without names, where the file's name or the values leave no doubt."""
    rest = [index for index in range(len(table.names)) if index != time]
    names = [parse_name(table.names[index])[0] for index in rest]
    if not all(_UNNAMED.fullmatch(name) or seconds_in(name) for name in names):
        return {}
    if len(rest) == 3 and not table.has_header:
        try:
            is_in_g = infer_one_g(np.column_stack([table.numbers(i) for i in rest])) == 1
        except ReadError:
            is_in_g = False
        return {"acc": rest} if is_in_g or "acc" in stem.lower() else {}
    if len(rest) != 1 or table.holds_stamps(rest[0]):
        return {}

    hinted = hinted_kinds(stem)
    values = table.numbers(rest[0])
    fast = options.fs is not None and options.fs >= _SLOWEST_WAVEFORM_HZ
    if time is not None and not fast:
        seconds = (
            table.stamps(time, options.date_order).seconds
            if table.holds_stamps(time)
            else table.numbers(time)
        )
        fast = 1e-4 < rough_step(seconds) <= 1 / _SLOWEST_WAVEFORM_HZ
    if "beats" in hinted and _rises(table, rest[0]):
        return {"beats": rest}
    if "ibi" in hinted and not fast and _are_intervals(table, rest):
        return {"ibi": rest}
    if "heart_rate" in hinted and not fast and _is_heart_rate(values):
        return {"heart_rate": rest}
    waveforms = [kind for kind in hinted if kind in ("ppg", "ecg")]
    if len(waveforms) == 1 or (fast and not waveforms):
        return {waveforms[0] if waveforms else "ppg": rest}
    return {}
