import gzip
import json
from collections import Counter
from datetime import UTC, datetime, time, timedelta, timezone

import edfio
import mne
import numpy as np
import openpyxl
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_array_equal

from sklearn_sleepppg import Recording, stages
from sklearn_sleepppg.io import ReadError, read_hypnogram, read_marks, write_hypnogram
from tests.datasets import folders

NIGHT = ["WAKE", "N1", "UNS", "N2", "N3", "REM"]
WORDS = ["W", "N1", "?", "N2", "N3", "R"]
EVENING = datetime(2024, 2, 1, 23, 59)
STAMPS = [EVENING + timedelta(seconds=30 * epoch) for epoch in range(6)]


@pytest.fixture
def read(tmp_path):
    def read(content, name="night.txt", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_hypnogram(path, **options).tolist()

    return read


def night(n_epochs, start=None, **meta):
    return Recording(duration=30 * n_epochs, meta={"start": start, **meta})


def rows(pattern, head="", skip="?"):
    """Write NIGHT by a pattern, with its unscored row missing."""
    return head + "".join(
        pattern.format(w=w, n=k + 1, s=30 * k, e=30 * k + 30, m=k / 2, t=t, u=t + STEP) + "\n"
        for k, (w, t) in enumerate(zip(WORDS, STAMPS, strict=True))
        if w != skip
    )


STEP = timedelta(seconds=30)
DOMINO = (
    "Signal ID: SchlafProfil\\profil\nStart Time: {}\nUnit: \nSignal Type: Discret\n"
    "Events list: N4,N3,N2,N1,REM,Wake,Movement\nRate: 30 s\n\n"
)
UNTIMED = {
    "list": "\n".join(WORDS),
    "titled list": "Night of 1 February\n\nstage\n" + "\n\n".join(NIGHT).lower(),
    "one line": ",".join(WORDS),
    "one line of words": " ".join(WORDS),
    "json": json.dumps(WORDS),
    "digits beside letters": "W\n1\nMT\n2\n4\nR",
    "sleep-edf words": "\n".join(f"Sleep stage {word}" for word in "W1?24R"),
    "quoted gap": 'stage\nW\nN1\n""\nN2\nN3\nR',
    "pandas index": pd.DataFrame({"stage": NIGHT}).to_csv(),
    "pandas series": pd.Series(NIGHT).to_csv(),
    "epoch numbers": rows("{n};{w}", "Epoch;Stage\n"),
    "bare epoch numbers": rows("{n} {w}"),
    "epochs with durations": rows("{n},{w},30", "epoch,stage,duration\n"),
    "bare seconds": rows("{s} {w}"),
    "spaced header": rows("{s} 30 {w}", "onset duration stage\n"),
    "starts and ends": rows("{s},{e},{w}"),
    "named ends": rows("{w},{s},{e}", "Stage,Start,End\n"),
    "minutes": rows("{m}\t{w}", "time [min]\tsleep_stage\n"),
    "decimal commas": rows("{s},00;30,00;{w}", "Title;;\n;;\nONSET;DURATION;STAGE\n"),
    "footer": rows("{s},{w}", "onset,stage\n") + "Total,5 epochs\n",
    "durations alone": rows("{w},30", "stage,duration\n", skip=None),
    "probabilities": rows("{s},{w},0.5,0.5", "onset,stage,WAKE,REM\n"),
    "bids events": rows("{s}\t30\t{w}\n{s}.5\tn/a\tbeep", "onset\tduration\ttrial_type\n"),
    "unsorted": "onset,stage\n150,R\n0,W\n30,N1\n120,N3\n90,N2\n",
    "nsrr": folders.nsrr_xml(NIGHT, folders.nsrr_event("Stages|Stages", "Lights Off|x", 3, 0)),
    "embla": folders.nsrr_xml(NIGHT).replace("|5", "|SLEEP-REM").replace("|9", "|10"),
    "profusion": folders.profusion_xml(NIGHT),
}
CLOCKED = {
    "remlogic": folders.remlogic(NIGHT, EVENING),
    "remlogic with stops": folders.remlogic(NIGHT, EVENING, "%H.%M.%S"),
    "remlogic in 12 hours": folders.remlogic(NIGHT, EVENING, "%I:%M:%S %p"),
    "remlogic in french": rows(
        "{t:%Y-%m-%dT%H:%M:%S}.000\t{w}\t30", "Heure [hh:mm:ss]\tEvénement\tDurée[s]\n"
    ),
    "domino": rows("{t:%H:%M:%S},000; {w}", DOMINO.format("01.02.2024 23:59:00")),
    "domino in america": rows("{t:%H:%M:%S},000; {w}", DOMINO.format("2/1/2024 11:59:00 PM")),
    "domino with dates": rows("{t:%d.%m.%Y %H:%M:%S},000; {w}", DOMINO.format("")),
    "noxturnal": rows(
        "{t:%d/%m/%Y %H:%M:%S},{u:%d/%m/%Y %H:%M:%S},{w},30,",
        "Start Time,End Time,Event,Duration,\n[],[],[],[s],\n"
        "01/02/2024 23:58:41,01/02/2024 23:59:21,Artefact,40,\n",
    ),
    "unknown language": rows("{t:%H:%M:%S};{u:%H:%M:%S};{w}", "Alku;Loppu;Tapahtuma\n"),
    "month first": rows("{t:%m/%d/%Y %I:%M:%S %p},{w}"),
    "month names": rows("{t:%d-%b-%Y %H:%M:%S} {w}"),
    "date column": rows("{t:%d/%m/%Y},{t:%H:%M:%S},{w}", "Date,Time,Stage\n"),
    "evening's date": rows("2024-02-01 {t:%H:%M:%S},{w}", "time,stage\n"),
}


@pytest.mark.parametrize("layout", UNTIMED | CLOCKED)
def test_layouts(read, layout):
    text = (UNTIMED | CLOCKED)[layout]
    assert read(text) == NIGHT
    assert read(text.replace("\n", "\r\n").encode("utf-16")) == NIGHT


@pytest.mark.parametrize("layout", CLOCKED)
@pytest.mark.parametrize("start", [EVENING, EVENING.time(), datetime(1985, 1, 1, 23, 59)])
def test_clock_times_are_aligned(read, layout, start):
    def moved(seconds):
        at = datetime.combine(EVENING, start) if isinstance(start, time) else start
        at += timedelta(seconds=seconds)
        return at.time() if isinstance(start, time) else at

    assert read(CLOCKED[layout], recording=night(9, moved(-60))) == ["UNS", "UNS", *NIGHT, "UNS"]
    assert read(CLOCKED[layout], recording=night(3, moved(46))) == NIGHT[2:5]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16-be"])
def test_accents_in_any_encoding(read, encoding):
    assert read(gzip.compress("Étape\nÉveil\nStade 2\n".encode(encoding))) == ["WAKE", "N2"]


def test_date_picks_the_night_in_a_long_recording(read):
    week = night(7 * 2880, EVENING - timedelta(days=3))
    assert read(CLOCKED["noxturnal"], recording=week)[3 * 2880 :][:6] == NIGHT
    with pytest.raises(ReadError, match="no clear date"):
        read(CLOCKED["remlogic"], recording=week)


@pytest.mark.parametrize(("layout", "hours"), [("noxturnal", 24), ("remlogic", 5)])
def test_scoring_of_another_night_is_refused(read, layout, hours):
    with pytest.raises(ReadError, match="does not overlap"):
        read(CLOCKED[layout], recording=night(20, EVENING + timedelta(hours=hours)))


def test_time_zones(read):
    start = EVENING.replace(tzinfo=timezone(timedelta(hours=1)))
    unix = rows("{s},{w}").splitlines()
    unix = "\n".join(
        f"{int(start.timestamp()) + int(r.split(',')[0])},{r.split(',')[1]}" for r in unix
    )
    assert read(unix, recording=night(7, start - STEP)) == ["UNS", *NIGHT]
    assert read(CLOCKED["domino"], recording=night(6, start)) == NIGHT
    with pytest.warns(UserWarning, match="UTC"):
        read(CLOCKED["domino"], recording=night(6, EVENING.replace(tzinfo=UTC)))


def test_time_since_the_start_is_not_midnight(read):
    text = "time,stage\n00:00:00,W\n00:00:30,N1\n"
    assert read(text, recording=night(5, EVENING - timedelta(hours=2)))[:2] == ["WAKE", "N1"]
    with pytest.raises(ReadError, match="no clear date"):
        read(text, recording=night(50, EVENING))


def test_seconds_shared_with_the_signal_file(read):
    assert read("onset,stage\n900,W\n930,N1\n", recording=night(2, time_offset=900)) == NIGHT[:2]
    assert read("onset,stage\n0,W\n30,N1\n", recording=night(2, time_offset=900)) == NIGHT[:2]


def test_guesses_are_announced(read):
    with pytest.warns(UserWarning, match="no meta"):
        assert read(CLOCKED["domino"], recording=night(20))[:6] == NIGHT
    with pytest.warns(UserWarning, match="epoch_length"):
        read("W\n" * 600, recording=night(20))


def test_other_epoch_lengths(read):
    assert read("W\nW\nW\nN2\nN2\nN2", epoch_length=20) == ["WAKE", "WAKE", "N2", "N2"]
    assert read("onset,stage\n0,W\n60,W\n120,R") == ["WAKE"] * 4 + ["REM"] * 2
    assert read("time,stage\n" + "".join(f"{s},N{1 + s // 30}\n" for s in range(60))) == [
        "N1",
        "N2",
    ]


@pytest.mark.parametrize("times", [("990", "1.020"), ("990.0", "1,020.0"), ("990,000", "1020,000")])
def test_thousands_marks(read, times):
    assert read("onset;stage\n{};W\n{};N1".format(*times))[32:] == ["UNS", "WAKE", "N1"]


def test_rows_that_mark_only_changes(read):
    assert read("onset,stage\n0,W\n90,N1\n150,R") == ["WAKE"] * 3 + ["N1"] * 2 + ["REM"]


def test_nsrr_runs_are_placed_by_their_start(read):
    text = folders.nsrr_xml(["WAKE", "N2"]).replace("<Start>30.0", "<Start>90.0")
    assert read(text) == ["WAKE", "UNS", "UNS", "N2"]


@pytest.mark.parametrize(
    "text", ["0\n4\n", "stage\n0.0\n4.0\n", "0,0\n4,0\n", "0 0\n30 4\n", "[0, 4]"]
)
def test_codes_need_a_coding(read, text):
    with pytest.raises(ReadError, match="coding="):
        read(text)
    assert read(text, coding="yasa") == ["WAKE", "REM"]
    assert read(text, coding="nsrr") == ["WAKE", "N3"]
    assert read(text, coding={0: "SLEEP", 4: "WAKE"}) == ["SLEEP", "WAKE"]


@pytest.mark.parametrize("layout", ["nsrr", "profusion", "digits beside letters"])
def test_named_coding_does_not_overrule_the_format(read, layout):
    text = UNTIMED[layout].replace("3 sleep|3", "4 sleep|4").replace(">3<", ">4<")
    assert read(text, coding="yasa") == NIGHT


def test_edf_annotations_among_notes(tmp_path):
    notes = [(0, 60, "W"), (41.2, None, "Light"), (60, 30, "4"), (70, 9, "Arousal"), (90, 30, "R")]
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*n) for n in notes]).write(tmp_path / "a.edf")
    assert read_hypnogram(tmp_path / "a.edf").tolist() == ["WAKE", "WAKE", "N3", "REM"]


