import numpy as np
import pandas as pd
import pytest
import scipy.stats
import statsmodels.api as sm
from sklearn.metrics import cohen_kappa_score

from sklearn_sleepppg import stats
from sklearn_sleepppg.metrics import sleep_measures
from sklearn_sleepppg.stats._measures import paired_measures

# Peak flow of 17 people by two meters: Bland and Altman, Lancet 1986.
WRIGHT = [494, 395, 516, 434, 476, 557, 413, 442, 650, 433, 417, 656, 267, 478, 178, 423, 427]
MINI = [512, 430, 520, 428, 500, 600, 364, 380, 658, 445, 432, 626, 260, 477, 259, 350, 451]


def test_the_skewed_weights_of_shapiro_and_wilk_get_median_and_quartiles():
    weights = [148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236]
    row = stats.describe(weights).iloc[0]
    assert row["p_shapiro"] < 0.01
    assert row["summary"] == "162 {159, 176}"


def test_normal_values_get_mean_and_sd():
    values = 50 + 10 * scipy.stats.norm.ppf(np.linspace(0.01, 0.99, 99))
    row = stats.describe([*values, np.nan, None]).iloc[0]
    assert row["summary"] == f"50 ({np.std(values, ddof=1):.3g})"
    assert (row["n"], row["n_missing"]) == (99, 2)


def test_columns_that_cannot_be_tested_are_still_described():
    frame = pd.DataFrame({"same": [1, 1, 1], "two": [1, 3, None], "none": None, "sex": list("mfm")})
    assert stats.describe(frame)["summary"].to_dict() == {
        "same": "1 {1, 1}",
        "two": "2 {1.5, 2.5}",
        "none": "n/a",
    }


@pytest.mark.parametrize("values", [["a", "b"], [[1, 2]], [1, np.inf], 3])
def test_values_that_are_not_one_number_per_night_are_refused(values):
    with pytest.raises(ValueError, match="values"):
        stats.describe(values)


def test_the_bootstrap_matches_scipy():
    values = np.random.default_rng(0).gamma(2, size=60)
    ours = stats.bootstrap_interval(values, statistic=np.mean, n_resamples=8000)
    theirs = scipy.stats.bootstrap([values], np.mean, method="percentile", random_state=1)
    assert (ours.low, ours.high) == pytest.approx(theirs.confidence_interval, abs=0.02)


def test_copies_of_a_night_do_not_narrow_the_interval():
    values = np.random.default_rng(0).normal(size=20)
    once = stats.bootstrap_interval(values, n_resamples=200)
    copies = stats.bootstrap_interval(
        np.repeat(values, 5), groups=np.repeat(range(20), 5), n_resamples=200
    )
    assert copies == once


def test_one_person_gives_no_interval_and_missing_nights_are_counted():
    found = stats.bootstrap_interval([0.2, 0.4, np.nan], groups=list("aab"))
    assert (found.estimate, found.n_people, found.n_missing) == (pytest.approx(0.3), 1, 1)
    assert np.isnan([found.low, found.high]).all()


@pytest.mark.parametrize("average", ["median", "pooled"])
def test_the_kappa_interval_matches_resampling_with_scikit_learn(average):
    rng = np.random.default_rng(0)
    true = rng.choice(["WAKE", "NREM", "REM"], (6, 40))
    pred = np.where(rng.random(true.shape) < rng.random((6, 1)), "NREM", true)
    nightly = np.array([cohen_kappa_score(a, b) for a, b in zip(true, pred, strict=True)])

    def score(people):
        rows = np.concatenate([[2 * person, 2 * person + 1] for person in people])
        if average == "median":
            return np.median(nightly[rows])
        return cohen_kappa_score(true[rows].ravel(), pred[rows].ravel())

    draws = np.random.RandomState(0)
    expected = np.quantile([score(draws.randint(3, size=3)) for _ in range(40)], [0.1, 0.9])
    found = stats.kappa_interval(
        true, pred, groups=list("aabbcc"), average=average, confidence=0.8, n_resamples=40
    )
    assert [found.estimate, found.low, found.high] == pytest.approx([score(range(3)), *expected])


def test_agreement_matches_the_example_of_bland_and_altman():
    row = stats.measure_agreement(MINI, WRIGHT).iloc[0]
    printed = {"bias": -2.1, "sd": 38.8, "bias_low": -22.0, "bias_high": 17.8}
    assert row[list(printed)].to_dict() == pytest.approx(printed, abs=0.06)
    assert row["r"] == pytest.approx(0.94, abs=0.005)
    assert [row["loa_low"], row["loa_high"]] == pytest.approx([-78.1, 73.9], abs=0.06)
    errors = np.subtract(WRIGHT, MINI)
    assert row["mae"] == pytest.approx(np.abs(errors).mean())
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_the_bias_of_repeated_nights_matches_a_cluster_robust_fit():
    people = np.arange(17) // 3
    fit = sm.OLS(np.subtract(WRIGHT, MINI), np.ones(17)).fit(
        cov_type="cluster", cov_kwds={"groups": people}, use_t=True
    )
    row = stats.measure_agreement(MINI, WRIGHT, groups=people).iloc[0]
    assert [row["bias_low"], row["bias_high"]] == pytest.approx(fit.conf_int()[0])


def test_a_night_without_a_measure_is_counted():
    true = sleep_measures([["WAKE", "NREM", "REM"], ["WAKE", "NREM", "REM"]])
    pred = sleep_measures([["WAKE", "NREM", "REM"], ["WAKE", "NREM", "NREM"]])
    table = stats.measure_agreement(true, pred)
    assert table.loc["rem_latency", ["n", "n_missing"]].tolist() == [1, 1]
    with pytest.raises(ValueError, match="same n_stages"):
        stats.measure_agreement(true, pred.drop(columns="fraction_rem"))


def test_sleep_outside_the_scored_period_is_no_error():
    true, pred = paired_measures([["UNS", "UNS", "WAKE", "N2"]], [["REM", "REM", "WAKE", "LIGHT"]])
    pd.testing.assert_frame_equal(true, pred)
