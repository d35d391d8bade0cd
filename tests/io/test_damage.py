"""Damaged and oversized files give our own error or a result."""

import gzip
import os
import shutil
import tracemalloc
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import wfdb

from sklearn_sleepppg.io import ReadError, ReadWarning, read_recording
from tests.io.recordings import START, pulse, write_discontinuous, write_edf, write_empatica

ROUNDS = int(os.environ.get("SLEEPPPG_FUZZ_ROUNDS", 40))
PPG = pulse(4, 25).round(3)
TIMES = np.arange(100) / 25
SCRAPS = [
    b"",
    b"-1",
    b"0",
    b"99999999",
    b"1e308",
    b"nan",
    b'"',
    b"\n",
    b",",
    b";",
    b" ",
    b"\xff",
    b":",
]


def table(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


def numpy_file(path):
    if path.suffix == ".npy":
        np.save(path, np.column_stack([TIMES, PPG]))
    else:
        np.savez(path, ppg=PPG, fs=25)
    return path


def wfdb_record(folder):
    wfdb.wrsamp(
        "a", 25, ["NU"], ["PLETH"], PPG[:, None], base_datetime=START, write_dir=str(folder)
    )
    return folder / "a.hea"


def stamps(spelling, step="40ms"):
    return pd.date_range(START, periods=100, freq=step).strftime(spelling)


FILES = {
    "edf": lambda d: write_edf(d / "a.edf", [("ECG1", 8), ("ECG2", 8), ("Pleth", 8)], 4),
    "bdf": lambda d: write_edf(d / "a.bdf", [("Pleth", 8)], 4),
    "edf+d": lambda d: write_discontinuous(d / "a.edf"),
    "wfdb": wfdb_record,
    "npy": lambda d: numpy_file(d / "a.npy"),
    "npz": lambda d: numpy_file(d / "a.npz"),
    "zip": lambda d: d / shutil.make_archive(d / "a", "zip", write_empatica(d / "e4")),
    "e4 bvp": lambda d: write_empatica(d / "e4") / "BVP.csv",
    "e4 ibi": lambda d: write_empatica(d / "e4") / "IBI.csv",
    "csv": lambda d: table(d / "a.csv", {"t": TIMES, "ppg": PPG, "x": 0, "y": 0, "z": 1}),
    "gzip": lambda d: table(d / "a.csv.gz", {"t": TIMES, "ppg": PPG}),
    "iso": lambda d: table(d / "a.csv", {"time": stamps("%FT%T.%f"), "hr": 500 + PPG}),
    "coarse": lambda d: table(d / "a.csv", {"time": stamps("%T", "100ms"), "ppg": PPG}),
    "dates": lambda d: table(d / "a.csv", {"time": stamps("%d %b %Y %r", "5s"), "hr": 60}),
    "hr": lambda d: table(d / "a.csv", {"time": TIMES * 125, "hr": 60 + PPG}),
    "rr": lambda d: table(d / "a.csv", {"t": TIMES * 25, "rr": 1 + PPG / 9}, sep=";", decimal=","),
    "beats": lambda d: table(d / "a.csv", {"beats": TIMES * 20}, encoding="utf-16"),
    "bare": lambda d: table(d / "rr.txt", {"rr": 1 + PPG / 9}, header=False),
}


def mangle(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(min(len(data), rng.choice([60, 1100, len(data)])) + 1)
        scrap = SCRAPS[rng.integers(len(SCRAPS))]
        match rng.integers(6):
            case 0:
                del data[at:]
            case 1:
                data[at : at + 1] = rng.bytes(1)
            case 2:
                data[at:at] = scrap
            case 3:
                del data[at : at + rng.integers(40)]
            case 4:
                data[at : at + len(scrap)] = scrap
            case 5:  # A whole field of an EDF header.
                at += -(at - 4 * (at < 256)) % 8
                data[at : at + 8] = scrap.ljust(8)
    return data


@pytest.mark.parametrize("kind", FILES)
def test_mangled_files(tmp_path, kind):
    path = FILES[kind](tmp_path)
    whole, refused = path.read_bytes(), 0
    assert read_recording(path).channels
    for seed in range(ROUNDS):
        path.write_bytes(mangle(whole, np.random.default_rng(seed)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReadWarning)
            try:
                read_recording(path)
            except ReadError as error:
                message, refused = str(error), refused + 1
            else:
                continue
        # Our messages end in a remedy; those that NumPy or pandas raise do not.
        assert message.startswith(str(path)), seed
        assert message.endswith("."), (seed, message)
        assert ". " in message, (seed, message)
    assert refused


@pytest.mark.parametrize("suffix", [".csv.gz", ".zip", ".npz"])
def test_an_archive_bomb_is_refused_in_little_memory(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".csv.gz":
        path.write_bytes(gzip.compress(b"0\n" * 2**21) * 200)
    else:
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive,
            archive.open("BVP.csv" if suffix == ".zip" else "ppg.npy", "w") as member,
        ):
            for _ in range(33):
                member.write(bytes(2**22))
    tracemalloc.start()
    with pytest.raises(ReadError, match="unpacks to more than"):
        read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
