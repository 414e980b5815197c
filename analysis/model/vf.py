"""Ventricular fibrillation and flutter, from the state of each lead.

The leads vote, and one that shows plain beats outvotes the rest.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from analysis.common.arrays import Flags
from analysis.common.spans import Spans, runs
from analysis.model.lead_state import PLAIN, LeadState, LeadStates
from analysis.signal.amplitude import cell_peaks
from analysis.signal.conditioning import CELL_S, Conditioned

SHORTEST_S = 4.0  # a shorter burst is left to the beats, as a ventricular run
_SURE, _LIKELY, _POSSIBLE = 0.6, 0.5, 0.2
_LONGEST_LULL_S = 4.0
_LONGEST_CLIPPING_S = 1.0  # coarse VF drives an amplifier out of range, and is still one episode
_EDGE_S = 1.0
# Of the beat size. Finer waves cannot be told from those of AF in a pause, and count as a pause.
_LEAST_SIZE, _SIZE_CELLS = 0.13, 13
_NOISE_VOTE = 0.25  # an unreadable lead speaks a little against VF: its neighbour may be shaken too


@dataclass(frozen=True)
class VfSpans:
    vf: Spans
    doubtful: Spans  # may be VF or artefact; never overlaps `vf`


def find_vf(states: LeadStates, scaled: Conditioned) -> VfSpans:
    """Needs no beats and no noise gate, so that neither can hide VF."""
    by_lead = states.chance * states.is_ecg[:, None, None]
    beats, vf = by_lead[:, LeadState.BEATS].sum(axis=0), by_lead[:, LeadState.VF].sum(axis=0)
    no_heart = by_lead[:, LeadState.STANDSTILL :].sum(axis=(0, 1))
    plainest_beats = by_lead[:, LeadState.BEATS].max(axis=0)
    chance = vf / (beats + vf + _NOISE_VOTE * no_heart + 1e-6) * (1 - plainest_beats**4)
    chance *= np.minimum(2 * by_lead[:, LeadState.VF].max(axis=0), 1)
    chance *= median_filter(cell_peaks(scaled.samples).max(axis=0), _SIZE_CELLS) > _LEAST_SIZE

    def spans(flags: Flags) -> Spans:
        return Spans.from_flags(flags, CELL_S, scaled.start_s)

    seen = spans(beats + vf + no_heart > 0)
    # The edge of a hole in the signal looks like a beat.
    beating = spans(plainest_beats > PLAIN) - seen.complement().widened(_EDGE_S)
    seen = seen.bridged(_LONGEST_CLIPPING_S)
    # VF waxes and wanes, so once it is sure it lasts until beats return or it fades for good.
    going_on = spans(chance > _POSSIBLE).bridged(_LONGEST_LULL_S) - beating
    sure = _holding(going_on, spans(_in_runs(chance > _SURE, SHORTEST_S - 1)))
    found = (sure & spans(chance > _LIKELY)).bridged(_LONGEST_LULL_S) & sure
    found = found.lasting(SHORTEST_S) & seen
    unsure = _holding(going_on, spans(_in_runs(chance > _LIKELY, SHORTEST_S)))
    return VfSpans(found, ((unsure & seen) - found).lasting(SHORTEST_S))


def _in_runs(flags: Flags, shortest_s: float) -> Flags:
    """True at the start of each run that lasts `shortest_s`."""
    first, after = runs(flags)
    starts = np.zeros_like(flags)
    starts[first[(after - first) * CELL_S >= shortest_s]] = True
    return starts


def _holding(spans: Spans, cores: Spans) -> Spans:
    """Those of `spans` that hold some of `cores`."""
    kept = cores.seconds_within(spans.start_s, spans.end_s) > 0
    return Spans(spans.start_s[kept], spans.end_s[kept])
