"""Devices' exports, WFDB, NumPy and MNE."""

import datetime
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg.io import ReadError, read_recording
from tests.io.recordings import START, pulse, write_empatica

PPG = pulse(60, 64)


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("lazy", [False, True])
def test_empatica(tmp_path, zipped, lazy):
    path = write_empatica(tmp_path / "A01")
    if zipped:
        path = shutil.make_archive(path, "zip", tmp_path, "A01")
    night = pickle.loads(pickle.dumps(read_recording(path, lazy=lazy)))
    assert (night["ppg"].path is not None) == lazy
    assert (night.meta["id"], night.meta["start"].timestamp()) == ("A01", 1_700_000_000)
    assert (night["ppg"].fs, night["acc"].fs, night.n_epochs) == (64, 32, 2)
    assert_allclose(night["ppg"].values, PPG, atol=0.006)
    assert_array_equal(night["acc"].values[0], [0, -0.5, 1])
    assert_array_equal(night["heart_rate"].values[9:11], [np.nan, 66])
    assert_array_equal(night["ibi"].times, [5, 5.8, 20])


def test_one_empatica_file(tmp_path):
    folder = write_empatica(tmp_path / "A01")
    assert len(read_recording(folder / "BVP.csv")["ppg"].values) == len(PPG)
    with pytest.raises(ReadError, match=r"BVP\.csv"):
        read_recording(folder / "EDA.csv")
    (folder / "IBI.csv").write_text("")
    assert "ibi" not in read_recording(folder)


def test_polar_files_share_the_sensor_clock(tmp_path):
    def write(name, seconds, delay, columns):
        phone = (START + pd.to_timedelta(seconds + delay, "s")).strftime("%Y-%m-%dT%H:%M:%S.%f")
        sensor = {"sensor timestamp [ns]": 7 * 10**17 + (seconds * 1e9).astype(np.int64)}
        frame = pd.DataFrame({"Phone timestamp": phone, **(sensor if delay else {}), **columns})
        frame.to_csv(tmp_path / f"Polar_Sense_{name}.txt", sep=";", index=False)

    write("PPG", np.arange(len(PPG)) / 64, 1, {"channel 0": PPG, "ambient": 0})
    write("ACC", 2 + np.arange(500) / 50, 3, {"X [mg]": 0, "Y [mg]": 0, "Z [mg]": 1000})
    intervals = {"PP-interval [ms]": [900, 800, 1000, 700], "blocker": [0, 1, 0, 0], "hr [bpm]": 60}
    write("PPI", np.array([11, 11.9, 12.7, 13.7]), 0, intervals)
    night = read_recording(tmp_path)
    assert night.meta["start"] == START + datetime.timedelta(seconds=1)
    assert_allclose(night["ppg"].values, PPG, atol=1e-12)
    assert_array_equal(night["acc"].values[99:101, 2], [np.nan, 1])
    assert_allclose(night["ibi"].times, [10.9, 11.7, 12.7, 13.4], atol=1e-5)
    assert_array_equal(night["ibi"].values, [0.9, np.nan, 1, 0.7])


def test_a_list_of_files_is_one_night(tmp_path):
    np.savetxt(tmp_path / "7_heartrate.txt", [[-10, 60], [-5, 61], [0, 62]], delimiter=",")
    np.savetxt(tmp_path / "7_motion.txt", [[i / 50, 0, 0, 1] for i in range(100)])
    files = sorted(tmp_path.iterdir())
    night = read_recording(files)
    assert night.meta["time_offset"] == -10
    assert np.isfinite(night["acc"].values[:, 0]).argmax() == 500
    with pytest.raises(ReadError, match="heart_rate more than once"):
        read_recording([files[0], files[0]])
    with pytest.raises(ReadError, match=r"7_motion\.txt.*load_folder"):
        read_recording(tmp_path)


@pytest.fixture
def record(tmp_path):
    signals = np.column_stack([-PPG, PPG])
    wfdb.wrsamp(
        "a", 64, ["mV", "NU"], ["V", "PLETH"], signals, base_datetime=START, write_dir=str(tmp_path)
    )
    return tmp_path / "a.hea"


@pytest.mark.parametrize("suffix", [".hea", ".dat", ""])
def test_wfdb(record, suffix):
    night = read_recording(record.with_suffix(suffix), lazy=suffix == "")
    assert (night.meta["id"], night.meta["start"], night["ppg"].fs) == ("a", START, 64)
    assert_allclose(night["ppg"].values, PPG, atol=1e-3)
    assert_allclose(night["ecg"].values, -PPG, atol=1e-3)


