"""Running statistics of a series."""

from functools import reduce

import numpy as np

from analysis.arrays import Flags, Floats, Ints
from analysis.sliding import sliding

_BLOCK = 8192


def rolling_median(values: Floats, reach: int) -> Floats:
    """Of each value and the `reach` on either side, mirrored at the ends."""
    around, medians = _surroundings(values, reach), np.empty_like(values)
    for first in range(0, len(values), _BLOCK):
        medians[first : first + _BLOCK] = np.sort(around[first : first + _BLOCK])[:, reach]
    return medians


def rolling_minimum(values: Floats, reach: int) -> Floats:
    """As `rolling_median`, for a short `reach`."""
    return np.asarray(reduce(np.minimum, _surroundings(values, reach).T))


def _surroundings(values: Floats, reach: int) -> Floats:
    if len(values) < reach:
        padded = np.pad(values, reach, mode="symmetric")
    else:  # the same, in a tenth of the time
        padded = np.concatenate([values[:reach][::-1], values, values[::-1][:reach]])
    return sliding(padded, 2 * reach + 1)


def widen(flags: Flags, reach: int) -> Flags:
    """True wherever a True lies within `reach`."""
    return np.convolve(flags, np.ones(2 * reach + 1))[reach : reach + len(flags)] > 0


def ones_between(first: Ints, after: Ints, length: int) -> Floats:
    """A float32 row of `length` for each pair: one from `first` to before `after`, else zero."""
    step = np.array([1, 0], np.float32).repeat(length)
    ones_before = sliding(step, length)[::-1]
    rows: Floats = ones_before[after]
    rows -= ones_before[first]
    return rows


def running_mean(values: Floats, window: int) -> Floats:
    """Over a window of an even number of values, or as many of them as there are near the ends."""
    half = window // 2
    total = np.zeros(len(values) + window)  # float32 would be too coarse late in a long series
    total[half + 1 :][: len(values)] = values
    np.cumsum(total, out=total)
    means = np.empty(len(values), np.float32)
    np.subtract(total[window:], total[:-window], out=means, casting="same_kind")
    ends = np.r_[: min(half, len(values)), max(len(values) - half, 0) : len(values)]
    at_ends = means[ends] / (np.minimum(ends, half) + np.minimum(len(values) - ends, half))
    means /= 2 * half
    means[ends] = at_ends
    return means
