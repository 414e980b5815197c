"""The demo patient's beats, played at any times."""

import numpy as np

from analysis.demo.waves import ECTOPIC_PR_S, SINUS_PR_S, WAVES
from analysis.reading.beats import BeatClass
from analysis.research.simulator.rendering import P_REACH_S, QRST_FROM_S, placed


def drawn_beats(time_s, labels, samples, rate_hz, p_wave_s=None):
    """Two leads in millivolts, with no noise. Each QT suits the interval before its beat."""
    time_s = np.asarray(time_s, float)
    labels = np.broadcast_to(labels, len(time_s))
    is_v, is_s = labels == BeatClass.V, labels == BeatClass.S
    stretch = np.minimum(np.diff(time_s, prepend=-1), 0.8) ** WAVES.qt_power
    shape = np.where(is_v, 2, 0)
    leads = placed(WAVES.complexes, QRST_FROM_S, shape, time_s, samples, rate_hz, 1.0, stretch)
    wave_s, kind = (time_s - np.where(is_s, ECTOPIC_PR_S, SINUS_PR_S))[~is_v], 1 * is_s[~is_v]
    if p_wave_s is not None:
        wave_s, kind = np.asarray(p_wave_s, float), np.zeros(len(p_wave_s), int)
    return leads + placed(WAVES.p_waves, -P_REACH_S, kind, wave_s, samples, rate_hz)
