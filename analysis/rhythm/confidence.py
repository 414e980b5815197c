"""How far each episode is believed, and whether it is asserted, possible or dropped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.reading.beats import Beats
from analysis.rhythm.episode import Episode
from analysis.rhythm.rulings import Verdict

# The log odds that an episode is true if no second reading finds it, and if all do. They are fitted
# on validation patients by `holter evaluate DATA --only confidence`.
LOG_ODDS = (-2.0, 2.8)
ASSERTED_AGREEMENT = 0.8
_DROPPED_AGREEMENT = 0.2
_DISPUTED_AGREEMENT = 0.5  # stands for an episode that the readings find, and the own beats refute
_UNCHECKED = 0.8  # of an episode with no beats that was not read again
# Too few readings of these is reason to drop them. No other kind may be dismissed on that alone.
_DROPPABLE = (Kind.AF, Kind.FLUTTER, Kind.JUNCTIONAL, Kind.LOSS_OF_CAPTURE)


def calibrated(agreement: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.interp(agreement, (0, 1), LOG_ODDS))))


@dataclass(frozen=True, eq=False)
class Checked:
    """What the second reading made of the episodes of one kind."""

    start_s: Floats  # ascending
    end_s: Floats
    agreement: Floats
    is_possible: Flags
    is_dropped: Flags

    @classmethod
    def of(cls, kind: Kind, checks: NDArray[np.void]) -> Checked:
        if not len(checks):
            return cls(np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool), np.empty(0, bool))
        # Whether a run is fast or slow is a setting, which may have changed since.
        same = [each for each in Kind if kind.is_run and each.record.run_of is kind.record.run_of]
        rows = np.sort(checks[np.isin(checks["kind"], same or [kind])], order="start_s")
        agreement, own_rhythm = rows["agreement"].astype(float), rows["own_rhythm"]
        is_dropped = own_rhythm & (agreement < ASSERTED_AGREEMENT)
        agreement[own_rhythm] = np.minimum(agreement[own_rhythm], _DISPUTED_AGREEMENT)
        is_unsure = agreement < ASSERTED_AGREEMENT
        if kind in _DROPPABLE:
            is_dropped |= (rows["readings"] > 0) & (agreement < _DROPPED_AGREEMENT)
            is_dropped |= is_unsure & (not kind.record.criteria)
        return cls(rows["start_s"], rows["end_s"], agreement, is_unsure & ~is_dropped, is_dropped)

    @property
    def possible(self) -> Spans:
        return Spans.merged(self.start_s[self.is_possible], self.end_s[self.is_possible])

    @property
    def dropped(self) -> Spans:
        return Spans.merged(self.start_s[self.is_dropped], self.end_s[self.is_dropped])

    def confidence_at(self, time_s: Floats) -> Floats:
        """NaN where no episode was checked, or the one that was checked is gone."""
        row = np.searchsorted(self.start_s, time_s, side="right")
        is_inside = time_s <= np.r_[-np.inf, np.where(self.is_dropped, -np.inf, self.end_s)][row]
        return np.where(is_inside, calibrated(np.r_[0, self.agreement][row]), np.nan)


def judge_episodes(
    by_kind: Mapping[Kind, Sequence[Episode]],
    checked: Mapping[Kind, Checked],
    verdicts: Mapping[Kind, Verdict],
    beats: Beats,
) -> tuple[list[Episode], list[Episode]]:
    """The asserted episodes and the possible ones, each with its confidence.

    One that was not read again has the mean confidence of its beats. A reviewer's has 1.
    """
    asserted, possible = list[Episode](), list[Episode]()
    summed = np.r_[0, np.cumsum(beats.confidence, dtype=float)]
    for kind, episodes in by_kind.items():
        if not episodes:
            continue
        start_s, end_s = np.array([(each.start_s, each.end_s) for each in episodes]).T
        middle_s = (start_s + end_s) / 2
        first, after = beats.time_s.searchsorted(start_s), beats.time_s.searchsorted(end_s, "right")
        of_beats = (summed[after] - summed[first]) / np.maximum(after - first, 1)
        confidence = checked[kind].confidence_at(middle_s)
        unchecked = np.where(after > first, np.minimum(of_beats, 1), _UNCHECKED)
        is_ruled = verdicts[kind].present.seconds_within(start_s, end_s) > 0
        confidence = np.where(is_ruled, 1, np.where(np.isnan(confidence), unchecked, confidence))
        is_possible = checked[kind].possible.contain(middle_s) & ~is_ruled
        for episode, chance, is_unsure in zip(
            episodes, confidence.tolist(), is_possible.tolist(), strict=True
        ):
            (possible if is_unsure else asserted).append(replace(episode, confidence=chance))
    return asserted, possible
