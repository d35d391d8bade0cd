import numpy as np
import pytest

from sklearn_sleepppg import IBIExtractor, Recording, Signal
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
    night = extract(Recording(**{source: Signal(values, signal.fs)}), method=method)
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
