import numpy as np
import pytest
from sklearn_sleepppg.datasets._waveforms import render_ecg

from benchmarks.beat_accuracy import score
from sklearn_sleepppg import IBIExtractor, PPGFilter, Recording, Signal, io
from sklearn_sleepppg.datasets import make_nights

NIGHT = make_nights(1, hours=0.1, channels=["ppg", "ecg", "ibi"], dropouts=False).data[0]


def extract(night, **params):
    return IBIExtractor(**params).transform([night])[0]


def error(ibi):
    """The median distance in seconds from the true interval that ended last."""
    true = NIGHT["ibi"]
    return np.median(
        np.abs(ibi.values - true.values[np.searchsorted(true.times, ibi.times + 0.1) - 1])
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("source", "method"),
    [("ecg", "sleepppg")] + [("ppg", m) for m in ("sleepppg", "elgendi", "bishop", "charlton")],
)
def test_every_detector_finds_the_intervals_around_a_gap(source, method, sign):
    signal = NIGHT[source]
    values = np.where(abs(signal.times - 100) < 20, np.nan, sign * signal.values)[
        : int(200 * signal.fs)
    ]
    step = 4 if method == "bishop" else 1  # Its time grows with the square of the rate.
    night = extract(Recording(**{source: Signal(values[::step], signal.fs / step)}), method=method)
    assert night["ibi"].values.sum() > 135
    assert not (abs(night["ibi"].times - 100) < 20).any()
    assert error(night["ibi"]) < 0.006
    np.testing.assert_allclose(night["heart_rate"].values, 60 / night["ibi"].values)


@pytest.mark.parametrize(("source", "method"), [("ecg", "sleepppg"), ("ppg", "elgendi")])
def test_neurokit_survives_a_flat_signal(source, method):
    night = Recording(**{source: Signal(np.zeros(6000), fs=100)})
    assert len(extract(night, method=method)["ibi"].values) == 0


def test_a_dead_ppg_gives_way_to_the_ecg():
    night = NIGHT.replace(ppg=Signal(np.zeros(3600), fs=10), ibi=None)
    np.testing.assert_array_equal(
        extract(night)["ibi"].values, extract(NIGHT, source="ecg")["ibi"].values
    )
    assert extract(night).meta["beat_source"] == "ecg"
    assert extract(NIGHT).meta == extract(night, source="ecg").meta == NIGHT.meta


@pytest.mark.parametrize("kind", ["white", "brown", "filtered", "hum"])
@pytest.mark.parametrize(("source", "method"), [("ecg", "sleepppg"), ("ppg", "elgendi")])
def test_no_detector_finds_beats_in_noise(source, method, kind):
    white = np.random.default_rng(0).normal(size=250 * 600)
    hum = np.sin(2 * np.pi * 50 * np.arange(len(white)) / 250) + 0.01 * white
    values = {"brown": white.cumsum(), "hum": hum}.get(kind, white)
    night = Recording(**{source: Signal(values, fs=250)})
    if kind == "filtered":
        [night] = PPGFilter(channel=source).transform([night])
    assert extract(night, method=method)["ibi"].values.sum() < (6 if kind == "hum" else 0.1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("height", "delay"), [(1.2, 0.33), (2, 0.28), (-1.5, 0.3)])
def test_a_tall_t_wave_is_no_beat(height, delay, sign):
    fs, rng = 256, np.random.default_rng(0)
    beats = np.round(fs * (1 + rng.normal(1.05, 0.04, 110).cumsum())).astype(int)
    t = np.arange(-fs, fs + 1) / fs
    waves = [(0.1, -0.17, 0.025), (1, 0, 0.012), (-0.2, 0.03, 0.009), (height, delay, 0.05)]
    shape = sum(size * np.exp(-0.5 * ((t - at) / width) ** 2) for size, at, width in waves)
    ecg = np.convolve(np.bincount(beats, minlength=beats[-1] + fs), shape, "same")
    ibi = extract(Recording(ecg=Signal(sign * ecg + rng.normal(0, 0.02, len(ecg)), fs)))["ibi"]
    np.testing.assert_allclose(ibi.times, beats[1:] / fs, atol=0.004)


