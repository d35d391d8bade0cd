"""Tables in Parquet, Excel, MATLAB and BIDS; other signals; files that are known but not read."""

import json
import struct
import zipfile
from pathlib import Path

import edfio
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from sklearn_sleepppg.io import ReadError, ReadWarning, read_recording
from tests.io.recordings import START, pulse

PPG = pulse(30, 25)
TIMES = np.arange(len(PPG)) / 25
STAMPS = START + pd.to_timedelta(TIMES, "s")


@pytest.mark.parametrize("as_index", [False, True])
def test_parquet(tmp_path, as_index):
    frame = pd.DataFrame({"at": STAMPS.tz_localize("Asia/Tokyo"), "ppg": PPG, "note": "x"})
    (frame.set_index("at") if as_index else frame).to_parquet(tmp_path / "a.parquet")
    night = read_recording(tmp_path / "a.parquet", lazy=True)
    assert (night.meta["start"], night["ppg"].fs) == (frame["at"][0], 25)
    assert_array_equal(night["ppg"].values, PPG)


def test_parquet_with_stamps_as_text(tmp_path):
    frame = pd.DataFrame({"time": STAMPS.strftime("%FT%T.%f"), "ppg": PPG, "subject": "a"})
    frame.to_parquet(tmp_path / "a.parquet")
    assert read_recording(tmp_path / "a.parquet").meta["start"] == START


@pytest.mark.parametrize("times", [TIMES, STAMPS, STAMPS.time])
def test_excel(tmp_path, times):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Device": ["Ring"]}).to_excel(book, sheet_name="About", index=False)
        pd.DataFrame({"Time": times, "PPG": PPG}).to_excel(book, sheet_name="Data", startrow=2)
    ppg = read_recording(tmp_path / "a.xlsx")["ppg"]
    assert ppg.fs == 25
    assert_allclose(ppg.values, PPG, atol=1e-12)


