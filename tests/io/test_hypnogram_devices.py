"""Devices' own hypnograms, from files of many nights."""

import json
import re
import zipfile
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from xml.etree import ElementTree

import numpy as np
import pytest

from sklearn_sleepppg import Recording
from sklearn_sleepppg.io import ReadError, ReadWarning, read_hypnogram, read_timed_hypnogram
from tests.io.test_hypnogram import mangle

pytestmark = pytest.mark.filterwarnings("error::sklearn_sleepppg.io.ReadWarning")

STEP = timedelta(minutes=5)
FIRST, SECOND, NAP = datetime(2024, 2, 1, 23), datetime(2024, 2, 3, 0, 30), datetime(2024, 2, 2, 14)
#: Each stage lasts five minutes. The clock is that of Berlin in winter.
SLEEPS = {
    SECOND: ["LIGHT", "REM", "WAKE"],
    NAP: ["LIGHT"],
    FIRST: ["WAKE", "LIGHT", "DEEP", "REM"],
}
APPLE = {"WAKE": "Awake", "LIGHT": "AsleepCore", "DEEP": "AsleepDeep", "REM": "AsleepREM"}
WATCH = "Ann\u2019s Apple\xa0Watch"


def apple_rows(sleeps, source=WATCH):
    return [
        (source, APPLE[name], start + k * STEP, start + (k + 1) * STEP)
        for start, names in sleeps.items()
        for k, name in enumerate(names)
    ]


def apple(rows):
    """Write an export as if it were made in summer, which puts every stamp in that offset."""
    root = ElementTree.Element("HealthData")
    for source, value, *span in [("iPhone", "InBed", FIRST - STEP, SECOND), *rows]:
        start, end = (f"{at + timedelta(hours=1)} +0200" for at in span)
        record = ElementTree.SubElement(
            root,
            "Record",
            type="HKCategoryTypeIdentifierSleepAnalysis",
            sourceName=source,
            startDate=start,
            endDate=end,
            value=f"HKCategoryValueSleepAnalysis{value}",
        )
        ElementTree.SubElement(record, "MetadataEntry", key="HKTimeZone", value="Europe/Berlin")
    return ElementTree.tostring(root, encoding="unicode")


def fitbit_entry(at, level, seconds):
    return {"dateTime": at.isoformat(timespec="milliseconds"), "level": level, "seconds": seconds}


def fitbit(sleeps):
    logs = [
        [fitbit_entry(start + k * STEP, name.lower(), 300) for k, name in enumerate(names)]
        for start, names in sleeps.items()
    ]
    return [{"dateOfSleep": "", "levels": {"data": data}} for data in logs]


def oura(sleeps, key):
    digits = {"DEEP": "1", "LIGHT": "2", "REM": "3", "WAKE": "4"}
    return [
        {"bedtime_start": f"{start.isoformat()}+01:00", key: "".join(map(digits.get, names))}
        for start, names in sleeps.items()
    ]


WRITERS = {
    "apple": lambda sleeps: apple(apple_rows(sleeps)),
    "apple zip": lambda sleeps: apple(apple_rows(sleeps)),
    "fitbit": lambda sleeps: json.dumps(fitbit(sleeps), indent=1),
    "fitbit api": lambda sleeps: json.dumps({"sleep": fitbit(sleeps)}),
    "oura": lambda sleeps: json.dumps({"sleep": oura(sleeps, "hypnogram_5min")}),
    "oura api": lambda sleeps: json.dumps({"data": oura(sleeps, "sleep_phase_5_min")}),
}


@pytest.fixture
def write(tmp_path):
    def write(text, zipped=False):
        if zipped:
            with zipfile.ZipFile(tmp_path / "export", "w") as archive:
                archive.writestr("apple_health_export/export.xml", text)
        else:
            (tmp_path / "export").write_text(text, encoding="utf-8")
        return tmp_path / "export"

    return write


@pytest.fixture(params=WRITERS)
def export(request, write):
    return lambda sleeps=SLEEPS: write(WRITERS[request.param](sleeps), "zip" in request.param)


def epochs(start):
    return np.repeat(SLEEPS[start], 10).tolist()


def night(start, n_epochs=60):
    return Recording(duration=30 * n_epochs, meta={"start": start})