def test_wfdb_with_a_two_digit_year(record):
    record.write_text(record.read_text().replace("/2024", "/89"))
    night = read_recording(record)
    assert night.meta["start"].year == 1989
    assert_allclose(night["ppg"].values, PPG, atol=1e-3)


def test_wfdb_in_segments(record):
    record.with_name("long.hea").write_text("long/3 2 64 11520\na 3840\na 3840\na 3840\n")
    assert_allclose(
        read_recording(record.with_name("long"))["ppg"].values, np.tile(PPG, 3), atol=1e-3
    )


def test_wfdb_without_its_samples(record):
    record.with_suffix(".dat").unlink()
    with pytest.raises(ReadError, match=r"a\.dat is missing"):
        read_recording(record, lazy=True)


def test_npy(tmp_path):
    np.save(tmp_path / "a.npy", PPG)
    with pytest.raises(ReadError, match="fs="):
        read_recording(tmp_path / "a.npy")
    assert_array_equal(read_recording(tmp_path / "a.npy", fs=64)["ppg"].values, PPG)
    np.save(tmp_path / "a.npy", [np.arange(len(PPG)) / 64, PPG])
    assert read_recording(tmp_path / "a.npy")["ppg"].fs == 64


def test_npz_arrays_have_their_own_rates(tmp_path):
    acc = np.tile([0, 0, 1], (1920, 1))
    np.savez(tmp_path / "a.npz", acc=acc, ppg=PPG, fs=64, acc_fs=32, subject="s1")
    night = read_recording(tmp_path / "a.npz")
    assert (night["ppg"].fs, night["acc"].fs, night.duration) == (64, 32, 60)
    np.savez(tmp_path / "a.npz", acc=acc, ppg=PPG, fs=64)
    with pytest.raises(ReadError, match="sampling rate of 'acc"):
        read_recording(tmp_path / "a.npz")


def test_object_arrays_are_not_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", ppg=np.array([{}, {}]))
    with pytest.raises(ReadError, match="never unpickled"):
        read_recording(tmp_path / "a.npz", fs=64)


def test_mne_raw():
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Pulse", "Pleth", "chest"], 64, ["misc", "misc", "ecg"])
    raw = mne.io.RawArray([0 * PPG, PPG, -PPG], info, verbose="error")
    raw.set_meas_date(start := START.replace(tzinfo=datetime.UTC))
    raw.set_annotations(mne.Annotations(20, 1, "BAD_ACQ_SKIP"))
    night = read_recording(raw.crop(10))
    assert night.meta["start"] == start + datetime.timedelta(seconds=10)
    assert_array_equal(night["ecg"].values[:640], -PPG[640:1280])
    assert_array_equal(np.flatnonzero(np.isnan(night["ppg"].values)), np.arange(640, 704))


def test_wrong_arguments(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read_recording(tmp_path / "absent.edf")
    with pytest.raises(TypeError, match="takes a path"):
        read_recording([0.1, 0.2])
    for option, value in {
        "fs": 1e9,
        "channels": "Pleth",
        "time_unit": "x",
        "acc_unit": "x",
    }.items():
        with pytest.raises(ReadError, match=f"{option} must be"):
            read_recording(PPG, **{option: value})


def test_reading_imports_nothing_heavy():
    code = (
        "import sys; from sklearn_sleepppg.io import read_recording;"
        "print({'sklearn', 'scipy', 'wfdb', 'mne', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_wfdb_length_of_zero_means_unspecified(record):
    record.write_text(record.read_text().replace(" 3840 ", " 0 ", 1))
    night = read_recording(record)
    assert (night.duration, night.meta["start"]) == (60, START)


def test_wfdb_segments_with_a_two_digit_year(record):
    record.write_text(record.read_text().replace("/2024", "/94"))
    record.with_name("long.hea").write_text("long/2 2 64 7680 8:26:04 26/10/94\na 3840\na 3840\n")
    night = read_recording(record.with_name("long.hea"))
    assert night.meta["start"].year == 1994
    assert_allclose(night["ppg"].values, np.tile(PPG, 2), atol=1e-3)


def test_a_cropped_wfdb_record(record):
    night = read_recording(record, lazy=True)
    assert_array_equal(night.crop(30)["ppg"].values, night["ppg"].values[1920:])
    assert_array_equal(night.crop(0, 30)["ppg"].values, night["ppg"].values[:1920])
