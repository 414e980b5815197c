"""Keeps a burst of ventricular flutter that is too short to be VF from being dismissed."""

from dataclasses import replace

import numpy as np

from analysis.common.spans import Spans
from analysis.model.lead_state import LeadState, LeadStates
from analysis.reading.beats import BeatClass, Beats
from analysis.signal.conditioning import CELL_S

_LIKELY = 0.4
_SHORTEST_S = 0.75
_CONFIDENCE = 0.5  # at most, so that a reviewer sees these beats early


def with_flutter_ventricular(beats: Beats, states: LeadStates, start_s: float) -> Beats:
    """No database labels the waves of flutter as beats, so the labeller may call them anything."""
    chance = states.chance[states.is_ecg].sum(axis=0)
    is_flutter = chance[LeadState.VF] > _LIKELY * chance.sum(axis=0)
    bursts = Spans.from_flags(is_flutter, CELL_S, start_s).lasting(_SHORTEST_S)
    changed = bursts.contain(beats.time_s) & (beats.label != BeatClass.V)
    return replace(
        beats,
        label=np.where(changed, np.uint8(BeatClass.V), beats.label),
        confidence=np.where(changed, np.minimum(beats.confidence, _CONFIDENCE), beats.confidence),
    )
