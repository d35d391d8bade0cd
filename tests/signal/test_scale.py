import numpy as np
import pytest
from scipy import stats
from sklearn.preprocessing import robust_scale

from sklearn_sleepppg.signal._scale import standardize

VALUES = 500 + 20 * np.random.default_rng(0).standard_t(3, 1000)


def test_scalings_match_scipy_and_scikit_learn():
    np.testing.assert_allclose(standardize(VALUES, "zscore", None), stats.zscore(VALUES), atol=1e-5)
    robust = np.clip(robust_scale(VALUES, unit_variance=True), -3, 3)
    np.testing.assert_allclose(standardize(VALUES, "robust", 3), robust, atol=1e-3)
    np.testing.assert_allclose(standardize(VALUES, None, None), VALUES, rtol=1e-6)


@pytest.mark.parametrize("scaling", ["zscore", "robust", None])
def test_missing_values_become_zero_and_change_nothing_else(scaling):
    found = standardize(np.append(VALUES, [np.nan] * 500), scaling, 3)
    np.testing.assert_array_equal(found, np.append(standardize(VALUES, scaling, 3), [0] * 500))


@pytest.mark.parametrize("value", [0.0, 0.1, 61.7, np.nan])
@pytest.mark.parametrize("scaling", ["zscore", "robust"])
def test_a_constant_becomes_zero(value, scaling):
    assert not standardize(np.full(777, value), scaling, None).any()
