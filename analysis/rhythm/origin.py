"""The rhythms other than AF, flutter and block: sinus, junctional, SVT and paced."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.common.arrays import Flags
from analysis.common.spans import Spans, runs
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.rhythm.av_conduction import AvConduction
from analysis.rhythm.coverage import beats_in
from analysis.rhythm.evidence import SUREST_LOG_ODDS, Evidence
from analysis.rhythm.tachogram import Tachogram

_SINUS_COST, _JUNCTIONAL_COST, _SVT_COST, _PACED_COST = 8.0, 5.0, 12.0, 10.0
_SINUS_PRIOR = 1.5  # log odds: it is asked only where every other rhythm has been ruled out
_JUNCTIONAL_PRIOR = -2.0  # P waves too small to see are far commoner in life than in training
_LED_BEATS, _LEAST_LED_SHARE = 7, 0.3  # of the beats around must have a P wave before them
_PACED_PRIOR, _MARKED_PACED = 1.0, 2.8  # log odds: only a network that is sure outweighs both
_LONGEST_STRIP_S, _LEAST_MARKED_SHARE = 65.0, 0.1
_FEWEST_JUNCTIONAL_BEATS = 3
_REGULAR = 0.12  # the most that an RR interval of junctional rhythm differs from the last
_ESCAPE_RR_S = 1.0
_FEWEST_LED_BEATS = 10  # show that this patient's P waves can be seen
_SLOWEST_SVT_BPM = 120  # below this, a rhythm with no P waves is as likely junctional


def find_sinus(
    evidence: Evidence, conduction: AvConduction, tachogram: Tachogram, overruled: Spans
) -> Spans:
    """Where P waves lead the beats. In `overruled` a reviewer has rejected the network's rhythm."""
    usual = tachogram.label != BeatClass.V
    if not usual.any():
        return Spans.of()
    led = uniform_filter1d(np.isfinite(conduction.pr_s[usual]).astype(np.float32), _LED_BEATS)
    share = np.interp(evidence.step_s, tachogram.time_s[usual], led).astype(np.float32)
    seen = SUREST_LOG_ODDS * np.minimum(share / _LEAST_LED_SHARE - 1, 1)
    named = np.minimum(seen, evidence.log_odds(Pattern.SINUS) + _SINUS_PRIOR)
    return evidence.spans(np.where(evidence.steps_in(overruled), seen, named), _SINUS_COST)


def find_junctional(evidence: Evidence, conduction: AvConduction, tachogram: Tachogram) -> Spans:
    """Three or more regular beats of the usual shape that no P wave leads."""
    named = evidence.spans(
        evidence.log_odds(Pattern.JUNCTIONAL) + _JUNCTIONAL_PRIOR, _JUNCTIONAL_COST
    )
    if not len(named):
        return named
    is_unled = _is_supraventricular(tachogram) & np.isnan(conduction.pr_s)
    is_unled &= beats_in(named.widened(1), tachogram.time_s)
    linked = is_unled[:-1] & is_unled[1:] & tachogram.valid
    if np.isfinite(conduction.pr_s).sum() < _FEWEST_LED_BEATS:
        linked &= tachogram.rr_s >= _ESCAPE_RR_S  # else sinus rhythm with P waves too small to see
    level = np.log(np.maximum(tachogram.rr_s, 0.1, dtype=np.float32))
    first, after = runs(linked[:-1] & linked[1:] & (np.abs(np.diff(level)) <= _REGULAR))
    last = after + _FEWEST_JUNCTIONAL_BEATS - 2
    return Spans.merged(tachogram.time_s[first], tachogram.time_s[last], 2 * _ESCAPE_RR_S)


def find_svt(evidence: Evidence, tachogram: Tachogram) -> Spans:
    """SVT by its look. It needs no onset, without which its beats are not labelled S."""
    named = evidence.spans(evidence.log_odds(Pattern.SVT), _SVT_COST)
    return Spans.of(*(s for s in named if (tachogram.mean_bpm(*s) or 0) >= _SLOWEST_SVT_BPM))


def find_paced(evidence: Evidence, marked: Spans) -> Spans:
    """`marked` is paced by its beats' labels or its spikes, which can err on broad beats.

    So can the network. Alone, it is believed only in a strip, which may show no marked run.
    """
    log_odds = evidence.log_odds(Pattern.PACED) + _PACED_PRIOR
    log_odds[evidence.steps_in(marked)] += _MARKED_PACED
    paced = evidence.spans(log_odds, _PACED_COST)
    is_strip = evidence.measurable.total_s <= _LONGEST_STRIP_S
    is_marked = (marked & paced).total_s >= _LEAST_MARKED_SHARE * paced.total_s
    return paced if is_strip or is_marked else Spans.of()


def _is_supraventricular(tachogram: Tachogram) -> Flags:
    return np.asarray((tachogram.label == BeatClass.N) | (tachogram.label == BeatClass.S))
