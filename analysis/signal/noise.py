"""Marks the stretches of each lead that noise has buried."""

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.signal.faults import Fault

BURIED = 0.0  # log of the noise's slope over the QRS's, past which beats are mostly guesses
_BURIED_AT_ONCE = 0.6
_LONGEST_FOLLOWED_CELLS = 14  # the rhythm carries the search for beats through briefer noise
_SMOOTHING_CELLS = 5
_SHORTEST_CLEAR_CELLS = 12  # a shorter lull in heavy noise is as likely chance as a clear view


def with_noise(faults: Ints, log_noise: Floats, plain: Flags) -> Ints:
    """`faults` (leads, cells), with NOISE in the otherwise good cells that cannot be read.

    Cells that are known to show `plain` beats stay good, however short the lull.
    """
    marked = faults.copy()
    for lead, levels, is_plain in zip(marked, log_noise, plain, strict=True):
        good = lead == Fault.NONE
        kernel = np.ones(min(_SMOOTHING_CELLS, len(lead)))
        noisy, very_noisy = (
            Spans.from_flags(np.convolve((levels - limit) * good, kernel, "same") > 0, 1)
            for limit in (BURIED, _BURIED_AT_ONCE)
        )
        buried = noisy.bridged(_SHORTEST_CLEAR_CELLS).lasting(_LONGEST_FOLLOWED_CELLS) | very_noisy
        lead[good & ~is_plain & buried.contain(np.arange(len(lead)) + 0.5)] = Fault.NOISE
    return marked
