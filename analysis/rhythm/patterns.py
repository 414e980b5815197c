"""Bigeminy and trigeminy."""

import numpy as np

from analysis.common.spans import runs
from analysis.kinds import Kind
from analysis.reading.beats import BeatClass
from analysis.rhythm.ectopy import Ectopy
from analysis.rhythm.episode import Episode
from analysis.rhythm.tachogram import Tachogram


def find_pattern(
    tachogram: Tachogram, ectopy: Ectopy, kind: Kind, period: int, fewest_cycles: int
) -> list[Episode]:
    """Single ectopic beats at every `period`-th beat, with N or paced beats between them.

    A cycle is one ectopic beat. An episode runs from its first ectopic beat to its last.
    """
    single = ectopy.first[ectopy.size == 1]
    usual = (tachogram.label == BeatClass.N) | (tachogram.label == BeatClass.PACED)
    repeats = (np.diff(single) == period) & tachogram.unbroken(single[:-1], single[1:])
    repeats[repeats] = usual[single[:-1][repeats, None] + np.arange(1, period)].all(axis=1)
    first, last = runs(repeats)
    enough = last - first + 1 >= fewest_cycles
    return tachogram.episodes(kind, single[first[enough]], single[last[enough]])
