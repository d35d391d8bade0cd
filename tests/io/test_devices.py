"""The exports of wearables."""

import gzip
import json
import pickle
import re
import shutil
import sys
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg.io import ReadError, ReadWarning, is_session, read_recording
from tests.io.recordings import (
    START,
    apple_record,
    pulse,
    write_apple,
    write_embraceplus,
    write_emotibit,
    write_empatica,
    write_fit,
)

UNIX = 1_700_000_000
FIT_NOW = UNIX - 631_065_600
INTERVALS = np.random.default_rng(0).integers(700, 1100, 120)


def zipped(folder):
    return shutil.make_archive(folder, "zip", folder.parent, folder.name)


@pytest.mark.parametrize(("minor", "z"), [(3, 1.0), (5, 0.5)])
@pytest.mark.parametrize("codec", ["null", "deflate"])
def test_an_embraceplus_file(tmp_path, minor, z, codec):
    path = write_embraceplus(tmp_path / "a.avro", minor=minor, codec=codec)
    night = read_recording(path, extra="temp")
    assert night.meta["start"].isoformat() == "2023-11-14T23:13:20+01:00"
    assert (night["ppg"].fs, night["acc"].fs, night["temp"].fs) == (64, 64.006, 1)
    assert_allclose(night["ppg"].values, pulse(60, 64), atol=1e-6)
    assert_array_equal(night["acc"].values[31:33, 2], [np.nan, z])
    assert_allclose(night["ibi"].times, 1 + 0.75 * np.arange(79))
    assert (night["temp"].values == 33.5).all()


@pytest.mark.parametrize("form", ["folder", "zip", "list", "lazy"])
def test_embraceplus_files_are_joined(tmp_path, form):
    folder = tmp_path / "P1"
    files = [write_embraceplus(folder / f"raw_data/v6/1-1-P1_{s}.avro", s) for s in (0, 60, 180)]
    path = {"zip": zipped(folder), "list": files[::-1]}.get(form, folder)
    night = pickle.loads(pickle.dumps(read_recording(path, lazy=form == "lazy")))
    expected = pulse(240, 64)
    expected[120 * 64 : 180 * 64] = np.nan
    assert_allclose(night["ppg"].values, expected, atol=1e-6)
    assert_allclose(night["ibi"].values[:159], 0.75)
    assert night["acc"].fs == pytest.approx(64.006, abs=0.01)
    assert is_session(folder)


def test_embraceplus_files_of_two_people(tmp_path):
    for second, person in [(0, "A"), (60, "B")]:
        write_embraceplus(tmp_path / f"1-1-{person}_{second}.avro", second, person=person)
    assert not is_session(tmp_path)
    with pytest.raises(ReadError, match="source='A'"):
        read_recording(tmp_path)
    assert read_recording(tmp_path, source="B").meta["start"].timestamp() == UNIX + 60


def test_a_broken_file_of_a_session_is_named(tmp_path):
    write_embraceplus(tmp_path / "a_0.avro")
    broken = write_embraceplus(tmp_path / "a_1.avro", 60)
    broken.write_bytes(broken.read_bytes()[:-900])
    with pytest.warns(ReadWarning, match=r"a_1\.avro: It was left out"):
        assert read_recording(tmp_path).n_epochs == 2


@pytest.mark.parametrize(("module", "extra"), [("fastavro", "embraceplus"), ("fitdecode", "fit")])
def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch, module, extra):
    path = (
        write_embraceplus(tmp_path / "a") if module == "fastavro" else write_fit(tmp_path / "a", [])
    )
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ReadError, match=rf"sklearn-sleepppg\[{extra}\]"):
        read_recording(path)


def fit_record(second, bpm):
    return 20, {253: ("I", [FIT_NOW + second]), 3: ("B", [bpm]), 13: ("b", [31])}


def fit_hrv(milliseconds):
    return 78, {0: ("H", [*milliseconds, *[65535] * (5 - len(milliseconds))])}


