"""NumPy's median and quantile by sorting, which is several times faster for a few thousand values.

As in NumPy, the answer is NaN where a value is NaN, or where there is none.
"""

import numpy as np

from analysis.arrays import Floats


def median(values: Floats, axis: int = -1) -> Floats:
    low, high, _ = _neighbours(values, 0.5, axis)
    return (low + high) / 2


def quantile(values: Floats, share: float, axis: int = -1) -> Floats:
    low, high, weight = _neighbours(values, share, axis)
    return low + (high - low) * weight if weight < 0.5 else high - (high - low) * (1 - weight)


def _neighbours(values: Floats, share: float, axis: int) -> tuple[Floats, Floats, float]:
    """The values on either side of a quantile, and how far it lies towards the higher."""
    if not (count := values.shape[axis]):
        unknown = values.sum(axis) * np.nan
        return unknown, unknown, 0
    ordered, (below, weight) = np.sort(values, axis), divmod(share * (count - 1), 1)
    others = (slice(None),) * (axis % values.ndim)
    places = int(below), int(below) + (weight > 0), -1
    low, high, last = (ordered[*others, at] for at in places)
    if np.count_nonzero(is_unknown := np.isnan(last)):  # NaN is sorted to the end
        low = np.where(is_unknown, last, low)
    return low, high, weight
