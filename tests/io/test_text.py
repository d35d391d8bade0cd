"""Files as people save them."""

import datetime
import gzip
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg.io import ReadError, ReadWarning, read_recording, read_table, write_hypnogram
from tests.io.recordings import START, pulse

PPG = (1500 + 600 * pulse(8, 25)).round(2)
CLEAN = "time,ppg,note\n" + "".join(f"{i / 25:.2f},{v:.2f},café\n" for i, v in enumerate(PPG))
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, name="night.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(tmp_path / name, **options)

    return read


SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "grouped": re.sub(r";(\d)(\d{3},)", r";\1.\2", GERMAN),
    "declared separator": "sep=;\n" + GERMAN,
    "capitals": CLEAN.upper(),
    "title": "Night 3, ward 7\nExported:,2024-03-14\n,,\n\n" + CLEAN,
    "commented header": "# made by hand\n# " + CLEAN,
    "units": CLEAN.replace("\n", "\ns,a.u.,-\n", 1),
    "blank rows": CLEAN.replace("\n1.00", "\n\n,,\n1.00") + "\n,,\n,,\n,,\n",
    "double spaced": CLEAN.replace("\n", "\n\n"),
    "header again": CLEAN.replace("\n1.00", "\ntime,ppg,note\n1.00"),
    "trailing delimiter": CLEAN.replace("é", "é,"),
    "footer": CLEAN + "Total,300000,\nEnd of export\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_the_way_of_saving_changes_nothing(read, way):
    ppg = read(SAVED[way])["ppg"]
    assert ppg.fs == 25
    assert_allclose(ppg.values, PPG, rtol=1e-12)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%y %H:%M:%S,000",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H.%M.%S",
        "%a, %B %d, %Y %H:%M:%S",
        "%Y%m%d %H:%M:%S",
    ],
)
def test_date_spellings(read, spelling):
    stamps = pd.date_range(START, periods=20, freq="5s").strftime(spelling)
    night = read("Time;HR\n" + "".join(f"{stamp};60\n" for stamp in stamps))
    assert night.meta["start"] == START
    assert_array_equal(night["heart_rate"].times, np.arange(20) * 5)


def test_an_ambiguous_date_is_settled_by_midnight_or_by_the_user(read):
    text = "date,time,hr\n01/02/2024,23:59:50,60\n01/02/2024,23:59:55,61\n"
    with pytest.raises(ReadError, match=r"'01/02/2024'.*date_order="):
        read(text)
    assert read(text, date_order="mdy").meta["start"].month == 1
    assert read(text + "02/02/2024,00:00:00,62\n").meta["start"].month == 2


def test_offsets_carry_a_night_over_a_change_of_clocks(read):
    night = read("time,hr\n2024-10-27T02:59:55+02:00,60\n2024-10-27T02:00:00+01:00,61\n")
    assert_array_equal(night["heart_rate"].times, [0, 5])


def test_clock_times_pass_midnight(read):
    night = read("time,hr\n23:59:50,60\n23:59:55,61\n00:00:00,62\n")
    assert_array_equal(night["heart_rate"].times, [0, 5, 10])
    assert night.meta["start"] == datetime.time(23, 59, 50)


@pytest.mark.parametrize(
    "text",
    [
        "812\n1024\n950\n" * 4,
        "0,812\n1,024\n0,95\n" * 4,
        'My intervals: last night\n""\nRR\n' + "0,812\n1,024\n0,95\n" * 4,
        "812 1024 950 " * 4,
        ",".join(["0.812,1.024,0.95"] * 4),
    ],
)
def test_lists_of_intervals(read, text):
    assert_allclose(read(text, "night_RR.txt")["ibi"].values, [0.812, 1.024, 0.95] * 4)


def test_a_bare_column_is_not_guessed_at(read):
    with pytest.raises(ReadError, match=r"fs=.*ibi=0"):
        read("812\n1024\n950\n")


@pytest.mark.parametrize(("mark", "decimal"), [(".", ","), (",", ".")])
def test_a_mark_that_may_group_thousands_is_asked_about(read, mark, decimal):
    text = f"rr;n\n812;1\n1{mark}024;2\n950;3\n"
    with pytest.raises(ReadError, match="decimal="):
        read(text)
    assert_allclose(read(text, decimal=decimal)["ibi"].values, [0.812, 1.024, 0.95])


def test_missing_samples_keep_their_place(read):
    night = read('ppg\n1\n""\n2\nNaN\n3\n\n\n\n4\n\n5\n', fs=10)
    assert_array_equal(night["ppg"].values, [1, np.nan, 2, np.nan, 3, *[np.nan] * 3, 4, 5])


