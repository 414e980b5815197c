"""What a recording's own plain AF and plain other rhythm say of its doubtful beats.

One patient's AF keeps to much the same rate and scatter, and so does their sinus rhythm. AF that
grows more orderly for a while still resembles the first, and a burst of ectopy the second.
It is worth half a point of positive predictivity in ltafdb validation, with every beat called N.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter1d

from analysis.common.arrays import Flags, Floats, Ints

_ENOUGH_BEATS = 300  # of each rhythm; with fewer the evidence counts in proportion
_STRONGEST_LOG_ODDS = 3.0  # too little to overturn what is plain
_LOCAL_BEATS = 16
# The histogram's axes, both logarithmic: the lowest edge, the width of a bin, and their number.
_RR_AXIS, _SCATTER_AXIS = (-1.7, 0.04, 70), (-4.7, 0.2, 25)
_BLUR_BINS = 1.5
_RARE_SHARE = 1 / 15_000  # of beats in a bin, below which neither rhythm can claim it


def likeness_log_odds(rr_s: Floats, plain_af: Flags, plain_other: Flags) -> Floats:
    """For each beat, how much more often its rate and scatter occur in plain AF than outside it."""
    fewest = min(int(np.count_nonzero(plain_af)), int(np.count_nonzero(plain_other)))
    if not fewest:
        return np.zeros(len(rr_s), np.float32)
    level = np.log(rr_s.clip(0.2, 2.5))
    scatter = uniform_filter1d(np.abs(np.diff(level, prepend=level[0])), _LOCAL_BEATS)
    cell = _bin(uniform_filter1d(level, _LOCAL_BEATS), *_RR_AXIS) * _SCATTER_AXIS[2]
    cell += _bin(np.log(scatter + 0.01), *_SCATTER_AXIS)
    evidence = np.log(_shares(cell[plain_af]) / _shares(cell[plain_other]))
    evidence *= min(fewest / _ENOUGH_BEATS, 1)
    return np.asarray(evidence.clip(-_STRONGEST_LOG_ODDS, _STRONGEST_LOG_ODDS).astype("f4")[cell])


def _bin(values: Floats, lowest: float, width: float, bins: int) -> Ints:
    return ((values - lowest) / width).astype(np.int16).clip(0, bins - 1)


def _shares(cell: Ints) -> Floats:
    rows, columns = _RR_AXIS[2], _SCATTER_AXIS[2]
    counts = np.bincount(cell, minlength=rows * columns).reshape(rows, columns)
    blurred = gaussian_filter(counts.astype(float), _BLUR_BINS)
    return np.asarray(blurred.ravel() / (len(cell) + _ENOUGH_BEATS) + _RARE_SHARE)
