"""The prematurity at which a beat of the usual shape is S, as a reviewer may move it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.edits.replay import LABELLED_BY_HAND
from analysis.edits.steps import Relabel, Step
from analysis.measures.templates import prematurity
from analysis.reading.beats import BeatClass, Beats

EARLIEST_PERCENT = 60  # the histogram's last bar takes every earlier beat
LATEST_PERCENT = -10  # and its first every later one


@dataclass(frozen=True, eq=False)
class Timings:
    """The N and S beats whose class their timing can decide."""

    members: Ints
    early_percent: Floats  # by how much each one's interval is shorter than those around it
    is_s: Flags

    @classmethod
    def of(cls, beats: Beats, looks: Ints, rr_ms: Floats, no_s: Spans) -> Timings:
        """Not those in `no_s`, after noise or labelled by hand, nor the later beats of an S run,
        which are no earlier than their neighbours."""
        is_s = beats.label == BeatClass.S
        open_to_it = (is_s | (beats.label == BeatClass.N)) & ~(is_s & np.r_[False, is_s[:-1]])
        open_to_it &= ~np.isnan(rr_ms) & (looks < LABELLED_BY_HAND) & ~no_s.contain(beats.time_s)
        members = np.flatnonzero(open_to_it)
        return cls(members, 100 * (1 - prematurity(beats.time_s)[members]), is_s[members])

    def histogram(self, of_s: bool) -> Ints:
        """Counts for each whole per cent from LATEST_PERCENT to EARLIEST_PERCENT."""
        bars = np.floor(self.early_percent[self.is_s == of_s]).clip(
            LATEST_PERCENT, EARLIEST_PERCENT
        )
        width = EARLIEST_PERCENT - LATEST_PERCENT + 1
        return np.bincount(bars.astype(int) - LATEST_PERCENT, minlength=width)

    def beside(self, limit_percent: int, early: bool) -> Ints:
        """The beats on one side of the limit, nearest first."""
        side = np.flatnonzero((self.early_percent >= limit_percent) == early)
        away = np.abs(self.early_percent[side] - limit_percent)
        return self.members[side[np.argsort(away, kind="stable")]]

    def changed(self, limit_percent: int) -> tuple[Ints, Ints]:
        """The beats that become S, and those that become N."""
        early = self.early_percent >= limit_percent
        return self.members[early & ~self.is_s], self.members[~early & self.is_s]

    def steps(self, beats: Beats, limit_percent: int) -> list[Step]:
        pairs = zip(self.changed(limit_percent), (BeatClass.S, BeatClass.N), strict=True)
        return [Relabel(beats.time_s[at], label, by_overlay=True) for at, label in pairs if len(at)]