def test_the_recording_chooses_the_night(export):
    labels = read_hypnogram(export(), recording=night(SECOND - STEP))
    assert labels.tolist() == ["UNS"] * 10 + epochs(SECOND) + ["UNS"] * 20
    with pytest.raises(ReadError, match=r"does not overlap.*2024-02-01, 2024-02-02"):
        read_hypnogram(export(), recording=night(FIRST + timedelta(days=5)))


def test_a_recording_in_utc_is_placed_with_the_zone(export):
    recording = night(datetime(2024, 2, 1, 22, tzinfo=UTC), 40)
    labels = read_hypnogram(export(), recording=recording, timezone="Europe/Berlin")
    assert labels.tolist() == epochs(FIRST)


def test_a_recording_of_days_gets_every_sleep(export):
    labels = read_hypnogram(export(), recording=night(FIRST, 2 * 2880))
    assert labels[labels != "UNS"].tolist() == epochs(FIRST) + epochs(NAP) + epochs(SECOND)
    assert labels[15 * 120 - 1 :][:2].tolist() == ["UNS", "LIGHT"]


def test_a_date_chooses_the_night_that_begins_on_it(export):
    assert read_hypnogram(export(), date="2024-02-01").tolist() == epochs(FIRST)
    labels, start = read_timed_hypnogram(export(), date=date(2024, 2, 2))
    assert (labels.tolist(), start.replace(tzinfo=None)) == (epochs(SECOND), SECOND)
    with pytest.raises(ReadError, match="None of its nights begins on 2024-02-03"):
        read_hypnogram(export(), date="2024-02-03")


@pytest.mark.parametrize("start", [None, time(0, 30), datetime(1985, 1, 1, 0, 30)])
def test_without_a_date_the_error_offers_one_that_works(export, start):
    recording = start and night(start, 30)
    with pytest.raises(ReadError, match="several nights") as error:
        read_hypnogram(export(), recording=recording)
    offered = re.search('date="(.*)"', str(error.value))[1]
    assert read_hypnogram(export(), recording=recording, date=offered).tolist() == epochs(SECOND)


def test_one_night_needs_no_date_though_it_is_broken(export):
    sleeps = {FIRST: SLEEPS[FIRST], FIRST + 12 * STEP: SLEEPS[SECOND]}
    assert read_hypnogram(export(sleeps)).tolist() == epochs(FIRST) + ["UNS"] * 80 + epochs(SECOND)


def test_several_sources_are_listed_and_one_is_chosen(write):
    path = write(apple(apple_rows(SLEEPS) + apple_rows({FIRST: ["DEEP"]}, "Pillow")))
    with pytest.raises(ReadError, match=r"several sources.*Watch.*Pillow") as error:
        read_hypnogram(path, date="2024-02-01")
    assert "iPhone" not in str(error.value)
    for source in (re.search('source="(.*)"', str(error.value))[1], "Ann's Apple Watch", "watch"):
        assert read_hypnogram(path, date="2024-02-01", source=source).tolist() == epochs(FIRST)
    assert read_hypnogram(path, source="Pillow").tolist() == ["DEEP"] * 10
    assert read_hypnogram(path, date="2024-02-02").tolist() == epochs(SECOND)
    with pytest.raises(ReadError, match=r"no stages from source='iPhone'.*Pillow"):
        read_hypnogram(path, source="iPhone")


def test_apples_records_without_a_zone_warn_beside_a_local_clock(write):
    path = write(WRITERS["apple"](SLEEPS).replace("HKTimeZone", "Other"))
    with pytest.warns(ReadWarning, match="timezone="):
        read_hypnogram(path, recording=night(FIRST, 240))
    labels = read_hypnogram(path, recording=night(FIRST, 40), timezone="Europe/Berlin")
    assert labels.tolist() == epochs(FIRST)


def test_apples_sleep_without_a_stage(write):
    whole = [(WATCH, "AsleepUnspecified", FIRST, FIRST + 5 * STEP)]
    assert read_hypnogram(write(apple(whole))).tolist() == ["SLEEP"] * 50
    path = write(apple(whole + apple_rows({FIRST: SLEEPS[FIRST]})))
    with pytest.warns(ReadWarning, match="coding={'AsleepUnspecified': 'UNS'}"):
        assert read_hypnogram(path).tolist() == epochs(FIRST) + ["SLEEP"] * 10
    labels = read_hypnogram(path, {"AsleepUnspecified": "UNS"})
    assert labels.tolist() == epochs(FIRST) + ["UNS"] * 10
    with pytest.raises(ReadError, match="no sleep stages"):
        read_hypnogram(write(apple([])))


