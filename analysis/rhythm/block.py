"""Second- and third-degree AV block: where the network names it and the P waves prove it."""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import Spans, runs
from analysis.kinds.rhythm_names import Subtype
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import BeatClass
from analysis.rhythm.av_conduction import AvConduction
from analysis.rhythm.coverage import beats_in
from analysis.rhythm.evidence import Evidence
from analysis.rhythm.tachogram import Tachogram

_PATTERNS = Pattern.AV_BLOCK_2, Pattern.AV_BLOCK_3
_BLOCK_PRIOR = 0.5  # log odds, chosen on validation patients
_BLOCK_COST = 4.0  # one dropped beat is block, so three sure seconds must suffice
_DEGREE_COST = 8.0  # the degree takes several beats to tell
_SUSPECT_COST = 12.0  # block that no P wave proves is listed only if it lasts, and is plain
_LONGEST_CYCLE_S = 6.0  # of conducted beats between two stretches of one episode
_PROVING_CHANCE = 0.6  # of the usual dropped P wave; the end of a peaked T wave can reach a half
_FEWEST_ESCAPE_BEATS = 3
_REGULAR = 0.07  # the median change from one RR interval of an escape rhythm to the next
_UNRELATED_S = 0.04  # the median change of PR from beat to beat, where nothing is conducted
_LEAST_P_EXCESS = 1.1  # the atrial rate over the ventricular, in third-degree block
_LEAST_P_SHARE = 0.6  # plain P waves for each beat: others hide in a QRS or a T wave
_FIXED_PR_S, _LENGTHENED_PR_S = 0.02, 0.03  # marks scatter by about 10 ms
_ON_TIME = 0.88  # of the cycle before: a P wave any earlier is premature
_STEADY_SINUS = 1.12  # block while the sinus node slows by more than this is vagal, not Mobitz II


@dataclass(frozen=True)
class Blocks:
    second: Spans
    third: Spans
    unproven: Spans


def find_blocks(
    evidence: Evidence, conduction: AvConduction, tachogram: Tachogram, allowed: Spans
) -> Blocks:
    """Inside `allowed`, which leaves out the rhythms that have no P waves to block."""
    log_odds = evidence.log_odds(*_PATTERNS) + _BLOCK_PRIOR
    named = evidence.spans(log_odds, _BLOCK_COST).bridged(_LONGEST_CYCLE_S) & allowed
    if not len(named):
        return Blocks(named, named, named)
    degree = evidence.log_odds(Pattern.AV_BLOCK_3, against=Pattern.AV_BLOCK_2)
    complete = evidence.spans(degree * evidence.steps_in(named), _DEGREE_COST)
    third = [span for span in named & complete if _is_dissociated(conduction, tachogram, *span)]
    second: list[tuple[float, float]] = []
    for span in named - Spans.of(*third):
        waves = conduction.within(*span)
        if not len(chances := conduction.chance[waves][conduction.is_dropped[waves]]):
            continue
        if _is_dissociated(conduction, tachogram, *span):
            third.append(span)
        elif np.median(chances) >= _PROVING_CHANCE:
            second.append(span)

    proven = Spans.of(*third).widened(_LONGEST_CYCLE_S)
    # The first and last seconds of complete block look like second-degree block.
    edges = [span for span in second if proven.cover(*span)]
    third_spans = _reaching_edges(Spans.of(*third, *edges), allowed)
    second_spans = _reaching_edges(Spans.of(*second), allowed) - third_spans
    suspect = evidence.spans(log_odds, _SUSPECT_COST) & named
    return Blocks(second_spans, third_spans, suspect - second_spans - third_spans)


def _reaching_edges(found: Spans, allowed: Spans) -> Spans:
    """Less than a cycle between block and the signal's edge cannot show that the block ended."""
    rest = allowed - found
    is_short = rest.end_s - rest.start_s < _LONGEST_CYCLE_S
    touches = found.contain(rest.start_s) | found.contain(rest.end_s)
    return found | Spans(rest.start_s[is_short & touches], rest.end_s[is_short & touches])


