"""What each lead shows, twice a second, as one small network judges it.

VF, pauses and the choice of leads all rest on this one judgement.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.networks.runtime import Network, onnx_network
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES
from analysis.weights import weights_path

GRAPH = "lead_state.onnx"
STEP_CELLS = 2
STEP_S = STEP_CELLS * CELL_S
STEP_SAMPLES = STEP_CELLS * CELL_SAMPLES
PLAIN = 0.9  # the chance from which a lead plainly shows a state
_LEAST_PLAIN_SHARE = 0.05  # of a lead's time with plain beats or VF, for it to be an ECG
_MOSTLY_OTHER = 0.3  # mean chance; an exact sine wave at VF's pitch gets about a half
_OTHER_AS_ARTEFACT = 0.05  # so that a wave that is nothing like VF does not become it by default


class LeadState(IntEnum):
    BEATS = 0
    VF = 1  # or ventricular flutter
    STANDSTILL = 2  # no QRS on a living baseline, perhaps with atrial waves or pacing spikes
    ARTEFACT = 3  # whatever the heart does is hidden
    OTHER_SIGNAL = 4  # a pulse wave, an EEG, a test generator


@dataclass(frozen=True, eq=False)
class LeadStates:
    chance: Floats  # (leads, states, steps); zero where a lead is off
    is_ecg: Flags  # (leads,)
    cells: int

    def of(self, state: LeadState) -> Floats:
        """The chance of one state in each (lead, cell)."""
        return np.repeat(self.chance[:, state], STEP_CELLS, axis=1)[:, : self.cells]

    def shared(self, state: LeadState) -> Floats:
        """For each cell, the mean chance of a state in the leads that are on."""
        on = self.chance[self.is_ecg].sum(axis=(0, 1))
        mean = self.chance[self.is_ecg, state].sum(axis=0) / (on + 1e-6)
        return np.repeat(mean, STEP_CELLS)[: self.cells]


@cache
def state_network() -> Network:
    return onnx_network(weights_path(GRAPH))


def state_chances(scaled: Floats) -> Floats:
    """(leads, states, steps) from (leads, samples) in units of the beat size."""
    if missing := -scaled.shape[1] % STEP_SAMPLES:
        scaled = np.pad(scaled, ((0, 0), (0, missing)))
    return state_network()(signal=np.ascontiguousarray(scaled, np.float32))[0]


def lead_states(scaled: Floats, good: Flags) -> LeadStates:
    """`scaled` is normalised, and `good` (leads, cells) is where it has contact."""
    cells = good.shape[1]
    on = np.pad(good, ((0, 0), (0, cells % STEP_CELLS)), "edge")
    on = on[:, ::STEP_CELLS] & on[:, 1::STEP_CELLS]
    chance = state_chances(scaled) * on[:, None]

    steps = np.maximum(on.sum(axis=1), 1)
    is_plain = chance[:, [LeadState.BEATS, LeadState.VF]] > PLAIN
    has_heart = is_plain.sum(axis=(1, 2)) > _LEAST_PLAIN_SHARE * steps
    is_ecg = has_heart | (chance[:, LeadState.OTHER_SIGNAL].sum(axis=1) < _MOSTLY_OTHER * steps)
    # An ECG does not turn into another kind of signal: a sine wave in it is flutter or artefact.
    other = chance[is_ecg, LeadState.OTHER_SIGNAL]
    chance[is_ecg, LeadState.ARTEFACT] += _OTHER_AS_ARTEFACT * other
    chance[is_ecg, LeadState.OTHER_SIGNAL] = 0
    chance /= chance.sum(axis=1, keepdims=True) + np.float32(1e-20)
    return LeadStates(chance, is_ecg, cells)
