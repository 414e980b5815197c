"""Two leads of synthetic beats at any times."""

import numpy as np

from analysis.reading.beats import BeatClass
from tests.analysis.drawn_beats import drawn_beats

RATE_HZ = 200


def beats_at(bpm, start_s, end_s):
    return np.arange(start_s, end_s, 60 / bpm)


def drawn(duration_s, normal_s, ventricular_s=(), p_wave_s=None):
    """Millivolts (leads, samples), to three decimals as a device would send them.

    With `p_wave_s`, the P waves are there and not before each normal beat.
    """
    length = round(duration_s * RATE_HZ)
    time_s = np.r_[normal_s, ventricular_s]
    labels = np.repeat([BeatClass.N, BeatClass.V], [len(normal_s), len(ventricular_s)])
    order = np.argsort(time_s)
    samples = drawn_beats(time_s[order], labels[order], length, RATE_HZ, p_wave_s)
    return (samples + np.random.default_rng(0).normal(0, 0.01, (length, 2)).T).round(3)


def sinus(duration_s):
    """At 75 bpm."""
    return drawn(duration_s, beats_at(75, 0.5, duration_s))


def with_vt(duration_s, start_s, end_s):
    """Sinus rhythm, and VT at 160 bpm."""
    normal_s = np.r_[beats_at(75, 0.5, start_s - 0.4), beats_at(75, end_s + 1, duration_s)]
    return drawn(duration_s, normal_s, beats_at(160, start_s, end_s))
