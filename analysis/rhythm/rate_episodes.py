"""Stretches in which the heart is slow or fast, whatever its rhythm."""

import numpy as np

from analysis.common.arrays import Flags
from analysis.common.spans import runs
from analysis.kinds import Kind
from analysis.rhythm.episode import Episode
from analysis.rhythm.tachogram import SLACK, Tachogram

_FEWEST_INTERVALS = 3  # so that one long pause is not also a bradycardia


def find_slow(tachogram: Tachogram, under_bpm: float, shortest_s: float) -> list[Episode]:
    slow = tachogram.valid & (tachogram.rr_s > 60 / under_bpm + SLACK)
    held = tachogram.local_bpm < under_bpm - SLACK
    found = _stretches(tachogram, Kind.BRADYCARDIA, slow, held, shortest_s)
    return [each for each in found if each.mean_bpm and each.mean_bpm < under_bpm]


def find_fast(tachogram: Tachogram, over_bpm: float, shortest_s: float) -> list[Episode]:
    fast = tachogram.sure & (tachogram.rr_s < 60 / over_bpm - SLACK)
    held = tachogram.local_bpm > over_bpm + SLACK
    found = _stretches(tachogram, Kind.TACHYCARDIA, fast, held, shortest_s)
    return [each for each in found if each.mean_bpm and each.mean_bpm > over_bpm]


def _stretches(
    tachogram: Tachogram, kind: Kind, beyond: Flags, held: Flags, shortest_s: float
) -> list[Episode]:
    """Runs of intervals that are `beyond` the limit or `held` there, cut to those beyond it."""
    begin, after = runs(beyond | (held & tachogram.valid))
    marked = np.flatnonzero(beyond)
    low, high = np.searchsorted(marked, begin), np.searchsorted(marked, after)
    enough = high - low >= _FEWEST_INTERVALS
    first, last = marked[low[enough]], marked[high[enough] - 1] + 1
    long = tachogram.time_s[last] - tachogram.time_s[first] >= shortest_s - SLACK
    return tachogram.episodes(kind, first[long], last[long])
