from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special
from scipy import stats as distributions

from sklearn_sleepppg import stats


def cohort(n=1500, seed=0):
    rng = np.random.default_rng(seed)
    site = rng.integers(5, size=n)
    frame = pd.DataFrame(
        {
            "dataset": [f"site {number}" for number in site],
            "age": rng.normal(35 + 8 * site, 10),
            "sex": rng.choice(["female", "male"], n),
            "ahi": rng.gamma(2, 8, n),
            "bmi": rng.normal(27, 4, n),
            "ethnicity": rng.choice(list("abc"), n, p=[0.2, 0.5, 0.3]),
        }
    )
    return frame, site, rng


def linear_cohort(n=1500):
    """Older sites score higher, which hides the effect of age from a fit that ignores the site."""
    frame, site, rng = cohort(n)
    effects = -0.002 * frame.age - 0.001 * frame.ahi - 0.02 * (frame.sex == "male")
    return frame.assign(kappa=0.7 + 0.04 * site + effects + rng.normal(0, 0.05, n))


def beta_cohort(n=1500):
    frame, _, rng = cohort(n)
    mean = special.expit(1.5 - 0.02 * frame.age - 0.2 * (frame.sex == "male"))
    return frame.assign(kappa=rng.beta(40 * mean, 40 * (1 - mean)))


def assert_recovered(table, planted):
    for term, effect in planted.items():
        row = table.loc[term]
        assert abs(row["coefficient"] - effect) < 3 * row["std_error"], term
        assert (row["p_adjusted"] < 0.05) == (effect != 0), term


def test_an_ethnicity_that_is_coded_as_numbers_is_no_quantity():
    named = linear_cohort(200)
    coded = named.assign(ethnicity=named["ethnicity"].map({"a": 1, "b": 2, "c": 3}))
    found, expected = (stats.mixed_effects(frame).table for frame in (coded, named))
    assert "ethnicity[3 vs 2]" in found.index
    np.testing.assert_allclose(found, expected)


def test_the_mixed_model_recovers_planted_effects():
    frame = linear_cohort()
    sd = frame.kappa.std()
    planted = {
        "age": -0.002 * frame.age.std() / sd,
        "ahi": -0.001 * frame.ahi.std() / sd,
        "sex[male vs female]": -0.02 / sd,
        "bmi": 0,
        "ethnicity[a vs b]": 0,
        "ethnicity[c vs b]": 0,
    }
    result = stats.mixed_effects(frame)
    assert_recovered(result.table, planted)
    assert result.notes == ()
    assert stats.mixed_effects(frame.assign(dataset="one")).table.loc["age", "coefficient"] > 0


def test_the_mixed_model_recovers_a_planted_interaction():
    frame = linear_cohort()
    frame["kappa"] -= 0.002 * frame.ahi * (frame.sex == "male")
    table = stats.mixed_effects(frame, ["age", "sex", "ahi"], interactions=True).table
    planted = -0.002 * frame.ahi.std() / frame.kappa.std()
    assert_recovered(table, {"sex[male vs female]:ahi": planted, "age:ahi": 0})


def test_the_mixed_model_matches_restricted_maximum_likelihood_from_its_definition():
    frame = linear_cohort(80)
    y, *columns = (distributions.zscore(frame[name], ddof=1) for name in ["kappa", "age", "ahi"])
    X, y = np.column_stack([np.ones(80), *columns]), np.asarray(y)
    same_site = np.equal.outer(*[pd.factorize(frame.dataset)[0]] * 2)

    def solve(log_ratio):
        weights = np.linalg.inv(np.eye(80) + np.exp(log_ratio) * same_site)
        information = X.T @ weights @ X
        beta = np.linalg.solve(information, X.T @ weights @ y)
        scale = (y - X @ beta) @ weights @ (y - X @ beta) / 77
        cost = 77 * np.log(scale) + np.log(np.linalg.det(information) / np.linalg.det(weights))
        return cost, beta, np.sqrt(scale * np.diag(np.linalg.inv(information)))

    _, beta, errors = solve(optimize.minimize_scalar(lambda r: solve(r)[0], bounds=(-8, 5)).x)
    table = stats.mixed_effects(frame, ["age", "ahi"]).table
    assert table["coefficient"].tolist() == pytest.approx(beta, abs=1e-3)
    # statsmodels also allows for the uncertainty of the variance, which widens the errors a bit.
    assert table["std_error"].tolist() == pytest.approx(errors, rel=0.06)