def test_bids_sidecar_gives_the_coding(read, tmp_path):
    (tmp_path / "a.json").write_text('{"stage": {"Levels": {"0": "Wake", "4": "REM sleep"}}}')
    assert read("onset\tduration\tstage\n0\t30\t0\n30\t30\t4\n", "a.tsv") == ["WAKE", "REM"]


def test_column_and_own_words(read):
    assert read("anna,ben\nW,N1\nN2,N2\n", column="Ben") == ["N1", "N2"]
    assert read("Vaken\nVaken\nN1", coding={"vaken": "WAKE"}) == ["WAKE", "WAKE", "N1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no sleep stages"),
        ("W\nN1\nN5\n", "Line 3: 'N5'"),
        ("Vaken\nVaken\nN1\nN2", "Line 1: 'Vaken'"),
        ("W\n1\n4\n", "coding="),
        ("onset,duration,event\n0,30,Vaken\n30,30,N1\n", "'Vaken' is not a known stage"),
        ("onset,duration,event\n0,10,Apnea\n", "only the events"),
        ("stage_a,stage_b\nW,N1\nN2,N2\n", "column="),
        ("onset,stage\n0,W\n30,N1\n30,N2\n", "both N1 and N2"),
        ("onset,stage\n0,W\nx,N1\n60,N2\n", "Line 3"),
        ("onset,stage\n0,W\n0.5,W\n1,N1\n", "unit"),
        ("stage\n#DIV/0!\nW\nN1\n", "Line 2"),
        ("epoch,stage\n0,W\n30,W\n60,N1\n", "may be a time"),
        ("tid,stage\n900,W\n930,W\n960,N1\n", "may be a time"),
        ("N5\nW\nN1\n", "Line 1"),
        ("start,duration,stage\n45323.99,30,W\n45323.99035,30,W\n", "day numbers"),
        ("12:59:00,W\n12:59:30,W\n01:00:00,N1\n", "half a day"),
        ("22:00,W\n22:00,W\n22:01,N1\n22:01,N1\n22:02,N2\n", "lost their"),
        ("2024-02-01 23:00:00,W\n2031-02-01 23:00:30,N1\n", "31 days"),
        ("onset,duration,stage\n0,1e12,W\n", "31 days"),
        ("onset,duration,stage\n0,-30,W\n", "31 days"),
        (folders.nsrr_xml(NIGHT)[:-40], "cut short"),
        (folders.nsrr_xml(NIGHT).replace("REM sleep|5", "Active|12"), "'12'"),
        (folders.nsrr_xml([]), "no sleep stages"),
        ("<html></html>", "root <html>"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><PSGAnnotation>&b;</PSGAnnotation>', "entities"),
        ("<a>" * 1_000_001, "limit"),
        ("W\n" * 200_001, "200,000 rows"),
        ("W," * 500_001, "line is longer"),
    ],
    ids=lambda value: value[:25],
)
def test_errors_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(ReadError, match=rf"night\.txt.*{message}"):
        read(text)


