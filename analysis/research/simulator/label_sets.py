"""A label is the set of answers that count as right, as bits. So it may be vague, or missing."""

import numpy as np

from analysis.common.arrays import Ints
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import ARTEFACT, BeatClass


def one_of(*answers: int) -> int:
    return sum(1 << int(each) for each in set(answers))


def only_answer(labels: Ints, otherwise: int) -> Ints:
    """Of each label that allows just one."""
    return np.select([labels == 1 << each for each in range(8)], range(8), otherwise).astype("u1")


UNKNOWN = 255
N, S, V, F, PACED = (one_of(each) for each in list(BeatClass)[:5])
NO_BEAT = one_of(ARTEFACT)
ANY_BEAT = one_of(*BeatClass)
NOT_VENTRICULAR = N | S | PACED
SINUS, AF, FLUTTER, SVT, JUNCTIONAL, BLOCK_2, BLOCK_3, PACING = (one_of(each) for each in Pattern)
