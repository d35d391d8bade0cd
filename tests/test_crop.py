import pickle
from datetime import UTC, datetime, time
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from sklearn_sleepppg import PPGFilter, Recording, Signal, Windower, io

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize("seed", range(10))
def test_every_sample_keeps_its_time(seed):
    rng = np.random.default_rng(seed)
    rates = {"a": 64, "b": 249.89, "c": 1 / 30, "d": 1 / 70}
    channels = {name: Signal(np.arange(0, 900, 1 / fs), fs) for name, fs in rates.items()}
    times = np.sort(rng.uniform(0, 900, 200))
    night = Recording(duration=900, uneven=Signal(times, times=times), **channels)
    start, stop = 30 * np.sort(rng.choice(30, 2, replace=False))
    part = night.crop(start, stop)
    assert (part.duration, part.meta["offset"]) == (stop - start, start)
    assert len(part["a"].values) == 64 * (stop - start)
    for name in night.channels:
        signal, whole = part[name], night[name].values
        np.testing.assert_allclose(signal.values, start + signal.times, atol=0.0021)
        assert abs(len(signal.values) - np.sum((whole >= start) & (whole < stop))) <= (name == "b")


def test_the_end_keeps_the_last_beat():
    night = Recording.from_beats(np.arange(101))
    for stop in (None, 100, 120, np.inf):
        assert night.crop(30, stop)["ibi"].times[[0, -1]].tolist() == [0, 70]


@pytest.mark.parametrize(
    ("start", "wanted"),
    [
        (datetime(2025, 1, 1, 23), datetime(2025, 1, 2, 4)),
        (datetime(2025, 3, 29, 23, tzinfo=BERLIN), datetime(2025, 3, 30, 3, tzinfo=UTC)),
        (pd.Timestamp("2025-10-25 23:00", tz=BERLIN), datetime(2025, 10, 26, 2, tzinfo=UTC)),
        (time(23), time(4)),
        ("23:00", time(4)),
        ("2025-01-01 23:00", datetime(2025, 1, 2, 4)),
        (None, None),
    ],
)
def test_the_clock_stays_right(start, wanted):
    night = Recording(duration=36000, meta={"start": start})
    assert night.crop(7200).crop(10800).meta["start"] == wanted


@pytest.mark.parametrize("column", ["onset", "time"])
def test_a_scoring_of_the_whole_fits_the_part(tmp_path, column):
    start, labels = datetime(2025, 1, 1, 23), np.repeat(["WAKE", "N2", "REM", "N3"], 10)
    stamps = {"onset": 30 * np.arange(40), "time": pd.date_range(start, periods=40, freq="30s")}
    pd.DataFrame({column: stamps[column], "stage": labels}).to_csv(tmp_path / "s.csv", index=False)
    part = Recording(duration=1200, meta={"start": start}).crop(150, 1050)
    assert io.read_hypnogram(tmp_path / "s.csv", recording=part).tolist() == labels[5:35].tolist()


def read(path, first=0, stop=None, *, log):
    log.append((first, stop))
    return Signal(np.load(path)[first:stop], 10)


@pytest.mark.parametrize("in_parts", [True, False])
def test_a_signal_stays_in_its_file(tmp_path, in_parts):
    np.save(path := tmp_path / "ppg.npy", values := np.random.default_rng(0).normal(size=3000))
    reader = partial(read, log=(log := []))
    ppg = Signal.from_file(
        path, reader, duration=300, fs=10, read_part=reader if in_parts else None
    )
    night = Recording(ppg=ppg, duration=600)
    part = night.crop(60, 450).crop(30, 120)
    assert (part["ppg"].path, part["ppg"].duration, log) == (path, 90, [])
    np.testing.assert_array_equal(part["ppg"].values, values[900:1800])
    assert log == [(900, 1800) if in_parts else (0, None)]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(part))["ppg"].values, values[900:1800])
    assert [len(night.crop(at)["ppg"].values) for at in (270, 300, 330)] == [300, 0, 0]
    [filtered] = PPGFilter(2).transform([night])
    np.testing.assert_array_equal(
        filtered.crop(30, 60)["ppg"].values, filtered["ppg"].values[300:600]
    )


def test_windows_fit_the_part():
    [night] = Windower(4).transform([Recording(duration=300)])
    assert night.crop(90, 240).windows.tolist() == [[0, 1, 2, 3], [4, -1, -1, -1]]
    from_an_old_pickle = night._with(_windowing=None)
    assert from_an_old_pickle.crop(90, 240).windows.tolist() == [[0, -1, -1, -1], [1, 2, 3, 4]]


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ((10, 60), "start=10 lies inside an epoch"),
        ((0, 100), "such as 90"),
        ((60, 60), "nothing from"),
        ((-30, 60), "nothing from"),
        ((300, None), "between 0 and 300"),
        (("23:00", None), "must be seconds"),
        ((0, np.nan), "must be seconds"),
    ],
)
def test_a_bad_stretch_is_explained(span, message):
    with pytest.raises(ValueError, match=f"Night 'a'.*{message}"):
        Recording(duration=300, meta={"id": "a"}).crop(*span)


def test_a_start_that_names_no_unit_is_not_guessed():
    with pytest.raises(ValueError, match="which is no time"):
        Recording(duration=600, meta={"start": 1.7e9}).crop(30)
