import numpy as np
import pytest
from scipy import signal as sp

from sklearn_sleepppg import ActivityCounter, Recording, Signal


def wrist(times):
    swing = 0.3 * np.sin(np.pi * times) * np.exp(-(((times - 75) / 6) ** 2))
    return np.column_stack([swing, 0.5 * swing, 1 + 0 * times])


def count(acc):
    return ActivityCounter().transform([Recording(acc=acc, duration=150)])[0]["activity"].values


def by_the_paper():
    smooth = sp.filtfilt(*sp.butter(3, 1, fs=32), wrist(np.arange(150 * 32) / 32), axis=0)
    seconds = [np.abs(second - second.mean(axis=0)).sum() for second in np.split(smooth, 150)]
    return np.reshape(seconds, (5, 30)).sum(axis=1)


@pytest.mark.parametrize("fs", [16, 32, 51.7, 128])
def test_the_papers_count_at_any_rate(fs):
    found = count(Signal(wrist(np.arange(150 * fs) / fs), fs=fs))
    np.testing.assert_allclose(found, by_the_paper(), rtol=0.01, atol=0.01)


def test_uneven_samples_with_a_gap():
    times = np.cumsum(np.random.default_rng(0).uniform(0.015, 0.025, 7500))
    times = times[(times < 5) | (times > 28)]
    found = count(Signal(wrist(times), times=times))
    assert np.isnan(found[0])
    np.testing.assert_allclose(found[1:], by_the_paper()[1:], rtol=0.01, atol=0.01)


@pytest.mark.parametrize("fs", [1, 2])
def test_a_very_slow_sensor_still_shows_when_it_moved(fs):
    assert count(Signal(wrist(np.arange(150 * fs) / fs + 0.3), fs=fs)).argmax() == 2


def test_a_night_without_acc_passes_through():
    night = Recording(activity=Signal([1, 2], fs=1 / 30))
    assert ActivityCounter().transform([night])[0]["activity"] is night["activity"]
