from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from sklearn_sleepppg import Recording, io, load_pretrained, save_model
from sklearn_sleepppg.cli._in_bed import spans_in_bed
from sklearn_sleepppg.cli._values import moment
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import sleep_measures
from sklearn_sleepppg.pipelines import make_stager
from tests.cli.nights import EVENING, sleepppg, write_cohort, write_days, write_timed_hypnogram
from tests.report.test_reports import Page

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """Three days from noon, each with sleep from 23:00 to 07:00."""
    return write_days(tmp_path_factory.mktemp("days") / "days.csv", 3)


def tables(folder):
    names = ("days.stages.csv", "days.measures.csv", "summary.csv")
    return [pd.read_csv(folder / name) for name in names]


def test_days_give_every_epoch_and_the_measures_and_hypnogram_of_each_night(days, tmp_path):
    assert sleepppg("stage", days, "--out", tmp_path) == 0
    epochs, nights, summary = tables(tmp_path)
    expected = load_pretrained().predict([io.read_recording(days)])[0]
    assert epochs["stage"].tolist() == expected.tolist()
    assert len(epochs) == 3 * 2880

    np.testing.assert_allclose(nights["start"] / 3600, [11, 35, 59], atol=0.75)
    np.testing.assert_allclose(nights["end"] / 3600, [19, 43, 67], atol=0.75)
    each = sleep_measures([part["stage"].to_numpy() for _, part in epochs.groupby("night")], 4)
    pd.testing.assert_frame_equal(nights[each.columns], each, atol=0.01, check_dtype=False)
    assert summary["nights"].tolist() == [3]
    assert summary["total_sleep_time"][0] == pytest.approx(each["total_sleep_time"].mean(), 1e-4)

    page = Page(tmp_path / "days.html")
    assert "Mon 10 Mar|Tue 11 Mar|Wed 12 Mar|" in page.figures[0]
    assert ["Hypnogram" in figure for figure in page.figures] == [False, True, True, True]


def test_a_model_without_a_night_finder_gets_one(days, tmp_path):
    X, y = make_nights(2, hours=2, channels=["heart_rate"], return_X_y=True)
    save_model(make_stager("hrv-xgboost", n_estimators=3).fit(X, y), tmp_path / "own.sleepppg")
    assert sleepppg("stage", days, "--model", tmp_path / "own.sleepppg", "--out", tmp_path) == 0
    epochs, nights, _ = tables(tmp_path)
    assert len(nights) == 3
    assert set(epochs["stage"][epochs["night"].isna()]) == {"WAKE"}
    assert "does not say what it was validated on" in Page(tmp_path / "days.html").text


def test_two_times_of_day_set_the_time_in_bed_of_every_day(days, tmp_path):
    assert sleepppg("stage", days, "--from", "22:30", "--to", "7:00", "--out", tmp_path) == 0
    epochs, nights, _ = tables(tmp_path)
    assert nights["start_clock"].tolist() == [f"2025-03-{day}T22:30:00" for day in (10, 11, 12)]
    assert nights["end_clock"].tolist() == [f"2025-03-{day}T07:00:00" for day in (11, 12, 13)]
    assert set(epochs["stage"][epochs["night"].isna()]) == {"UNS"}


def test_one_time_in_bed_is_staged_by_itself_as_one_night_even_if_long(days, tmp_path):
    times = ["--from", "2025-03-11 20:00", "--to", "11:00"]
    scored = write_timed_hypnogram(
        tmp_path / "scored.csv", ["WAKE"] * 8000, datetime(2025, 3, 10, 12)
    )
    assert sleepppg("stage", days, *times, "--reference", scored, "--out", tmp_path) == 0
    epochs, nights, summary = tables(tmp_path)
    night = io.read_recording(days).crop(32 * 3600, 47 * 3600)
    model = load_pretrained().set_params(nightfinder__max_hours=24)
    expected = model.predict([night])[0]
    assert epochs["stage"][32 * 120 : 47 * 120].tolist() == expected.tolist()
    assert (epochs["stage"] != "UNS").sum() == 15 * 120
    pd.testing.assert_frame_equal(nights, sleep_measures(expected, 4), atol=0.01, check_dtype=False)
    assert summary["coverage"][0] == 1
    assert summary["accuracy"][0] == pytest.approx(np.mean(expected == "WAKE"), abs=1e-3)
    assert "2025-03-11 20:00 · 15 h 00 min" in Page(tmp_path / "days.html").text


