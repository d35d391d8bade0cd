import pickle
from functools import partial

import numpy as np
import pytest
from scipy import signal as sp
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    SleepPPGNetClassifier,
    io,
)
from sklearn_sleepppg.datasets._simulation._waveforms import render_ecg, render_ppg

RATES = [25, 75, 128, 249.89, 256]


def pulses(fs, seconds=300, render=render_ppg):
    rng = np.random.default_rng(0)
    return render(np.cumsum(rng.uniform(0.7, 1.1, 2 * seconds)), fs, seconds, rng).astype(float)


def through(step, values, fs=None, times=None, channel="ppg", duration=None):
    night = Recording(**{channel: Signal(values, fs, times=times)}, duration=duration)
    return step.fit_transform([night])[0][channel].values


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_network_input_is_the_papers_recipe_in_scipy(fs, dtype):
    ppg = 2000 + 300 * pulses(fs, 600)
    ppg[5000:5100] += 3000
    ppg = ppg.astype(dtype)
    filtered = sp.sosfiltfilt(sp.cheby2(8, 40, 8, fs=fs, output="sos"), ppg.astype(float))
    wanted = np.interp(np.arange(20 * 1024) * 30 / 1024, np.arange(len(ppg)) / fs, filtered)
    wanted = np.clip(wanted, wanted.mean() - 3 * wanted.std(), wanted.mean() + 3 * wanted.std())
    wanted = (wanted - wanted.mean()) / wanted.std()

    night = Recording(ppg=Signal(ppg, fs), duration=600)
    [night] = make_pipeline(PPGFilter(), Resampler()).fit_transform([night])
    found = SleepPPGNetClassifier()._inputs(night).values.ravel()
    np.testing.assert_allclose(found[200:-200], wanted[200:-200], atol=1e-4)


