"""The demo patient's waves, each a sum of bell curves."""

import numpy as np

from analysis.common.arrays import Floats
from analysis.research.simulator.rendering import P_WAVE_S, QRST_S, Waves, bell
from analysis.research.simulator.timeline import Atrial, Complex

LEAD_NAMES = ("II", "V1")
SINUS_PR_S, ECTOPIC_PR_S = 0.15, 0.115  # from the P wave's peak to the beat

# Each bell's peak, its rise and its fall in seconds, and its millivolts in each lead.
_Bell = tuple[float, float, float, tuple[float, float]]
_SINUS_P = [(-0.015, 0.018, 0.018, (0.1, 0.06)), (0.015, 0.017, 0.015, (0.09, -0.05))]
_ECTOPIC_P = [(0.0, 0.016, 0.015, (-0.11, 0.09))]
_NARROW = [
    (-0.026, 0.007, 0.007, (-0.13, 0.2)),
    (0.0, 0.011, 0.009, (1.35, -0.3)),
    (0.022, 0.011, 0.01, (-0.3, -0.75)),
    (0.295, 0.058, 0.036, (0.33, 0.14)),
]
_WIDE = [
    (-0.04, 0.018, 0.018, (-0.35, 0.45)),
    (0.0, 0.02, 0.022, (-1.55, 1.3)),
    (0.045, 0.016, 0.016, (-0.45, 0.25)),
    (0.28, 0.075, 0.045, (0.55, -0.45)),
]


def _drawn(bells: list[_Bell], at_s: Floats) -> Floats:
    wave = np.sum(
        [np.outer(size, bell(at_s, peak, rise, fall)) for peak, rise, fall, size in bells], axis=0
    )
    wave[:, [0, -1]] = 0
    return np.asarray(wave, np.float32)


WAVES = Waves(
    np.stack([_drawn(_WIDE if each else _NARROW, QRST_S) for each in Complex], axis=1),
    np.ones(len(Complex)),
    np.stack([_drawn(_ECTOPIC_P if each else _SINUS_P, P_WAVE_S) for each in Atrial], axis=1),
    qt_power=0.5,
)


def flutter_waves(cycles: Floats) -> Floats:
    """Millivolts (samples, leads): a sawtooth in lead II, and upright waves in V1."""
    angle = 2 * np.pi * cycles
    return np.outer(np.sin(angle) + 0.35 * np.sin(2 * angle), (0.13, -0.07))


def fibrillation_waves(time_s: Floats) -> Floats:
    """Millivolts (samples, leads) at about 6.5 Hz, of changing rate and size."""
    angle = 2 * np.pi * 6.5 * time_s + 2 * np.sin(2.9 * time_s) + np.sin(7.3 * time_s)
    return np.outer(np.sin(angle) * (1 + 0.5 * np.sin(4.1 * time_s)), (0.025, 0.045))
