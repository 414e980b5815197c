"""What the labeller read from a recording, or from one stretch of it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.columns import Growing

STEP_S = 1.0  # the rhythm is named this often
CLOSEST_P_WAVES_S = 0.16


class Pattern(IntEnum):
    """The rhythms that the network tells apart."""

    SINUS = 0  # with any ectopy and pauses
    AF = 1
    FLUTTER = 2
    SVT = 3
    JUNCTIONAL = 4
    AV_BLOCK_2 = 5
    AV_BLOCK_3 = 6
    PACED = 7


@dataclass(frozen=True, eq=False)
class AtrialActivity:
    p_wave_s: Floats  # float64, ascending: the peak of each P wave, conducted or not
    p_wave_chance: Floats  # float16: the probability that each is a P wave
    step_s: Floats  # float64, ascending: the middle of each step in which a lead could be read
    chances: Floats  # float16 (steps, Pattern): each row adds up to 1

    @classmethod
    def empty(cls) -> AtrialActivity:
        no_rows = np.empty((0, len(Pattern)), np.float16)
        return cls(np.empty(0), np.empty(0, np.float16), np.empty(0), no_rows)

    def between(self, start_s: float, end_s: float) -> AtrialActivity:
        """From `start_s` up to, but not at, `end_s`."""
        waves = slice(*np.searchsorted(self.p_wave_s, [start_s, end_s]))
        steps = slice(*np.searchsorted(self.step_s, [start_s, end_s]))
        return AtrialActivity(
            self.p_wave_s[waves], self.p_wave_chance[waves], self.step_s[steps], self.chances[steps]
        )


class JoinedActivity:
    """Consecutive parts as one. A P wave on a seam, which both sides marked, counts once."""

    def __init__(self) -> None:
        self._parts, self._last_s, self._is_empty = Growing(AtrialActivity.empty()), -np.inf, True

    def add(self, part: AtrialActivity | None) -> None:
        if part:
            new = part.p_wave_s > self._last_s + CLOSEST_P_WAVES_S / 2
            waves = part.p_wave_s[new], part.p_wave_chance[new]
            self._parts.add(AtrialActivity(*waves, part.step_s, part.chances))
            self._last_s, self._is_empty = part.p_wave_s.max(initial=self._last_s), False

    def whole(self) -> AtrialActivity | None:
        """None if the P waves were looked for in no part."""
        return None if self._is_empty else self._parts.whole()
