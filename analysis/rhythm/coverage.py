"""Which beats and intervals lie in some spans.

Beats are in order and outnumber spans, so looking up the spans' ends among the beats is many times
faster than `Spans.contain` and `Spans.cover`, which give the same answers.
"""

import numpy as np

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans, flags_of_runs


def stretches_in(spans: Spans, start_s: Floats, end_s: Floats) -> Flags:
    """For each stretch: does it lie wholly inside one span? Starts and ends must both ascend."""
    first = np.searchsorted(start_s, spans.start_s)
    after = np.searchsorted(end_s, spans.end_s, side="right")
    is_run = first < after
    return flags_of_runs(first[is_run], after[is_run], len(start_s))


def beats_in(spans: Spans, time_s: Floats) -> Flags:
    return stretches_in(spans, time_s, time_s)


def intervals_in(spans: Spans, time_s: Floats) -> Flags:
    return stretches_in(spans, time_s[:-1], time_s[1:])
