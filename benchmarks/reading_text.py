"""Time and peak memory of reading a long text recording, and a large Apple Health export.

Usage: python benchmarks/reading_text.py [--hours 80] [--apple-mb 1000] [--layouts even,unix]
                                         [--against FOLDER]

Each file is generated in a temporary folder and read in a process of its own. Memory is that
process's peak above what it held after its imports. The peer is `pandas.read_csv`, which only
splits the text; `--against` names the folder of another copy of the package to read with too.
It needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

FS = 64
LAYOUTS = ("even", "unix", "gaps", "jitter", "batches", "iso", "acc", "bare")
MEASURE = """
import re, sys, time, warnings
import pandas
from sklearn_sleepppg.io import read_recording
warnings.simplefilter("ignore")
def megabytes(field):
    return int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024
before, start = megabytes("VmRSS"), time.process_time()
{call}
print(time.process_time() - start, megabytes("VmHWM") - before, megabytes("VmHWM"))
"""


def hour_of_rows(layout: str, hour: int, rng: np.random.Generator) -> Iterator[str]:
    """Yield one hour of a table, with its header if it is the first."""
    times = np.arange(hour * 3600 * FS, (hour + 1) * 3600 * FS) / FS
    if layout == "gaps":
        times = times[times % 600 < 590]
    ppg = (40 * np.sin(7 * times) + rng.normal(size=len(times))).tolist()
    if layout == "jitter":
        times += rng.uniform(0, 0.8 / FS, len(times)) + np.sin(times / 50)
    if layout == "batches":
        times = times // 0.5 / 2 + np.repeat(rng.uniform(0, 0.2, 7200), FS // 2)
    if layout == "iso":
        moments = np.datetime64("2024-03-14T22:00", "ms") + (1000 * times).astype(int)
        stamps = np.datetime_as_string(moments).tolist()
    elif layout in ("unix", "batches"):
        stamps = (1_700_000_000_000 + 1000 * times).astype(int).tolist()
    else:
        stamps = times.tolist()
    header, row = {
        "iso": ("time,ppg", "{},{:.2f}\n"),
        "unix": ("time,ppg", "{},{:.2f}\n"),
        "batches": ("time,ppg", "{},{:.2f}\n"),
        "acc": ("time,ppg,x,y,z", "{:.6f},{:.2f},-0.125,0.204,0.971\n"),
        "bare": ("Sampling rate: 64 Hz\nppg", "{1:.2f}\n"),
    }.get(layout, ("time,ppg", "{:.6f},{:.4f}\n"))
    if hour == 0:
        yield header + "\n"
    yield "".join(map(row.format, stamps, ppg))


def write_apple(path: Path, megabytes: int) -> None:
    """Write an export in which every third record is a heart rate."""
    record = (
        ' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="Apple Watch" '
        'sourceVersion="10.2" device="&lt;&lt;HKDevice: 0x3012772a0&gt;, name:Apple Watch, '
        'manufacturer:Apple Inc., model:Watch, hardware:Watch6,7, software:10.2&gt;" '
        'unit="count/min" creationDate="{{0}} +0200" startDate="{{0}} +0200" '
        'endDate="{{0}} +0200" value="61">\n'
        '  <MetadataEntry key="HKMetadataKeyHeartRateMotionContext" value="0"/>\n </Record>\n'
    )
    three = "".join(
        record.format(kind=kind) for kind in ("HeartRate", "StepCount", "FlightsClimbed")
    )
    with path.open("w") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<HealthData locale="en_GB">\n')
        for day in pd.date_range("2020-01-01", periods=5000):
            file.writelines(
                map(three.format, pd.date_range(day, periods=720, freq="2min").astype(str))
            )
            if file.tell() > megabytes * 2**20:
                break
        file.write("</HealthData>\n")


def measure(call: str, package: str | None = None) -> list[float]:
    """Return a call's CPU seconds, its peak MB above the imports, and its peak MB in all."""
    environment = os.environ | ({"PYTHONPATH": package} if package else {})
    command = [sys.executable, "-P", "-c", MEASURE.format(call=call)]
    return list(map(float, subprocess.check_output(command, env=environment).split()))


def main() -> None:
    """Print a line for each file and reader."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=80)
    parser.add_argument("--apple-mb", type=int, default=1000)
    parser.add_argument("--layouts", default="even", help=f"of {','.join(LAYOUTS)}")
    parser.add_argument("--against")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night.csv")
        ours = f"read_recording({str(path)!r})"
        for layout in filter(None, arguments.layouts.split(",")):
            rng = np.random.default_rng(0)
            with path.open("w") as file:
                for hour in range(arguments.hours):
                    file.writelines(hour_of_rows(layout, hour, rng))
            size = path.stat().st_size / 2**20
            results = {"read_recording": measure(ours)}
            results["pandas.read_csv"] = measure(f"pandas.read_csv({str(path)!r}, skiprows=1)")
            if arguments.against:
                results["the other copy"] = measure(ours, arguments.against)
            for name, (seconds, above, _) in results.items():
                print(
                    f"{layout:8}{size:5.0f} MB  {name:16}{seconds:6.1f} s "
                    f"({seconds / results['read_recording'][0]:.2f}x) {above:6.0f} MB "
                    f"({above / size:.2f} times the file)"
                )
        if arguments.apple_mb:
            write_apple(path, arguments.apple_mb)
            seconds, above, peak = measure(ours)
            print(
                f"Apple Health, {path.stat().st_size / 2**20:.0f} MB: {seconds:.1f} s, peak "
                f"{peak:.0f} MB, of which {above:.0f} above the imports"
            )


if __name__ == "__main__":
    main()
