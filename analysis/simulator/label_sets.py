"""A label is the set of answers that count as right, as bits. So it may be vague, or missing."""

from analysis.atrial.activity import Pattern
from analysis.beats.series import ARTEFACT, BeatClass


def one_of(*answers: int) -> int:
    return sum(1 << int(each) for each in set(answers))


UNKNOWN = 255
N, S, V, F, PACED = (one_of(each) for each in list(BeatClass)[:5])
NO_BEAT = one_of(ARTEFACT)
ANY_BEAT = one_of(*BeatClass)
NOT_VENTRICULAR = N | S | PACED
SINUS, AF, FLUTTER, SVT, JUNCTIONAL, BLOCK_2, BLOCK_3, PACING = (one_of(each) for each in Pattern)
