"""Small recordings for the readers' tests, written by other libraries."""

import datetime
import struct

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


def apple_record(kind, moment, value, source="Ann\u2019s Apple\xa0Watch", zone=None):
    stamp = f"{moment:%Y-%m-%d %H:%M:%S %z}"
    entry = f'\n  <MetadataEntry key="HKTimeZone" value="{zone}"/>\n ' if zone else ""
    return (
        f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" device="&lt;HK>" '
        f'startDate="{stamp}" endDate="{stamp}" value="{value}">{entry}</Record>\n'
    )


def write_apple(path, records):
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        "<!DOCTYPE HealthData [\n<!ELEMENT Record ANY>\n]>\n"
        f'<HealthData locale="en_GB">\n{"".join(records)}</HealthData>\n',
        encoding="utf-8",
    )
    return path


def avro_schema(name, example):
    """Return the Avro type of an example."""
    if isinstance(example, dict):
        fields = [{"name": k, "type": avro_schema(f"{name}_{k}", v)} for k, v in example.items()]
        return {"name": name, "type": "record", "fields": fields}
    if isinstance(example, list):
        return {"type": "array", "items": avro_schema(name, example[0] if example else 0.0)}
    return {str: "string", int: "long", float: "float"}[type(example)]


def write_embraceplus(path, second=0, seconds=60, *, minor=3, person="P1", codec="deflate"):
    import fastavro

    start = (1_700_000_000 + second) * 10**6
    count = int(64.006 * seconds)
    limits = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    record = {
        "schemaVersion": {"major": 6, "minor": minor, "patch": 0},
        "enrollment": {"participantID": person},
        "timezone": 3600,
        "rawData": {
            "bvp": {
                "samplingFrequency": 64.0,
                "timestampStart": start,
                "values": pulse(second + seconds, 64)[64 * second :].tolist(),
            },
            "accelerometer": {
                "samplingFrequency": 64.006,
                "timestampStart": start + 500_000,
                "imuParams": limits | {"conversionFactor": 1 / 4096},
                **{"x": [0] * count, "y": [-1024] * count, "z": [2048] * count},
            },
            "gyroscope": {"samplingFrequency": 0.0, "timestampStart": 0, "x": []},
            "temperature": {
                "samplingFrequency": 1.0,
                "timestampStart": start,
                "values": [33.5] * seconds,
            },
            "systolicPeaks": {
                "peaksTimeNanos": [1000 * start + (1 + 3 * k) * 250_000_000 for k in range(80)]
            },
        },
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        fastavro.writer(file, avro_schema("Session", record), [record], codec=codec)
    return path


def write_fit(path, messages):
    """Write (message number, {field number: (struct code, values)}) as the FIT protocol says."""
    from fitdecode.utils import compute_crc

    base_types = {"B": 0x02, "b": 0x01, "H": 0x84, "I": 0x86}
    body = b""
    for number, fields in [(0, {0: ("B", [4])}), *messages]:
        body += struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields))
        for field, (code, values) in fields.items():
            body += bytes([field, struct.calcsize(code) * len(values), base_types[code]])
        body += b"\0" + b"".join(struct.pack(f"<{len(v)}{c}", *v) for c, v in fields.values())
    content = struct.pack("<BBHI4s", 12, 0x20, 2100, len(body), b".FIT") + body
    path.write_bytes(content + struct.pack("<H", compute_crc(content)))
    return path


def write_emotibit(folder, name="2024-03-14_22-00-00-123456"):
    folder.mkdir(exist_ok=True)
    even, beats = np.arange(1500) / 25, 1 + np.cumsum(np.tile([0.8, 0.9], 30))
    streams = {
        "PG": (even, (1000 * pulse(60, 25)).round() + 5000),
        "PI": (even, np.arange(1500)),
        **{axis: (even, np.full(1500, g)) for axis, g in {"AX": 0, "AY": 0.6, "AZ": 0.8}.items()},
        "BI": (beats, np.tile([800, 900], 30)),
        "HR": (beats, np.full(60, 70)),
        "EA": (np.arange(900) / 15, np.full(900, 0.25)),
    }
    for tag, (times, values) in streams.items():
        header = "PacketNumber,DataLength,TypeTag,ProtocolVersion,DataReliability"
        rows = [
            f"{1_700_000_000 + t:.6f},{5000 + 1000 * t:.3f},{k // 3},3,{tag},1,100,{value:g}\n"
            for k, (t, value) in enumerate(zip(times, values, strict=True))
        ]
        text = f"LocalTimestamp,EmotiBitTimestamp,{header},{tag}\n" + "".join(rows)
        (folder / f"{name}_{tag}.csv").write_text(text)
    (folder / f"{name}.csv").write_text("5000,1,3,PG,1,100,5,6,7\n" * 9)
    return folder
