import numpy as np
import pytest

from analysis.quantiles import median, quantile


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("count", [1, 2, 3, 10, 21, 400])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_they_equal_numpys_even_where_a_value_is_missing(dtype, count, axis):
    values = np.random.default_rng(count).normal(size=(count, count + 1, 3)).astype(dtype)
    values[0, 0, 0] = np.nan
    np.testing.assert_array_equal(median(values, axis), np.median(values, axis), strict=True)
    for share in (0.0, 0.25, 0.3, 0.75, 0.9, 1.0):
        found, wanted = quantile(values, share, axis), np.quantile(values, share, axis)
        np.testing.assert_allclose(found, wanted, atol=1e-5, strict=True)


def test_of_no_values_they_are_unknown():
    assert np.isnan(median(np.empty(0)))
    assert np.isnan(quantile(np.empty((2, 0)), 0.25)).tolist() == [True, True]


def test_one_series_gives_one_number():
    assert median(np.array([4.0, 1.0, 2.0, 9.0])) == 3
    assert quantile(np.array([0.0, 10.0]), 0.3) == 3
