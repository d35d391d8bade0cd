import numpy as np
import pandas as pd
import pytest
import scipy.stats
from statsmodels.stats.multitest import multipletests

from sklearn_sleepppg import stats

# Depression scores of nine patients at two visits: Hollander and Wolfe 1973.
FIRST = [1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30]
SECOND = [0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29]


def test_wilcoxon_matches_the_example_of_hollander_and_wolfe():
    test = stats.wilcoxon_test(FIRST, SECOND)
    assert test.p_value == pytest.approx(20 / 512)
    assert [test.difference, test.low, test.high] == pytest.approx([0.46, 0.010, 0.786])


@pytest.mark.parametrize(("n", "method"), [(6, "exact"), (25, "exact"), (300, "approx")])
def test_the_interval_holds_the_shifts_that_scipy_does_not_reject(n, method):
    differences = np.random.default_rng(n).normal(size=n)
    test = stats.wilcoxon_test(differences, np.zeros(n))

    def rejected(shift):
        outcome = scipy.stats.wilcoxon(differences - shift, method=method, correction=True)
        return outcome.pvalue <= 0.05

    shifts = [test.low - 1e-9, test.low + 1e-9, test.high - 1e-9, test.high + 1e-9]
    assert list(map(rejected, shifts)) == [True, False, False, True]


def test_a_person_counts_once_and_missing_pairs_are_counted():
    test = stats.wilcoxon_test(
        [*FIRST, *FIRST, np.nan], [*SECOND, *SECOND, 1], groups=[*range(9), *range(9), 9]
    )
    assert (test.p_value, test.n_people, test.n_missing) == (pytest.approx(20 / 512), 9, 1)


def test_equivalence_needs_the_whole_interval_inside_the_margin():
    verdicts = [
        stats.equivalence_test(*pair, margin).equivalent
        for pair in [(FIRST, SECOND), (SECOND, FIRST)]
        for margin in (0.78, 0.79)
    ]
    assert verdicts == [False, True, False, True]


def test_equal_scores_are_equivalent_only_with_enough_people():
    assert stats.wilcoxon_test(FIRST, FIRST).p_value == 1
    assert stats.equivalence_test(FIRST, FIRST, 0.01).equivalent
    assert not stats.equivalence_test(FIRST[:5], FIRST[:5], 0.01).equivalent
    assert not stats.equivalence_test([np.nan], [1], 0.01).equivalent


def test_scores_of_other_nights_are_refused():
    with pytest.raises(ValueError, match="9 values and b has 8"):
        stats.wilcoxon_test(FIRST, SECOND[1:])
    with pytest.raises(ValueError, match="different orders"):
        stats.wilcoxon_test(pd.Series(FIRST), pd.Series(SECOND).sort_values())
    with pytest.raises(ValueError, match="confidence"):
        stats.wilcoxon_test(FIRST, SECOND, confidence=95)


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    ahi = np.repeat([1, 5, 20, 50, np.nan], [20, 20, 20, 2, 4])
    kappa = rng.normal(0.6, 0.05, len(ahi)) - 0.15 * (ahi == 20)
    return pd.DataFrame({"kappa": kappa, "ahi": ahi, "sex": rng.choice(["f", "m"], len(ahi))})


def test_subgroups_match_scipy_and_statsmodels(frame):
    table, known = stats.subgroup_table(frame, "ahi"), frame.dropna()
    expected = [
        scipy.stats.mannwhitneyu(
            known.kappa[known.ahi == ahi], known.kappa[known.ahi != ahi]
        ).pvalue
        for ahi in (1, 5, 20)
    ]
    assert table.index.tolist() == ["< 5", "5 to < 15", "15 to < 30", "≥ 30", "(missing)"]
    assert table["p_value"].iloc[:3].tolist() == pytest.approx(expected)
    adjusted = multipletests(expected, method="bonferroni")[1]
    assert table["p_adjusted"].iloc[:3].tolist() == pytest.approx(adjusted)
    assert table.loc["15 to < 30", "significant"]


def test_tiny_and_unknown_subgroups_are_listed_but_not_tested(frame):
    table = stats.subgroup_table(frame, "ahi")
    assert table["n"].sum() == len(frame)
    assert table["p_value"].iloc[3:].isna().all()
    assert table["note"].iloc[3:].str.startswith("not tested").all()


def test_two_subgroups_are_one_test(frame):
    table = stats.subgroup_table(frame, "sex")
    assert table["p_adjusted"].tolist() == pytest.approx(table["p_value"].tolist())


def test_subgroups_may_overlap(frame):
    flags = frame.assign(apnoea=frame.ahi >= 5, male=frame.sex == "m")
    table = stats.subgroup_table(flags, ["apnoea", "male"])
    assert table["n"].tolist() == [42, flags.male.sum()]
    with pytest.raises(ValueError, match="True/False"):
        stats.subgroup_table(flags, ["ahi", "sex"])


def test_repeated_nights_do_not_add_significance(frame):
    once = frame.assign(subject=frame.index)
    twice = stats.subgroup_table(pd.concat([once, once]), "ahi")
    pd.testing.assert_series_equal(twice["p_value"], stats.subgroup_table(once, "ahi")["p_value"])


def test_other_numbers_are_cut_at_their_quartiles_or_the_given_edges():
    frame = pd.DataFrame({"kappa": np.linspace(0, 1, 40), "weight": np.arange(40)})
    assert stats.subgroup_table(frame, "weight")["n"].tolist() == [10] * 4
    assert stats.subgroup_table(frame, "weight", bins=[30])["n"].tolist() == [30, 10]


def test_a_table_of_several_models_is_refused(frame):
    both = pd.concat(frame.assign(model=name, night=frame.index) for name in "ab")
    with pytest.raises(ValueError, match="several models"):
        stats.subgroup_table(both, "sex")
