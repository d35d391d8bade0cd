import neurokit2 as nk
import numpy as np
import pytest

from sklearn_sleepppg.datasets import load_slpdb, make_nights
from sklearn_sleepppg.signal import spectral, time_domain

NEUROKIT = {
    "mean_nn": "MeanNN",
    "median_nn": "MedianNN",
    "min_nn": "MinNN",
    "max_nn": "MaxNN",
    "iqr_nn": "IQRNN",
    "sdnn": "SDNN",
    "cvnn": "CVNN",
    "rmssd": "RMSSD",
    "sdsd": "SDSD",
    "cvsd": "CVSD",
    "pnn20": "pNN20",
    "pnn50": "pNN50",
}


@pytest.fixture(params=["simulated", "real"])
def ibi(request):
    if request.param == "simulated":
        return make_nights(1, hours=1, channels=["ibi"]).data[0]["ibi"]
    return load_slpdb(request.getfixturevalue("real_data") / "slpdb").data[0]["ibi"]


def around(ibi, epoch):
    inside = (ibi.times >= 30 * epoch - 120) & (ibi.times < 30 * epoch + 150)
    return {"RRI": np.round(1000 * ibi.values[inside], 6), "RRI_Time": ibi.times[inside]}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("epoch", [10, 50, 90])
def test_time_domain_equals_neurokit(ibi, epoch):
    ours, theirs = time_domain(ibi.times, ibi.values, 120, 270), nk.hrv_time(around(ibi, epoch))
    assert set(ours) == set(NEUROKIT)
    for name, column in NEUROKIT.items():
        assert ours[name][epoch] == pytest.approx(theirs[f"HRV_{column}"][0], rel=1e-6), name


@pytest.mark.filterwarnings("ignore")
def test_band_powers_agree_with_neurokit(ibi):
    # NeuroKit2 averages shorter segments, so single windows scatter around ours.
    epochs, ours = range(10, 110, 10), spectral(ibi.times, ibi.values, 120, 270)
    theirs = [
        nk.hrv_frequency(around(ibi, k), normalize=False, interpolation_rate=4) for k in epochs
    ]
    for band in ("lf", "hf"):
        ratios = ours[band][epochs] / [table[f"HRV_{band.upper()}"][0] for table in theirs]
        assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_a_sine_has_its_power_in_its_band():
    times = np.arange(0, 900, 0.8)
    intervals = 0.8 + 0.04 * np.sin(0.5 * np.pi * times) + 0.02 * np.sin(0.2 * np.pi * times)
    found = {name: column[15] for name, column in spectral(times, intervals, 30, 270).items()}
    assert (found["hf"], found["lf"]) == pytest.approx((40**2 / 2, 20**2 / 2), rel=0.03)
    assert (found["hf_peak"], found["hf_sharpness"]) == pytest.approx((0.25, 1), abs=0.005)


def test_no_difference_is_taken_across_a_gap():
    intervals = np.repeat([0.8, 1.0], 20)
    times = np.cumsum(intervals) + np.repeat([0, 60], 20)
    features = time_domain(times, intervals, 3, 270)
    np.testing.assert_array_equal(features["rmssd"], 0)
    assert (features["sdnn"] > 100).all()


@pytest.mark.parametrize("n_beats", [0, 1, 2, 5])
def test_windows_with_few_beats_are_nan(n_beats):
    times = np.r_[np.arange(1, 600), 900 + np.arange(n_beats), np.arange(1200, 1800)]
    intervals = 1 + 0.02 * np.sin(times)
    for family in (time_domain, spectral):
        table = np.column_stack(list(family(times, intervals, 60, 270).values()))
        assert np.isnan(table[30]).all()
        assert np.isfinite(table[[10, 50]]).all()
