"""Sets the P waves beside the beats: which wave leads which beat, and which are not conducted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.reading.atrial_activity import AtrialActivity
from analysis.reading.beats import BeatClass
from analysis.rhythm.coverage import beats_in
from analysis.rhythm.tachogram import Tachogram

# From a P wave's peak to the middle of the QRS, which is close to the PR interval.
_SHORTEST_PR_S, _LONGEST_PR_S = 0.06, 0.56
_USUAL_SHORTEST_PR_S = 0.12
_PLAIN_CHANCE = 0.5  # of a P wave that is to prove anything
# Of the cycle after a P wave, or of the one before that. A cycle that holds a QRS is up to a
# tenth shorter than one that does not; a premature P wave comes earlier still.
_ON_TIME = 0.8
_SHORTEST_CYCLE_S = 0.33  # the AV node is right to block waves faster than 180 a minute
_LONGEST_CYCLE_S = 1.7
_LEAST_LENGTHENING = 1.25  # of the atrial cycle: an RR interval that has lost a beat is longer


@dataclass(frozen=True, eq=False)
class AvConduction:
    p_wave_s: Floats
    chance: Floats  # for each P wave: that it is one
    is_plain: Flags  # for each P wave
    next_beat: Ints  # for each P wave; the number of beats if there is none
    is_leading: Flags  # for each P wave: the last before a beat, at a distance that can conduct
    is_dropped: Flags  # for each P wave: plain, on time, and followed by no beat
    pr_s: Floats  # for each beat; NaN if no P wave leads it

    @classmethod
    def of(cls, atria: AtrialActivity, tachogram: Tachogram, measurable: Spans) -> AvConduction:
        kept = beats_in(measurable, atria.p_wave_s)
        p_wave_s, chance = atria.p_wave_s[kept], atria.p_wave_chance[kept]
        is_plain = chance >= _PLAIN_CHANCE
        next_beat = np.searchsorted(tachogram.time_s, p_wave_s + _SHORTEST_PR_S).astype(np.int32)

        def to_next_beat_s() -> Floats:
            apart_s = _at(tachogram.time_s, next_beat, np.inf)
            apart_s -= p_wave_s
            return apart_s.astype(np.float32)

        lead_s = to_next_beat_s()
        # Under a very long PR, the next P wave may come just before the QRS, too late to cause it.
        is_late = (lead_s[1:] < _USUAL_SHORTEST_PR_S) & (next_beat[1:] == next_beat[:-1])
        next_beat[1:] += is_late & (lead_s[:-1] <= _LONGEST_PR_S)
        lead_s = to_next_beat_s()
        is_leading = (np.diff(next_beat, append=np.int32(-1)) != 0) & (lead_s <= _LONGEST_PR_S)
        pr_s = np.full(len(tachogram.time_s), np.nan, np.float32)
        pr_s[next_beat[is_leading]] = lead_s[is_leading]

        is_dropped = np.zeros(len(p_wave_s), bool)
        lone = np.flatnonzero(~is_leading & is_plain)
        is_dropped[lone] = _is_dropped(lone, p_wave_s, next_beat[lone], tachogram, measurable)
        return cls(p_wave_s, chance, is_plain, next_beat, is_leading, is_dropped, pr_s)

    def within(self, start_s: float, end_s: float) -> slice:
        """The P waves of a span."""
        return slice(*self.p_wave_s.searchsorted([start_s, end_s]).tolist())


def _at(values: Floats, index: Ints, beyond: float) -> Floats:
    """`values[index]`, and `beyond` past either end."""
    found = values.take(index, mode="clip") if len(values) else np.empty(index.shape)
    found[(index < 0) | (index >= len(values))] = beyond
    return found


def _is_dropped(
    lone: Ints, p_wave_s: Floats, next_beat: Ints, tachogram: Tachogram, measurable: Spans
) -> Flags:
    """Of P waves that lead no beat: those that came on time, and should have been conducted."""
    around_s = _at(p_wave_s, lone + np.arange(-2, 2)[:, None], np.nan)
    earlier_s, before_s, after_s = np.diff(around_s, axis=0)
    cycle_s = np.where(np.isnan(after_s), earlier_s, after_s)
    on_time = (before_s >= _ON_TIME * cycle_s) & (_ON_TIME * before_s <= cycle_s)
    on_time &= (before_s >= _SHORTEST_CYCLE_S) & (before_s <= _LONGEST_CYCLE_S)

    loses_beat = _at(tachogram.rr_s, next_beat - 1, np.inf) >= _LEAST_LENGTHENING * before_s
    # A premature V beat leaves the AV node refractory. An escape beat, which is late, does not.
    last_rr_s = _at(tachogram.rr_s, next_beat - 2, np.inf)
    is_ventricular = np.isin(np.r_[0, tachogram.label][next_beat], (BeatClass.V, BeatClass.F))
    after_ectopic = is_ventricular & (last_rr_s < _LEAST_LENGTHENING * before_s)
    is_seen = measurable.cover(p_wave_s[lone] - before_s, p_wave_s[lone] + _LONGEST_PR_S)
    return np.asarray(on_time & loses_beat & ~after_ectopic & is_seen)
