"""Lays one patient's waves down at the times of a timeline."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.common.arrays import Floats, Ints

FINE_HZ = 512  # waves are kept at this rate, so that they can be placed between samples
QRST_FROM_S, QRST_TO_S = -0.125, 0.75  # around the beat's mark
P_REACH_S = 12 / 128  # on either side of the peak
QRST_S = np.arange(round(QRST_FROM_S * FINE_HZ), round(QRST_TO_S * FINE_HZ)) / FINE_HZ
P_WAVE_S = np.arange(-round(P_REACH_S * FINE_HZ), round(P_REACH_S * FINE_HZ)) / FINE_HZ
QRS_END_S = 0.07  # only what follows changes with the rate


@dataclass(frozen=True, eq=False)
class Waves:
    """One patient's. Each wave is zero at both ends."""

    complexes: Floats  # (leads, Complex, QRST_S)
    rr_s: Floats  # (Complex,): the interval at which each has this QT
    p_waves: Floats  # (leads, Atrial, P_WAVE_S)
    qt_power: float = 0.55  # what follows the QRS lengthens with this power of the interval


def placed(
    waves: Floats,
    from_s: float,
    kind: Ints,
    time_s: Floats,
    samples: int,
    rate_hz: float,
    gain: Floats | float = 1.0,
    stretch: Floats | float = 1.0,
) -> Floats:
    """(leads, samples) with one of `waves` (leads, kinds, at FINE_HZ) at each time.

    `gain` may be (leads, times). `stretch` lengthens what follows the QRS.
    """
    length = waves.shape[2]
    first = np.ceil((time_s + from_s) * rate_hz).astype(int)
    steps = np.arange(int(length * rate_hz / FINE_HZ * np.max(stretch, initial=1)))
    offset_s = (first / rate_hz - time_s).astype(np.float32)[:, None] + np.float32(steps / rate_hz)
    offset_s += np.maximum(offset_s - QRS_END_S, 0) * np.float32(
        1 / np.reshape(stretch, (-1, 1)) - 1
    )
    at = np.minimum(((offset_s - from_s) * FINE_HZ + 0.5).astype(int), length - 1)
    values = waves.reshape(len(waves), -1).take(at + length * kind[:, None], axis=1)
    values = values * np.asarray(gain)[..., None]
    bins = ((first + 1)[:, None] + steps).clip(0, samples + 1).ravel()
    summed = [np.bincount(bins, lead.ravel(), samples + 2)[1:-1] for lead in values]
    return np.array(summed, np.float32)


def qt_stretch(waves: Waves, shape: Ints, time_s: Floats) -> Floats:
    """For each beat. QT follows the last interval at once, and the rate with a lag."""
    level = np.log(np.diff(time_s, prepend=time_s[0] - 0.8).clip(0.15, 1.4))
    level = 0.3 * level + 0.7 * uniform_filter1d(level, 7, origin=2)
    return np.asarray((np.exp(level) / waves.rr_s[shape]) ** waves.qt_power).clip(0.3, 1.35)


def bell(at_s: Floats, peak_s: float, rise_s: float, fall_s: float) -> Floats:
    """With these standard deviations before and after its peak."""
    width_s = np.where(at_s < peak_s, rise_s, fall_s)
    return np.asarray(np.exp(-0.5 * ((at_s - peak_s) / width_s) ** 2))
