"""Heart rate turbulence and deceleration capacity."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.arrays import Flags
from analysis.reading.beats import BeatClass
from analysis.rhythm.tachogram import SLACK, Tachogram

_BEFORE, _AFTER = 5, 15  # N-to-N intervals around a V beat
_FEWEST_V_BEATS = 5
_FEWEST_ANCHORS = 500


@dataclass(frozen=True)
class Turbulence:
    withheld: str = ""  # why, if it is
    v_beats: int | None = None
    onset_percent: float | None = None
    slope_ms_per_beat: float | None = None


@dataclass(frozen=True)
class Deceleration:
    withheld: str = ""
    anchors: int | None = None
    capacity_ms: float | None = None


def measure_turbulence(tachogram: Tachogram, normal: Flags) -> Turbulence:
    """The sinus node's answer to single, early V beats with a compensatory pause."""
    beat = np.flatnonzero(tachogram.label == BeatClass.V)
    beat = beat[(beat > _BEFORE) & (beat + _AFTER < len(normal))]
    around = beat[:, None] + np.r_[-_BEFORE - 1 : -1, 1 : _AFTER + 1]
    clean = normal[around].all(axis=1) & tachogram.unbroken(beat - 1, beat + 1)
    beat, sinus_ms = beat[clean], 1000 * tachogram.rr_s[around[clean]]
    usual_ms = sinus_ms[:, :_BEFORE].mean(axis=1)
    steps_ms = np.delete(np.diff(sinus_ms), _BEFORE - 1, axis=1)
    suitable = (
        (1000 * tachogram.rr_s[beat - 1] <= 0.8 * usual_ms)
        & (1000 * tachogram.rr_s[beat] >= 1.2 * usual_ms)
        & (np.abs(sinus_ms / usual_ms[:, None] - 1) <= 0.2).all(axis=1)
        & (np.abs(steps_ms) <= 200).all(axis=1)
    )
    if suitable.sum() < _FEWEST_V_BEATS:
        return Turbulence(f"there are under {_FEWEST_V_BEATS} suitable V beats")
    before_ms, after_ms = sinus_ms[suitable, :_BEFORE], sinus_ms[suitable, _BEFORE:]
    onset = after_ms[:, :2].sum(axis=1) / before_ms[:, -2:].sum(axis=1) - 1
    slopes = sliding_window_view(after_ms.mean(axis=0), 5) @ np.arange(-2, 3) / 10
    return Turbulence("", len(onset), 100 * float(onset.mean()), float(slopes.max()))


def measure_deceleration(tachogram: Tachogram, normal: Flags) -> Deceleration:
    """Phase-rectified averaging around intervals up to 5 % longer than the one before."""
    rr_s = tachogram.rr_s
    clean = normal[:-3] & normal[1:-2] & normal[2:-1] & normal[3:]
    longer = (rr_s[2:-1] > rr_s[1:-2] + SLACK) & (rr_s[2:-1] <= 1.05 * rr_s[1:-2])
    at = 2 + np.flatnonzero(clean & longer)
    if len(at) < _FEWEST_ANCHORS:
        return Deceleration(f"there are under {_FEWEST_ANCHORS} suitable intervals")
    quarter_s = (rr_s[at] + rr_s[at + 1] - rr_s[at - 1] - rr_s[at - 2]) / 4
    return Deceleration("", len(at), 1000 * float(quarter_s.mean()))
