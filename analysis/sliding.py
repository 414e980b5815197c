"""Overlapping windows of a signal.

A chunk takes a hundred of these, and NumPy's own functions spend longer on checks than on the work.
"""

import numpy as np

from analysis.arrays import Floats


def sliding(values: Floats, width: int) -> Floats:
    """A read-only view (..., starts, width) of every `width` values in a row of the last axis."""
    values = np.ascontiguousarray(values)
    shape = (*values.shape[:-1], values.shape[-1] - width + 1, width)
    view: Floats = np.ndarray(shape, values.dtype, values, 0, (*values.strides, values.itemsize))
    view.flags.writeable = False
    return view


def around_each(values: Floats, before: int, after: int) -> Floats:
    """As `sliding`: for each value the `before + after` around it, with zeros past the ends."""
    length = values.shape[-1]
    padded = np.empty((*values.shape[:-1], before + length + after), values.dtype)
    padded[..., :before] = padded[..., before + length :] = 0
    padded[..., before : before + length] = values
    return sliding(padded, before + after)