def test_other_sheets_are_not_left_out_in_silence(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, interval in [("Mon", 800), ("Tue", 900)]:
            pd.DataFrame({"RR": [interval] * 9}).to_excel(book, sheet_name=name, index=False)
    with pytest.warns(ReadWarning, match=r"not \['Tue'\].*sheet='Mon'"):
        read_recording(tmp_path / "a.xlsx")
    for sheet in ("Tue", 1, "1"):
        assert read_recording(tmp_path / "a.xlsx", sheet=sheet)["ibi"].values[0] == 0.9


@pytest.mark.parametrize(
    "variables",
    [
        {"ppg": PPG, "Fs": 25, "subject": "s1", "notes": np.array(["a", 1], dtype=object)},
        {"t": TIMES[:, None], "pleth": PPG[:, None]},
        {"data": np.column_stack([TIMES, PPG])},
        {"val": PPG, "fs": 25},
        {"data": {"ppg": {"v": PPG, "fs": 25}, "ekg": {"v": pulse(30, 50), "fs": 50}}},
        {"signal": {"pleth": {"y": PPG}}, "param": {"samplingrate": {"pleth": 25}}},
    ],
)
@pytest.mark.parametrize("packed", [False, True])
def test_matlab(tmp_path, variables, packed):
    savemat(tmp_path / "a.mat", variables, do_compression=packed)
    ppg = read_recording(tmp_path / "a.mat")["ppg"]
    assert ppg.fs == 25
    assert_allclose(ppg.values, PPG)


def write_matlab_7_3(path, **datasets):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, options in datasets.items():
            file.create_dataset(name, **options)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path


def test_matlab_7_3(tmp_path):
    acc = np.tile([[0], [0], [1.0]], len(PPG))  # MATLAB stores its arrays transposed.
    arrays = {"ppg": {"data": PPG[None]}, "acc": {"data": acc}, "fs": {"data": [[25.0]]}}
    night = read_recording(write_matlab_7_3(tmp_path / "a.mat", **arrays))
    assert_array_equal(night["ppg"].values, PPG)
    assert (night["acc"].fs, night["acc"].values[0].tolist()) == (25, [0, 0, 1])
    with pytest.raises(ReadError, match="unpacks to more"):
        read_recording(write_matlab_7_3(tmp_path / "a.mat", ppg={"shape": 10**9, "dtype": "f8"}))


def test_bids_sidecars_are_inherited(tmp_path):
    folder = tmp_path / "sub-01/func"
    folder.mkdir(parents=True)
    path = folder / "sub-01_task-sleep_run-1_physio.tsv.gz"
    pd.DataFrame({0: 7, 1: PPG}).to_csv(path, sep="\t", header=False, index=False)
    with pytest.raises(ReadError, match="without its sidecar"):
        read_recording(path)
    sidecars = {
        tmp_path / "task-sleep_physio.json": {
            "Columns": ["resp", "cardiac"],
            "SamplingFrequency": 9,
        },
        folder / "sub-01_task-sleep_physio.json": {"SamplingFrequency": 25, "StartTime": -12.5},
        folder / "sub-01_task-sleep_run-2_physio.json": {"SamplingFrequency": 100},
    }
    for sidecar, fields in sidecars.items():
        sidecar.write_text(json.dumps(fields))
    night = read_recording(path, extra="resp", lazy=True)
    assert (night["ppg"].fs, night.meta["time_offset"], night["resp"].values[0]) == (25, -12.5, 7)
    assert_allclose(night["ppg"].values, PPG)
    path.with_name("sub-01_task-sleep_run-1_physio.json").write_text(
        json.dumps({"cardiac": {"Description": "ECG, lead II"}})
    )
    assert read_recording(path).channels == ("ecg",)


@pytest.mark.parametrize(
    "extra", ["SpO2, wrist=Skin T", ["SpO2", "wrist=Skin T"], {"SpO2": "sao2", "wrist": 3}]
)
def test_other_signals_come_along(extra):
    slow = np.where(np.arange(len(PPG)) % 25, np.nan, 33)
    night = read_recording(
        pd.DataFrame({"t": TIMES, "ppg": PPG, "SaO2 (%)": 97, "Skin T": slow}), extra=extra
    )
    assert night.meta["sources"] == {"ppg": "ppg", "SpO2": "SaO2 (%)", "wrist": "Skin T"}
    assert (night["SpO2"].fs, night["wrist"].times.tolist()) == (25, list(range(30)))


def test_other_signals_of_an_edf(tmp_path):
    saturation = edfio.EdfSignal(np.r_[0, np.full(29, 96.0)], 1, label="SaO2")
    edfio.Edf([edfio.EdfSignal(PPG, 25, label="Pleth"), saturation]).write(tmp_path / "a.edf")
    spo2 = read_recording(tmp_path / "a.edf", extra="spo2", lazy=True)["spo2"]
    assert_allclose(spo2.values[:2], [np.nan, 96], rtol=1e-4)
    with pytest.raises(ReadError, match=r"extra='temp' is not in it.*'SaO2'"):
        read_recording(tmp_path / "a.edf", extra="temp")
    with pytest.raises(ReadError, match="cannot call a channel 'ecg'"):
        read_recording(tmp_path / "a.edf", extra="ecg=SaO2")


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("a.cwa", b"MD\xfc\x03\0\0", "Axivity"),
        ("a.bin", b"Device Identity\r\nDevice Unique Serial Code:012967\r\n", "GENEActiv"),
        ("a.agd", b"SQLite format 3\0", "ActiGraph"),
        ("a.gt3x", ["info.txt", "log.bin"], "ActiGraph"),
        ("a.csv", b"--- Data File Created By ActiGraph GT3X+\nAxis1,Steps\n1,2\n", "ActiGraph"),
        ("a.xdf", b"XDF:\x01\x3a\x01\0", "XDF"),
        ("a.vhdr", b"Brain Vision Data Exchange Header File Version 1.0\n", "BrainVision"),
        ("a.eeg", b"\x01\x02\0\x03" * 9, "BrainVision"),
        ("a.json", b'[\n {"hr": 60},\n {"hr": 61}\n]', "JSON"),
        ("a.tcx", b'<?xml version="1.0"?>\n<TrainingCenterDatabase>', "TCX"),
        ("a.xls", b"\xd0\xcf\x11\xe0\0\0", "old Excel"),
        ("a.pkl", b"\x80\x04\x95\0", "never opened"),
        ("a.xyz", b"\x01\x02\0\x03" * 9, "not text"),
    ],
)
def test_a_file_that_is_not_read_is_named_and_not_called_damaged(tmp_path, name, content, what):
    if isinstance(content, list):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member in content:
                archive.writestr(member, "1")
    else:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(ReadError, match=what) as error:
        read_recording(tmp_path / name)
    assert "damaged" not in str(error.value).replace(str(tmp_path), "")


@pytest.mark.parametrize("rate", ["Fs", "srate", "SamplingRate", "e_fs"])
def test_a_lone_matlab_matrix_has_the_rate_beside_it(tmp_path, rate):
    savemat(tmp_path / "a.mat", {"e": PPG, rate: 25})
    assert read_recording(tmp_path / "a.mat")["ppg"].fs == 25
    assert read_recording(tmp_path / "a.mat", ecg="e")["ecg"].fs == 25
    with pytest.raises(ReadError, match="the file gives 25 Hz"):
        read_recording(tmp_path / "a.mat", fs=64)


