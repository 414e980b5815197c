"""Singles, couplets and runs of ectopic beats, and the tachycardias among the runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Flags, Ints
from analysis.common.spans import runs
from analysis.kinds import Kind
from analysis.reading.beats import BeatClass
from analysis.rhythm.episode import Episode
from analysis.rhythm.tachogram import SLACK, Tachogram
from analysis.thresholds import Thresholds

RUN_BEATS = 3
_LONGEST_BRIDGE = 2  # Q or F beats in a row that a V run may hold
_IN_STEP = 1.3  # longest over shortest interval of a bridge; bigeminy is more uneven than this
_BURST_INTERVALS = 7
_SALVO_BPM = 120  # three V beats this fast are VT even inside a slow run


@dataclass(frozen=True, eq=False)
class Ectopy:
    """The beats of one class, in groups. A group's size counts beats of that class only."""

    first: Ints  # each group's first beat
    last: Ints
    size: Ints
    burden_percent: float | None  # of all beats

    @property
    def total(self) -> int:
        return int(self.size.sum())

    @property
    def singles(self) -> int:
        return int(np.sum(self.size == 1))

    @property
    def couplets(self) -> int:
        return int(np.sum(self.size == 2))

    @property
    def runs(self) -> int:
        return int(np.sum(self.size >= RUN_BEATS))

    @property
    def run_beats(self) -> int:
        return int(self.size[self.size >= RUN_BEATS].sum())


def group_ectopy(tachogram: Tachogram, label: BeatClass) -> Ectopy:
    beat = np.flatnonzero(tachogram.label == label)
    if not len(beat):
        return Ectopy(beat, beat, beat, 0.0 if len(tachogram.label) else None)
    linked = (np.diff(beat) == 1) & tachogram.unbroken(beat[:-1], beat[1:])
    if label is BeatClass.V:
        linked = _bridge_runs(tachogram, beat, linked)
    opens = np.flatnonzero(np.r_[True, ~linked])
    size = np.diff(opens, append=len(beat))
    return Ectopy(beat[opens], beat[opens + size - 1], size, 100 * len(beat) / len(tachogram.label))


def _bridge_runs(tachogram: Tachogram, beat: Ints, linked: Flags) -> Flags:
    """Link V beats over Q beats where that makes a run, and over F beats where it extends one."""
    over_q = linked | _bridges(tachogram, beat, [BeatClass.Q])
    in_run = over_q & (_chain_sums(over_q, over_q) >= RUN_BEATS - 1)
    over_any = linked | _bridges(tachogram, beat, [BeatClass.Q, BeatClass.F])
    return np.asarray(linked | (over_any & (_chain_sums(over_any, in_run) > 0)))


def _chain_sums(links: Flags, counted: Flags) -> Ints:
    """For each link: how many links of its unbroken chain are `counted`."""
    chain = np.cumsum(~links)
    return np.bincount(chain, counted & links).astype(np.int64)[chain]


def _bridges(tachogram: Tachogram, beat: Ints, over: list[BeatClass]) -> Flags:
    """For each pair of successive V beats: do only a few beats of `over` lie between, in step?"""
    bridges = np.zeros(len(beat) - 1, bool)
    for between in range(1, _LONGEST_BRIDGE + 1):
        pair = np.flatnonzero(np.diff(beat) == between + 1)
        interval = beat[pair, None] + np.arange(between + 1)
        rr_s = tachogram.rr_s[interval]
        in_step = rr_s.max(axis=1) <= _IN_STEP * rr_s.min(axis=1)
        too_close_for_a_beat = rr_s.sum(axis=1) < 0.6
        bridges[pair] = (
            np.isin(tachogram.label[interval[:, 1:]], over).all(axis=1)
            & tachogram.valid[interval].all(axis=1)
            & (in_step | too_close_for_a_beat)
        )
    return bridges


def find_runs(
    tachogram: Tachogram, ectopy: Ectopy, fast: Kind, slow: Kind, thresholds: Thresholds
) -> list[Episode]:
    """Each run as an episode: `fast` if it is over the threshold, otherwise `slow`."""
    is_run = ectopy.size >= RUN_BEATS
    first, last = ectopy.first[is_run], ectopy.last[is_run]
    is_fast = tachogram.rr_s < 60 / thresholds.run_bpm - SLACK
    is_salvo = (tachogram.rr_s < 60 / max(_SALVO_BPM, thresholds.run_bpm)) & (fast is Kind.VT)
    is_over = tachogram.run_bpm(first, last) > thresholds.run_bpm + SLACK
    found = tachogram.episodes(fast, first[is_over], last[is_over])
    first, last = first[~is_over], last[~is_over]
    for run, begin, end in zip(tachogram.episodes(slow, first, last), first, last, strict=True):
        if np.count_nonzero(is_fast[begin:end]) < RUN_BEATS - 1:
            found.append(run)
        else:
            in_burst = _bursts(is_fast[begin:end], _BURST_INTERVALS)
            in_burst |= _bursts(is_salvo[begin:end], RUN_BEATS - 1)
            for kind, flags in [(fast, in_burst), (slow, ~in_burst)]:
                opens, closes = runs(flags)
                long = closes - opens >= RUN_BEATS - 1
                found += tachogram.episodes(kind, begin + opens[long], begin + closes[long])
    return sorted(found, key=lambda each: each.start_s)


def _bursts(is_fast: Flags, fewest: int) -> Flags:
    """The intervals of a tachycardia inside a slow run, as when VT ends in an escape rhythm."""
    in_burst = is_fast.copy()
    for begin, after in zip(*runs(in_burst), strict=True):
        in_burst[begin:after] = after - begin >= fewest
    return in_burst