def test_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(ReadError, match="32 MB"):
        read_hypnogram(tmp_path / "a.csv")


def test_workbook_and_arrays(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Scoring"], [], ["Time", "Stage"], *zip(STAMPS, WORDS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_hypnogram(tmp_path / "a.xlsx", recording=night(5, STAMPS[1])).tolist() == NIGHT[1:]
    np.save(tmp_path / "a.npy", [0, 1, np.nan, 2, 3, 4])
    assert read_hypnogram(tmp_path / "a.npy", "yasa").tolist() == NIGHT
    np.save(tmp_path / "a.npy", np.array(NIGHT, dtype=object))
    with pytest.raises(ReadError, match="never unpickled"):
        read_hypnogram(tmp_path / "a.npy")


def test_wfdb_notes_with_their_own_rate(tmp_path):
    notes = ["SLEEP-S0 30 W ROC-A2", "MCAP-A1 4 W C4", "SLEEP-S4 30 S4 ROC-A2"]
    at = 128 * np.array([30, 41, 90])
    wfdb.wrann("n1", "st", at, ['"'] * 3, aux_note=notes, fs=128, write_dir=str(tmp_path))
    assert read_hypnogram(tmp_path / "n1.st").tolist() == ["UNS", "WAKE", "UNS", "N3"]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".edf"])
