"""What the times in a scoring mean: changes, ends, durations, summer time and the lights."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_array_equal

from sklearn_sleepppg import Recording
from sklearn_sleepppg.io import (
    ReadError,
    ReadWarning,
    read_hypnogram,
    read_lights,
    read_recording,
    read_timed_hypnogram,
    write_hypnogram,
)
from tests.datasets import folders

pytestmark = pytest.mark.filterwarnings("error::sklearn_sleepppg.io.ReadWarning")

EVENING = datetime(2024, 2, 1, 23, 30)
BERLIN = ZoneInfo("Europe/Berlin")
NAMES = {"W": "WAKE", "R": "REM", "S2": "N2", "S3": "N3", "S4": "N3", "N1": "N1", "N2": "N2"}
RUNS = {
    "stage 3 then 4": (["W", "S2", "S3", "S4", "S2", "R", "W"], [20, 40, 1, 30, 40, 30, 1]),
    "many short runs": (["W", "N1", "W", "N1", "N2", "W", "N2", "W"], [20, 1, 1, 1, 60, 1, 80, 1]),
    "a stage marked again": (["W", "N2", "N2", "R", "N2", "W"], [20, 33, 70, 12, 5, 1]),
    "mostly flicker": (["W", "N1"] * 10 + ["N2", "W"], [1] * 20 + [200, 1]),
}


@pytest.fixture
def write(tmp_path):
    def write(text):
        return folders.write_text(tmp_path / "night.csv", text)

    return write


def night(n_epochs, start=None, **meta):
    return Recording(duration=30 * n_epochs, meta={"start": start, **meta})


def table(head, pattern, words, epochs, start=EVENING):
    """Write runs by a pattern: s and e are seconds, t and u clock times, d and n lengths."""
    text, first = head and f"{head}\n", 0
    for word, n in zip(words, epochs, strict=True):
        s, e = 30 * first, 30 * (first + n)
        t, u = (start + timedelta(seconds=at) for at in (s, e))
        if start.tzinfo:
            t, u = (at.astimezone(BERLIN).replace(tzinfo=None) for at in (t, u))
        cells = {"w": word, "s": s, "e": e, "t": t, "u": u, "d": e - s, "n": n, "k": first + 1}
        text += pattern.format(**cells, span=timedelta(seconds=e - s)) + "\n"
        first += n
    return text


def truth(words, epochs):
    return np.repeat([NAMES.get(word, word) for word in words], epochs)


@pytest.mark.parametrize("runs", RUNS)
@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        ("onset,stage", "{s},{w}"),
        ("", "{w}\t{s}"),
        ("time,stage", "{t:%H:%M:%S},{w}"),
        ("time,event", "{t},{w}"),
        ("epoch,stage", "{k},{w}"),
        ("stage,end", "{w},{e}"),
        ("End (s);Duration (s);Stage", "{e};{d};{w}"),
        ("end,start,stage", "{e},{s},{w}"),
        ("onset,offset,stage", "{s},{e},{w}"),
        ("from,to,stage", "{t:%H:%M:%S},{u:%H:%M:%S},{w}"),
        ("endDate,startDate,value", "{u},{t},{w}"),
        ("end time,duration,stage", "{u},{d},{w}"),
        ("dateTime,level,seconds", "{t},{w},{d}"),
        ("stage,duration", "{w},{span}"),
        ("stage,duration [epochs]", "{w},{n}"),
        ("*Duration_sec\t6000.0\n*Datafile\tnight.edf", "{w}\t{e}.0"),
        ("A night in the lab\n", "{w}\t{e}.0"),
    ],
)
def test_one_row_per_run(write, runs, head, pattern):
    path = write(table(head, pattern, *RUNS[runs]))
    assert_array_equal(read_hypnogram(path), truth(*RUNS[runs]))


@pytest.mark.parametrize("seed", range(10))
def test_a_whole_night_by_its_changes_or_with_rows_missing(write, seed):
    labels = folders.simulate(900, seed)[0]
    words, epochs = zip(*((name, len(list(run))) for name, run in groupby(labels)), strict=True)
    read = read_hypnogram(write(table("onset,stage", "{s},{w}", words, epochs)))
    assert_array_equal(read, labels[: 901 - epochs[-1]])
    kept = np.r_[True, np.random.default_rng(seed).random(898) < 0.6, True]
    rows = "".join(f"{30 * k},{labels[k]}\n" for k in np.flatnonzero(kept))
    assert_array_equal(read_hypnogram(write(rows)), np.where(kept, labels, "UNS"))


def test_a_run_without_its_duration_lasts_until_the_next(write):
    path = write("onset,duration,stage\n0,,W\n90,60,N1\n150,30,R\n")
    assert read_hypnogram(path).tolist() == ["WAKE"] * 3 + ["N1"] * 2 + ["REM"]


def test_changes_in_edf_and_wfdb(tmp_path):
    words, epochs = ["W", "2", "3", "4", "R", "W"], [20, 1, 1, 30, 40, 1]
    onsets = 30 * (np.cumsum(epochs) - epochs)
    notes = [edfio.EdfAnnotation(at, None, word) for at, word in zip(onsets, words, strict=True)]
    edfio.Edf([], annotations=notes).write(tmp_path / "a.edf")
    wfdb.wrann("a", "st", 100 * onsets + 1, ['"'] * 6, aux_note=words, fs=100, write_dir=tmp_path)
    for name in ("a.edf", "a.st"):
        expected = np.repeat(["WAKE", "N2", "N3", "N3", "REM", "WAKE"], epochs)
        assert_array_equal(read_hypnogram(tmp_path / name), expected)


WORDS, EPOCHS = ["W", "N1", "N2", "S3", "R", "N2", "R", "W"], [20, 10, 50, 60, 40, 6, 12, 2]


@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        ("", "{w}\t{e}.0"),
        ("", "{w},{e}"),
        ("", "{e},{w}"),
        ("", "{w},{d}"),
        ("", "{d} {w}"),
        ("stage,time", "{w},{e}"),
        ("stage,seconds", "{w},{d}"),
        ("Stage\tDuration", "{w}\t{e}"),
    ],
)
def test_numbers_whose_name_does_not_tell(write, head, pattern):
    path = write(table(head, pattern, WORDS, EPOCHS))
    assert_array_equal(read_hypnogram(path, recording=night(200)), truth(WORDS, EPOCHS))


@pytest.mark.parametrize(
    ("head", "pattern", "message"),
    [
        ("", "{w},{e}", "at which each stage ends"),
        ("", "{e},{w}", "read as onsets"),
        ("stage,duration", "{w},{e}", "only ever rises"),
        ("end,stage", "{u},{w}", "not when the first began"),
        ("onset,duration,stage", "{s},{n},{w}", r"duration \[epochs\]"),
        ("onset,duration,stage", "{s},30,{w}", "lasts until the next"),
    ],
)
def test_a_guess_about_them_is_announced(write, head, pattern, message):
    with pytest.warns(ReadWarning, match=message):
        read_hypnogram(write(table(head, pattern, WORDS, EPOCHS)))


@pytest.mark.parametrize("pattern", ["{e},{w}", "{u:%H:%M:%S},{w}"])
def test_the_end_of_each_epoch(write, pattern):
    labels = truth(WORDS, EPOCHS)
    path = write(table("end,stage", pattern, labels, [1] * 200))
    assert_array_equal(read_hypnogram(path, recording=night(200, EVENING)), labels)


def test_an_unknown_word_among_changes_is_named(write):
    path = write("onset,event\n0,W\n600,N2\n611,Apnea\n1500,Vaken\n1800,N2\n3000,R\n")
    with pytest.warns(ReadWarning, match=r"\['Vaken'\]"):
        read_hypnogram(path)
    assert read_hypnogram(path, {"Vaken": "WAKE"})[55] == "WAKE"


def test_visbrains_list_with_its_description(write, tmp_path):
    (tmp_path / "night_description.txt").write_text("time 1.0\nWake 0\nN1 1\nREM 4\nArt -1\n")
    assert read_hypnogram(write("0\n" * 30 + "4\n" * 60)).tolist() == ["WAKE", "REM", "REM"]


CHANGES = {
    "spring": datetime(2025, 3, 29, 22, tzinfo=UTC),
    "autumn": datetime(2025, 10, 25, 21, tzinfo=UTC),
}
# The clocks change three hours into these nights in spring, and four in autumn.
LONG = (["W", "N2", "S3", "R", "N2", "R", "W", "N2", "W"], [40, 200, 90, 50, 90, 30, 60, 159, 1])
LABELS = truth(*LONG)
PER_EPOCH = (LABELS, [1] * len(LABELS))


@pytest.mark.parametrize("season", CHANGES)
@pytest.mark.parametrize("rows", [LONG, PER_EPOCH], ids=["runs", "epochs"])
@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        ("time,stage", "{t},{w}"),
        ("time,stage", "{t:%H:%M:%S},{w}"),
        ("start,end,stage", "{t:%d.%m.%Y %H:%M:%S},{u:%d.%m.%Y %H:%M:%S},{w}"),
        ("start,duration,stage", "{t:%H:%M:%S},{d},{w}"),
    ],
)
def test_summer_time_in_a_scoring_without_a_zone(write, season, rows, head, pattern):
    start = CHANGES[season]
    path = write(table(head, pattern, *rows, start))
    local = start.astimezone(BERLIN)
    assert_array_equal(read_hypnogram(path, recording=night(720, local)), LABELS)
    for given in (start, local.replace(tzinfo=None)):
        labels = read_hypnogram(path, recording=night(720, given), timezone="Europe/Berlin")
        assert_array_equal(labels, LABELS)
    labels = read_hypnogram(path, date=local.date(), timezone="Europe/Berlin")
    assert_array_equal(labels, LABELS)


@pytest.mark.parametrize("season", CHANGES)
@pytest.mark.parametrize("pattern", ["{t},{w}", "{t:%H:%M:%S},{w}", "{t},{w},{u}"])
def test_where_no_zone_is_known_the_jump_is_seen(write, season, pattern):
    path = write(table("time,stage", pattern, *PER_EPOCH, CHANGES[season]))
    wall = CHANGES[season].astimezone(BERLIN).replace(tzinfo=None)
    for recording in (None, night(720, wall)):
        with pytest.warns(ReadWarning, match="summer time.*timezone="):
            assert_array_equal(read_hypnogram(path, recording=recording), LABELS)


@pytest.mark.parametrize("season", CHANGES)
def test_a_clock_that_ran_on_through_the_change_is_left_alone(write, season):
    local = CHANGES[season].astimezone(BERLIN)
    path = write(table("time,stage", "{t},{w}", *PER_EPOCH, local.replace(tzinfo=None)))
    assert_array_equal(read_hypnogram(path, recording=night(720, local)), LABELS)


def test_an_hour_missing_on_another_night_stays_missing(write):
    rows = table("time,stage", "{t},{w}", *PER_EPOCH).splitlines()
    labels = read_hypnogram(write("\n".join(rows[:301] + rows[421:])))  # From 02:00 to 03:00.
    assert_array_equal(np.flatnonzero(labels == "UNS"), range(300, 420))


def test_a_long_event_among_the_stages_is_no_change_of_the_clock(write):
    rows = table("start,end,event", "{t:%H:%M:%S},{u:%H:%M:%S},{w}", *PER_EPOCH)
    rows = rows.replace("\n02:05:00,", "\n02:04:51,02:55:07,Supine\n02:05:00,")
    assert_array_equal(read_hypnogram(write(rows)), LABELS)


def test_a_users_own_offset_is_no_crop(write):
    assert read_hypnogram(write("W\nN1\nR\n"), recording=night(9, offset=30))[0] == "WAKE"


def test_a_scoring_that_begins_after_the_change(write):
    local = CHANGES["spring"].astimezone(BERLIN)
    for stamp in ("2025-03-30 04:00:00", "04:00:00"):
        labels = read_hypnogram(write(f"time,stage\n{stamp},R\n"), recording=night(720, local))
        assert np.flatnonzero(labels == "REM").tolist() == [4 * 120]


@pytest.mark.parametrize("season", CHANGES)
def test_written_times_cross_the_change(tmp_path, season):
    recording = night(720, CHANGES[season].astimezone(BERLIN))
    write_hypnogram(tmp_path / "a.csv", LABELS, recording=recording)
    expected = pd.date_range(CHANGES[season], periods=720, freq="30s").tz_convert(BERLIN)
    assert pd.read_csv(tmp_path / "a.csv")["time"].tolist() == list(map(str, expected))
    assert_array_equal(read_hypnogram(tmp_path / "a.csv", recording=recording), LABELS)


def test_an_mne_raw_is_aligned_as_its_file_is(write, tmp_path):
    labels = folders.write_edf(tmp_path / "a.edf", {"Pleth": 16}, start=EVENING)
    stamps = pd.date_range(EVENING, periods=20, freq="30s", tz="Europe/Berlin")
    path = write(pd.DataFrame({"time": stamps, "stage": labels}).to_csv(index=False))
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert_array_equal(read_hypnogram(path, recording=read_recording(raw)), labels)
    late = read_recording(raw.crop(120))
    assert_array_equal(read_hypnogram(path, recording=late), labels[4:])
    seconds = write(table("onset,stage", "{s},{w}", labels, [1] * 20))
    assert_array_equal(read_hypnogram(seconds, recording=late), labels[4:])


@pytest.mark.parametrize(
    ("pattern", "start"),
    [("{t},{w}", EVENING + timedelta(hours=4)), ("{t},{w}", EVENING - timedelta(hours=4))],
)
def test_a_scoring_mostly_outside_its_recording_warns(write, pattern, start):
    path = write(table("time,stage", pattern, *LONG))
    with pytest.warns(ReadWarning, match="Of its 360 scored minutes, 240 lie outside"):
        read_hypnogram(path, recording=night(720, start))
    read_hypnogram(path, recording=night(720, EVENING + timedelta(hours=2)))


def test_seconds_beyond_the_recording_warn(write):
    with pytest.warns(ReadWarning, match="lie outside"):
        read_hypnogram(write("onset,duration,stage\n9000,600,W\n"), recording=night(20))


def test_real_scoring_seven_hours_before_its_recording(real_data):
    path = real_data / "cap/nfle10.txt"
    labels = read_hypnogram(path, recording=night(1000, datetime(2010, 1, 1, 23, 50, 31)))
    assert np.flatnonzero(labels != "UNS")[0] == 30
    with pytest.warns(ReadWarning, match="lie outside"):
        read_hypnogram(path, recording=night(1000, datetime(2010, 1, 1, 7, 5, 31)))


@pytest.mark.parametrize(("head", "pattern"), [("", "{w}"), ("", "{s},{w}"), ("", "{t},{w}")])
def test_a_cropped_recording_gets_its_part(write, head, pattern):
    part = night(720, EVENING).crop(3000, 9000)
    path = write(table(head, pattern, *PER_EPOCH))
    assert_array_equal(read_hypnogram(path, recording=part), LABELS[100:300])
    with pytest.warns(ReadWarning, match="cropped at 3000 s"):
        read_hypnogram(write("W\nN1\n"), recording=part)


@pytest.mark.parametrize(
    ("text", "n_epochs", "start"),
    [
        ("W\nN1\n", 2, None),
        ("time,stage\n00:00:00,W\n00:00:30,N1\n", 2, None),
        ("time,stage\n23:00:00,W\n23:00:30,N1\n", 2, time(23)),
        ("time,stage\n01/02/2024 23:00:00,W\n", 1, time(23)),
        ("time,clock,stage\n0,2024-02-01 23:30:00,W\n", 1, EVENING),
        ("time,clock,stage\n60,2024-02-01 23:31:00,W\n", 3, EVENING),
    ],
)
def test_a_scorings_own_start(write, text, n_epochs, start):
    labels, found = read_timed_hypnogram(write(text))
    assert (len(labels), found) == (n_epochs, start)


def test_a_clock_beside_seconds_aligns_them(write):
    path = write("time,clock,stage\n60,2024-02-01 23:31:00,W\n")
    assert read_hypnogram(path, recording=night(2, EVENING + timedelta(seconds=30)))[1] == "WAKE"
    assert read_hypnogram(path, recording=night(3))[2] == "WAKE"


def test_a_date_chooses_among_the_nights_of_a_table(write):
    later = table("", "{t},{d},{w}", WORDS, EPOCHS, EVENING + timedelta(days=1))
    path = write(table("start,duration,stage", "{t},{d},{w}", *LONG) + later)
    assert_array_equal(read_hypnogram(path, date=date(2024, 2, 2)), truth(WORDS, EPOCHS))


@pytest.mark.parametrize("option", [{"date": "2024-02-01"}, {"source": "a"}, {"column": "a"}])
def test_an_option_without_effect_warns(write, option):
    with pytest.warns(ReadWarning, match=f"{next(iter(option))}= has no effect"):
        read_hypnogram(write(folders.nsrr_xml(["WAKE"])), **option)


def test_columns_without_names_are_chosen_as_the_error_offers(write):
    path = write("W,,N1\nN2,,N2\n")
    with pytest.raises(ReadError, match=r"\[0, 2\].*column="):
        read_hypnogram(path)
    assert [read_hypnogram(path, column=k)[0] for k in (0, 2, "2")] == ["WAKE", "N1", "N1"]


def test_a_table_of_several_people_says_how_to_split_it(write, tmp_path, monkeypatch):
    path = write("Subject ID,stage\nann,W\nann,N1\nben,R\nben,W\n")
    with pytest.raises(ReadError, match=r"several people.*'ann', 'ben'") as error:
        read_hypnogram(path)
    monkeypatch.chdir(tmp_path)
    exec(str(error.value).partition("for each: ")[2], {"pd": pd, "path": path})
    assert read_hypnogram("ben_hypnogram.csv").tolist() == ["REM", "WAKE"]


LIT = {
    "among events": "time,duration,event\n23:30:10,0,Lights Off\n23:30:30,60,W\n23:31:40,0,LON\n",
    "among stages": "onset,stage\n0,Lights on\n10,Lights out\n30,W\n60,W\n100,Lights on\n",
    "in a column of notes": "onset,stage,note\n10,,Licht aus\n30,W,\n60,W,\n100,,Licht an\n",
    "nsrr": folders.nsrr_xml(
        ["UNS", "WAKE", "WAKE"],
        folders.nsrr_event("Stages|Stages", "Lights Off|LIGHTS-OFF", 10, 0)
        + folders.nsrr_event("", "Lights On", 100, 0),
    ),
}


@pytest.mark.parametrize("layout", LIT)
def test_lights(write, layout):
    path, recording = write(LIT[layout]), night(4, EVENING)
    assert read_lights(path, recording) == (10, 100)
    assert read_hypnogram(path, recording=recording).tolist() == ["UNS", "WAKE", "WAKE", "UNS"]


def test_light_sleep_is_no_marker(write):
    assert read_lights(write("onset,stage\n0,Light\n30,Light\n")) == (None, None)


def test_real_lights(real_data):
    path = real_data / "formats/hyp_hmc/test_edfann.edf"
    theirs = [note.onset for note in edfio.read_edf(path).annotations if "Lights" in note.text]
    assert read_lights(path) == pytest.approx(theirs)
    earlier = night(900, time(23, 58, 30))
    assert read_lights(path, earlier) == pytest.approx([at + 60 for at in theirs])


STAGES = truth(WORDS, EPOCHS)
FIRSTS = np.cumsum([0, *EPOCHS[:-1]])


def in_units(head, per_epoch):
    rows = zip(per_epoch * FIRSTS, per_epoch * np.array(EPOCHS), WORDS, strict=True)
    return f"{head},stage\n" + "".join(f"{at},{length},{word}\n" for at, length, word in rows)


@pytest.mark.parametrize(
    ("head", "per_epoch"),
    [
        ("onset [msec],duration [msec]", 30_000),
        ("start_milliseconds,duration_milliseconds", 30_000),
        ("StartMinutes,DurationMinutes", 0.5),
        ("onset_in_min,durationInMin", 0.5),
        ("onset (hrs),duration (hrs)", 1 / 120),
    ],
)
def test_units_however_they_are_spelt(write, head, per_epoch):
    assert_array_equal(read_hypnogram(write(in_units(head, per_epoch))), STAGES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (in_units("onset,duration", 0.5), "too short for an epoch"),
        (in_units("start [epochs],duration", 1), "too short for an epoch"),
        ("time,stage\n" + "".join(f"{k},{x}\n" for k, x in enumerate(STAGES)), "too short"),
        (in_units("onset [samples],duration [samples]", 3000), "counts samples"),
    ],
    ids=["minutes", "epochs", "a row per epoch", "samples"],
)
def test_other_units_are_not_read_as_seconds_in_silence(write, text, message):
    with pytest.warns(ReadWarning, match=message):
        read_hypnogram(write(text))


def test_a_stage_for_every_second_gives_no_warning(write):
    rows = "".join(f"{k},{x}\n" for k, x in enumerate(np.repeat(STAGES, 30)))
    assert_array_equal(read_hypnogram(write(f"time,stage\n{rows}")), STAGES)


def test_runs_begin_at_the_epoch_that_they_name(write):
    path = write("epoch,duration,stage\n3,60,W\n5,90,N1\n8,30,N2\n10,30,R\n")
    expected = ["UNS"] * 2 + ["WAKE"] * 2 + ["N1"] * 3 + ["N2", "UNS", "REM"]
    assert read_hypnogram(path).tolist() == expected
    path = write("index,duration,stage\n1,60,W\n2,30,N1\n3,30,N2\n")
    assert read_hypnogram(path).tolist() == ["WAKE", "WAKE", "N1", "N2"]


def test_blank_lines_that_may_be_epochs_give_a_warning(write):
    path = write("stage\nW\n\n\nN2\nR\n")
    assert read_hypnogram(path, recording=night(3)).tolist() == ["WAKE", "N2", "REM"]
    with pytest.warns(ReadWarning, match="2 blank lines"):
        read_hypnogram(path, recording=night(5))


def test_several_nights_are_not_joined_in_silence(write):
    with pytest.warns(ReadWarning, match="'night' names several"):
        read_hypnogram(write("night,stage\n" + "a,W\n" * 20 + "b,N2\n" * 20))
    days = (table("", "{t},{w}", WORDS, EPOCHS, EVENING + timedelta(days=k)) for k in range(3))
    with pytest.warns(ReadWarning, match="lasts 50 hours"):
        read_hypnogram(write("time,stage\n" + "".join(days)), date=EVENING.date())


def test_an_unknown_stage_is_not_taken_for_a_marker_of_the_lights(write):
    words = ["Wake", *["Light Slp"] * 5, "REM"]
    path = write(table("onset,duration,event", "{s},{d},{w}", words, [1] * 7))
    with pytest.warns(ReadWarning, match="5 rows.*'Light Slp' is not a known stage"):
        read_hypnogram(path)


@pytest.mark.parametrize("name", ["~/night.csv", "~/night.edf"])
def test_what_is_written_reads_back_where_times_begin_below_zero(tmp_path, monkeypatch, name):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    recording = night(len(STAGES), time_offset=-600)
    write_hypnogram(name, STAGES, recording=recording)
    assert len(list(tmp_path.glob("night.*"))) == 1
    with pytest.warns(ReadWarning, match="begin at -600 s"):
        assert_array_equal(read_hypnogram(name, recording=recording), STAGES)


@pytest.mark.parametrize(("clock", "step"), [("onset", 30), ("epoch", 1)])
def test_several_names_in_one_night_only_warn(write, clock, step):
    def table(*places):
        users = ["auto", "ann", "auto", "auto"]
        lines = [f"{step * k},{user},W\n" for k, user in zip(places, users, strict=True)]
        return write(f"{clock},user,stage\n{''.join(lines)}")

    with pytest.warns(ReadWarning, match="read as one night.*several people"):
        assert read_hypnogram(table(0, 1, 2, 3)).tolist() == ["WAKE"] * 4
    with pytest.raises(ReadError, match="several people"):
        read_hypnogram(table(0, 0, 1, 2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row", ["Total,,", "subject,onset,stage", "P1,60,W"])
def test_a_footer_a_second_header_or_a_capital_is_no_other_person(write, row):
    path = write(f"subject,onset,stage\np1,0,W\np1,30,N2\n{row}\n")
    assert read_hypnogram(path).tolist()[:2] == ["WAKE", "N2"]
