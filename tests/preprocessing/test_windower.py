import numpy as np
import pytest

from sklearn_sleepppg import Recording, Signal, Windower


def windows(windower, n_epochs):
    night = Recording(ppg=Signal(np.zeros(30 * n_epochs), fs=1))
    [new] = windower.transform([night])
    assert new["ppg"] is night["ppg"]
    assert night.windows is None
    return new.windows


@pytest.mark.parametrize(("name", "length"), [("c01", 1200), ("c02", 120), ("c03", 60), ("c04", 2)])
def test_contiguous_configurations_tile_ten_hours(name, length):
    found = windows(Windower.from_config(name), 1200)
    np.testing.assert_array_equal(found, np.arange(1200).reshape(-1, length))


def test_c05_starts_a_window_at_each_epoch():
    found = windows(Windower.from_config("c05"), 1200)
    np.testing.assert_array_equal(found, np.arange(1110)[:, None] + [0, 30, 60, 90])


def test_a_last_epoch_keeps_its_context():
    last = windows(Windower(), 1201)[1]
    np.testing.assert_array_equal(last[last >= 0], np.arange(901, 1201))


@pytest.mark.parametrize("seed", range(40))
def test_every_epoch_is_covered_and_padding_comes_last(seed):
    rng = np.random.default_rng(seed)
    n_epochs, length, spacing = (int(rng.integers(1, most)) for most in (200, 40, 12))
    stride = rng.choice([None, int(rng.integers(1, length + 1))])
    found = windows(Windower(length, spacing=spacing, stride=stride), n_epochs)
    assert set(found.ravel()) - {-1} == set(range(n_epochs))
    assert len(np.unique(found, axis=0)) == len(found)
    for window in found:
        real = window[: np.count_nonzero(window >= 0)]
        np.testing.assert_array_equal(real, real[0] + spacing * np.arange(len(real)))


def test_bad_parameters():
    with pytest.raises(ValueError, match="stride"):
        windows(Windower(4, stride=5), 10)
    with pytest.raises(ValueError, match="c05"):
        Windower.from_config("c06")
