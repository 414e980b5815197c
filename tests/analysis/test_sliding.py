import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from analysis.sliding import around_each, sliding

VALUES = np.arange(1, 25, dtype=np.float32).reshape(2, 12)


@pytest.mark.parametrize("values", [VALUES, VALUES[0], VALUES[:, ::-2], VALUES[:1, 3:], VALUES.T])
def test_the_windows_are_numpys_however_the_values_lie_in_memory(values):
    wanted = sliding_window_view(values, 2, axis=-1)
    np.testing.assert_array_equal(sliding(values, 2), wanted, strict=True)
    assert values.flags.writeable and not sliding(values, 2).flags.writeable


def test_a_window_past_either_end_holds_zeros():
    assert around_each(VALUES, 2, 3)[1, [0, 11]].tolist() == [
        [0, 0, 13, 14, 15],
        [22, 23, 24, 0, 0],
    ]
