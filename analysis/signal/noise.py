"""Marks the stretches of each lead that noise has buried."""

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.signal.faults import Fault

# Logs of the noise's slope over the QRS's: lasting, and at once.
_HIDES_WAVES = 0.0, 0.6
_HIDES_BEATS = 0.6, 1.3
_LONGEST_FOLLOWED_CELLS = 14  # the rhythm carries the search for beats through briefer noise
_SMOOTHING_CELLS = 5
_SHORTEST_CLEAR_CELLS = 12  # a shorter lull in heavy noise is as likely chance as a clear view


def with_noise(faults: Ints, log_noise: Floats, plain: Flags) -> tuple[Ints, Flags]:
    """`faults` (leads, cells) with NOISE added, and the cells that show no more than the beats.

    A noisy lead is read only where no other is clear. Cells that are known to show `plain` beats
    are clear, however short the lull.
    """
    good = faults == Fault.NONE
    noisy, buried = (
        _above(log_noise, good, *limits) & ~plain for limits in (_HIDES_WAVES, _HIDES_BEATS)
    )
    has_clear_lead = (good & ~noisy).any(axis=0)
    marked = np.where(buried | (noisy & has_clear_lead), np.uint8(Fault.NOISE), faults)
    return marked, ~has_clear_lead


def _above(log_noise: Floats, good: Flags, lasting: float, at_once: float) -> Flags:
    found, kernel = np.zeros_like(good), np.ones(min(_SMOOTHING_CELLS, good.shape[1]))
    for lead, levels, is_good in zip(found, log_noise, good, strict=True):
        noisy, very_noisy = (
            Spans.from_flags(np.convolve((levels - limit) * is_good, kernel, "same") > 0, 1)
            for limit in (lasting, at_once)
        )
        spans = noisy.bridged(_SHORTEST_CLEAR_CELLS).lasting(_LONGEST_FOLLOWED_CELLS) | very_noisy
        lead[:] = is_good & spans.contain(np.arange(len(lead)) + 0.5)
    return found
