"""Running statistics of a series."""

import numpy as np

from analysis.arrays import Floats


def rolling_median(values: Floats, reach: int) -> Floats:
    """Of each value and the `reach` on either side, mirrored at the ends."""
    padded = np.pad(values, reach, mode="symmetric")
    return np.sort(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1))[:, reach]


def running_mean(values: Floats, window: int) -> Floats:
    """Over a window of an even number of values, or as many of them as there are near the ends."""
    half = window // 2
    total = np.zeros(len(values) + window)  # float32 would be too coarse late in a long series
    total[half + 1 :][: len(values)] = values
    np.cumsum(total, out=total)
    at = np.arange(len(values), dtype=np.int32)
    count = np.minimum(at, half) + np.minimum(len(values) - at, half)
    return np.asarray((total[window:] - total[:-window]) / count)