@pytest.mark.parametrize("row", ["1.00,oops,x", "1,00,1500,25,x", "soon,1500,x"])
def test_a_bad_row_is_named_by_its_line(read, row):
    text = "Title\n\n" + re.sub(r"\n1\.00,.*", f"\n\n# note\n{row}", CLEAN)
    with pytest.raises(ReadError, match=r"night\.csv: Line 31 "):
        read(text)


def test_commas_as_both_marks_are_refused(read):
    with pytest.raises(ReadError, match="semicolons"):
        read(CLEAN.replace(".", ","))


def test_another_encoding_can_be_named(read):
    text = CLEAN.replace("ppg", "пульс").replace("é", "e").encode("cp1251")
    assert_allclose(read(text, ppg="Пульс", encoding="cp1251")["ppg"].values, PPG)


@pytest.mark.parametrize("line", ["Sampling rate: 25 Hz", "# fs = 25", "Sample rate (Hz);25,0"])
def test_a_rate_above_the_table_is_used(read, line):
    assert read(f"{line}\nppg\n" + "\n".join(map(str, PPG)))["ppg"].fs == 25


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (
            "Name,Sport,Date,km\nA,OTHER,14-03-2024,0.00\nSample rate,Time,HR (bpm),Speed",
            ",00:00:{:02},60,0.0",
        ),
        ("2024-03-14,22:00:00\ntime,hr", "{},60"),
        ('"time" "hr"', '"1{0:02}" {0} 60'),
        ("time hr", "2024-03-14 22:00:{:02} 60"),
        ("'Elapsed time','HR'\n'hh:mm:ss.mmm','bpm'", "'0:{:02}.000',60"),
        ("epoch,bpm", "17000000{:02},60"),
    ],
)
def test_the_tables_of_other_programs(read, head, row):
    rate = read("\n".join([head, *map(row.format, range(40))]))["heart_rate"]
    assert_array_equal(rate.times, np.arange(40))
    assert (rate.values == 60).all()


def test_a_lazy_file_is_parsed_once_for_all_its_channels(read, monkeypatch):
    parses, read_csv = [], pd.read_csv
    monkeypatch.setattr(pd, "read_csv", lambda *a, **k: parses.append(1) or read_csv(*a, **k))
    text = "t,ppg,ecg\n" + "".join(f"{i / 25},{v},{-v}\n" for i, v in enumerate(PPG))
    first, second = read(text, "a.csv", lazy=True), read(text, "b.csv", lazy=True)
    parses.clear()
    for night in (first, second):  # Only one night is kept, so each is parsed again.
        assert_allclose(night["ppg"].values, -night["ecg"].values)
    assert len(parses) == 2
    second["ppg"].path.write_text(text.replace("ppg,ecg", "ecg,ppg") + "\n")
    assert_allclose(second["ppg"].values, -PPG)


@pytest.mark.parametrize("ages", [("30", ""), ("", "30")])
def test_a_row_of_a_manifest_may_lack_its_numbers(tmp_path, ages):
    (tmp_path / "a.csv").write_text("Study\nfile,scoring,age\na,b,{}\nc,d,{}\n".format(*ages))
    frame = read_table(tmp_path / "a.csv", header=True).frame({"file", "age"})
    assert frame.to_dict("list") == {"file": ["a", "c"], "age": list(ages)}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("sklearn_sleepppg.io._archives._CHUNK_BYTES", 701)
    monkeypatch.setattr("sklearn_sleepppg.io._tables._decode._BLOCK_BYTES", 701)


