"""An abrupt halving of the rate, which is 2:1 block until something else explains it."""

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.reading.beats import BeatClass
from analysis.rhythm.av_conduction import AvConduction
from analysis.rhythm.coverage import beats_in
from analysis.rhythm.tachogram import Tachogram

_INTERVALS = 4  # on each side of the change
_HALVED = 1.65  # complete block at an escape rhythm slows the heart by about as much
_STEADY = 1.2  # longest over shortest interval on one side; sinus arrhythmia is not so abrupt
_SHORTEST_SLOW_RR_S = 1.0  # a halving to a faster rate than this is the end of a tachycardia
_RECOVERED = 0.75  # of the slow interval
_SEARCHED_INTERVALS = 4096
_LONGEST_MISSED_S = 10.0  # in noise that hides the P waves, beats are missed for a few seconds
_PREMATURE = 0.42  # of the RR interval: a blocked P wave before this is early, and no block


def find_halvings(tachogram: Tachogram, conduction: AvConduction, too_fast: Spans) -> Spans:
    """The slow stretches that begin or end abruptly.

    Not those beside a tachyarrhythmia, `too_fast`, nor those of blocked premature P waves.
    """
    usual = (tachogram.label == BeatClass.N) & ~beats_in(too_fast, tachogram.time_s)
    rr_s = np.where(tachogram.valid, tachogram.rr_s.astype(np.float32), np.nan)
    fast_rr_s = np.where(usual[:-1] & usual[1:], rr_s, np.nan)
    stretches = _slow_stretches(rr_s, fast_rr_s)
    backwards = _slow_stretches(rr_s[::-1], fast_rr_s[::-1])
    stretches += [(len(rr_s) - after, len(rr_s) - first) for first, after in backwards]
    spans = Spans.merged(*tachogram.time_s[np.array(stretches, int).reshape(-1, 2).T])
    return Spans.of(*(span for span in spans if _is_unexplained(conduction, tachogram, *span)))


def _is_unexplained(
    conduction: AvConduction, tachogram: Tachogram, start_s: float, end_s: float
) -> bool:
    is_led = np.isfinite(conduction.pr_s[slice(*tachogram.within(start_s, end_s))])
    is_noise = end_s - start_s < _LONGEST_MISSED_S and is_led.mean() < 0.5
    return not (is_noise or _is_blocked_bigeminy(conduction, start_s, end_s))


def _slow_stretches(rr_s: Floats, fast_rr_s: Floats) -> list[tuple[int, int]]:
    """The first interval of each, and the one after its last."""
    # One interval at the change may be of any length, as the first of an escape rhythm is.
    at = np.flatnonzero(rr_s[2:] >= _HALVED * fast_rr_s[:-2]) + 2
    at = at[(at > _INTERVALS) & (at <= len(rr_s) - _INTERVALS)]
    before = fast_rr_s[at[:, None] - 2 - np.arange(_INTERVALS)]
    after = rr_s[at[:, None] + np.arange(_INTERVALS)]
    is_abrupt = after.mean(axis=1) >= np.maximum(_HALVED * before.mean(axis=1), _SHORTEST_SLOW_RR_S)
    for side in (before, after):
        is_abrupt &= side.max(axis=1) <= _STEADY * side.min(axis=1)
    stretches = []
    for first in at[is_abrupt].tolist():
        is_slow = rr_s[first : first + _SEARCHED_INTERVALS] >= _RECOVERED * rr_s[first]
        stretches.append((first, first + int(np.argmin(np.r_[is_slow, False]))))
    return stretches


def _is_blocked_bigeminy(conduction: AvConduction, start_s: float, end_s: float) -> bool:
    waves = conduction.within(start_s, end_s)
    p_wave_s, is_leading = conduction.p_wave_s[waves], conduction.is_leading[waves]
    between = np.flatnonzero(is_leading[:-2] & ~is_leading[1:-1] & is_leading[2:]) + 1
    before_s, after_s = p_wave_s[between - 1], p_wave_s[between + 1]
    is_early = p_wave_s[between] - before_s < _PREMATURE * (after_s - before_s)
    return bool(is_early.sum() > is_leading.sum() / 2)
