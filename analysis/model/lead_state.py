"""What each lead shows, four times a second, as the encoder judges it.

VF, pauses and the choice of leads all rest on this one judgement.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import softmax

from analysis.common.arrays import Flags, Floats, Ints
from analysis.signal.conditioning import CELL_SAMPLES, RATE_HZ

PLAIN = 0.9  # the chance from which a lead plainly shows a state
_LIKELY_VF = 0.6
_LEAST_PLAIN_SHARE = 0.02  # of a lead's time with plain beats or VF, for it to be an ECG
_FEWEST_PLAIN_CELLS = 12
_MOSTLY_OTHER = 0.3  # mean chance
_OTHER_AS_ARTEFACT = 0.003  # so that a wave that is nothing like VF does not become it by default
_FLUTTER_HZ, _FLUTTER_POWER, _FLUTTER_SAMPLES = (2.5, 7.5), 0.95, 2 * RATE_HZ


class LeadState(IntEnum):
    BEATS = 0
    VF = 1  # or ventricular flutter
    STANDSTILL = 2  # no QRS on a living baseline, perhaps with atrial waves or pacing spikes
    ARTEFACT = 3  # whatever the heart does is hidden
    OTHER_SIGNAL = 4  # a pulse wave, an EEG, a test generator


@dataclass(frozen=True, eq=False)
class LeadStates:
    chance: Floats  # (leads, states, cells); zero where a lead is off
    is_ecg: Flags  # (leads,)

    def of(self, state: LeadState) -> Floats:
        """The chance of one state in each (lead, cell)."""
        return self.chance[:, state]


def lead_states(logits: Floats, scaled: Floats, good: Flags) -> LeadStates:
    """From the encoder's (leads, states, cells) for `scaled`. `good` (leads, cells) has contact."""
    chance = softmax(logits, axis=1) * good[:, None]
    cells = np.maximum(good.sum(axis=1), 1)
    is_plain = (chance[:, LeadState.BEATS] > PLAIN) | (chance[:, LeadState.VF] > _LIKELY_VF)
    has_heart = is_plain.sum(axis=1) > np.maximum(_LEAST_PLAIN_SHARE * cells, _FEWEST_PLAIN_CELLS)
    is_ecg = has_heart | (chance[:, LeadState.OTHER_SIGNAL].sum(axis=1) < _MOSTLY_OTHER * cells)
    # An ECG does not turn into another kind of signal: a sine wave in it is flutter or artefact.
    other = chance[is_ecg, LeadState.OTHER_SIGNAL]
    for lead in np.flatnonzero(is_ecg):
        doubted = np.flatnonzero(chance[lead, LeadState.OTHER_SIGNAL] > _MOSTLY_OTHER)
        flutter = doubted[_is_at_flutter_rate(scaled[lead], doubted)]
        chance[lead, LeadState.VF, flutter] += chance[lead, LeadState.OTHER_SIGNAL, flutter]
    chance[is_ecg, LeadState.ARTEFACT] += _OTHER_AS_ARTEFACT * other
    chance[is_ecg, LeadState.OTHER_SIGNAL] = 0
    chance /= chance.sum(axis=1, keepdims=True) + np.float32(1e-20)
    return LeadStates(chance, is_ecg)


def _is_at_flutter_rate(lead: Floats, cells: Ints) -> Flags:
    """Whether nearly all the power around each of these cells is at the rates of flutter."""
    around = sliding_window_view(np.pad(lead, _FLUTTER_SAMPLES // 2), _FLUTTER_SAMPLES)
    power = np.abs(fft.rfft(around[cells * CELL_SAMPLES] * np.hanning(_FLUTTER_SAMPLES))) ** 2
    hz = fft.rfftfreq(_FLUTTER_SAMPLES, 1 / RATE_HZ)
    inside = power[:, (hz >= _FLUTTER_HZ[0]) & (hz <= _FLUTTER_HZ[1])]
    return np.asarray(inside.sum(axis=1) > _FLUTTER_POWER * power.sum(axis=1))
