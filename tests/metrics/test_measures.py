import numpy as np
import pytest

from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import sleep_measures


def test_rem_latency_counts_from_sleep_onset():
    night = sleep_measures(["WAKE"] * 20 + ["LIGHT"] * 40 + ["REM"] * 10).iloc[0]
    assert (night.rem_latency, night.sleep_onset_latency) == (20, 10)
    assert (night.fraction_light, night.fraction_deep, night.fraction_rem) == (80, 0, 20)


def test_persistent_sleep_is_not_the_first_sleep():
    night = sleep_measures(["UNS"] * 4 + ["N1"] + ["WAKE"] * 30 + ["N2"] * 20 + ["WAKE"]).iloc[0]
    assert (night.sleep_onset_latency, night.latency_to_persistent_sleep) == (0, 15.5)
    assert night.wake_after_sleep_onset == 15.5
    assert night.sleep_efficiency == pytest.approx(100 * 21 / 52)


def test_what_a_night_lacks_is_nan():
    table = sleep_measures([["WAKE"] * 5, ["UNS"] * 5])
    assert table.iloc[0].dropna().to_dict() == {"total_sleep_time": 0, "sleep_efficiency": 0}
    assert table.iloc[1].isna().all()


@pytest.mark.filterwarnings("ignore")
def test_against_yasa():
    yasa = pytest.importorskip("yasa")
    y = make_nights(3, channels=["heart_rate"]).target
    theirs = [yasa.Hypnogram(night).sleep_statistics() for night in y]
    names = {"TST": "total_sleep_time", "SE": "sleep_efficiency", "SOL": "sleep_onset_latency"}
    for key, column in (names | {"%N3": "fraction_n3", "%REM": "fraction_rem"}).items():
        np.testing.assert_allclose(sleep_measures(y)[column], [s[key] for s in theirs], atol=1e-3)