@pytest.mark.parametrize("n_stages", [2, 3, 4, 5])
@pytest.mark.parametrize("start", [None, EVENING, time(0), datetime(1970, 3, 3, 22, 0, 1, 500000)])
def test_round_trip(tmp_path, suffix, n_stages, start):
    rng, path = np.random.default_rng(n_stages), tmp_path / f"a{suffix}"
    drawn = rng.choice([*stages.names(n_stages), "UNS"], 30)
    for labels in (["UNS", *drawn, "UNS"], ["UNS"] * 2, [stages.names(n_stages)[1]]):
        recording = night(len(labels), start)
        write_hypnogram(path, labels, recording=recording)
        assert_array_equal(read_hypnogram(path), labels)
        assert_array_equal(read_hypnogram(path, recording=recording), labels)


def test_others_read_what_we_write(tmp_path):
    write_hypnogram(tmp_path / "a.edf", NIGHT, recording=night(6, EVENING))
    annotations = mne.read_annotations(tmp_path / "a.edf")
    assert annotations.description.tolist() == [f"Sleep stage {word}" for word in WORDS]
    assert annotations.onset.tolist() == list(range(0, 180, 30))
    assert edfio.read_edf(tmp_path / "a.edf").startdatetime == EVENING
    assert read_hypnogram(tmp_path / "a.edf", recording=night(2, STAMPS[3])).tolist() == NIGHT[3:5]


@pytest.mark.parametrize(
    ("name", "labels", "message"),
    [("a.csv", [0, 4], "decode"), ("a.csv", [NIGHT], "one night"), ("a.xml", NIGHT, r"\.edf")],
)
def test_nothing_is_written_of_bad_input(tmp_path, name, labels, message):
    with pytest.raises(ValueError, match=message):
        write_hypnogram(tmp_path / name, labels)
    assert not list(tmp_path.iterdir())