@pytest.mark.parametrize("jump", [0, 3600, -3600])
def test_fitbits_brief_wakes_lie_over_its_stages_also_when_the_clock_changes(write, jump):
    later = FIRST + timedelta(seconds=7200 + jump)
    levels = {
        "data": [fitbit_entry(FIRST, "light", 7200), fitbit_entry(later, "rem", 7200)],
        "shortData": [fitbit_entry(later + 13 * STEP, "wake", 60)],
    }
    labels = read_hypnogram(write(json.dumps([{"levels": levels}])))
    assert labels.tolist() == ["LIGHT"] * 240 + ["REM"] * 130 + ["WAKE"] * 2 + ["REM"] * 108


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"steps": []}', "neither Fitbit's"),
        ('[{"levels": {"data": [{"level": "rem"}]}}]', "not as Fitbit writes"),
        ('{"bedtime_start": 5, "hypnogram_5min": "12"}', "5 where a time belongs"),
        ('{"bedtime_start": "2024-02-01T23:00", "hypnogram_5min": "17"}', "'7' is not a known"),
        ('{"bedtime_start": "2024-02-01T23:00", "hypnogram_5min": null}', "no sleep stages"),
        (WRITERS["fitbit"](SLEEPS)[:-9], "not whole JSON"),
    ],
    ids=lambda text: text[:25],
)
def test_errors_name_the_file_and_the_cause(write, text, message):
    with pytest.raises(ReadError, match=f"export.*{message}"):
        read_hypnogram(write(text))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("device", ["apple", "fitbit", "oura"])
def test_mangled_files_give_our_error_or_stages(tmp_path, device):
    rng, outcomes = np.random.default_rng(0), Counter()
    for _ in range(100):
        (tmp_path / "export").write_bytes(mangle(WRITERS[device](SLEEPS).encode(), rng))
        try:
            outcomes[len(read_hypnogram(tmp_path / "export", recording=night(FIRST)))] += 1
        except ReadError:
            outcomes["refused"] += 1
    assert set(outcomes) == {60, "refused"}


def test_real_fitbit_logs_agree_with_their_own_summaries(real_data):
    (path,) = (real_data / "formats/fitbit_json").glob("sleep*")
    staged, classic = json.loads(path.read_text())
    counts = Counter(read_hypnogram(path, date="1995-07-10").tolist())
    assert counts.total() == 537
    for level, summary in staged["levels"]["summary"].items():
        assert counts[level.upper()] / 2 == pytest.approx(summary["minutes"], abs=0.5)
    counts = Counter(read_hypnogram(path, date="1995-06-24").tolist())
    assert counts == {"SLEEP": 2 * classic["minutesAsleep"], "WAKE": 2 * classic["minutesAwake"]}


def test_real_apple_export(real_data):
    labels, start = read_timed_hypnogram(real_data / "formats/apple_health/export.xml")
    assert labels.tolist() == ["LIGHT"] * 25
    assert start.isoformat() == "2024-01-01T02:27:53+01:00"
    assert len(read_hypnogram(real_data / "formats/apple_health")) == 25


def test_a_zip_of_another_device_is_not_called_a_damaged_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "takeout.zip", "w") as archive:
        archive.writestr("Takeout/Fitbit/sleep-2024-02-01.json", "[]")
    with pytest.raises(ReadError, match=r"zip of \['Takeout.*Unpack it"):
        read_hypnogram(tmp_path / "takeout.zip")


RUN_ENDS = "Wake\t60.0\nN1\t180.0\nN2\t480.0\nREM\t600.0\n"


@pytest.mark.parametrize(
    "top", ["*Duration_sec\t600\nStage\tDuration\n", "Stage\tTime\n*Datafile\tUnspecified\n"]
)
def test_visbrain_with_a_header(tmp_path, top):
    (tmp_path / "a.txt").write_text(top + RUN_ENDS)
    expected = np.repeat(["WAKE", "N1", "N2", "REM"], [2, 4, 10, 4])
    assert read_hypnogram(tmp_path / "a.txt").tolist() == expected.tolist()


def test_times_that_may_be_visbrains_ends_are_not_taken_for_onsets_in_silence(tmp_path):
    (tmp_path / "a.txt").write_text("Stage\tTime\n" + RUN_ENDS)
    with pytest.warns(ReadWarning, match="read as onsets"):
        read_hypnogram(tmp_path / "a.txt")
