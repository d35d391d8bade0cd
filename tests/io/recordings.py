"""Small recordings for the readers' tests, written by other libraries."""

import datetime

import edfio
import numpy as np

START = datetime.datetime(2024, 3, 14, 23, 59, 30)


def pulse(seconds, fs):
    times = np.arange(round(seconds * fs)) / fs
    return np.sin(2 * np.pi * 1.1 * times) + 0.3 * np.sin(2 * np.pi * 2.2 * times + 1)


def write_edf(path, channels, seconds=60, *, units=None, **options):
    """Write one channel for each (label, rate); each has its own amplitude."""
    bdf = path.suffix == ".bdf"
    signal = edfio.BdfSignal if bdf else edfio.EdfSignal
    signals = [
        signal(
            pulse(seconds, fs) * (index + 1),
            fs,
            label=label,
            physical_dimension=(units or {}).get(label, ""),
        )
        for index, (label, fs) in enumerate(channels)
    ]
    (edfio.Bdf if bdf else edfio.Edf)(
        signals,
        starttime=START.time(),
        recording=edfio.Recording(startdate=START.date()),
        **options,
    ).write(path)
    return path


def patch(path, position, field):
    data = bytearray(path.read_bytes())
    data[position : position + len(field)] = field
    path.write_bytes(data)


def write_discontinuous(path, onsets=(b"+0", b"+30", b"+120")):
    note = edfio.EdfAnnotation(1, None, "room for longer onsets in every record")
    write_edf(path, [("Pleth", 32)], 90, data_record_duration=30, annotations=[note])
    data = path.read_bytes()
    size = (len(data) - 768) // 3
    for record, onset in enumerate(onsets):
        patch(path, 768 + record * size + 1920, (onset + b"\x14\x14").ljust(size - 1920, b"\0"))
    patch(path, 192, b"EDF+D")
    return path


def write_empatica(folder):
    folder.mkdir()
    lines = {
        "BVP": ["1700000000.00", "64.000000", *(f"{value:.2f}" for value in pulse(60, 64))],
        "ACC": ["1700000000.0, 1700000000.0, 1700000000.0", "32.0, 32.0, 32.0"]
        + ["0,-32,64"] * 1920,
        "HR": ["1700000010.000000", "1.000000"] + ["66.00"] * 50,
        "IBI": ["1700000000.000000, IBI", "5.0,0.9", "5.8,0.8", "20.0,1.0"],
        "EDA": ["1700000000.000000", "4.000000"] + ["0.1"] * 240,
        "tags": [],
    }
    for name, rows in lines.items():
        (folder / f"{name}.csv").write_text("".join(f"{row}\n" for row in rows))
    return folder