def test_r_peaks_come_back_after_a_loud_artefact_or_a_change_of_gain():
    rng = np.random.default_rng(0)
    beats = np.cumsum(rng.normal(0.9, 0.03, 330))
    ecg = render_ecg(beats, 128, 300, rng)
    ecg[60 * 128 : 70 * 128] += rng.normal(0, 100, 10 * 128)
    ecg[200 * 128 :] /= 20
    assert extract(Recording(ecg=Signal(ecg, 128)))["ibi"].values.sum() > 270


@pytest.mark.parametrize("record", ["09", "17", "23", "26", "40", "47"])
def test_real_r_peaks(real_data, record):
    ecg = io.read_recording(real_data / f"beats/bidmc/bidmc_{record}_Signals.csv")["ecg"]
    marks = real_data / f"beats/derived_rpeaks/bidmc_{record}.csv"
    ibi = extract(Recording(ecg=ecg), max_change=None)["ibi"]
    assert score(ibi.times, np.loadtxt(marks, delimiter=",", skiprows=1, usecols=0))["f1"] > 0.97


@pytest.mark.parametrize("seed", range(3))
def test_a_burst_that_crashes_neurokit_costs_only_itself(seed):
    phase = np.arange(120 * 32) / 32 % 0.9
    ppg = np.exp(-(((phase - 0.25) / 0.08) ** 2)) + 0.35 * np.exp(-(((phase - 0.55) / 0.1) ** 2))
    ppg += np.random.default_rng(1).normal(0, 0.02, len(ppg))
    ppg[40 * 32 : 60 * 32] += np.random.default_rng(seed).normal(0, 2, 20 * 32)
    assert len(extract(Recording(ppg=Signal(ppg, fs=32)), method="charlton")["ibi"].values) > 90


def test_an_unevenly_sampled_ppg():
    keep = np.random.default_rng(0).random(len(NIGHT["ppg"].values)) < 0.4
    ppg = Signal(NIGHT["ppg"].values[keep], times=NIGHT["ppg"].times[keep])
    assert error(extract(Recording(ppg=ppg))["ibi"]) < 0.006


def test_missed_and_false_beats_are_rejected():
    beats = np.r_[np.delete(np.arange(100) * 0.9, 30), 54.4]
    ibi = extract(Recording.from_beats(beats))["ibi"]
    np.testing.assert_allclose(ibi.values, np.full(96, 0.9))


def test_beats_during_movement_are_rejected():
    acc = np.tile([0, 0, 1.04], (1000, 1))
    acc[500:530, 2] += 0.15
    night = Recording.from_beats(np.arange(100) + 0.5, acc=Signal(acc, fs=10))
    lost = np.setdiff1d(night["ibi"].times, extract(night)["ibi"].times)
    assert lost.tolist() == [50.5, 51.5, 52.5, 53.5]
    assert len(extract(night, max_acc=None)["ibi"].values) == 99
    with pytest.raises(ValueError, match="acc must be in g"):
        extract(night.replace(acc=Signal(9.81 * acc, fs=10)))


def test_heart_rate_alone_passes_through():
    night = Recording(heart_rate=Signal([60, 62, 61], times=[0, 20, 40]))
    assert extract(night).channels == ("heart_rate",)
    assert extract(night)["heart_rate"] is night["heart_rate"]


def test_a_few_beats_do_not_replace_a_whole_night_of_heart_rate():
    night = Recording.from_beats(np.arange(50), heart_rate=Signal(np.full(600, 61), fs=1))
    assert extract(night).channels == ("heart_rate",)


def test_errors_name_the_night():
    with pytest.raises(ValueError, match="Night 1: It has none of the channels"):
        IBIExtractor().transform([NIGHT, Recording(duration=60)])
    with pytest.raises(ValueError, match=r"'slow'.*at least"):
        extract(Recording(ppg=Signal(np.ones(300), fs=5), meta={"id": "slow"}))
    with pytest.raises(ValueError, match="method must be one of"):
        extract(NIGHT, method="magic")
