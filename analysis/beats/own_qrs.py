"""A fast run with the QRS of the patient's conducted beats is not ventricular.

At a high rate, T and P waves crowd a beat's window, so the network and the vote see another shape.
The QRS's own slopes are little changed by them.
"""

import numpy as np

from analysis.arrays import Floats
from analysis.beats.series import ARTEFACT, BeatClass
from analysis.beats.windows import unit
from analysis.quantiles import median
from analysis.signal.conditioning import RATE_HZ, Conditioned
from analysis.spans import runs

_FAST_RR_S = 0.6
_SLOWER = 1.25  # a beat as fast as the run may be one of it with the wrong label
_FEWEST_BEATS = 5  # of a run, and of the conducted beats that it is held against
_MOST_EXAMPLES = 64
_HALF_QRS, _MOST_SHIFT = 8, 4  # samples
_MOSTLY = 0.9  # of the beats, for a lead to count as good
_SAME_SHAPE, _NEARLY_SAME_SHAPE = 0.92, 0.8  # correlation of slopes: of the run, and of a beat


def with_own_qrs_conducted(probability: Floats, scaled: Conditioned, time_s: Floats) -> Floats:
    """`probability` (beats, classes + 1), moved from V to S in such runs.

    `scaled` starts at zero, as `time_s` does.
    """
    label = probability[:, :ARTEFACT].argmax(axis=1)
    rr_s = np.diff(time_s, prepend=-np.inf)
    result = probability.copy()
    firsts, afters = runs(rr_s < _FAST_RR_S)
    v_before = np.r_[0, np.cumsum(label == BeatClass.V)]
    has_enough = v_before[afters] - v_before[firsts] >= _FEWEST_BEATS
    for first, after in zip(firsts[has_enough], afters[has_enough], strict=True):
        called_v = first + np.flatnonzero(label[first:after] == BeatClass.V)
        is_slower = rr_s > _SLOWER * median(rr_s[called_v])
        conducted = np.flatnonzero((label == BeatClass.N) & is_slower)
        if len(conducted) < _FEWEST_BEATS:
            continue
        nearest = conducted[np.argsort(np.abs(conducted - called_v[0]))[:_MOST_EXAMPLES]]
        examples = called_v[:: len(called_v) // _MOST_EXAMPLES + 1]
        if median(_likeness(scaled, time_s[examples], time_s[nearest])) > _SAME_SHAPE:
            likeness = _likeness(scaled, time_s[called_v], time_s[nearest])
            moved = called_v[likeness > _NEARLY_SAME_SHAPE]
            result[moved, BeatClass.S] += result[moved, BeatClass.V]
            result[moved, BeatClass.V] = 0
    return result


def _likeness(scaled: Conditioned, time_s: Floats, conducted_s: Floats) -> Floats:
    """Of each beat to the median conducted one, at the shift that suits it best."""
    good = scaled.good_at(np.r_[time_s, conducted_s]).mean(axis=1) > _MOSTLY
    if not good.any():
        return np.zeros(len(time_s))

    def slopes(at_s: Floats, shift: float) -> Floats:
        at = (at_s * RATE_HZ + shift)[:, None] + np.arange(-_HALF_QRS, _HALF_QRS + 1)
        below = np.floor(at).astype(np.int64)
        low, high = (scaled.samples.take(below + n, axis=1, mode="clip")[good] for n in (0, 1))
        return np.concatenate(list(unit(np.diff(low + (high - low) * (at - below)))), axis=1)

    own = unit(median(slopes(conducted_s, 0), axis=0))
    shifts = np.arange(-_MOST_SHIFT, _MOST_SHIFT + 0.1, 0.5)
    return np.asarray(np.max([unit(slopes(time_s, shift)) @ own for shift in shifts], axis=0))
