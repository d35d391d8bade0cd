"""Stamps of arrival, summer time, strays, codes for no reading, and tables of several people."""

import datetime
import re

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg.io import ReadError, ReadWarning, read_recording, shifted
from tests.io.recordings import START, pulse, write_edf, write_empatica

UNIX = 1_700_000_000
BERLIN = "Europe/Berlin"
INTERVALS = np.random.default_rng(0).normal(1000, 60, 1200).round()


def read(columns, **options):
    return read_recording(pd.DataFrame(columns), **options)


def arrivals(times, sizes, rng, jitter):
    """Stamp each sample with the time at which its batch came, in order."""
    ends = np.cumsum(sizes)
    ends = np.r_[ends[ends < len(times)], len(times)]
    late = np.maximum.accumulate(times[ends - 1] + rng.exponential(jitter, len(ends)))
    return np.repeat(late, np.diff(ends, prepend=0))


@pytest.mark.parametrize("seed", range(12))
def test_samples_that_arrive_in_batches_are_one_series(seed):
    rng = np.random.default_rng(seed)
    fs, size = rng.choice([25, 64, 130]), rng.choice([8, 32, 73, 320])
    ppg = pulse(600, fs)
    sizes = np.full(len(ppg), size) if seed % 2 else rng.integers(size // 2, 2 * size, len(ppg))
    stamps = arrivals(np.arange(len(ppg)) / fs, sizes, rng, 0.3 * size / fs)
    if seed % 3 == 0:  # A logger stamps each row as it writes it.
        stamps += pd.Series(stamps).groupby(stamps).cumcount().to_numpy() * 2e-5
    signal = read({"time": UNIX + stamps, "ppg": ppg})["ppg"]
    assert signal.fs == pytest.approx(fs, rel=2e-3)
    assert_allclose(signal.values, ppg, atol=1e-9)


def test_a_lost_batch_is_a_gap():
    ppg, rng = pulse(600, 64), np.random.default_rng(0)
    stamps = arrivals(np.arange(len(ppg)) / 64, np.full(len(ppg), 64), rng, 0.05)
    kept = np.r_[:6400, 6464 : len(ppg)]
    values = read({"time": stamps[kept], "ppg": ppg[kept]})["ppg"].values
    assert_allclose(values[np.isfinite(values)], ppg[kept], atol=1e-9)
    assert (np.isnan(values).argmax(), np.isnan(values).sum()) == (6400, pytest.approx(64, abs=2))


def test_a_sensor_that_sleeps_between_measurements_keeps_its_gaps():
    times = np.arange(64 * 1200) / 64
    times = times[times % 60 < 10]
    ppg = read({"time": times, "ppg": np.sin(7 * times)})["ppg"]
    assert (ppg.fs, np.isfinite(ppg.values).sum()) == (64, len(times))


@pytest.mark.parametrize("size", [1, 2, 5, 30])
@pytest.mark.parametrize("intervals", [INTERVALS, np.full(1200, 1000)])
def test_intervals_that_arrive_in_batches_are_one_series(size, intervals):
    beats, rng = np.cumsum(intervals) / 1000, np.random.default_rng(size)
    beats[600:] += 120
    stamps = arrivals(beats, np.full(1200, size), rng, 0.15)
    ibi = read({"time": UNIX + stamps, "rr": intervals})["ibi"]
    assert_allclose(ibi.values, intervals / 1000)
    errors = np.diff(ibi.times) - ibi.values[1:]
    assert_array_equal(np.flatnonzero(np.abs(errors) > 1e-5), [599])
    assert errors[599] == pytest.approx(120, abs=1)


@pytest.mark.parametrize("evening", ["2025-03-29 23:00", "2025-10-25 23:00"])
def test_local_times_across_a_change_of_clocks(tmp_path, evening):
    stamps = pd.date_range(evening, periods=8 * 720, freq="5s", tz=BERLIN)
    rates = 60 + np.arange(len(stamps)) % 7
    pd.DataFrame({"time": stamps.tz_localize(None), "hr": rates}).to_csv(tmp_path / "a.csv")
    with pytest.raises(ReadError, match="timezone='Europe/Berlin'"):  # In spring, a warning.
        read_recording(tmp_path / "a.csv")
    nights = [
        read_recording(tmp_path / "a.csv", timezone=BERLIN),
        read({"time": stamps, "hr": rates}),
        read({"time": stamps.as_unit("s").astype("int64"), "hr": rates}, timezone=BERLIN),
    ]
    for night in nights:
        assert_array_equal(night["heart_rate"].times, 5 * np.arange(len(stamps)))
        assert_array_equal(night["heart_rate"].values, rates)
        last = shifted(night.meta["start"], night["heart_rate"].times[-1])
        assert last.isoformat() == stamps[-1].isoformat()


def test_a_zone_for_an_edf(tmp_path):
    path = write_edf(tmp_path / "a.edf", [("Pleth", 8)])
    assert read_recording(path, timezone=BERLIN).meta["start"].isoformat() == f"{START:%FT%T}+01:00"
    with pytest.raises(ReadError, match="timezone must be"):
        read_recording(path, timezone="Berlin")


def test_a_raw_keeps_the_clock_of_its_file(tmp_path):
    mne = pytest.importorskip("mne")
    path = write_edf(tmp_path / "a.edf", [("Pleth", 16)], 120)
    raw = mne.io.read_raw_edf(path, verbose="error")
    assert read_recording(raw).meta["start"] == START
    meta = read_recording(raw.crop(60)).meta
    assert (meta["start"], meta["time_offset"]) == (START + datetime.timedelta(seconds=60), 60)
    edfio.Edf([edfio.EdfSignal(pulse(60, 16), 16, label="Pleth")], starttime=START.time()).write(
        path
    )
    raw = mne.io.read_raw_edf(path, verbose="error")
    assert read_recording(raw).meta["start"] == read_recording(path).meta["start"] == START.time()


@pytest.mark.parametrize("dates", ["serial", "text"])
@pytest.mark.parametrize("clocks", ["fraction", "text"])
def test_a_separate_column_of_dates(dates, clocks):
    seconds = np.r_[0:600:5, 100_000:100_600:5]
    stamps = START + pd.to_timedelta(seconds, "s")
    days = (stamps - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    night = read(
        {
            "Date": days // 1 if dates == "serial" else stamps.strftime("%d.%m.%Y"),
            "Time": days % 1 if clocks == "fraction" else stamps.strftime("%H:%M:%S"),
            "HR": 60,
        }
    )
    assert night.meta["start"] == START
    assert_allclose(night["heart_rate"].times, seconds, atol=1e-3)


def test_one_night_of_a_long_table():
    stamps = pd.date_range("2024-01-01", "2024-03-01", freq="10min")
    with pytest.raises(ReadError, match="date="):
        read({"time": stamps, "hr": 60})
    night = read({"time": stamps, "hr": 60}, date="2024-02-03")
    assert (night.meta["start"], night.duration) == (datetime.datetime(2024, 2, 3, 12), 86400)


@pytest.mark.parametrize("early", [3 * 3600 + 7, 9 * 86400, UNIX])
@pytest.mark.parametrize("name", ["hr", "rr"])
def test_a_stray_early_stamp_changes_nothing(early, name):
    stamps, values = UNIX + np.cumsum(INTERVALS) / 1000, INTERVALS / (1 if name == "rr" else 16)
    clean = read({"time": stamps, name: values})
    with pytest.warns(ReadWarning, match="row 0.*strays"):
        night = read({"time": np.r_[stamps[0] - early, stamps], name: np.r_[values[0], values]})
    assert night.meta["start"] == clean.meta["start"]
    assert_allclose(night[night.channels[0]].times, clean[night.channels[0]].times, atol=1e-6)


def test_second_zero_is_no_stray():
    assert read({"t": np.r_[0, 9000:10000:5], "hr": 60})["heart_rate"].times[1] == 9000


@pytest.mark.parametrize("code", [0, -1, 255, 511, 65535])
def test_codes_for_no_reading_are_missing(code):
    lost = np.arange(1200) // 200 == 2
    rates = read({"t": np.arange(1200), "pulse": np.where(lost, code, 60)})
    assert_array_equal(np.isnan(rates["heart_rate"].values), lost)
    ibi = read({"rr": np.where(lost, code, INTERVALS)})["ibi"]
    assert_array_equal(np.isnan(ibi.values), lost)
    assert ibi.times[-1] == pytest.approx(1200, rel=0.01)


def test_511_ms_is_a_heartbeat_among_its_like():
    assert np.isfinite(read({"rr": np.tile(np.arange(500, 520), 9)})["ibi"].values).all()


def test_absurd_intervals_are_named_by_their_line(tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.r_[INTERVALS[:200], 1.5e9, 0, 1.2e7, INTERVALS[200:]], "%d")
    with pytest.warns(ReadWarning, match=r"rr\.txt: Line 201 .*\(2\) were taken for corrupt"):
        assert read_recording(tmp_path / "rr.txt").duration == pytest.approx(1203, rel=0.01)
    with pytest.warns(ReadWarning, match="Row 200 .* gaps"):
        night = read({"rr": np.r_[INTERVALS[:200], 500_000, INTERVALS[200:]]})
    assert night.duration == pytest.approx(INTERVALS.sum() / 1000 + 500)


@pytest.mark.parametrize("column", ["subject", "Participant ID", "user_id"])
def test_a_table_of_several_people(tmp_path, column):
    frame = pd.DataFrame({column: np.repeat(["a", "b"], 600), "rr": INTERVALS})
    frame.to_csv(tmp_path / "a.csv", index=False)
    for table in (frame, tmp_path / "a.csv"):
        with pytest.raises(ReadError, match=r"2 people.*source='a'.*split"):
            read_recording(table)
        assert_allclose(read_recording(table, source="b")["ibi"].values, INTERVALS[600:] / 1000)


@pytest.mark.parametrize("as_clock", [False, True])
def test_several_names_in_one_stretch_of_time_only_warn(as_clock):
    def table(seconds, users):
        clock = (pd.Timestamp("2025-03-10 23:00") + pd.to_timedelta(seconds, "s")).strftime("%X")
        return {"time": clock if as_clock else seconds, "hr": 60, "user": users}

    seconds, in_turn = np.arange(600), np.repeat(["ann", "Ann"], 300)
    with pytest.warns(ReadWarning, match="read as one recording"):
        assert read(table(seconds, in_turn)).n_epochs == 20
    for of_two in (table(seconds % 300, in_turn), table(seconds, ["ann", "ben"] * 300)):
        with pytest.raises(ReadError, match="2 people"):
            read(of_two)


def test_a_bare_id_may_number_rows_or_people():
    assert read({"id": np.arange(1200), "rr": INTERVALS}).channels == ("ibi",)
    with pytest.warns(ReadWarning, match="2 people"):
        read({"id": np.repeat([7, 8], 600), "rr": INTERVALS})


@pytest.mark.parametrize(
    ("text", "channel"),
    [
        ("t,Pulse 1,Pulse 2,ECG\n0,60,61,\n1,60,61,\n", "heart_rate"),
        ("512\n600\n530\n", "ppg"),
        ("time,ppg\n,1\n,2\n,3\n", "ppg"),
        ("t,ppg,x,y,z\n0,1,0,0,4096\n0.1,2,0,0,4096\n0.2,1,0,0,4096\n", "ppg"),
        ("time,hr\n01/02/2024 10:00:00,60\n01/02/2024 10:00:05,60\n", "heart_rate"),
    ],
)
def test_the_remedy_that_an_error_spells_out_works(tmp_path, text, channel):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ReadError) as error:
        read_recording(tmp_path / "a.csv")
    remedy = str(error.value).partition(" (or ")[0]
    options = {
        name: word or int(n) for name, word, n in re.findall(r"(\w+)=(?:'(.+?)'|(\d+))", remedy)
    }
    assert channel in read_recording(tmp_path / "a.csv", **(options or {"fs": 64}))


NIGHT = np.arange(0, 8 * 3600, 5)
RATES = 60 + np.arange(len(NIGHT)) % 7


@pytest.mark.parametrize("step", [1, 30, 60, 600])
@pytest.mark.parametrize("day", [45_365, 739_325])  # By Excel and by MATLAB's datenum.
def test_day_numbers_at_any_pace(day, step):
    seconds = step * np.arange(100)
    night = read({"time": day + (86_370 + seconds) / 86_400, "hr": 60})
    assert night.meta["start"] == START
    assert_allclose(night["heart_rate"].times, seconds, atol=1e-3)


def test_seconds_that_look_like_day_numbers_stay_seconds():
    for step, rows in [(1, 20), (0.01, 6000)]:
        night = read({"time": 45_365 + step * np.arange(rows), "bpm": 60})
        assert night.duration == pytest.approx(step * rows)


@pytest.mark.parametrize(("name", "per_second"), [("time", 1), ("time_ms", 1000)])
def test_seconds_of_the_day_pass_midnight(name, per_second):
    night = read({name: (82_800 + NIGHT) % 86_400 * per_second, "hr": RATES})
    assert_allclose(night["heart_rate"].times, NIGHT)
    assert_array_equal(night["heart_rate"].values, RATES)


@pytest.mark.parametrize("spelling", ["%I:%M:%S", "%Y-%m-%d %I:%M:%S"])
def test_a_clock_of_twelve_hours_without_am_and_pm_warns(spelling):
    stamps = START + pd.to_timedelta(NIGHT, "s")
    with pytest.warns(ReadWarning, match="12 hours"):
        read({"time": stamps.strftime(spelling), "hr": RATES})


def test_a_counter_that_starts_anew_is_not_sorted_in_silence():
    with pytest.warns(ReadWarning, match="goes back 18 times.*fs="):
        read({"time_ms": 40 * np.arange(30_000) % 2**16, "ppg": pulse(1200, 25)})


@pytest.mark.parametrize("block", [1, 60])
def test_shuffled_rows_are_sorted_in_silence(block):
    rows = np.random.default_rng(0).permutation(np.arange(len(NIGHT)).reshape(-1, block)).ravel()
    night = read({"time": UNIX + NIGHT[rows], "hr": RATES[rows]})
    assert_array_equal(night["heart_rate"].values, RATES)


@pytest.mark.parametrize("evening", ["2025-03-29 23:00", "2025-10-25 23:00"])
@pytest.mark.parametrize("counter", ["sensor timestamp [ns]", "elapsed"])
def test_a_counter_beside_local_times_knows_no_summer_time(evening, counter):
    stamps = pd.date_range(evening, periods=len(NIGHT), freq="5s", tz=BERLIN)
    elapsed = pd.to_datetime(NIGHT, unit="s").strftime("%H:%M:%S")
    columns = {counter: elapsed if counter == "elapsed" else 6e17 + 1e9 * NIGHT, "hr": RATES}
    columns["Phone timestamp"] = stamps.strftime("%Y-%m-%dT%H:%M:%S")
    night = read(columns, time=counter, timezone=BERLIN)
    assert night.meta["start"].isoformat() == stamps[0].isoformat()
    assert_allclose(night["heart_rate"].times, NIGHT, atol=1e-3)


@pytest.mark.parametrize("spelling", ["%H:%M:%S", "%Y-%m-%d %H:%M:%S"])
def test_a_file_in_utc_beside_one_in_local_time(tmp_path, spelling):
    files = [write_empatica(tmp_path / "e4") / "BVP.csv", tmp_path / "a.csv"]
    local = pd.to_datetime(UNIX + np.arange(60), unit="s", utc=True).tz_convert(BERLIN)
    pd.DataFrame({"time": local.strftime(spelling), "hr": 60}).to_csv(files[1], index=False)
    with pytest.warns(ReadWarning, match="hours apart.*timezone="):
        read_recording(files)
    night = read_recording(files, timezone=BERLIN)
    assert (night.meta["start"], night.duration) == (local[0], 60)
