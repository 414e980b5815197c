"""Sets the pacing spikes of the raw samples beside the beats."""

from dataclasses import replace

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.spans import Spans
from analysis.reading.beats import BeatClass, Beats

_OWN_QRS_S = 0.03
_CAPTURE_S = 0.13  # from a ventricular spike to the middle of its QRS; an atrial one is earlier


def pacing_spikes(spike_s: Floats, beats: Beats) -> Floats:
    """None, if they are the peaks of conducted beats: at a low rate a narrow QRS is as sharp."""
    conducted_s = beats.time_s[np.isin(beats.label, (BeatClass.N, BeatClass.S))]
    is_qrs = Spans.merged(conducted_s - _OWN_QRS_S, conducted_s + _OWN_QRS_S).contain(spike_s)
    return spike_s[:0] if 2 * np.count_nonzero(is_qrs) > len(spike_s) else spike_s


def with_captured_beats_paced(beats: Beats, spike_s: Floats) -> Beats:
    """The band-pass can hide a small spike from the networks. Worth 1 of 15 true alarms."""
    is_captured = Spans.merged(spike_s - _OWN_QRS_S, spike_s + _CAPTURE_S).contain(beats.time_s)
    is_paced = is_captured & (beats.label == BeatClass.V)
    return replace(beats, label=np.where(is_paced, np.uint8(BeatClass.PACED), beats.label))