def _is_dissociated(
    conduction: AvConduction, tachogram: Tachogram, start_s: float, end_s: float
) -> bool:
    """Are the P waves faster than the beats and unrelated to them, and the beats regular?"""
    first, after = tachogram.within(start_s, end_s)
    waves = conduction.within(start_s, end_s)
    p_wave_s, beat_s = conduction.p_wave_s[waves], tachogram.time_s[first:after]
    if len(beat_s) < _FEWEST_ESCAPE_BEATS:
        return False
    cycles_s = np.diff(p_wave_s[conduction.is_plain[waves]])
    if len(cycles_s) < max(_LEAST_P_SHARE * len(beat_s), _FEWEST_ESCAPE_BEATS):
        return False
    if _LEAST_P_EXCESS * np.quantile(cycles_s, 0.3) > np.median(np.diff(beat_s)):
        return False
    last_p = p_wave_s.searchsorted(beat_s) - 1
    lead_s = (beat_s - p_wave_s[last_p])[last_p >= 0]
    is_regular = np.median(np.abs(np.diff(np.log(np.diff(beat_s))))) < _REGULAR
    return bool(is_regular and len(lead_s) > 1 and _wanders(lead_s))


def _wanders(lead_s: Floats) -> bool:
    """At nearly two P waves to a beat, PR drifts slowly, but still takes every value in time."""
    low_s, high_s = np.quantile(lead_s, 0.25), np.quantile(lead_s, 0.75)
    return bool(max(np.median(np.abs(np.diff(lead_s))), (high_s - low_s) / 2) > _UNRELATED_S)


def labels_in_block(
    tachogram: Tachogram, conduction: AvConduction, second: Spans, third: Spans
) -> Ints:
    """The beats' labels, less each S that only seems early beside the long intervals of a block."""
    if not (len(second) or len(third)):
        return tachogram.label
    cycles_s = np.diff(conduction.p_wave_s)
    on_time = np.zeros(len(tachogram.label), bool)
    waves = np.flatnonzero(conduction.is_leading[2:] & (cycles_s[1:] >= _ON_TIME * cycles_s[:-1]))
    on_time[conduction.next_beat[waves + 2]] = True
    in_second = beats_in(second.widened(_LONGEST_CYCLE_S / 2), tachogram.time_s)
    is_usual = (on_time & in_second) | beats_in(third, tachogram.time_s)
    is_false = is_usual & (tachogram.label == BeatClass.S)
    return np.where(is_false, np.uint8(BeatClass.N), tachogram.label)


def second_degree_type(conduction: AvConduction, start_s: float, end_s: float) -> Subtype | None:
    """High-grade if two P waves in a row are dropped, and otherwise the type of most drops."""
    waves = conduction.within(start_s, end_s)
    first, after = runs(conduction.is_dropped[waves])
    if np.any(after - first > 1):
        return Subtype.HIGH_GRADE
    votes = _types_of_drops(conduction, first + waves.start)
    told = [(count, subtype) for subtype, count in votes.items() if count]
    if not told:
        return None
    subtype = max(told)[1]
    # Mobitz II is red, and one drop with a lengthening PR speaks against it.
    is_disputed = subtype is Subtype.MOBITZ_2 and 3 * votes[Subtype.WENCKEBACH] > votes[subtype]
    return Subtype.WENCKEBACH if is_disputed else subtype


def _types_of_drops(conduction: AvConduction, at: Ints) -> dict[Subtype, int]:
    """How many of these dropped P waves show each type."""
    at = at[(at >= 2) & (at < len(conduction.p_wave_s) - 1)]
    at = at[conduction.is_leading[at - 1] & conduction.is_leading[at + 1]]
    is_every_second = ~conduction.is_leading[at - 2]
    at = at[~is_every_second]
    earlier_s, before_s, after_s = (
        conduction.pr_s[conduction.next_beat[at + shift]] for shift in (-2, -1, 1)
    )
    lengthens = before_s - after_s >= _LENGTHENED_PR_S
    cycles_s = np.diff(conduction.p_wave_s[at + np.arange(-2, 2)[:, None]], axis=0)
    is_fixed = np.maximum(abs(before_s - after_s), abs(before_s - earlier_s)) <= _FIXED_PR_S
    is_steady = cycles_s[1:].mean(axis=0) <= _STEADY_SINUS * cycles_s[0]
    return {
        Subtype.TWO_TO_ONE: int(is_every_second.sum()),
        Subtype.WENCKEBACH: int(lengthens.sum()),
        Subtype.MOBITZ_2: int(np.sum(is_fixed & is_steady)),
    }
