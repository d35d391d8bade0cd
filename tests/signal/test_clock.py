import itertools

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.signal import lfilter

from sklearn_sleepppg.signal import detect_beats, estimate_clock_offset


def heart(seed, n_beats=5000):
    noise = np.random.default_rng(seed).normal(0, 0.02, n_beats)
    return np.cumsum(0.95 + lfilter([1], [1, -0.8], noise))


def worn(beats, offset, drift, rng):
    times = (beats - offset) / (1 + drift) + rng.normal(0, 0.02, len(beats))
    return times[(rng.random(len(beats)) > 0.2) & (times > 0)]


def worst_error(beats, offset, drift, rng):
    watch = worn(beats, offset, drift, rng)
    clock = estimate_clock_offset(watch, beats)
    assert clock.confidence > 0.9
    return np.abs(clock.to_reference(watch) - offset - (1 + drift) * watch).max()


@pytest.mark.parametrize(("offset", "drift"), [(600, 2e-4), (-600, -2e-4), (0, 0), (-14400, 9e-4)])
def test_offset_and_drift_are_found(offset, drift):
    assert worst_error(heart(0), offset, drift, np.random.default_rng(0)) < 0.01


def test_real_nights_agree_within_a_tenth_of_a_second(real_data):
    rng = np.random.default_rng(0)
    files = sorted((real_data / "slpdb").glob("*.ecg"))
    nights = [wfdb.rdann(str(file.with_suffix("")), "ecg").sample / 250 for file in files[::3]]
    assert len(nights) == 6
    for beats in nights:
        assert worst_error(beats, rng.uniform(-600, 600), rng.choice([-2e-4, 2e-4]), rng) < 0.1
    for one, other in itertools.pairwise(nights):
        with pytest.raises(ValueError, match="do not match"):
            estimate_clock_offset(one, other)


def test_a_real_pulse_matches_its_ecg(real_data):
    table = pd.read_csv(real_data / "beats/bidmc/bidmc_17_Signals.csv", skipinitialspace=True)
    marks = pd.read_csv(next((real_data / "beats/derived_rpeaks").glob("*17*")))["qrs_s"]
    clock = estimate_clock_offset(detect_beats(table["PLETH"], 125) + 100, marks)
    assert -101.2 < clock.offset < -100  # The pulse trails the R peak.


def test_hours_of_false_beats_lower_the_confidence_only():
    rng, beats = np.random.default_rng(0), heart(0)
    watch = np.r_[heart(1)[:1200], beats[1300:]] + 30
    clock = estimate_clock_offset(worn(watch, 0, 0, rng), beats)
    assert clock.offset == pytest.approx(-30, abs=0.02)
    assert 0.65 < clock.confidence < 0.85


@pytest.mark.parametrize(
    ("one", "other"),
    [
        *[(heart(seed, n), heart(9)) for seed, n in enumerate([350, 700, 5000])],
        (np.arange(4000.0), np.arange(4000.0) + 0.3),  # A paced heart fits at every lag.
        (heart(0)[:2100], heart(0)[2000:]),  # Too little in common.
        (heart(0) + np.repeat([0, 7.5], 2500), heart(0)),  # The clock jumps.
    ],
)
def test_series_that_do_not_match_are_refused(one, other):
    with pytest.raises(ValueError, match=r"do not match.*confidence"):
        estimate_clock_offset(one, other)


@pytest.mark.parametrize(
    ("beats", "message"),
    [
        (np.diff(heart(0)), "cumsum"),
        (1000 * heart(0, 500), "in seconds"),
        (heart(0, 50), "5 minutes"),
        ([], "5 minutes"),
        ([1.0, np.nan], "NaN"),
    ],
)
def test_bad_beats_are_named(beats, message):
    with pytest.raises(ValueError, match=message):
        estimate_clock_offset(beats, heart(0))
