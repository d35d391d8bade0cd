import os
import pickle

import joblib
import numpy as np
import pytest

from sklearn_sleepppg import Recording, Signal


def read_npy(path):
    return Signal(np.load(path), fs=10)


def test_a_rate_is_never_guessed():
    with pytest.raises(ValueError, match=r"sampling rate.*fs="):
        Signal([1, 2, 3])
    with pytest.raises(TypeError, match=r"ppg must be a Signal.*fs="):
        Recording(ppg=np.zeros(100))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fs": 0}, "positive"),
        ({"fs": np.nan}, "positive"),
        ({"fs": 1, "times": [0, 1]}, "either"),
        ({"times": [0]}, "one time per sample"),
        ({"times": [0, np.nan]}, "NaN"),
        ({"times": np.array([0, 1], "M8[s]")}, "date-time"),
        ({"fs": 1, "columns": ["a"]}, "one name per column"),
    ],
)
def test_bad_signals_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        Signal([1, 2], **arguments)


def test_signals_and_nights_cannot_be_changed():
    source = np.arange(600.0)
    night = Recording(ppg=Signal(source, fs=10), meta={"id": "a"})
    source[0] = -1
    assert night["ppg"].values[0] == 0
    for held in (night, pickle.loads(pickle.dumps(night))):
        with pytest.raises(ValueError, match="read-only"):
            held["ppg"].values[0] = 1
    with pytest.raises(TypeError):
        night.meta["id"] = "b"
    other = night.replace(ppg=None, ecg=Signal([1], fs=1), meta={"age": 3})
    assert (night.channels, other.channels, other.n_epochs) == (("ppg",), ("ecg",), 2)
    assert dict(other.meta) == {"id": "a", "age": 3}


def test_samples_are_put_in_time_order():
    signal = Signal([30, 10, 20], times=[3, 1, 2])
    assert (signal.values.tolist(), signal.times.tolist()) == ([10, 20, 30], [1, 2, 3])


@pytest.mark.parametrize(("fs", "n", "epochs"), [(256, 7679, 0), (1024 / 30, 1024 * 1201, 1201)])
def test_n_epochs_counts_whole_epochs(fs, n, epochs):
    assert Recording(ppg=Signal(np.zeros(n, "f4"), fs=fs)).n_epochs == epochs


def test_numpy_takes_a_night_for_one_item():
    night = Recording.from_beats(np.arange(100))
    assert np.array([night, night]).shape == (2,)


def test_wrong_units_are_named():
    with pytest.raises(ValueError, match=r"'a'.*seconds.*milliseconds"):
        Recording(ibi=Signal([800, 810], times=[0.8, 1.61]), meta={"id": "a"})
    with pytest.raises(ValueError, match="milliseconds"):
        Recording.from_beats([0, 800, 1600])
    with pytest.raises(ValueError, match="cumsum"):
        Recording.from_beats([0.8, 0.9, 0.7, 0.85, 0.8])
    with pytest.raises(ValueError, match="beats per minute"):
        Recording(heart_rate=Signal([1.0, 1.1], fs=1))
    with pytest.raises(ValueError, match="stray stamps"):
        Recording(heart_rate=Signal([60, 60], times=[0, 1.7e9]))


def test_unix_times_move_to_second_zero():
    night = Recording(heart_rate=Signal([60, 61], times=[1.7e9, 1.7e9 + 90]))
    assert night["heart_rate"].times.tolist() == [0, 90]
    assert (night.n_epochs, night.meta["start"].timestamp()) == (3, 1.7e9)


def test_a_signal_backed_by_a_file_pickles_small_and_follows_the_file(tmp_path):
    path = tmp_path / "pulse.npy"
    np.save(path, np.zeros(90_000))
    signal = Signal.from_file(path, read_npy, duration=9000, fs=10)
    assert Recording(ppg=signal).n_epochs == 300
    assert len(pickle.dumps(signal)) < 1000
    key, stat = joblib.hash(signal), path.stat()
    assert signal.values.sum() == 0
    assert joblib.hash(signal) == key

    np.save(path, np.ones(90_000))
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns + 1_000_000))
    assert joblib.hash(signal) != key
    assert signal.values.sum() == 90_000
    path.unlink()
    with pytest.raises(FileNotFoundError, match=r"pulse\.npy"):
        signal.load()
