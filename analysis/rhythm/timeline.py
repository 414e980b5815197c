"""Shares out the analysable time among the rhythms."""

from collections.abc import Mapping, Sequence

from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.rhythm.episode import Episode, by_kind, spans_of
from analysis.rhythm.tachogram import SLACK

# Where several claim one moment, the first has it. A slow run of broad beats is the escape rhythm
# of a block, or a pacemaker's, before it is a rhythm of its own.
_PRECEDENCE = (
    Kind.VF,
    Kind.VT,
    Kind.PAUSE,
    Kind.AV_BLOCK_3,
    Kind.AV_BLOCK_2,
    Kind.AF,
    RhythmName.AF,
    Kind.FLUTTER,
    RhythmName.FLUTTER,
    RhythmName.PACED,
    Kind.SVT,
    Kind.IDIOVENTRICULAR,
    Kind.JUNCTIONAL,
    RhythmName.SVT,
    RhythmName.SINUS,
)


def rhythm_spans(
    episodes: Sequence[Episode],
    unlisted: Mapping[RhythmName, Spans],
    usable: Spans,
    asystole_s: float,
) -> dict[RhythmName, Spans]:
    """Each moment of `usable` goes to one rhythm.

    `unlisted` holds rhythms that have no episodes, or too short ones. A pause of less than
    `asystole_s` stays part of the rhythm around it.
    """
    shares, left, listed = dict.fromkeys(RhythmName, Spans.of()), usable, by_kind(episodes)
    listed[Kind.PAUSE] = [e for e in listed[Kind.PAUSE] if e.duration_s >= asystole_s - SLACK]
    for claim in _PRECEDENCE:
        if isinstance(claim, Kind):
            name, spans = claim.record.rhythm, spans_of(listed[claim], claim)
        else:
            name, spans = claim, unlisted.get(claim, Spans.of())
        if name and len(spans):
            shares[name] |= spans & left
            left -= spans
    return shares | {RhythmName.UNDETERMINED: left}