@pytest.mark.parametrize("zone", ["Europe/Berlin", "+01:00"])
def test_start_takes_any_time_zone_that_the_readers_do(zone, tmp_path):
    write_cohort(tmp_path / "nights", 1)
    clock = ["--start", "2025-03-10 22:00", "--timezone", zone]
    assert sleepppg("stage", tmp_path / "nights/p0.csv", *clock, "--out", tmp_path) == 0
    assert pd.read_csv(tmp_path / "p0.stages.csv")["clock"][0] == "2025-03-10T22:00:00+01:00"


def hours_in_bed(start, hours, bed, rise):
    recording = Recording(duration=3600 * hours, meta={"start": start})
    spans = spans_in_bed(recording, bed and moment(bed), rise and moment(rise))
    return [(first / 120, stop / 120) for first, stop in spans]


@pytest.mark.parametrize(
    ("start", "hours", "bed", "rise", "expected"),
    [
        (EVENING, 9, "23:00", "06:30", [(0.5, 8)]),
        (EVENING.time(), 9, "00:30", "06:30", [(2, 8)]),
        (EVENING, 9, "22:00", "09:00", [(0, 9)]),
        (EVENING, 9, "22:00", None, [(0, 9)]),
        (EVENING, 9, "01:00", None, [(2.5, 9)]),
        (EVENING, 9, None, "06:00", [(0, 7.5)]),
        (EVENING, 9, None, "08:00", [(0, 9)]),
        (EVENING, 9, "23:00", "8h", [(0.5, 8)]),
        (EVENING, 2, "23:00", "07:00", [(0.5, 2)]),
        (EVENING, 48, "08:30", "15:30", [(10, 17), (34, 41)]),
        (EVENING, 48, "23:00", "2025-03-12 06:30", [(24.5, 32)]),
        (None, 9, "1810", "90min", [(0.5, 1.5)]),
        (EVENING.replace(tzinfo=UTC), 9, "00:00+01:00", "07:00+01:00", [(0.5, 7.5)]),
        (datetime(2025, 3, 29, 22, tzinfo=BERLIN), 12, "23:00", "07:00", [(1, 8)]),
        (datetime(2025, 10, 25, 22, tzinfo=BERLIN), 12, "23:00", "07:00", [(1, 10)]),
    ],
)
def test_the_time_in_bed_is_found_on_the_recordings_clock(start, hours, bed, rise, expected):
    assert hours_in_bed(start, hours, bed, rise) == expected


def test_a_scrap_of_a_night_and_a_clock_in_utc_get_a_warning():
    with pytest.warns(UserWarning, match="under half"):
        assert hours_in_bed(EVENING, 25, "23:00", "07:00") == [(0.5, 8.5)]
    with pytest.warns(UserWarning, match="--timezone"):
        assert hours_in_bed(EVENING.replace(tzinfo=UTC), 9, "23:00", None) == [(0.5, 9)]


@pytest.mark.parametrize(
    ("start", "bed", "rise", "message"),
    [
        (None, "23:00", None, "--start"),
        (time(22), "2025-03-10 23:00", None, "--start"),
        (EVENING, "23:00+01:00", None, "--timezone"),
        (EVENING, "23", "7", "counts seconds"),
        (EVENING, "09:00", "17:00", "None of it"),
        (EVENING, "2025-03-12 23:00", None, "None of it"),
    ],
)
def test_a_time_in_bed_that_cannot_be_placed_is_refused(start, bed, rise, message):
    with pytest.raises(ValueError, match=message):
        hours_in_bed(start, 9, bed, rise)
