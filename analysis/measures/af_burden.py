"""How much AF or flutter there was, how long it lasted, and how fast the heart went in it."""

from dataclasses import dataclass

import numpy as np

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.measures.heart_rate import RunningRate, heart_rate_in
from analysis.reading.beats import BeatClass
from analysis.rhythm.af import LONGEST_LULL_S
from analysis.rhythm.stage import Rhythm

NOT_LOOKED_FOR = "not looked for"
_LONGEST_INTERRUPTION_S = 300  # of unusable signal


@dataclass(frozen=True)
class AfBurden:
    """Stretches of AF that only a little unusable signal parts are one episode here."""

    total_s: float
    burden_percent: float | None  # of analysable time; None if withheld
    episodes: int = 0
    longest_s: float | None = None  # of AF in one episode, its interruptions left out
    longest_start_s: float | None = None
    mean_bpm: float | None = None
    min_bpm: float | None = None
    max_bpm: float | None = None
    withheld: str = ""  # why the absence of AF cannot be stated, if it cannot
    at_least: bool = False  # there is paced rhythm too, under which the atria cannot be seen


def measure_burden(
    rhythm: Rhythm, running: RunningRate, shortest_s: float, *kinds: Kind
) -> AfBurden:
    """Of these kinds together."""
    af, usable, tachogram = rhythm.spans_of(*kinds), rhythm.usable, rhythm.tachogram
    if not len(af):
        why = _why_unjudged(rhythm, shortest_s)
        if not why and Kind.FLUTTER in kinds and rhythm.p_wave_s is None:
            why = NOT_LOOKED_FOR
        if not why and Kind.FLUTTER in kinds and rhythm.of_kind(Kind.AF):
            why = "may hide in AF"
        return AfBurden(0.0, None if why else 0.0, withheld=why)
    hole_start_s, hole_end_s = af.end_s[:-1], af.start_s[1:]
    ended = (usable.seconds_within(hole_start_s, hole_end_s) > LONGEST_LULL_S) | (
        hole_end_s - hole_start_s > _LONGEST_INTERRUPTION_S
    )
    opens = np.flatnonzero(np.r_[True, ended])
    lengths_s = np.add.reduceat(af.end_s - af.start_s, opens)
    named = Spans.union(rhythm.rhythms[name] for k in kinds if (name := k.record.rhythm))
    rate = heart_rate_in(named, tachogram, running)  # as in the table of rhythms
    return AfBurden(
        total_s=af.total_s,
        burden_percent=rhythm.percent_in(af),
        episodes=len(opens),
        longest_s=float(lengths_s.max()),
        longest_start_s=float(af.start_s[opens[lengths_s.argmax()]]),
        mean_bpm=rate.mean_bpm,
        min_bpm=rate.min_bpm,
        max_bpm=rate.max_bpm,
        at_least=len(rhythm.rhythms[RhythmName.PACED]) > 0,
    )


def _why_unjudged(rhythm: Rhythm, shortest_s: float) -> str:
    if rhythm.usable.total_s < shortest_s or not rhythm.tachogram.valid.any():
        return "too little ECG"
    # A pacemaker keeps the ventricles regular whatever the atria do.
    return "mostly paced" if np.mean(rhythm.beats.label == BeatClass.PACED) > 0.5 else ""
