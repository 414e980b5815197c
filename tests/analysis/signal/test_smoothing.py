import numpy as np
import pytest
from scipy import ndimage

from analysis.signal.amplitude import cell_peaks
from analysis.signal.smoothing import ones_between, rolling_median, rolling_minimum, running_mean


@pytest.mark.parametrize("length", [1, 2, 7, 40, 9000])
@pytest.mark.parametrize("reach", [1, 4, 15])
def test_running_statistics_are_those_of_their_definitions(length, reach):
    values = np.random.default_rng(length).normal(size=length)
    mirrored, inside = np.pad(values, reach, "symmetric"), slice(reach, -reach)
    for ours, theirs in [
        (rolling_median, ndimage.median_filter),
        (rolling_minimum, ndimage.minimum_filter),
    ]:
        assert np.array_equal(ours(values, reach), theirs(mirrored, 2 * reach + 1)[inside])
    means = [values[max(at - reach, 0) : at + reach].mean() for at in range(length)]
    assert running_mean(values, 2 * reach) == pytest.approx(means, abs=1e-5)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_cells_peak_is_its_largest_size(kind):
    samples = np.random.default_rng(0).normal(size=(2, 320)).astype(kind) * kind(1e-20)
    assert np.array_equal(cell_peaks(samples), np.abs(samples).reshape(2, 10, 32).max(axis=2))


def test_ones_lie_from_the_first_place_to_before_the_other():
    rows = ones_between(np.array([0, 1, 2, 3]), np.array([3, 2, 2, 3]), 3)
    assert rows.tolist() == [[1, 1, 1], [0, 1, 0], [0, 0, 0], [0, 0, 0]]
