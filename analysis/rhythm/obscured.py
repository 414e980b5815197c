"""Tells a change of rhythm from sinus rhythm whose P waves noise or posture has hidden."""

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.reading.atrial_activity import Pattern
from analysis.rhythm.evidence import Evidence

_SURE_CHANCE = 0.9  # on average over a span
_PLAIN_SINUS = 0.8
_NEARBY_S, _FEWEST_SINUS_STEPS = 45.0, 10
_SAME_RATE = 0.08  # in the logarithm of the RR interval


def obscured_sinus(found: Spans, evidence: Evidence, beat_s: Floats, *patterns: Pattern) -> Spans:
    """Those of `found` where the network is unsure, and the rate is that of sinus rhythm nearby."""
    if not len(found) or len(beat_s) < 2:
        return Spans.of()
    nearby = np.flatnonzero(evidence.steps_in(found.widened(_NEARBY_S)))
    step_s, chances = evidence.step_s[nearby], evidence.chances.take(nearby, axis=1)
    interval = np.searchsorted(beat_s, step_s).clip(1, len(beat_s) - 1)
    level = np.log(np.maximum(beat_s[interval] - beat_s[interval - 1], 0.1))
    is_sinus = chances[Pattern.SINUS] > _PLAIN_SINUS

    def summed(values: Floats, reach_s: float = 0) -> Floats:
        low, high = step_s.searchsorted([found.start_s - reach_s, found.end_s + reach_s])
        total = np.r_[0, np.cumsum(values, dtype=float)]
        return np.asarray(total[high] - total[low])

    steps = np.maximum(summed(np.ones(len(level))), 1)
    sinus_steps = summed(is_sinus.astype(float), _NEARBY_S)
    sinus_level = summed(level * is_sinus, _NEARBY_S) / np.maximum(sinus_steps, 1)
    is_obscured = summed(chances[list(patterns)].sum(axis=0)) / steps < _SURE_CHANCE
    is_obscured &= sinus_steps >= _FEWEST_SINUS_STEPS
    is_obscured &= np.abs(summed(level) / steps - sinus_level) < _SAME_RATE
    return Spans(found.start_s[is_obscured], found.end_s[is_obscured])
