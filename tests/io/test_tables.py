"""What the columns of a table mean, and how their rows are put on a clock."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg import HRVXGBoostClassifier, datasets
from sklearn_sleepppg.io import ReadError, read_recording
from tests.io.recordings import START, pulse

PPG = pulse(60, 64)
TIMES = np.arange(len(PPG)) / 64
UNIX = 1_700_000_000
INTERVALS = np.random.default_rng(0).integers(700, 1100, 100)


@pytest.fixture(params=["frame", "file"])
def read(request, tmp_path):
    def read(columns, **options):
        frame = pd.DataFrame(columns)
        if request.param == "frame":
            return read_recording(frame, **options)
        frame.to_csv(tmp_path / "night.csv", index=False)
        return read_recording(tmp_path / "night.csv", **options)

    return read


@pytest.mark.parametrize(
    "stamps",
    [
        TIMES,
        TIMES.round(2),
        TIMES + 5000,
        (TIMES * 1e3).round(),
        TIMES * 1e6,
        TIMES * 1e9,
        UNIX + TIMES,
        np.floor(UNIX + TIMES),
        ((UNIX + TIMES) * 1e3).round(),
        UNIX * 10**9 + np.arange(len(PPG)) * 15_625_000,
        45365.5 + TIMES / 86400,
        START + pd.to_timedelta(TIMES, "s"),
        (START + pd.to_timedelta(TIMES, "s")).strftime("%H:%M:%S.%f"),
        (START + pd.to_timedelta(TIMES, "s")).strftime("%d/%m/%Y %H:%M:%S"),
        TIMES + np.random.default_rng(0).uniform(-0.3, 0.3, len(PPG)) / 64,
        np.floor(TIMES * 2) / 2 + (TIMES % 0.5) / 1000,
    ],
)
def test_any_clock_gives_the_same_samples(read, stamps):
    ppg = read({"timestamp": stamps, "ppg": PPG})["ppg"]
    assert ppg.fs == 64
    assert_allclose(ppg.values, PPG, atol=1e-12)


@pytest.mark.parametrize("lost", [slice(100, 101), slice(640, 1920)])
@pytest.mark.parametrize("digits", [3, 9])
def test_lost_rows_become_nan(read, lost, digits):
    expected = PPG.copy()
    expected[lost] = np.nan
    keep = np.isfinite(expected)
    night = read({"t": TIMES[keep].round(digits), "PPG": PPG[keep]})
    assert_allclose(night["ppg"].values, expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_uneven_samples_keep_their_times(seed):
    rng = np.random.default_rng(seed)
    steps = rng.uniform(0.4, 1.6, 6000) / rng.choice([30, 100, 250])
    steps[3000] = rng.uniform(2, 100)
    times = np.cumsum(steps) - steps[0]
    ppg = read_recording(pd.DataFrame({"time": times, "ppg": np.sin(3 * times)}))["ppg"]
    inside = (ppg.times > times[2999] + 0.05) & (ppg.times < times[3000] - 0.05)
    outside = (ppg.times < times[2999] - 0.05) | (ppg.times > times[3000] + 0.05)
    assert np.isnan(ppg.values[inside]).all()
    assert_allclose(ppg.values[outside], np.sin(3 * ppg.times[outside]), atol=0.06)


@pytest.mark.parametrize(
    "rows",
    [
        np.r_[:2000, 1000:3840],
        np.r_[2000:3840, :2000],
        np.r_[3839:-1:-1],
        np.repeat(np.r_[:3840], 2),
    ],
)
def test_rows_may_be_repeated_or_out_of_order(read, rows):
    assert_allclose(read({"time": TIMES[rows], "ppg": PPG[rows]})["ppg"].values, PPG, atol=1e-12)


def test_a_clock_that_is_put_back_is_refused(read):
    times = np.r_[0:7200:5, 3600:9000:5]
    with pytest.raises(ReadError, match=r"goes back by 3595 s.*UTC"):
        read({"time": times, "bpm": 60 + np.arange(len(times)) % 7})


@pytest.mark.parametrize("stray", [0, UNIX + 3e8, UNIX + 10 * 86400])
def test_a_stray_stamp_is_refused_by_its_place(read, stray):
    stamps = UNIX + TIMES
    stamps[500] = stray
    with pytest.raises(ReadError, match=r"(row 500|line 502).*limit"):
        read({"time": stamps, "ppg": PPG})


def test_many_long_gaps_are_refused(read):
    times = np.arange(len(PPG)) / 500 + 80_000 * (np.arange(len(PPG)) // 1000)
    with pytest.raises(ReadError, match="gaps would hold"):
        read({"time": times, "ppg": PPG})


def test_a_rate_is_never_guessed(read):
    with pytest.raises(ReadError, match=r"sampling rate.*fs="):
        read({"ppg": PPG})
    counted = {"time": np.arange(len(PPG)), "ppg": PPG}
    with pytest.raises(ReadError, match=r"time_unit=.*fs="):
        read(counted)
    assert read(counted, fs=64)["ppg"].fs == 64
    assert read(counted, time_unit="ms")["ppg"].fs == 1000
    with pytest.raises(ReadError, match="fs=100, but its time column gives 64 Hz"):
        read({"time": TIMES, "ppg": PPG}, fs=100)


def test_unknown_columns_are_listed(read):
    columns = {"time": TIMES, "R": PPG, "G": -PPG}
    with pytest.raises(ReadError, match=r"\['time', 'R', 'G'\].*ppg="):
        read(columns)
    assert_allclose(read(columns, ppg=2)["ppg"].values, -PPG)


@pytest.mark.parametrize("values", [500 + 100 * PPG, 120 + 40 * PPG, PPG])
@pytest.mark.parametrize("name", ["hr", "Pulse"])
def test_a_waveform_named_hr_is_a_waveform(read, name, values):
    assert read({"time": TIMES, name: values}).channels == ("ppg",)
    assert read({name: values}, fs=64).channels == ("ppg",)


@pytest.mark.parametrize("times", [TIMES, TIMES * 64, TIMES * 320, TIMES * 64_000])
def test_a_rate_named_hr_is_a_rate(read, times):
    rate = np.repeat(np.random.default_rng(0).integers(55, 65, 60), 64)
    assert read({"time": times, "hr": rate}).channels == ("heart_rate",)


def test_hr_in_doubt_is_refused(read):
    with pytest.raises(ReadError, match="ppg= or heart_rate="):
        read({"timer": TIMES * 1000, "hr": 120 + 40 * PPG})


def test_heart_rate_with_unix_stamps_repeats_and_a_hole(read):
    times = np.cumsum(np.random.default_rng(0).integers(3, 8, 1400))
    times = times[(times < 1800) | (times > 3000)]
    rows = np.r_[:300, 250 : len(times)]
    night = read({"timestamp": UNIX + times[rows], "heart_rate": 60 + times[rows] % 9})
    assert_allclose(night["heart_rate"].times, times - times[0])
    assert_array_equal(night["heart_rate"].values, 60 + times % 9)
    assert night.meta["start"] == datetime.datetime.fromtimestamp(UNIX + times[0], datetime.UTC)


@pytest.mark.parametrize("name", ["RR", "rr_ms", "IBI (ms)", "RR-interval [ms]", "NN intervals"])
@pytest.mark.parametrize("scale", [1, 1000])
def test_intervals_come_out_in_seconds(read, name, scale):
    ibi = read({name: INTERVALS / scale})["ibi"]
    assert_allclose(ibi.values, INTERVALS / 1000)
    assert_allclose(ibi.times, np.cumsum(INTERVALS) / 1000)


@pytest.mark.parametrize("lead", [0, 1])
def test_intervals_are_stamped_with_their_last_beat(read, lead):
    ends = np.cumsum(INTERVALS) + np.where(np.arange(100) >= 50, 60_000, 0)
    night = read({"time": ends - lead * INTERVALS, "rr": INTERVALS})
    assert_allclose(night["ibi"].times, ends / 1000)


def test_coarse_stamps_do_not_break_the_chain_of_beats(read):
    night = read({"time": UNIX + np.cumsum(INTERVALS) // 1000, "rr": INTERVALS})
    assert_allclose(np.diff(night["ibi"].times), INTERVALS[1:] / 1000)


def test_beat_times_keep_their_clock(read):
    beats = 12 + np.cumsum(INTERVALS) / 1000
    assert_allclose(read({"r_peaks": beats})["ibi"].times, beats[1:])
    assert_allclose(read({"n": beats * 250}, beats="n", fs=250)["ibi"].times, beats[1:])
    with pytest.raises(ReadError, match="time_unit="):
        read({"r_peaks": beats * 250})
    with pytest.raises(ReadError, match="beats="):
        read({"ibi": beats * 10})


def test_a_respiratory_rate_is_not_intervals(read):
    night = read({"time": np.arange(90), "HR": np.full(90, 60), "RR": np.full(90, 14)})
    assert (night.channels, night.n_epochs) == (("heart_rate",), 3)


@pytest.mark.parametrize("one_g", [1, 9.80665, 64, 1000])
def test_acceleration_comes_out_in_g(read, one_g):
    axes = {
        "gyro_x": 5,
        "gyro_y": 5,
        "gyro_z": 5,
        "accX": 0,
        "accY": 0.6 * one_g,
        "accZ": -0.8 * one_g,
    }
    night = read({"time": TIMES, "ppg": PPG, **axes})
    assert_allclose(night["acc"].values, np.tile([0, 0.6, -0.8], (len(PPG), 1)))


def test_an_unknown_unit_of_acceleration_is_asked_for(read):
    columns = {"time": TIMES, "ppg": PPG, "x": 0, "y": 0, "z": 4096}
    with pytest.raises(ReadError, match="acc_unit="):
        read(columns)
    assert read(columns, acc_unit="4096")["acc"].values[0, 2] == 1
    assert read(columns, channels="ppg").channels == ("ppg",)


def test_merged_streams_keep_their_own_rates(read):
    sparse = np.where(np.arange(len(PPG)) % 2, np.nan, 1)
    night = read({"time": TIMES, "bvp": PPG, "ax": 0 * sparse, "ay": 0 * sparse, "az": sparse})
    assert (night["ppg"].fs, night["acc"].fs) == (64, 32)
    assert np.isfinite(night["acc"].values).all()


def test_an_index_of_times_is_the_clock():
    index = pd.date_range(START, periods=len(PPG), freq="15625us", tz="Europe/Paris")
    night = read_recording(pd.Series(PPG, index, name="Pleth"))
    assert (night["ppg"].fs, night.meta["start"]) == (64, index[0])


def test_a_pulse_wave_beside_a_rate(read):
    night = read({"time": TIMES, "HR": 60, "Pulse": PPG})
    assert night.meta["sources"] == {"ppg": "Pulse", "heart_rate": "HR"}


def test_held_intervals_do_not_move_the_waveform(read):
    night = read({"time": TIMES, "bvp": PPG, "ibi": INTERVALS[TIMES.astype(int)]})
    assert_allclose(night["ppg"].values, PPG, atol=1e-12)
    assert_allclose(night["ibi"].values[:5], INTERVALS[:5] / 1000)


def test_rates_under_a_coarse_clock_are_all_kept(read):
    stamps = pd.date_range("2024-03-14", periods=120, freq="5s").strftime("%d.%m.%Y %H:%M")
    night = read({"time": stamps, "hr": 60 + np.arange(120) % 5})
    assert_allclose(night["heart_rate"].times, np.arange(120) * 5)


def test_a_hole_in_the_heart_rate_is_staged_as_unscored():
    X, y = datasets.make_nights(2, channels=["heart_rate"], random_state=0, return_X_y=True)
    times = np.r_[0:1800:5, 1700:1800:5, 3000:4800:4]
    frame = pd.DataFrame({"timestamp": UNIX + times, "hr": 60 + 5 * np.sin(times / 40)})
    (stages,) = HRVXGBoostClassifier().fit(X, y).predict([read_recording(frame)])
    assert_array_equal(np.flatnonzero(stages == "UNS"), np.arange(60, 100))


def test_an_unnamed_series_takes_its_rate_from_an_index_of_dates():
    stamps = pd.date_range("2024-03-01 23:59", periods=1500, freq="40ms")
    assert read_recording(pd.Series(np.sin(np.arange(1500) / 4), stamps))["ppg"].fs == 25
