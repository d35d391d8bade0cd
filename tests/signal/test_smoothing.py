import numpy as np
import pytest
from scipy import ndimage

from sklearn_sleepppg.signal._smoothing import bridged, running_median, running_percentile


@pytest.mark.parametrize("n", [15, 16, 200])
def test_running_ranks_equal_scipys_filter_for_tables(n):
    values = np.random.default_rng(n).normal(size=n)
    column = values[:, None]
    median = ndimage.median_filter(column, (15, 1), mode="mirror")[:, 0]
    np.testing.assert_array_equal(running_median(values, 15), median)
    low = ndimage.percentile_filter(column, 25, (9, 1))[:, 0]
    np.testing.assert_array_equal(running_percentile(values, 25, 9), low)


def test_a_single_value_is_its_own_median():
    assert running_median(np.array([3.0]), 15).tolist() == [3]
    assert running_percentile(np.array([3.0]), 10, 121).tolist() == [3]


def test_bridged():
    assert bridged(np.array([np.nan, 1, np.nan, 3, np.nan])).tolist() == [1, 1, 2, 3, 3]