@pytest.mark.parametrize("fs", RATES)
def test_epoch_1200_is_still_aligned(fs):
    ppg = np.zeros(int(np.ceil(36000 * fs)), np.float32)
    last = np.arange(int(35960 * fs), len(ppg))
    ppg[last] = np.exp(-0.5 * ((last / fs - 35985) / 0.3) ** 2)
    epochs = through(make_pipeline(PPGFilter(), Resampler()), ppg, fs).reshape(1200, 1024)
    assert np.average(np.arange(1024), weights=epochs[-1]) == pytest.approx(512, abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_any_design_equals_sosfiltfilt(seed):
    rng = np.random.default_rng(seed)
    fs, order = rng.choice([20, 64, 256, 1000]), int(rng.integers(1, 17))
    cutoff, kind = rng.choice([2, 5, 9.9]), rng.choice(["cheby2", "butter"])
    highpass = rng.choice([None, 0.5])
    x = rng.normal(50, 1, 400 * fs + rng.integers(64))
    sos = sp.iirfilter(order, cutoff, rs=40, btype="low", ftype=kind, fs=fs, output="sos")
    if highpass:
        sos = np.vstack([sos, sp.butter(2, highpass, "high", fs=fs, output="sos")])
    step = PPGFilter(cutoff, order=order, kind=kind, highpass=highpass, polarity="keep")
    middle = slice(180 * fs, 220 * fs)
    np.testing.assert_allclose(
        through(step, x, fs)[middle], sp.sosfiltfilt(sos, x)[middle], atol=1e-6
    )


def test_a_constant_passes_without_edge_effects():
    np.testing.assert_allclose(through(PPGFilter(), np.full(7681, 3e4), 256), 3e4, rtol=1e-10)


@pytest.mark.parametrize("fs", [10, 16])
def test_cutoff_at_or_above_nyquist_is_skipped(fs):
    ppg = pulses(fs)
    np.testing.assert_array_equal(through(PPGFilter(polarity="invert"), ppg, fs), -ppg)


def test_a_gap_spoils_only_itself():
    ppg = 1000 + pulses(64)
    holed = ppg.copy()
    holed[:100] = holed[6400:9600] = holed[15000] = np.nan
    found, clean = (through(PPGFilter(), x, 64) for x in (holed, ppg))
    np.testing.assert_array_equal(np.isnan(found), np.isnan(holed))
    far = np.convolve(np.isnan(holed), np.ones(4 * 64), "same") == 0
    np.testing.assert_allclose(found[far], clean[far], atol=1e-4)
    assert np.nanmax(np.abs(found - clean)) < 0.2


@pytest.mark.parametrize("fs", [25, 1000])
def test_a_high_pass_keeps_a_flat_stretch_flat(fs):
    ppg = np.append(pulses(fs, 30), np.full(200 * fs, 3000.1))
    assert not through(PPGFilter(highpass=0.1), ppg, fs)[100 * fs :].any()


def test_all_missing_stays_missing():
    steps = make_pipeline(PPGFilter(), Resampler())
    assert np.isnan(through(steps, np.full(1920, np.nan), 64)).all()


@pytest.mark.parametrize("fs", [25, 256])
@pytest.mark.parametrize(("channel", "render"), [("ppg", render_ppg), ("ecg", render_ecg)])
def test_auto_polarity_turns_a_night_upright(fs, channel, render):
    wave = pulses(fs, render=render)
    upright = through(PPGFilter(polarity="keep", channel=channel), wave, fs, channel=channel)
    for sign in (1, -1):
        found = through(PPGFilter(channel=channel), sign * wave, fs, channel=channel)
        np.testing.assert_allclose(found, upright, atol=1e-9)


def test_auto_polarity_leaves_noise_alone():
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(size=64 * 120)
        np.testing.assert_array_equal(through(PPGFilter(None), noise, 64), noise)


@pytest.mark.parametrize("record", ["09", "17", "23", "26", "40", "47"])
def test_auto_polarity_on_real_oximeters(real_data, record):
    ppg = io.read_recording(real_data / f"beats/bidmc/bidmc_{record}_Signals.csv")["ppg"]
    for sign in (1, -1):
        found = through(PPGFilter(None), sign * ppg.values, 125)
        np.testing.assert_array_equal(found, ppg.values)


def test_uneven_samples_are_filtered_in_time():
    times = np.cumsum(np.random.default_rng(0).uniform(0.015, 0.025, 6100))
    found = through(make_pipeline(PPGFilter(), Resampler()), np.sin(times), times=times)
    np.testing.assert_allclose(
        found[99:-99], np.sin(np.arange(4096) * 30 / 1024)[99:-99], atol=1e-3
    )


@pytest.mark.parametrize("even", [True, False])
def test_resampler_bridges_short_gaps_only(even):
    ramp = np.arange(1200) / 10
    ramp[100:105] = ramp[300:900] = np.nan
    known = ~np.isnan(ramp)
    given = (ramp, 10) if even else (ramp[known], None, ramp[known])
    wanted = np.minimum(np.arange(2400) / 20, 119.9)
    wanted[599], wanted[600:1800] = 29.9, np.nan
    np.testing.assert_allclose(through(Resampler(fs=20), *given, duration=120), wanted)
    assert not np.isnan(through(Resampler(fs=20, max_gap=61), *given, duration=120)).any()


def test_resampler_averages_repeated_stamps_and_invents_no_edges():
    step = Resampler(6, channel="heart_rate")
    found = through(
        step, [60, 70, 80, 65], times=[5, 10, 10, 15], channel="heart_rate", duration=30
    )
    np.testing.assert_array_equal(found, [np.nan, 60, 75, 65, np.nan, np.nan])


def test_resampler_handles_tables_and_leaves_the_rest():
    acc = Signal(np.arange(1950)[:, None] * [1, 2, 3], 30, columns="xyz")
    night = Recording(acc=acc, ppg=Signal(np.zeros(650), 10))
    [new] = Resampler(fs=1, channel="acc").transform([night])
    np.testing.assert_allclose(new["acc"].values, 30 * np.arange(60)[:, None] * [1, 2, 3])
    assert (new["acc"].columns, new["ppg"], night["acc"]) == (("x", "y", "z"), night["ppg"], acc)


def read(path, log):
    log.append(path)
    return Signal(np.load(path), 64)


def test_a_signal_in_a_file_is_processed_when_read(tmp_path):
    np.save(path := tmp_path / "ppg.npy", ppg := pulses(64))
    reads = []
    night = Recording(ppg=Signal.from_file(path, partial(read, log=reads), duration=300, fs=64))
    steps = make_pipeline(PPGFilter(), Resampler())
    wanted = through(steps, ppg, 64)
    [lazy] = steps.transform([night])
    steps.set_params(ppgfilter__cutoff=2, resampler__fs=5)
    assert not reads
    stored = pickle.dumps(lazy)
    assert len(stored) < 2000
    np.testing.assert_array_equal(pickle.loads(stored)["ppg"].values, wanted)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (PPGFilter(cutoff=0), "cutoff"),
        (PPGFilter(highpass=9), "below cutoff"),
        (PPGFilter(None, highpass=40), "Night 0.*64 Hz"),
        (PPGFilter(polarity="up"), "polarity"),
        (PPGFilter(channel="ecg"), "Night 0.*no 'ecg'"),
        (Resampler(0), "samples_per_epoch"),
        (Resampler(fs=-1), "fs"),
    ],
)
def test_errors_name_the_cause(step, message):
    with pytest.raises(ValueError, match=message):
        through(step, pulses(64), 64)
