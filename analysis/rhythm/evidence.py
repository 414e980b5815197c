"""Turns the labeller's odds for each second into spans of one rhythm."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans, runs
from analysis.reading.atrial_activity import STEP_S, AtrialActivity, Pattern
from analysis.rhythm.coverage import beats_in

SUREST_LOG_ODDS = 4.0  # of one second, so that no moment outweighs its surroundings
_FLOOR = 1e-4


@dataclass(frozen=True, eq=False)
class Evidence:
    """The steps of an AtrialActivity that lie in time that can be measured."""

    step_s: Floats
    chances: Floats  # float32 (Pattern, steps)
    measurable: Spans

    @classmethod
    def of(cls, atria: AtrialActivity, measurable: Spans) -> Evidence:
        kept = np.flatnonzero(beats_in(measurable, atria.step_s))
        chances = atria.chances.take(kept, axis=0).T.astype(np.float32, order="C")
        return cls(atria.step_s[kept], chances, measurable)

    def log_odds(self, *patterns: Pattern, against: Pattern | None = None) -> Floats:
        """For each step: of any of `patterns`, against one other or against all others."""
        chance = reduce(np.add, (self.chances[each] for each in patterns))
        rival = np.maximum(1 - chance, 0) if against is None else self.chances[against]
        log_odds = np.log((chance + _FLOOR) / (rival + _FLOOR))
        return np.asarray(log_odds.clip(-SUREST_LOG_ODDS, SUREST_LOG_ODDS))

    def steps_in(self, spans: Spans) -> Flags:
        return beats_in(spans, self.step_s)

    def spans(self, log_odds: Floats, change_cost: float) -> Spans:
        """Where a rhythm with these odds is in force: see `likeliest_states`."""
        return self.spans_of(likeliest_states(log_odds, change_cost))

    def spans_of(self, chosen: Flags) -> Spans:
        """The chosen steps, each run of them reaching the edge of the signal if that is near."""
        first, after = runs(chosen)
        first_s, last_s = self.step_s[first], self.step_s[after - 1]
        before_s = np.where(first > 0, self.step_s[first - 1], -np.inf)
        next_s = np.where(after < len(chosen), self.step_s[after % max(len(chosen), 1)], np.inf)
        start_s = np.maximum((before_s + first_s) / 2, first_s - 2 * STEP_S)
        end_s = np.minimum((last_s + next_s) / 2, last_s + 2 * STEP_S)
        return Spans.merged(start_s, end_s) & self.measurable


def likeliest_states(log_odds: Floats, change_cost: float) -> Flags:
    """The likeliest path through two states, if each change of state costs so many log odds.

    So a rhythm needs twice the cost in evidence to interrupt another, and none to fill a whole
    strip. This is Viterbi's algorithm, run over stretches of one sign since only they can differ.
    """
    if not len(log_odds):
        return np.zeros(0, bool)
    first = np.flatnonzero(np.diff(log_odds > 0, prepend=log_odds[0] <= 0))
    sums = np.add.reduceat(log_odds, first).tolist()

    def carried(ordered: list[float]) -> list[float]:
        """What the stretches before each one say of it."""
        totals, total, least = [], 0.0, -change_cost
        for each in ordered:
            totals.append(total)
            total += each
            total = least if total < least else change_cost if total > change_cost else total
        return totals

    is_on = np.add(carried(sums), sums) + carried(sums[::-1])[::-1] > 0
    return np.repeat(is_on, np.diff(first, append=len(log_odds)))
