"""Brings the beats that were already given out up to date with a later look."""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.reading.beats import Beats

SAME_BEAT_S = 0.1  # two readings place one beat closer together than this


@dataclass(frozen=True, eq=False)
class Revision:
    """A beat that is found again keeps its time, by which a client knows it."""

    dropped: Ints  # places among the known beats
    relabelled: Ints
    new_labels: Ints  # for those
    added: Beats


def revise(known_s: Floats, labels: Ints, found: Beats, from_s: float, until_s: float) -> Revision:
    """`found` replaces the known beats from `from_s` to `until_s`. Both reach a little further."""
    apart_s = np.abs(known_s[:, None] - found.time_s)
    known, again = np.nonzero(apart_s < SAME_BEAT_S)
    is_changed = labels[known] != found.label[again]
    is_gone = (known_s >= from_s) & (known_s < until_s - SAME_BEAT_S)
    is_gone[known] = False
    is_new = np.ones(len(found), bool)
    is_new[again] = False
    return Revision(
        np.flatnonzero(is_gone), known[is_changed], found.label[again[is_changed]], found[is_new]
    )