@pytest.mark.parametrize("way", SAVED)
def test_the_size_of_blocks_changes_nothing(read, small_blocks, way):
    assert_allclose(read(SAVED[way])["ppg"].values, PPG, rtol=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_holes_comments_and_bad_cells_across_blocks(read, small_blocks, seed):
    rng, lines, expected = np.random.default_rng(seed), ["ppg"], []
    for value in range(1000, 2500):
        aside = rng.choice(["", "blank", "comment", "hole"], p=[0.94, 0.02, 0.02, 0.02])
        size = rng.integers(3, 30) if value > 1200 else 0
        lines += {"": [], "blank": [""], "comment": ["# note"], "hole": [""] * size}[aside]
        lines.append(str(value))
        expected += [np.nan] * size + [value] if aside == "hole" else [value]
    assert_array_equal(read("\r\n".join(lines), fs=25)["ppg"].values, expected)
    lines[bad := lines.index("2400")] = "oops"
    with pytest.raises(ReadError, match=f"Line {bad + 1} has 'oops'"):
        read("\n".join(lines), fs=25)


@pytest.mark.parametrize("spelling", ["%FT%T", "%m/%d/%Y %T", "%T"])
def test_stamps_across_blocks(read, small_blocks, spelling):
    start = datetime.datetime(2024, 2, 1, 23)  # The order of its date shows only at midnight.
    stamps = pd.date_range(start, periods=500, freq="10s").strftime(spelling)
    night = read("time,hr\n" + "".join(f"{stamp},60\n" for stamp in stamps))
    assert night.meta["start"] == (start.time() if spelling == "%T" else start)
    assert_array_equal(night["heart_rate"].times, 10 * np.arange(500))


@pytest.mark.parametrize("row", ["9,1,2,3,4,5", "9,1,2"])
@pytest.mark.parametrize("place", range(500, 560, 3))
def test_a_long_row_is_found_anywhere_in_a_block(read, small_blocks, row, place):
    lines = ["t,ppg", *(f"{k / 25:.2f},{1000 + k}" for k in range(700))]
    lines[place] = row
    with pytest.raises(ReadError, match=f"Line {place + 1} has"):
        read("\n".join(lines))


def test_a_bad_first_row_is_not_taken_for_a_title_in_silence(read):
    with pytest.warns(ReadWarning, match="Line 2, 'soon,60'"):
        read("time,hr\nsoon,60\n" + "".join(f"{k},61\n" for k in range(9)))


def test_spaces_that_do_not_break_and_spaces_after_the_last_tab(read):
    night = read(
        "time\thr\t\n" + "".join(f"Mar\xa014 2024 11:59:3{k}\u202fPM\t61\t \n" for k in range(9))
    )
    assert night.meta["start"] == START


def test_a_long_text_takes_less_than_twice_its_size(tmp_path):
    times = np.arange(600_000) / 64
    rows = map("{:.6f},{:.4f}\n".format, times[times % 600 < 590].tolist(), np.sin(times).tolist())
    path = tmp_path / "a.csv"
    path.write_text("time,ppg\n" + "".join(rows))
    tracemalloc.start()
    ppg = read_recording(path)["ppg"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (ppg.fs, len(ppg.values)) == (64, len(times))
    assert peak < 2 * path.stat().st_size


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("note", ['"lights\noff"', '"a\n\n""b"",\n3"', '"12\n13"'])
@pytest.mark.parametrize("layout", ["{0},{1},{2}", "{2},{0},{1}", "{0};{2};{1}", "{2},{0},{1},{2}"])
def test_a_quoted_line_break_in_the_first_row(read, layout, note):
    rows = [layout.format(i / 25, value, "x" if i else note) for i, value in enumerate(PPG)]
    night = read("\n".join([layout.format("time", "ppg", "note"), *rows]))
    assert_array_equal(night["ppg"].values, PPG)


def test_a_quoted_line_break_in_the_header(read, tmp_path):
    night = read('time,"Heart\nrate"\n' + "".join(f"{i},{60 + i}\n" for i in range(40)))
    assert_array_equal(night["heart_rate"].values, 60 + np.arange(40))
    (tmp_path / "a.csv").write_text('file,"full\nname"\na.edf,Ann\nb.edf,Ben\n')
    frame = read_table(tmp_path / "a.csv", header=True).frame()
    assert frame.to_dict("list") == {"file": ["a.edf", "b.edf"], "full name": ["Ann", "Ben"]}


@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize(
    ("evening", "zone"),
    [
        ("2025-03-29 23:00", "Europe/Paris"),
        ("2025-10-25 23:00", "Europe/Lisbon"),
        ("2025-11-01 23:00", "America/Vancouver"),
    ],
)
def test_an_offset_that_changes_in_the_night_is_written_too(
    read, tmp_path, evening, zone, as_frame
):
    stamps = pd.date_range(evening, periods=720, freq="30s", tz=zone).map(str)
    frame = pd.DataFrame({"time": stamps, "hr": 60})
    night = read_recording(frame) if as_frame else read(frame.to_csv(index=False))
    write_hypnogram(tmp_path / "a.csv", ["LIGHT"] * night.n_epochs, recording=night)
    assert pd.read_csv(tmp_path / "a.csv")["time"].tolist() == stamps.tolist()


def test_points_that_group_the_thousands_of_a_waveform_round_zero(read):
    values = (1500 * np.sin(np.arange(500) / 7)).astype(int)
    rows = "".join(f"{value:,}\t0\n".replace(",", ".") for value in values)
    with pytest.raises(ReadError, match="group thousands"):
        read("ppg\tmark\n" + rows, fs=25)
    assert_array_equal(read("ppg\tmark\n" + rows, fs=25, decimal=",")["ppg"].values, values)