def write_physio(folder, header="", **sidecar):
    sidecar = {"SamplingFrequency": 25, "Columns": ["cardiac", "trigger"]} | sidecar
    (folder / "sub-1_physio.json").write_text(json.dumps(sidecar))
    (folder / "sub-1_physio.tsv").write_text(header + "".join(f"{value}\t0\n" for value in PPG))
    return folder / "sub-1_physio.tsv"


def test_a_bids_sidecar_that_strays_from_the_standard(tmp_path):
    path = write_physio(tmp_path, SamplingFrequency="25", Columns=["Cardiac", "Trigger"])
    assert_allclose(read_recording(path)["ppg"].values, PPG)
    path = write_physio(tmp_path, "cardiac\ttrigger\n", Columns=["trigger", "cardiac"])
    with pytest.warns(ReadWarning, match="another order"):
        assert_allclose(read_recording(path)["ppg"].values, PPG)


@pytest.mark.parametrize("fault", [{"Columns": ["cardiac"]}, {"SamplingFrequency": "n/a"}])
def test_a_faulty_bids_sidecar_does_not_stop_whoever_gives_the_rate(tmp_path, fault):
    path = write_physio(tmp_path, **fault)
    with pytest.raises(ReadError, match="sidecar"):
        read_recording(path)
    with pytest.warns(ReadWarning, match="plain table"):
        assert_allclose(read_recording(path, ppg=0, fs=25)["ppg"].values, PPG)


def test_a_matlab_file_of_version_4_is_named(tmp_path):
    savemat(tmp_path / "a.mat", {"ppg": PPG}, format="4")
    with pytest.raises(ReadError, match=r"version 5 or later.*-v7"):
        read_recording(tmp_path / "a.mat")


def test_a_bad_first_row_of_bids_is_not_lost_in_silence(tmp_path):
    with pytest.warns(ReadWarning, match="first row.*about 3"):
        read_recording(write_physio(tmp_path, "about 3\t0\n"))


def test_the_position_of_a_sheet_counts_the_empty_ones(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        for name, interval in [("Mon", 800), ("Tue", 900)]:
            pd.DataFrame({"RR": [interval] * 9}).to_excel(book, sheet_name=name, index=False)
    assert read_recording(tmp_path / "a.xlsx", sheet=1)["ibi"].values[0] == 0.8
    with pytest.raises(ReadError, match="empty"):
        read_recording(tmp_path / "a.xlsx", sheet=0)


def test_excel_clock_times_that_count_on_past_midnight(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "HR"])
    for row, second in enumerate(range(86_200, 86_700, 5), 2):
        book.active.append([second / 86_400, 60])
        book.active.cell(row, 1).number_format = "h:mm:ss"
    book.save(tmp_path / "a.xlsx")
    night = read_recording(tmp_path / "a.xlsx")
    assert night.meta["start"].isoformat() == "23:56:40"
    assert_allclose(night["heart_rate"].times, 5 * np.arange(100))


def test_a_matlab_object_beside_the_signal_does_no_harm(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    shape, name = element(5, struct.pack("<ii", 6, 1)), element(1, b"")
    handle = matrix(13, shape, name, element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)))
    start = matrix(17, *(element(1, word) for word in (b"start", b"MCOS", b"datetime")), handle)
    path = tmp_path / "a.mat"
    savemat(path, {"ppg": PPG, "fs": 25})
    content = path.read_bytes()
    path.write_bytes(content[:128] + start + content[128:])
    assert_allclose(read_recording(path)["ppg"].values, PPG)
    path.write_bytes(content[:128] + start)
    with pytest.raises(ReadError, match="writetable"):
        read_recording(path)


@pytest.mark.parametrize("name", ["testhdf5_7.4_GLNX86", "testdouble_7.4_GLNX86"])
def test_files_that_matlab_wrote(name):
    path = Path(scipy.io.matlab.__file__).parent / f"tests/data/{name}.mat"
    if not path.exists():
        pytest.skip("SciPy is installed without its tests")
    ppg = read_recording(path, ppg=0, fs=25)["ppg"]
    assert_allclose(ppg.values, np.arange(9) * np.pi / 4)


def test_a_lone_rate_beside_arrays_of_several_lengths(tmp_path):
    peaks = np.cumsum(np.tile([20, 25], 15))
    savemat(tmp_path / "a.mat", {"ppg": PPG, "peaks": peaks, "fs": 25})
    assert_allclose(read_recording(tmp_path / "a.mat")["ibi"].times, peaks[1:] / 25)
    arrays = {"eeg": PPG, "hr": np.full(30, 60), "fs": 25}
    savemat(tmp_path / "a.mat", arrays)
    with pytest.warns(ReadWarning, match="longer array.*hr_fs"):
        read_recording(tmp_path / "a.mat")
    savemat(tmp_path / "a.mat", arrays | {"hr_fs": 1})
    assert read_recording(tmp_path / "a.mat").duration == 30