def mangle(data, rng):
    at, other = sorted(rng.integers(len(data) + 1, size=2))
    junk = [rng.bytes(3), b"-", b"9" * 12, b"\n", b",", b'"', b"e9", b":", b"#", b" "][
        rng.integers(10)
    ]
    return [
        data[:at],
        data[at:],
        data[:at] + data[other:],
        data[:at] + junk + data[at:],
        data[:at] + junk + data[at + len(junk) :],
    ][rng.integers(5)]


def samples(folder):
    folders.write_slpdb(folder, ["slp01"])
    write_hypnogram(folder / "a.edf", NIGHT, recording=night(6, EVENING))
    pd.DataFrame({"stage": NIGHT}).to_excel(folder / "a.xlsx")
    np.save(folder / "a.npy", NIGHT)
    binary = ["slp01.st", "a.edf"] * 3 + ["a.xlsx", "a.npy"]
    texts = [("a.txt", text.encode()) for text in (UNTIMED | CLOCKED).values()]
    return texts + [(name, (folder / name).read_bytes()) for name in binary]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mangled_files_give_our_error_or_stages(read, tmp_path):
    rng, outcomes = np.random.default_rng(0), Counter()
    for name, data in samples(tmp_path):
        for trial in range(30):
            try:
                labels = read(
                    mangle(data, rng), name, recording=[None, night(9, EVENING)][trial % 2]
                )
                stages.as_names(labels)
                outcomes["read"] += 1
            except ReadError:
                outcomes["refused"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > 100


@pytest.mark.parametrize(
    ("name", "coding", "counts"),  # WAKE, N1, N2, N3, REM, UNS
    [
        ("edf_edfio/SC4001EC-Hypnogram.edf", None, [1997, 58, 250, 220, 125, 230]),
        ("edf_edfio/SC4001EC-Hypnogram.bdf", None, [1997, 58, 250, 220, 125, 230]),
        ("hyp_hmc/test_edfann.edf", None, [151, 109, 430, 23, 141, 0]),
        ("hyp_yasa/data_full_6hrs_100Hz_hypno_30s.txt", "yasa", [43, 22, 318, 182, 155, 0]),
        ("hyp_bids/sub-1_task-Sleep_acq-psg_events.tsv", "yasa", [200, 57, 398, 172, 87, 1]),
        ("hyp_noxturnal/noxturnal_events_example_unicode.csv", None, [213, 66, 466, 364, 249, 139]),
        ("hyp_noxturnal/noxturnal_events_example_unicode_2.csv", None, [169, 38, 354, 141, 146, 0]),
    ],
)
def test_real_files(real_data, name, coding, counts):
    labels = read_hypnogram(real_data / "formats" / name, coding)
    assert [(labels == stage).sum() for stage in (*stages.names(5), "UNS")] == counts


@pytest.mark.parametrize("kind", ["st", "ecg"])
def test_real_marks_are_as_wfdb_reads_them(real_data, kind):
    theirs = wfdb.rdann(str(real_data / "slpdb/slp45"), kind, return_label_elements=["label_store"])
    ours = read_marks(real_data / f"slpdb/slp45.{kind}")
    assert_array_equal(ours.samples, theirs.sample)
    assert_array_equal(ours.types, theirs.label_store)
    assert list(ours.notes.values()) == [note.strip("\0") for note in theirs.aux_note if note]


def test_times_below_zero_share_their_zero_even_if_the_recording_ends_first(tmp_path):
    path = tmp_path / "scoring.csv"
    path.write_text("onset,stage\n0,W\n30,N1\n60,N2\n")
    labels = read_hypnogram(path, recording=night(4, time_offset=-60))
    assert labels.tolist() == ["UNS", "UNS", "WAKE", "N1"]


def test_seconds_that_may_count_from_either_zero_warn(tmp_path):
    path = tmp_path / "scoring.csv"
    path.write_text("onset,stage\n0,W\n30,N1\n60,N2\n")
    with pytest.warns(UserWarning, match="own times begin at 60 s"):
        read_hypnogram(path, recording=night(9, time_offset=60))


def test_a_list_of_minutes_is_not_padded_in_silence(tmp_path):
    path = tmp_path / "scoring.txt"
    path.write_text("W\nN2\n" * 30)
    with pytest.warns(UserWarning, match="only the first 1800 s.*epoch_length"):
        read_hypnogram(path, recording=night(120))
    assert "UNS" not in read_hypnogram(path, recording=night(120), epoch_length=60)
