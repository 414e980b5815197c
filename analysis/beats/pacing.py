"""What pacing spikes say of the beats beside them."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.beats.series import BeatClass, Beats
from analysis.quantiles import quantile
from analysis.signal.conditioning import Conditioned

_ON_SPIKE_S = 0.05
_CAPTURE_S = 0.13  # from a ventricular spike to the middle of its QRS; an atrial one is earlier
_BEFORE, _AFTER = 4, 44  # samples around a spike that hold the QRS, even after an atrial spike
_LEAST_RESPONSE = 0.3  # of the larger beats' size


def with_spikes_judged(beats: Beats, spike_s: Floats, spikeless: Conditioned) -> Beats:
    """A beat that is nothing but a spike is dropped, and a V beat that a spike began is paced."""
    if not len(spike_s) or not len(beats):
        return beats
    latest = np.searchsorted(spike_s, beats.time_s + _ON_SPIKE_S)
    since_s = beats.time_s - np.r_[-np.inf, spike_s][latest]
    sizes = np.ptp(spikeless.windows(beats.time_s, _BEFORE, _AFTER), axis=2)
    least = _LEAST_RESPONSE * quantile(sizes, 0.75)[:, None]
    is_bare = (since_s < _ON_SPIKE_S) & (sizes <= least).all(axis=0)
    is_paced = (since_s < _CAPTURE_S) & (beats.label == BeatClass.V)
    label = np.where(is_paced, np.uint8(BeatClass.PACED), beats.label)
    return replace(beats, label=label)[~is_bare]