def fit_activity(beats):
    messages = []
    for second in sorted(set(beats.astype(int)) | {0}):
        messages += [fit_record(second, 60 + second % 5), fit_hrv(INTERVALS[beats // 1 == second])]
    return messages


@pytest.mark.parametrize("at_the_end", [False, True])
def test_a_fit_activity(tmp_path, at_the_end):
    beats = np.cumsum(INTERVALS) / 1000
    messages = fit_activity(beats)
    if at_the_end:
        messages.sort(key=lambda message: message[0])
    summary = 34, {253: ("I", [FIT_NOW + 110]), 5: ("I", [FIT_NOW + 110 - 5 * 3600])}
    night = read_recording(write_fit(tmp_path / "a.fit", [*messages, summary]), extra="temp")
    assert (night.meta["start"].timestamp(), night.meta["start"].hour) == (UNIX, 17)
    assert_allclose(night["ibi"].values, INTERVALS / 1000)
    assert_allclose(night["ibi"].times, beats)
    assert_array_equal(night["heart_rate"].values, 60 + night["heart_rate"].times % 5)
    assert (night["temp"].values == 31).all()


def test_fit_intervals_keep_a_pause(tmp_path):
    beats = np.cumsum(INTERVALS) / 1000 + np.where(np.arange(120) < 60, 0, 300)
    ibi = read_recording(write_fit(tmp_path / "a.fit", fit_activity(beats)))["ibi"]
    assert_allclose(ibi.times, beats, atol=1.5)
    assert np.sum(np.abs(np.diff(ibi.times) - ibi.values[1:]) > 1e-6) == 1


def test_fit_monitoring_wraps_its_short_stamps(tmp_path):
    seconds = np.arange(0, 80_000, 120)
    rates = np.where(seconds == 240, 0, 55)
    short = [
        (55, {26: ("H", [(FIT_NOW + s) % 2**16]), 27: ("B", [r])})
        for s, r in zip(seconds, rates, strict=True)
    ]
    path = write_fit(tmp_path / "a.fit", [(55, {253: ("I", [FIT_NOW])}), *short])
    path.with_suffix(".fit.gz").write_bytes(gzip.compress(path.read_bytes()))
    for file in (path, path.with_suffix(".fit.gz")):
        rate = read_recording(file)["heart_rate"]
        assert_array_equal(rate.times, seconds)
        assert_array_equal(np.flatnonzero(np.isnan(rate.values)), [2])


def test_a_fit_file_that_is_cut_short_or_has_no_pulse(tmp_path):
    path = write_fit(tmp_path / "a.fit", [fit_record(second, 60) for second in range(100)])
    path.write_bytes(path.read_bytes()[:-25])
    with pytest.warns(ReadWarning, match="cut short"):
        assert len(read_recording(path)["heart_rate"].values) == 98
    with pytest.raises(ReadError, match="FIT file without heart rate"):
        read_recording(write_fit(path, [fit_record(0, 255)]))


def write_takeout(folder, days):
    folder.mkdir(parents=True)
    for day in days:
        stamps = pd.date_range(day, periods=144, freq="10min").strftime("%m/%d/%y %H:%M:%S")
        entries = [{"dateTime": s, "value": {"bpm": 60, "confidence": 2}} for s in stamps]
        (folder / f"heart_rate-{day}.json").write_text(json.dumps(entries, indent=2))
    (folder / "steps-2024-03-01.json").write_text("[]")


@pytest.mark.parametrize("pack", [str, zipped])
def test_a_fitbit_night_spans_two_files(tmp_path, pack):
    days = ["2023-01-01", "2024-03-01", "2024-03-02", "2024-03-03"]
    write_takeout(tmp_path / "Takeout/Fitbit/Global Export Data", days)
    path = pack(tmp_path / "Takeout")
    night = read_recording(path, date="2024-03-01", timezone="America/Chicago")
    assert night.meta["start"].isoformat() == "2024-03-01T12:00:00-06:00"
    assert_array_equal(night["heart_rate"].times, 600 * np.arange(144))
    with pytest.warns(ReadWarning, match="noon in UTC"):
        read_recording(path, date="2024-03-01")
    with pytest.warns(ReadWarning, match="last 30 days"):
        assert read_recording(path).duration == 3 * 86400
    with pytest.raises(ReadError, match="runs from 2023-01-01 to 2024-03-03"):
        read_recording(path, date="2020-01-01")


def test_fitbit_web_api_and_google_csv(tmp_path):
    dataset = [{"time": "23:59:55", "value": 61}, {"time": "00:00:05", "value": 62}]
    content = {
        "activities-heart": [{"dateTime": "2024-03-01", "value": {}}],
        "activities-heart-intraday": {"dataset": dataset},
    }
    (tmp_path / "a.json").write_text(json.dumps(content))
    (tmp_path / "a.csv").write_text(
        "timestamp,beats per minute,data source\n"
        "2024-03-01T23:59:55Z,61.0,Inspire 3\n2024-03-02T00:00:05Z,62.0,Inspire 3\n"
    )
    for name, zone in [("a.json", None), ("a.csv", UTC)]:
        night = read_recording(tmp_path / name)
        assert night.meta["start"] == datetime(2024, 3, 1, 23, 59, 55, tzinfo=zone)
        assert_array_equal(night["heart_rate"].times, [0, 10])


def test_fitabase(tmp_path):
    def rows(person, day):
        return "".join(
            f"{person},4/{day}/2016 7:21:{s:02} PM,{60 + day}\n" for s in range(0, 60, 5)
        )

    path = tmp_path / "merged.csv"
    path.write_text("Id,Time,Value\n" + rows(2022484408, 2))
    assert read_recording(path).meta["start"] == datetime(2016, 4, 2, 19, 21)
    path.write_text(path.read_text() + rows(4020332650, 1))
    with pytest.raises(ReadError, match=r"2 people.*source='2022484408'.*split"):
        read_recording(path)
    night = read_recording(path, source=4020332650)
    assert (night.meta["start"].day, set(night["heart_rate"].values)) == (1, {61})


EVENING = datetime(2024, 1, 10, 23, tzinfo=timezone(timedelta(hours=2)))


def apple_night(days=0, count=40, **options):
    first = EVENING + timedelta(days=days)
    moments = [first + timedelta(minutes=5 * k) for k in range(count)]
    return [apple_record("HeartRate", at, 50 + k, **options) for k, at in enumerate(moments)]


@pytest.mark.parametrize("form", ["xml", "folder", "zip"])
def test_apple_health(tmp_path, form):
    folder = tmp_path / "apple_health_export"
    folder.mkdir()
    others = [
        apple_record("RestingHeartRate", EVENING, 99),
        apple_record("HeartRateVariabilitySDNN", EVENING, 99),
        apple_record("OxygenSaturation", EVENING + timedelta(minutes=7), 0.97),
        apple_record("SleepAnalysis", EVENING, "InBed", zone="Europe/Berlin"),
    ]
    path = write_apple(folder / "Export.xml", others + apple_night()[::-1] * 2)
    (folder / "export_cda.xml").write_text("<ClinicalDocument/>")
    night = read_recording(
        {"xml": path, "folder": folder, "zip": zipped(folder)}[form], extra="spo2"
    )
    assert night.meta["start"] == EVENING
    assert night.meta["start"].tzinfo == ZoneInfo("Europe/Berlin")
    assert_array_equal(night["heart_rate"].values, 50 + np.arange(40))
    assert (night["spo2"].times.tolist(), night["spo2"].values.tolist()) == ([420], [97])
    assert is_session(folder)


def test_apple_health_of_years_and_of_two_sources(tmp_path):
    ring = apple_night(-400, 10, source="Ring &amp; Co")
    path = write_apple(tmp_path / "export.xml", apple_night(-400) + ring + apple_night())
    with pytest.warns(ReadWarning, match=r"last 30 days.*date='2024-01-10'"):
        assert read_recording(path).meta["start"] == EVENING
    with pytest.warns(ReadWarning, match="not that of .'Ring & Co'"):
        assert len(read_recording(path, date="2022-12-06")["heart_rate"].values) == 40
    for source, count in [("ring", 10), ("Ann's Apple Watch", 40)]:
        night = read_recording(path, date="2022-12-06", source=source)
        assert len(night["heart_rate"].values) == count
    with pytest.raises(ReadError, match=r"nothing in the night.*date='2024-01-10'"):
        read_recording(path, date="2023-06-01")


def test_apple_records_across_chunks_and_a_file_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("sklearn_sleepppg.io._archives._CHUNK_BYTES", 150)
    path = write_apple(tmp_path / "export.xml", apple_night(zone="Asia/Tokyo"))
    assert len(read_recording(path)["heart_rate"].values) == 40
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.warns(ReadWarning, match="ends early"):
        assert len(read_recording(path)["heart_rate"].values) == 39


@pytest.mark.parametrize(
    ("header", "stamp", "nothing"),
    [
        ("Time,Oxygen Level,Pulse Rate,Motion", "%H:%M:%S %b %d %Y", "--,--"),
        ("Time,SpO2(%),Pulse Rate(bpm),Motion,", '"%I:%M:%S%p %b %d, %Y"', "255,65535"),
        ("Time,SpO2(%),Pulse Rate(bpm),Motion", "%I:%M:%S%p %b %d, %Y", "255,255"),
        ("Zeit,Sauerstoffgehalt,Pulsfrequenz,Bewegung", "%H:%M:%S %b %d %Y", "--,--"),
        ("Time,Oxygen Level,Pulse Rate,Motion", "%H:%M:%S %d/%m/%Y", "- -,- -"),
    ],
)
def test_o2ring(tmp_path, header, stamp, nothing):
    stamps = pd.date_range(START, periods=30, freq="4s").strftime(stamp)
    cells = ["96,58"] * 10 + [nothing] * 15 + ["96,58"] * 5
    rows = [f"{at},{values},3" for at, values in zip(stamps, cells, strict=True)]
    (tmp_path / "O2Ring.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    night = read_recording(tmp_path / "O2Ring.csv", extra="spo2")
    assert (night.meta["start"], night.channels) == (START, ("heart_rate", "spo2"))
    assert_array_equal(night["heart_rate"].times, 4 * np.arange(30))
    for channel, value in [("heart_rate", 58), ("spo2", 96)]:
        assert_array_equal(night[channel].values, [value] * 10 + [np.nan] * 15 + [value] * 5)


@pytest.mark.parametrize("pack", [str, zipped])
def test_emotibit(tmp_path, pack):
    folder = write_emotibit(tmp_path / "night")
    night = read_recording(pack(folder), extra="eda")
    assert night.channels == ("ppg", "acc", "ibi", "heart_rate", "eda")
    assert (night.meta["start"].timestamp(), night["ppg"].fs, night["eda"].fs) == (UNIX, 25, 15)
    assert_array_equal(night["ppg"].values, (1000 * pulse(60, 25)).round() + 5000)
    assert_allclose(night["acc"].values, np.tile([0, 0.6, 0.8], (1500, 1)))
    assert_allclose(night["ibi"].times[:2], [1.8, 2.7], atol=1e-5)
    assert_array_equal(read_recording(pack(folder), ppg="PI")["ppg"].values, np.arange(1500))
    assert is_session(folder)


def test_emotibit_files_one_by_one(tmp_path):
    files = {path.stem[-2:]: path for path in write_emotibit(tmp_path).iterdir()}
    assert read_recording(files["PI"]).channels == ("ppg",)
    assert read_recording([files[tag] for tag in ("PG", "AX", "AY", "AZ")])["acc"].fs == 25
    with pytest.raises(ReadError, match="'EA', which has no pulse"):
        read_recording(files["EA"])
    with pytest.raises(ReadError, match=r"raw recording.*DataParser"):
        read_recording(files["56"])
    files["AY"].unlink()
    with pytest.warns(ReadWarning, match=r"_AY\.csv is missing"):
        assert "acc" not in read_recording(tmp_path)


@pytest.mark.parametrize("cell", ["1.7E+09", "start", "#####", "17000O0000", ""])
def test_e4_intervals_with_a_bad_first_cell_are_not_lost_in_silence(tmp_path, cell):
    folder = write_empatica(tmp_path / "A01")
    rows = "".join(f"{5 + 0.8 * k + 9 * (k > 20):.1f},0.8\n" for k in range(40))
    (folder / "IBI.csv").write_text(f"{cell}, IBI\n{rows}")
    with pytest.warns(ReadWarning, match=r"IBI\.csv: It was left out"):
        assert "ibi" not in read_recording(folder)
    if cell != "1.7E+09":
        assert read_recording(folder / "IBI.csv")["ibi"].times[-1] == pytest.approx(45.2)


def test_an_e4_file_under_another_name_is_not_lost_in_silence(tmp_path):
    folder = write_empatica(tmp_path / "A01")
    assert (read_recording(folder, extra="EDA")["EDA"].values == 0.1).all()
    (folder / "BVP.csv").rename(folder / "BVP (1).csv")
    with pytest.warns(ReadWarning, match=r"BVP \(1\)\.csv: It was left out"):
        read_recording(folder)
    assert read_recording(folder, channels="ibi").channels == ("ibi",)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("BVP.csv ACC.csv HR.csv tags.csv hypnogram.txt", True),
        ("Polar_H10_1_220001_RR.txt Polar_H10_1_220002_ACC.txt", True),
        ("Polar_H10_1_220001_RR.txt Polar_H10_2_230001_RR.txt", False),
        ("p01_ppg.csv p01_acc.csv", True),
        ("p01_ppg.csv p02_ppg.csv", False),
        ("p01_ppg.csv p02_hr.csv", False),
        ("p01_hr.csv p02.csv", False),
        ("a.edf b.edf", False),
        ("", False),
    ],
)
def test_a_session_is_told_from_a_folder_of_nights(tmp_path, names, expected):
    for name in names.split():
        (tmp_path / name).write_text("time,value\n")
    assert is_session(tmp_path) == expected


@pytest.mark.parametrize("option", ["source", "sheet"])
@pytest.mark.parametrize("device", ["e4", "emotibit", "fit", "table"])
def test_a_choice_that_a_file_does_not_offer_warns_once(tmp_path, device, option):
    path = {
        "e4": lambda: write_empatica(tmp_path / "A01"),
        "emotibit": lambda: write_emotibit(tmp_path / "night"),
        "fit": lambda: write_fit(tmp_path / "a.fit", [fit_record(s, 60) for s in range(60)]),
        "table": lambda: pd.DataFrame({"rr": INTERVALS}),
    }[device]()
    with pytest.warns(ReadWarning, match=f"{option}= has no effect") as caught:
        read_recording(path, **{option: "A"})
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_a_choice_that_one_file_of_a_list_offers_does_not_warn(tmp_path):
    seconds = UNIX + np.arange(60)
    pd.DataFrame({"time": seconds, "hr": 60}).to_excel(tmp_path / "a.xlsx", index=False)
    beats = pd.DataFrame({"time": np.tile(seconds, 2), "rr": 1000, "user": ["A"] * 60 + ["B"] * 60})
    beats.to_csv(tmp_path / "b.csv", index=False)
    night = read_recording([tmp_path / "a.xlsx", tmp_path / "b.csv"], sheet=0, source="B")
    assert night.channels == ("ibi", "heart_rate")


def test_an_unknown_wearer_of_an_embraceplus_is_named(tmp_path):
    write_embraceplus(tmp_path / "a.avro", person="A")
    with pytest.raises(ReadError, match=r"source='C' is not in it.*'A'"):
        read_recording(tmp_path, source="C")


def test_apple_health_from_a_phone_with_a_clock_of_twelve_hours(tmp_path):
    def respell(found):
        return datetime.strptime(found[0], "%H:%M:%S").strftime("%I:%M:%S\u202f%p").lstrip("0")

    path = write_apple(tmp_path / "export.xml", apple_night())
    text = re.sub(r"\d\d:\d\d:\d\d", respell, path.read_text("utf-8"))
    path.write_text(text, encoding="utf-8")
    night = read_recording(path)
    assert night.meta["start"] == EVENING
    assert_array_equal(night["heart_rate"].times, 300 * np.arange(40))


def test_an_embraceplus_night_in_the_folders_of_two_days(tmp_path):
    days = [tmp_path / "2023-11-14", tmp_path / "2023-11-15"]
    for day, second in zip(days, (0, 60), strict=True):
        write_embraceplus(day / f"P1-3YK3K1526X/raw_data/v6/1-1-P1_{second}.avro", second)
    assert_allclose(read_recording(days)["ppg"].values, pulse(120, 64), atol=1e-6)


@pytest.mark.parametrize(("number", "name"), [(132, "hr"), (290, "beat_intervals")])
def test_fit_heartbeats_that_are_not_read_are_named(tmp_path, number, name):
    fields = {"hr": {9: ("I", [2048]), 6: ("B", [60])}, "beat_intervals": {1: ("H", [900, 950])}}
    stored = number, {253: ("I", [FIT_NOW])} | fields[name]
    path = write_fit(tmp_path / "a.fit", [*(fit_record(s, 255) for s in range(60)), stored])
    for extra in (None, "temp"):
        with pytest.raises(ReadError, match=rf"heartbeats in the messages \['{name}'\]"):
            read_recording(path, extra=extra)
    write_fit(path, [*(fit_record(s, 60) for s in range(60)), stored])
    with pytest.warns(ReadWarning, match=rf"\['{name}'\], which are not read"):
        assert read_recording(path).n_epochs == 2


def test_fit_short_stamps_follow_monitoring_and_not_other_messages(tmp_path):
    short = [(55, {26: ("H", [(FIT_NOW + s) % 2**16]), 27: ("B", [55])}) for s in (0, 60, 120)]
    later_spo2 = 269, {253: ("I", [FIT_NOW + 3600]), 0: ("B", [96])}
    messages = [(55, {253: ("I", [FIT_NOW])}), short[0], later_spo2, *short[1:]]
    rate = read_recording(write_fit(tmp_path / "a.fit", messages))["heart_rate"]
    assert_array_equal(rate.times, [0, 60, 120])


def test_a_rate_that_a_device_contradicts_warns(tmp_path):
    folder = write_empatica(tmp_path / "A01")
    assert read_recording(folder, fs=64)["ppg"].fs == 64
    with pytest.warns(ReadWarning, match="own rate of .* fs= has no effect"):
        assert read_recording(folder, fs=100)["ppg"].fs == 64


def test_a_folder_without_start_times_is_read_as_a_list(tmp_path):
    times = np.arange(1500) / 25
    pd.DataFrame({"t": times, "ppg": pulse(60, 25)}).to_csv(tmp_path / "p01_ppg.csv")
    pd.DataFrame({"t": times, "x": 0, "y": 0, "z": 1}).to_csv(tmp_path / "p01_acc.csv")
    with pytest.raises(ReadError, match=r"no start times.*a list"):
        read_recording(tmp_path)
    assert read_recording(list(tmp_path.iterdir())).channels == ("ppg", "acc")


def test_emotibit_stamps_as_its_parser_makes_them(tmp_path):
    # It spreads a packet's samples back to the packet before, so the first three share a stamp.
    rng = np.random.default_rng(0)
    ends = np.cumsum(np.r_[3, rng.integers(2, 4, 600)]) - 1
    arrivals = 40 * ends + rng.integers(0, 15, len(ends))
    stamps = np.interp(np.arange(ends[-1] + 1), ends, arrivals)
    path = next(write_emotibit(tmp_path).glob("*_PG.csv"))
    header = path.read_text().partition("\n")[0]
    rows = [f"{UNIX + ms / 1000:.6f},{ms:.3f},1,3,PG,1,100,{k}" for k, ms in enumerate(stamps)]
    path.write_text("\n".join([header, *rows]))
    ppg = read_recording(path)["ppg"]
    assert ppg.duration == pytest.approx(len(stamps) / 25, abs=0.12)  # One packet.
    milliseconds = stamps[0] + 1000 * np.arange(len(ppg.values)) / ppg.fs
    assert_allclose(ppg.values[1:], milliseconds[1:] / 40, atol=0.5)  # Each is its own number.


def test_an_e4_says_that_another_name_for_its_signal_has_no_effect(tmp_path):
    folder = write_empatica(tmp_path / "e4")
    read_recording(folder, ppg="bvp", heart_rate="HR")
    with pytest.warns(ReadWarning, match="ppg='EDA' has no effect"):
        assert read_recording(folder, ppg="EDA").meta["sources"]["ppg"] == "BVP"
