"""Damaged and oversized files give our own error or a result."""

import gzip
import json
import os
import shutil
import struct
import tracemalloc
import warnings
import zipfile
import zlib

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.io import savemat

from sklearn_sleepppg.io import ReadError, ReadWarning, read_recording
from tests.io.recordings import (
    START,
    apple_record,
    pulse,
    write_apple,
    write_discontinuous,
    write_edf,
    write_embraceplus,
    write_emotibit,
    write_empatica,
    write_fit,
)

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


def saved(path, write):
    write(path)
    return path


def fitbit(path):
    days = stamps("%m/%d/%y %T", "5s")
    path.write_text(json.dumps([{"dateTime": at, "value": {"bpm": 60}} for at in days]))


FRAME = pd.DataFrame({"t": TIMES, "ppg": PPG})
MOMENTS = pd.date_range(START, periods=9, freq="5min", tz="UTC")
FIT = [(20, {253: ("I", [10**9 + k]), 3: ("B", [60])}) for k in range(9)]
FILES = {
    "avro": lambda d: write_embraceplus(d / "a.avro", seconds=2, codec="null"),
    "fit": lambda d: write_fit(d / "a.fit", [*FIT, (78, {0: ("H", [900, 800])})]),
    "apple": lambda d: write_apple(
        d / "a.xml", [apple_record("HeartRate", m, 60) for m in MOMENTS]
    ),
    "fitbit": lambda d: saved(d / "a.json", fitbit),
    "emotibit": lambda d: next(write_emotibit(d).glob("*_BI.csv")),
    "o2ring": lambda d: table(
        d / "a.csv", {"Time": stamps("%T %b %d %Y", "4s"), "O2": 96, "PR": 60, "M": 0}
    ),
    "parquet": lambda d: saved(d / "a.parquet", FRAME.to_parquet),
    "xlsx": lambda d: saved(d / "a.xlsx", FRAME.to_excel),
    "mat": lambda d: saved(
        d / "a.mat", lambda p: savemat(p, {"ppg": PPG, "fs": 25}, do_compression=True)
    ),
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


def refusal(path):
    """Return the error for a file, having checked that it took little memory."""
    tracemalloc.start()
    with pytest.raises(ReadError) as error:
        read_recording(path, fs=64)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6
    return str(error.value)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
@pytest.mark.parametrize("name", ["ppg.csv", "ppg.npy", "xl/workbook.xml"])
@pytest.mark.parametrize("forged_checksum", [False, True])
def test_a_zip_that_understates_its_size_is_refused(tmp_path, method, name, forged_checksum):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", method) as archive:
        archive.writestr(name, b"1" * 2**21 + b"\n")
    data = bytearray((tmp_path / "a.zip").read_bytes())
    entry = data.rfind(b"PK\1\2")
    struct.pack_into("<I", data, entry + 24, 1000)
    if forged_checksum:
        struct.pack_into("<I", data, entry + 16, zlib.crc32(b"1" * 1000))
    (tmp_path / "a.zip").write_bytes(data)
    assert "archive is damaged" in refusal(tmp_path / "a.zip")


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_an_honest_zip_may_be_packed_in_any_way(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", method) as archive:
        archive.writestr("a.csv", FRAME.to_csv())
    assert read_recording(tmp_path / "a.zip")["ppg"].values.tolist() == PPG.tolist()


@pytest.mark.parametrize("kind", ["mat", "avro", "gzip in zip"])
def test_bombs_inside_other_formats(tmp_path, kind):
    packer = zlib.compressobj(4, wbits={"mat": 15, "avro": -15, "gzip in zip": 31}[kind])
    bomb = b"".join(packer.compress(b"0\n" * 2**21) for _ in range(36)) + packer.flush()
    path = tmp_path / "a"
    if kind == "mat":
        path.write_bytes(
            b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(bomb)) + bomb
        )
    elif kind == "avro":
        import fastavro

        with write_embraceplus(path).open("ab") as file:
            for number in (1, len(bomb)):
                fastavro.schemaless_writer(file, "long", number)
            file.write(bomb)
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("ppg.csv.gz", bomb)
    assert "unpacks to more than" in refusal(path)