def test_all_that_is_left_out_is_noted():
    frame = linear_cohort(60).drop(columns="bmi").assign(sex="male", months=lambda f: 12 * f.age)
    frame.loc[:4, "ahi"] = np.nan
    frame.loc[10, "ethnicity"] = "rare"
    frame["subject"] = [*range(58), 57, None]
    frame.loc[58] = frame.loc[57]
    result = stats.mixed_effects(frame, ["age", "months", "sex", "ahi", "bmi", "ethnicity"])
    assert result.n_people == 54
    for note in [
        "bmi is left out: no night has it",
        "sex is left out: it does not vary",
        "months is left out",
        "5 of 60 nights are left out for missing values (ahi in 5)",
        "55 nights are averaged into 54 rows",
        "Only 1 with ethnicity 'rare'",
    ]:
        assert note in str(result)


@pytest.mark.parametrize("fit", [stats.mixed_effects, stats.beta_regression])
def test_too_little_data_is_an_error(fit):
    frame = linear_cohort(40)
    with pytest.raises(ValueError, match="too few"):
        fit(frame[:6])
    with pytest.raises(ValueError, match=r"nothing to fit.*no night has it"):
        fit(frame[["kappa", "dataset"]])
    with pytest.raises(ValueError, match=r"0 people.*left out for missing"):
        fit(frame.assign(age=frame.age[:20], bmi=frame.bmi[20:]))


def test_the_beta_regression_recovers_planted_effects():
    result = stats.beta_regression(beta_cohort(), link="logit")
    assert_recovered(result.table, {"age": -0.02, "sex[male vs female]": -0.2, "bmi": 0, "ahi": 0})


def test_the_beta_regression_matches_a_direct_maximum_of_the_likelihood():
    frame = beta_cohort(100)

    def cost(params):
        mean, precision = special.ndtr(params[0] + params[1] * frame.age / 100), np.exp(params[2])
        shapes = mean * precision, (1 - mean) * precision
        return -distributions.beta.logpdf(frame.kappa, *shapes).sum()

    best = optimize.minimize(cost, [0, 0, 3]).x
    table = stats.beta_regression(frame, ["age"], link="probit").table
    assert table["coefficient"].tolist() == pytest.approx([best[0], best[1] / 100], rel=1e-4)


def test_the_beta_regression_matches_the_food_example_of_ferrari_and_cribari_neto():
    source = files("statsmodels") / "othermod/tests/results/foodexpenditure.csv"
    if not source.is_file():
        pytest.skip("this build of statsmodels has no test data")
    frame = pd.read_csv(source).eval("share = food / income")
    result = stats.beta_regression(frame, ["income", "persons"], value="share", link="logit")
    expected = [-0.62255, -0.01230, 0.11846]
    assert result.table["coefficient"].tolist() == pytest.approx(expected, abs=1e-5)
    assert result.table["std_error"].tolist() == pytest.approx(
        [0.22385, 0.00304, 0.03534], rel=0.02
    )
    assert result.pseudo_r2 == pytest.approx(0.3878, abs=1e-4)


def test_the_automatic_link_has_the_highest_pseudo_r2():
    frame = beta_cohort(100)
    links = ["logit", "probit", "cloglog", "loglog", "cauchit"]
    fits = {link: stats.beta_regression(frame, link=link).pseudo_r2 for link in links}
    assert stats.beta_regression(frame).link == max(fits, key=fits.get)


def test_a_kappa_of_zero_or_less_stays_in_the_fit():
    frame = beta_cohort(100)
    frame.loc[:2, "kappa"] = [-0.1, 0, 1]
    result = stats.beta_regression(frame, link="logit")
    assert result.n_people == 100
    assert result.notes == (
        "2 with a kappa of 0 or less: raised to 0.005.",
        "1 with a kappa of 1: lowered to 0.995.",
    )
    frame.loc[:2, "kappa"] = [0.005, 0.005, 0.995]
    pd.testing.assert_frame_equal(result.table, stats.beta_regression(frame, link="logit").table)


def test_percentages_are_refused():
    with pytest.raises(ValueError, match="Divide percentages"):
        stats.beta_regression(beta_cohort(30).eval("kappa = 100 * kappa"))
