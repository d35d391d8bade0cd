import numpy as np
import pytest

from benchmarks.beat_accuracy import records, score
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg
from sklearn_sleepppg.signal import detect_beats

BEATS = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.0, 130))


def pulse(fs, beats=BEATS, seed=1):
    return render_ppg(beats, fs, beats[-1] + 0.8, np.random.default_rng(seed), noise=0.005)


@pytest.mark.parametrize("fs", [10, 25, 75, 249.89, 256, 1000])
def test_the_same_beats_at_any_rate(fs):
    found = detect_beats(pulse(fs), fs)
    np.testing.assert_allclose(found, detect_beats(pulse(256), 256), atol=0.02)
    assert np.abs(np.diff(found) - np.diff(BEATS)).mean() < (0.008 if fs == 10 else 0.002)


@pytest.mark.parametrize("fs", [25, 256])
@pytest.mark.parametrize(
    "change",
    [
        np.negative,
        lambda x: x.astype(float) + 1e7,
        lambda x: 1e-9 * x,
        lambda x: (3000 * x + 9000).astype("u2"),
    ],
    ids=["upside down", "offset", "tiny", "integers"],
)
def test_the_same_beats_in_any_unit(change, fs):
    wave = pulse(fs)
    np.testing.assert_allclose(detect_beats(change(wave), fs), detect_beats(wave, fs), atol=1e-3)


@pytest.mark.parametrize("bpm", [33, 45, 70, 110, 150, 180])
@pytest.mark.parametrize("seed", range(3))
def test_slow_and_fast_hearts(bpm, seed):
    beats = 0.5 + np.cumsum(np.random.default_rng(seed).uniform(0.95, 1.05, 200)) * 60 / bpm
    found = detect_beats(-pulse(64, beats, seed), 64)
    assert score(found, beats)["f1"] > 0.99


@pytest.mark.parametrize("fs", [10, 64, 256])
def test_no_pulse_gives_no_beats(fs):
    noise = np.random.default_rng(fs).standard_normal(300 * fs)
    flat = np.ones(60 * fs)
    for wave in ([], [1.0], flat, 0 * flat, np.nan * flat, noise[: 5 * fs], noise, noise.cumsum()):
        assert detect_beats(wave, fs).shape == (0,)


@pytest.mark.parametrize("filler", ["flat", "nan", "noise"])
@pytest.mark.parametrize("start", [0, 30])
def test_no_beats_in_a_dead_stretch(filler, start):
    wave = pulse(64)
    noise = 0.05 * np.random.default_rng(0).standard_normal(45 * 64)
    wave[start * 64 :][: 45 * 64] = {"flat": 0.3, "nan": np.nan, "noise": noise}[filler]
    found, margin = detect_beats(wave, 64), 2 if filler == "noise" else 0
    assert not ((found > start + margin) & (found < start + 45 - margin)).any()
    assert (found > start + 47).sum() == (start + 47 < BEATS + 0.07).sum()


def test_fiducial_points_come_in_order():
    trough, upstroke, peak = (
        detect_beats(pulse(100), 100, fiducial=point)[-100:]
        for point in ("trough", "upstroke", "peak")
    )
    assert ((trough < upstroke) & (upstroke < peak) & (peak < trough + 0.5)).all()


def test_bad_arguments_are_named():
    for fs in (None, 5):
        with pytest.raises(ValueError, match="fs must be the sampling rate"):
            detect_beats(np.zeros(100), fs)
    with pytest.raises(ValueError, match="Pick a column"):
        detect_beats(np.zeros((100, 2)), 25)


@pytest.mark.parametrize("sign", [1, -1])
def test_bidmc_against_the_ecg(real_data, sign):
    scores = []
    for group, name, ppg, fs in records(real_data / "beats"):
        marks = np.loadtxt(
            real_data / f"beats/derived_rpeaks/{name}.csv", delimiter=",", skiprows=1, usecols=0
        )
        if group == "bidmc":
            scores.append(score(detect_beats(sign * ppg, fs), marks))
    assert len(scores) == 6
    assert np.mean([s["f1"] for s in scores]) >= 0.965
    assert np.mean([s["interval_mae_ms"] for s in scores]) < 10
