"""Pauses: time with a readable signal and no beat."""

from collections.abc import Sequence

import numpy as np

from analysis.common.arrays import Flags, Floats
from analysis.common.spans import Spans
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import Subtype
from analysis.rhythm.av_conduction import AvConduction
from analysis.rhythm.episode import Episode
from analysis.rhythm.tachogram import SLACK

_BESIDE_S = 3.0  # the ends of AF are known no better than this
_NEARBY_S = 60.0
_QRS_END_S = 0.2  # a P wave before this may be the last beat's own, conducted backwards


def find_pauses(time_s: Floats, measurable: Spans, shortest_s: float) -> list[Episode]:
    """Stretches of `measurable` of at least `shortest_s` with no beat.

    One that reaches the edge of the signal counts too, as open-ended: a heart that stops may
    never beat again, and the patient who faints pulls an electrode off.
    """
    bounds_s = np.concatenate([[-np.inf], time_s, [np.inf]])
    far = np.flatnonzero(np.diff(bounds_s) >= shortest_s - SLACK)
    # Each long interval is cut by each span that it meets.
    low = measurable.end_s.searchsorted(bounds_s[far], "right")
    counts = np.maximum(measurable.start_s.searchsorted(bounds_s[far + 1]) - low, 0)
    span = np.arange(counts.sum()) + np.repeat(low + counts - counts.cumsum(), counts)
    before_s, after_s = (np.repeat(bounds_s[at], counts) for at in (far, far + 1))
    start_s = np.maximum(before_s, measurable.start_s[span])
    end_s = np.minimum(after_s, measurable.end_s[span])
    long, closed = end_s - start_s >= shortest_s - SLACK, (start_s == before_s) & (end_s == after_s)
    rows = zip(*(each[long].tolist() for each in (start_s, end_s, closed)), strict=True)
    return [Episode(Kind.PAUSE, start, end, open_ended=not both) for start, end, both in rows]


def pause_types(
    pauses: Sequence[Episode],
    conduction: AvConduction | None,
    af_or_flutter: Spans,
    svt: Spans,
    sinus: Spans,
) -> list[Subtype | None]:
    """None where it cannot be told, or where the pause follows a blocked premature P wave."""
    start_s, end_s = np.reshape([(each.start_s, each.end_s) for each in pauses], (-1, 2)).T
    is_open = np.array([each.open_ended for each in pauses], bool)
    after_af = af_or_flutter.contain(start_s - _BESIDE_S)
    converts = after_af | svt.contain(start_s - SLACK)
    rules: list[tuple[Flags, Subtype | None]] = [  # the first that holds
        (after_af & af_or_flutter.contain(end_s + _BESIDE_S), Subtype.IN_AF),
        (converts & is_open, None),
        (converts, Subtype.CONVERSION),
    ]
    if conduction:
        inside = conduction.p_wave_s.searchsorted([start_s + _QRS_END_S, end_s])

        def holds_any(waves: Flags) -> Flags:
            first, after = np.flatnonzero(waves).searchsorted(inside)
            return np.asarray(after > first)

        is_empty = ~holds_any(conduction.is_plain & ~conduction.is_leading)
        # That no P wave shows means something only if they show nearby.
        shows_p_waves = sinus.seconds_within(start_s - _NEARBY_S, end_s + _NEARBY_S) > 0
        rules.append((holds_any(conduction.is_dropped), Subtype.AV_BLOCK))
        rules.append((is_empty & shows_p_waves, Subtype.SINUS))
    return [next((kind for holds, kind in rules if holds[at]), None) for at in range(len(pauses))]
